"""Whether a result can be trusted: the fit's checks, and what the answer leans on."""

from collections.abc import Hashable
from dataclasses import replace

import pandas as pd

from cdite_core.analysis import review
from cdite_core.analysis.later_findings import check_has_answer
from cdite_core.analysis.options import GROUPS
from cdite_core.diagnostics.assumptions.leaning import find_leaning
from cdite_core.diagnostics.calibration.conditional_coverage import group_table
from cdite_core.diagnostics.calibration.coverage import Coverage, held_out_coverage, trials
from cdite_core.diagnostics.checks import CHECKS, STACKED
from cdite_core.diagnostics.diagnosis import Diagnosis, diagnosis_of
from cdite_core.diagnostics.finding import Finding
from cdite_core.models.inputs.option import NEW_PEOPLE
from cdite_core.plots.adjustment import LEANING_READING, leaning_figure
from cdite_core.plots.style import Picture
from cdite_core.result.part import PEOPLE, Part, cached
from cdite_core.sentences.of_adjustment import gaps, leaning_sentence
from cdite_core.wording import joined

_UNCHECKED = (GROUPS, "side", "own_rho", NEW_PEOPLE, PEOPLE)


class Checks(Part):
    @property
    def diagnosis(self) -> Diagnosis:
        """Its findings, and `evenness.covariate`, keep the file's names. See `Words.reword`."""
        return replace(self._diagnosis(), verdict=self.result.verdict.sentence)

    @cached(*_UNCHECKED)
    def _diagnosis(self) -> Diagnosis:
        found, words = diagnosis_of(review.checking(self.analysis, self.query)), self.analysis.words
        balance, drivers = found.balance.table, found.drivers.table
        labels = [
            words.name(column) + label.removeprefix(column)
            for column, label in balance[["covariate", "label"]].to_numpy()
        ]
        names = drivers["covariate"].map(words.name)
        return replace(
            found,
            balance=replace(found.balance, table=balance.assign(label=labels)),
            drivers=replace(found.drivers, table=drivers.assign(covariate=names)),
        )

    @property
    @cached(*_UNCHECKED, "gamma")
    def coverage(self) -> Coverage:
        return held_out_coverage(self.analysis.estimator(self.query), self.query.alpha)

    @cached(*_UNCHECKED)
    def by_group(self, covariate: Hashable) -> pd.DataFrame:
        analysis, found = self.analysis, review.checking(self.analysis, self.query)
        values, tested = analysis.study.covariates[covariate], trials(found.model, found.alpha)
        return group_table(
            found.model, values, tested, found.intervals, found.alpha, analysis.true_effect
        )

    def about(self, finding: Finding) -> str:
        """What that check looks for."""
        return CHECKS[finding.name].about

    @property
    def caveats(self) -> list[str]:
        """How what was checked differs from the rows."""
        found = [STACKED] if self.analysis.study.design.stacking else []
        if self.query.side != "both":
            found.append("These checks are of two-sided intervals.")
        if self.query.gamma != 1:
            found.append("Lengths allow for hidden confounding, and the tests of coverage do not.")
        return found

    def require_answer(self) -> None:
        """Refuse a check on later outcomes of a study that has no answer."""
        check_has_answer(self.analysis)

    @property
    def gaps(self) -> str:
        return gaps(self.analysis)

    @property
    def leaning(self) -> str:
        return leaning_sentence(self.analysis)

    @property
    def influences(self) -> dict[str, str]:
        return review.influences(self.analysis)

    @property
    def vouched_for(self) -> list[str]:
        """The covariates that the answer leans on, and that the analyst says came first."""
        return [name for name in self.influences if name in self.analysis.study.roles.settled]

    @property
    def vouched(self) -> str:
        """The same in words, or ""."""
        names = [*map(self.analysis.words.in_sentence, self.vouched_for)]
        return f"Said to be settled before the treatment: {joined(names)}." if names else ""

    def leaning_picture(self) -> Picture:
        found, words = find_leaning(self.analysis.estimand), self.analysis.words
        named = found.table.assign(covariate=found.table["covariate"].map(words.name))
        return Picture(leaning_figure(replace(found, table=named), words.points), LEANING_READING)

"""The parts of a result that have a page each: the groups, the plan, the checks and the scores."""

from collections.abc import Hashable
from dataclasses import replace

import pandas as pd

from cdite_core.analysis.fitted_study import plan_of
from cdite_core.analysis.method_comparison import MethodComparison
from cdite_core.analysis.options import GROUPS, INTERVALS, Query
from cdite_core.analysis.planned_rows import plan_rows
from cdite_core.analysis.review import Review
from cdite_core.conformal.estimator import ConformalITE
from cdite_core.conformal.person.explanation import Person
from cdite_core.decisions import TreatmentPlan
from cdite_core.diagnostics import Coverage, Diagnosis, by_group, held_out_coverage
from cdite_core.diagnostics.comparison.between_scores import (
    ScoreComparison,
    compare_sizes,
    typical_row,
    with_coverage,
)
from cdite_core.models.inputs.option import NEW_PEOPLE
from cdite_core.parallel import Progress
from cdite_core.plots.adjustment import LEANING_READING, leaning_figure
from cdite_core.plots.arm_bars import ARMS_READING, SHARES_READING, arms_figure, shares_figure
from cdite_core.plots.forest import CURVE_READING, GROUPS_READING, curve_figure, groups_figure
from cdite_core.plots.gain_curve import GAIN_READING, gain_figure
from cdite_core.result.asked import BUT_AMONG, OF_AVERAGES, PEOPLE, THE_QUERY, Asked, Picture, kept
from cdite_core.sentences.answer import answer_on_average
from cdite_core.sentences.of_arms import arm_effects, shows_every_arm
from cdite_core.sentences.of_groups import Groups, column_asked, ranked, what_stands_out
from cdite_core.sentences.of_plan import plan_sentences
from cdite_core.sentences.printed_tables import diagnosis_of
from cdite_core.wording import joined

_UNCHECKED = (GROUPS, "side", "gamma", "own_rho", NEW_PEOPLE, PEOPLE)


class Averages(Asked):
    """The average effect of each arm, and in the groups of any column."""

    @property
    @kept(*BUT_AMONG)
    def by_arm(self) -> pd.DataFrame:
        return arm_effects(self.analysis, self.query.among)

    def arms_picture(self) -> Picture | None:
        if not (self.average and shows_every_arm(self.analysis, self.query.among)):
            return None
        return Picture(arms_figure(self.by_arm, self.analysis.words), ARMS_READING)

    @property
    @kept(*BUT_AMONG)
    def ranked(self) -> pd.DataFrame:
        return ranked(self.analysis, self.query)

    @property
    def overall(self) -> str:
        return answer_on_average(self.analysis, self.query.among)

    @property
    def lead(self) -> str:
        return what_stands_out(self.analysis, self.query)

    @kept(*OF_AVERAGES, most=12)
    def by(self, column: str) -> Groups:
        return Groups(self.analysis, column, self.query)

    @property
    def prespecified(self) -> list[Groups]:
        return [*map(self.by, self.query.prespecified)] if self.average else []

    @property
    def explored(self) -> Groups | None:
        """Those of `query.by`, or else of the covariate that stands out, unless prespecified."""
        query, named = self.query, self.query.prespecified
        query = replace(query, by=None) if query.by in named else query
        column = column_asked(self.analysis, query) if self.average else None
        return None if column is None or column in named else self.by(column)

    def prespecified_picture(self) -> Picture:
        return self._forest(self.prespecified)

    def _forest(self, columns: list[Groups]) -> Picture:
        bounded = f" The thin lines allow for Γ = {self.query.gamma:g}." * (self.query.gamma > 1)
        return Picture(groups_figure(*columns), GROUPS_READING + bounded)

    def pictures(self, column: str) -> list[Picture]:
        """Its groups, and the curve along it if it has one."""
        groups = self.by(column)
        curve = [] if groups.curve is None else [Picture(curve_figure(groups), CURVE_READING)]
        return [self._forest([groups]), *curve]


class Planning(Asked):
    """The plan, which is for everyone. Its cost is 0 and its budget 1 where they are unset."""

    @property
    def plan(self) -> TreatmentPlan:
        return plan_of(self.analysis, self.query)

    @property
    @kept(INTERVALS, NEW_PEOPLE, PEOPLE, GROUPS)
    def sentences(self) -> list[str]:
        return plan_sentences(self.analysis, self.query)

    @property
    @kept(INTERVALS, NEW_PEOPLE, GROUPS)
    def rows(self) -> pd.DataFrame:
        return plan_rows(self.analysis, self.query, self.people)

    def gain_picture(self) -> Picture:
        words = self.analysis.words.of_gains(self.query.value)
        name = words.axis if self.query.value is None else "money"
        return Picture(gain_figure(self.plan, name, words.points), GAIN_READING)

    def shares_picture(self) -> Picture:
        return Picture(shares_figure(self.plan, self.analysis.words), SHARES_READING)


class Checks(Asked):
    @property
    def review(self) -> Review:
        return self.analysis.review_among(self.query.among)

    @property
    def vouched(self) -> str:
        """What the analyst has vouched for, of all that the answer leans on; or ""."""
        names = [*map(self.analysis.words.say, self.review.vouched)]
        return f"Said to be settled before the treatment: {joined(names)}." if names else ""

    def leaning_picture(self) -> Picture:
        figure = leaning_figure(self.review.leant_on, self.analysis.words.points)
        return Picture(figure, LEANING_READING)

    @property
    @kept(*_UNCHECKED)
    def diagnosis(self) -> Diagnosis:
        return diagnosis_of(self.analysis, self.query)

    @property
    @kept(*_UNCHECKED)
    def coverage(self) -> Coverage:
        return held_out_coverage(self.analysis.estimator(self.query), self.query.alpha)

    @kept(*_UNCHECKED)
    def by_group(self, covariate: Hashable) -> pd.DataFrame:
        analysis, query = self.analysis, self.query
        values = analysis.study.covariates[covariate]
        return by_group(analysis.estimator(query), values, query.alpha, analysis.true_effect)


class Comparison(Asked):
    """Scores and methods side by side, for everyone and with every other choice at its default."""

    @property
    def _model(self) -> ConformalITE:
        return self.analysis.estimator(Query())

    def sets(self, label: int, score: str) -> Person:
        position = self.analysis.compared.get_loc(label)
        return self.analysis.explain(position, Query(self.query.alpha, score))

    def typical_label(self) -> int:
        position = typical_row(self._model, self.query.alpha)
        return self.analysis.study.outcome.index[position]

    @kept(*THE_QUERY)
    def sizes(self, alpha: float, *, progress: Progress = None) -> ScoreComparison:
        return compare_sizes(self._model, alpha, progress)

    @kept(*THE_QUERY)
    def new_sizes(self, alpha: float) -> ScoreComparison:
        return compare_sizes(self._model, alpha, new=True)

    @kept(*THE_QUERY)
    def coverages(self, alpha: float) -> ScoreComparison:
        return with_coverage(self.sizes(alpha), self._model, self.analysis.true_effect)

    @kept(*THE_QUERY, most=1)
    def methods(self, *, progress: Progress = None) -> MethodComparison:
        return MethodComparison(self.analysis, progress)

    def intervals(self, name: str) -> pd.DataFrame:
        return self._intervals(name, self.query.alpha, self._rho(name))

    def length_by_alpha(self, name: str) -> pd.Series:
        return self._length_by_alpha(name, self._rho(name))

    def _rho(self, name: str) -> float:
        return self.query.rho if name.endswith("Copula") else 0.0

    @kept(*THE_QUERY, most=40)
    def _intervals(self, name: str, alpha: float, rho: float) -> pd.DataFrame:
        return self.methods().intervals(name, alpha, rho)

    @kept(*THE_QUERY, most=40)
    def _length_by_alpha(self, name: str, rho: float) -> pd.Series:
        return self.methods().length_by_alpha(name, rho)

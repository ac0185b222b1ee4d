"""One new person: the chosen method's interval, beside Naive's and the copula's."""

from dataclasses import dataclass, replace

import pandas as pd

from cdite_core.conformal.flags import Flag, flags_of
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_two.registry import LABELS, META_LEARNER
from cdite_core.lazy import cached_property
from cdite_core.plots.intervals import distribution_figure, effect_figure
from cdite_core.plots.style import Picture, method_colour
from cdite_core.result.card import Card
from cdite_core.sentences.answer import offers
from cdite_core.sentences.of_person import naive_beside_copula


@dataclass(frozen=True, eq=False)
class NewPerson:
    """`covariates` and `rows` each hold this one person."""

    card: Card
    covariates: pd.DataFrame
    rows: pd.DataFrame

    @property
    def offer(self) -> str:
        """What any plan gives them, or ""."""
        return offers(self.rows, self.card.words) if self.card.query.wants_plan else ""

    @cached_property
    def intervals(self) -> dict[str, pd.Series]:
        """By method."""
        analysis, query, found = self.card.analysis, self.card.query, {}
        for method in dict.fromkeys([query.method, "naive", "copula"]):
            asked = replace(query, side="both", within=None) if method == "copula" else query
            found[method] = analysis.predict(self.covariates, replace(asked, method=method)).iloc[0]
        return found

    @property
    def notes(self) -> list[str]:
        """Those of the intervals, leaving out any that has no flag of its own."""
        notes, told = [], set[Flag]()
        for row in sorted(self.intervals.values(), key=lambda row: -len(flags_of(row))):
            if flags_of(row) - told:
                notes.append(self.card.words.reword(row["note"]))
                told |= flags_of(row)
        return notes

    def intervals_picture(self) -> Picture:
        found, query = self.intervals, self.card.query
        colours = dict.fromkeys(found, method_colour(SCORES[query.score].label))
        colours |= {"copula": method_colour("CD"), META_LEARNER: method_colour("CM-DR")}
        bars = {LABELS[method]: (row, colours[method]) for method, row in found.items()}
        why = naive_beside_copula(found["naive"], found["copula"], query.side)
        return Picture(effect_figure(bars, self.card.words.axis), why)

    def distribution_picture(self) -> Picture:
        analysis, query = self.card.analysis, self.card.query
        effects = analysis.estimator(query).effect_distribution(self.covariates, query.rho)[0]
        return Picture(
            distribution_figure(effects, analysis.words.axis, query.lower_is_better),
            "How likely each size of effect is for this person, under that assumption. The Copula "
            "interval holds the middle of it.",
        )

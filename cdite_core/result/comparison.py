"""CD against WCP, and the methods side by side."""

import pandas as pd

from cdite_core.analysis.method_comparison import MOST_UNBOUNDED, MethodComparison
from cdite_core.analysis.options import Query
from cdite_core.analysis.rows.columns import gives_risks
from cdite_core.conformal.estimator import ConformalITE
from cdite_core.conformal.stage_two.registry import CONTENDERS
from cdite_core.diagnostics.comparison.between_scores import (
    CD,
    SAME_DENSITY,
    WCP,
    ScoreComparison,
    compare_sizes,
    for_one_person,
    typical_row,
    with_coverage,
)
from cdite_core.parallel import Progress
from cdite_core.plots.comparison import alpha_figure, lengths_figure, sets_figure, sets_reading
from cdite_core.plots.style import Picture
from cdite_core.result.part import THE_QUERY, Part, cached


class Comparison(Part):
    """Scores and methods side by side, for everyone and with every other choice at its default."""

    @property
    def _model(self) -> ConformalITE:
        return self.analysis.estimator(Query())

    def one_person(self, label: int) -> tuple[str, Picture]:
        """How the scores' sets differ for that row of the contrast, and their picture."""
        analysis, alpha, words = self.analysis, self.query.alpha, self.analysis.words
        position, sets = analysis.compared.get_loc(label), {}
        for score in (CD, WCP, SAME_DENSITY):
            person = analysis.explain(position, Query(alpha, score))
            sets[score] = person.unseen
        title = f"{words.axis}, if {'un' if person.treatment else ''}treated"
        if analysis.study.several:
            title = f"{words.axis}, with {words.arm(not person.treatment)}"
        reading = sets_reading(sets[CD])
        if gives_risks(analysis.model):
            reading += (
                " The chances are those of the one model behind the sets, not the stated ones."
            )
        picture = Picture(sets_figure(sets, title, alpha, height=330), reading)
        return for_one_person(sets[CD], sets[WCP]), picture

    def typical_label(self) -> int:
        position = typical_row(self._model, self.query.alpha)
        return self.analysis.study.outcome.index[position]

    @cached(*THE_QUERY)
    def sizes(self, alpha: float, *, progress: Progress = None) -> ScoreComparison:
        return compare_sizes(self._model, alpha, progress)

    @cached(*THE_QUERY)
    def new_sizes(self, alpha: float) -> ScoreComparison:
        return compare_sizes(self._model, alpha, new=True)

    @cached(*THE_QUERY)
    def coverages(self, alpha: float) -> ScoreComparison:
        return with_coverage(self.sizes(alpha), self._model, self.analysis.true_effect)

    @cached(*THE_QUERY, most=1)
    def methods(self, *, progress: Progress = None) -> MethodComparison:
        return MethodComparison(self.analysis, progress)

    def intervals(self, name: str) -> pd.DataFrame:
        return self._intervals(name, self.query.alpha, self._rho(name))

    def length_by_alpha(self, name: str) -> pd.Series:
        return self._length_by_alpha(name, self._rho(name))

    def lengths_picture(self, intervals: dict[str, pd.DataFrame]) -> Picture:
        lengths = {name: each["length"] for name, each in intervals.items()}
        return Picture(
            lengths_figure(lengths, self.analysis.words.axis),
            "Each box holds the middle half of the people, with a solid median and a dashed mean. "
            "Shorter is better only between methods of the same standing.",
        )

    def alpha_picture(self, curves: dict[str, pd.Series]) -> Picture:
        return Picture(
            alpha_figure(curves, self.analysis.words.axis),
            "Allowing more misses buys shorter intervals. The means leave out unbounded intervals, "
            f"and a line stops where those are over {MOST_UNBOUNDED:.0%}.",
        )

    def _rho(self, name: str) -> float:
        return self.query.rho if CONTENDERS[name][1] == "copula" else 0.0

    @cached(*THE_QUERY, most=40)
    def _intervals(self, name: str, alpha: float, rho: float) -> pd.DataFrame:
        return self.methods().intervals(name, alpha, rho)

    @cached(*THE_QUERY, most=40)
    def _length_by_alpha(self, name: str, rho: float) -> pd.Series:
        return self.methods().length_by_alpha(name, rho)

"""CD against WCP, and the methods side by side."""

import pandas as pd

from cdite_core.analysis.method_comparison import MethodComparison
from cdite_core.analysis.options import Query
from cdite_core.conformal.estimator import ConformalITE
from cdite_core.conformal.person.explanation import Person
from cdite_core.conformal.stage_two.registry import CONTENDERS
from cdite_core.diagnostics.comparison.between_scores import (
    ScoreComparison,
    compare_sizes,
    typical_row,
    with_coverage,
)
from cdite_core.parallel import Progress
from cdite_core.result.part import THE_QUERY, Part, cached


class Comparison(Part):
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

    def _rho(self, name: str) -> float:
        return self.query.rho if CONTENDERS[name][1] == "copula" else 0.0

    @cached(*THE_QUERY, most=40)
    def _intervals(self, name: str, alpha: float, rho: float) -> pd.DataFrame:
        return self.methods().intervals(name, alpha, rho)

    @cached(*THE_QUERY, most=40)
    def _length_by_alpha(self, name: str, rho: float) -> pd.Series:
        return self.methods().length_by_alpha(name, rho)

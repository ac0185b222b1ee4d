"""Methods side by side on one study. Each person is judged by models fitted without them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import Query
from cdite_core.analysis.rows.columns import INCLUDES, signs
from cdite_core.conformal.estimator import fit_of
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.conformal.stage_two.registry import CONTENDERS, standing_of
from cdite_core.diagnostics.comparison.set_sizes import weighted_mean
from cdite_core.errors import InputError
from cdite_core.models.inputs.arrays import FEWEST_PER_ARM
from cdite_core.models.inputs.design import FEWEST_CLUSTERS, Design, effective_rows
from cdite_core.models.learners.folds import stratified_parts
from cdite_core.parallel import Progress

SET_ASIDE, MOST_SET_ASIDE = 0.2, 1000
MOST_UNBOUNDED = 0.05
ALPHAS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5)


class MethodComparison:
    def __init__(self, analysis: Analysis, progress: Progress = None) -> None:
        # With a cache of its own, since it is itself stored in the analysis's.
        self._whole, study = replace(analysis, _cache={}), analysis.study
        fitted = fit_of(analysis.model)
        design = fitted.training.design
        share = min(SET_ASIDE, MOST_SET_ASIDE / len(design))
        share = max(share, min(SET_ASIDE, FEWEST_CLUSTERS / design.unit_count))
        rng = np.random.default_rng(analysis.fit_settings.seed)
        parts = stratified_parts(np.zeros(len(design)), [share, 1 - share], rng, design.clusters)
        # Those in the two arms are judged, and stand for everyone.
        self._aside, kept = (parts == 0) & fitted.training.compared, parts != 0
        self.design = replace(design, weights=design.weights / fitted.paired)[self._aside]
        fewest = FEWEST_PER_ARM if design.clusters is None else FEWEST_CLUSTERS
        arms = (kept & (fitted.training.arm == arm) for arm in fitted.training.all_arms)
        if min(design[rows].unit_count for rows in arms) < fewest:
            raise InputError(
                f"Too few {design.noun} to compare these methods: with a fifth set aside, an arm "
                f"has fewer than {fewest}. Add {design.noun}."
            )
        rest = replace(
            study,
            covariates=study.covariates[kept],
            treatment=study.treatment[kept],
            outcome=study.outcome[kept],
        )
        self._rest = Analysis.fit(rest, analysis.fit_settings, progress).between(*analysis.pair)

    def intervals(self, name: str, alpha: float, rho: float = 0.0) -> pd.DataFrame:
        """Of the people set aside, with `length`, and `true_effect` where the file has it."""
        study, aside = self._whole.study, self._aside
        score, method = CONTENDERS[name]
        query = Query(alpha, score, method=method, rho=rho)
        if method == "observed":
            # Already out of fold, and the same intervals that the user sees elsewhere.
            found = self._whole.estimator(query).observed_interval(alpha=alpha)
            found = found.loc[study.outcome.index[aside]]
        else:
            found = self._rest.predict(study.covariates[aside], query)
        if (truth := self._whole.true_effect) is not None:
            found["true_effect"] = truth[aside]
        return found.assign(length=found["upper"] - found["lower"])

    def length_by_alpha(self, name: str, rho: float = 0.0) -> pd.Series:
        """Mean lengths, missing where too many intervals are infinite for the rest to speak."""
        lines = {a: _line(self.intervals(name, a, rho), self.design) for a in ALPHAS}
        board = pd.DataFrame.from_dict(lines, orient="index")
        return board["mean_length"].where(board["unbounded"] <= MOST_UNBOUNDED)

    def coverage_margin(self, alpha: float) -> float:
        """How far chance can move a coverage that is measured on these people."""
        units = effective_rows(self.design.totals(self.design.weights))
        return float(2 * np.sqrt(alpha * (1 - alpha) / units))

    def scoreboard(self, intervals: dict[str, pd.DataFrame]) -> pd.DataFrame:
        """A line for each method. `mean_length` leaves out the infinite intervals."""
        lines = {
            name: {"standing": standing_of(name).name} | _line(found, self.design)
            for name, found in intervals.items()
        }
        return pd.DataFrame.from_dict(lines, orient="index")


def _line(found: pd.DataFrame, design: Design) -> dict[str, Any]:
    line = {
        "mean_length": weighted_mean(design, found["length"], np.isfinite(found["length"])),
        "unbounded": weighted_mean(design, has_flag(found, Flag.UNBOUNDED)),
        "excludes_zero": weighted_mean(design, signs(found) != INCLUDES),
    }
    if "true_effect" in found:
        truth = found["true_effect"]
        inside = truth.between(found["lower"], found["upper"])
        line["true_coverage"] = weighted_mean(design, inside, truth.notna())
    return line

"""Methods side by side on one study. Each person is judged by models fitted without them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cdite_core.analysis.run import Analysis
from cdite_core.analysis.settings import META_LEARNER, Query
from cdite_core.analysis.signs import signs
from cdite_core.analysis.summary import true_coverage
from cdite_core.conformal.scores import SCORES
from cdite_core.data.arrays import FEWEST_PER_ARM
from cdite_core.effects.intervals import UNBOUNDED_NOTE
from cdite_core.effects.registry import METHODS, STANDINGS
from cdite_core.errors import InputError

SET_ASIDE, MOST_SET_ASIDE = 0.2, 1000
MOST_UNBOUNDED = 0.05
ALPHAS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5)

_METHODS_OF = {
    "cd": ("observed", *METHODS),
    "cd-local": ("observed", "naive", "exact"),
    "wcp": ("observed", "naive", "exact", "inexact"),
}
# The paper's name -> score and method.
CONTENDERS = {
    f"{SCORES[score].label}-{method.capitalize()}": (score, method)
    for score, methods in _METHODS_OF.items()
    for method in methods
} | {"CM-DR": ("wcp", META_LEARNER)}


class Comparison:
    def __init__(self, analysis: Analysis) -> None:
        self._whole, study = analysis, analysis.study
        count = len(study.outcome)
        order = np.random.default_rng(analysis.fit_settings.seed).permutation(count)
        self._aside = order < min(SET_ASIDE * count, MOST_SET_ASIDE)
        kept = ~self._aside
        if np.bincount(study.treatment[kept], minlength=2).min() < FEWEST_PER_ARM:
            raise InputError(
                "Too few rows to compare methods: with a fifth of the people set aside, an arm "
                f"has fewer than {FEWEST_PER_ARM}. Add rows."
            )
        rest = replace(
            study,
            covariates=study.covariates[kept],
            treatment=study.treatment[kept],
            outcome=study.outcome[kept],
        )
        self._rest = Analysis.fit(rest, analysis.fit_settings)

    def intervals(self, name: str, alpha: float, rho: float = 0.0) -> pd.DataFrame:
        """Of the people set aside, with `length`, and `true_effect` where the file has it."""
        study, aside = self._whole.study, self._aside
        score, method = CONTENDERS[name]
        query = Query(alpha, score, method=method, rho=rho)
        if method == "observed":
            # Already out of fold, and the same intervals that the user sees elsewhere.
            found = self._whole.estimator(query).observed_interval(alpha=alpha)[aside]
        else:
            found = self._rest.predict(study.covariates[aside], query)
        if study.true_effect is not None:
            found["true_effect"] = study.true_effect[aside]
        return found.assign(length=found["upper"] - found["lower"])

    def length_by_alpha(self, name: str, rho: float = 0.0) -> pd.Series:
        """Mean lengths, missing where too many intervals are infinite for the rest to speak."""
        lengths = pd.DataFrame({a: self.intervals(name, a, rho)["length"] for a in ALPHAS})
        finite = np.isfinite(lengths)
        return lengths[finite].mean().where(finite.mean() >= 1 - MOST_UNBOUNDED)


def scoreboard(intervals: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A line for each method. `mean_length` leaves out the infinite intervals."""
    lines = {}
    for name, found in intervals.items():
        length = found["length"]
        line = {
            "standing": STANDINGS[CONTENDERS[name][1]].name,
            "mean_length": length[np.isfinite(length)].mean(),
            "unbounded": found["note"].str.startswith(UNBOUNDED_NOTE).mean(),
            "excludes_zero": (signs(found) != "undecided").mean(),
        }
        if "true_effect" in found:
            line["true_coverage"] = true_coverage(found)
        lines[name] = line
    return pd.DataFrame.from_dict(lines, orient="index")

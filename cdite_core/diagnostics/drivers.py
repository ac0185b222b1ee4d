"""Which covariates the estimated effect depends on, and whether its variation is real."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdite_core.data.wording import rounded
from cdite_core.diagnostics.attribution import covariate_shares, leading
from cdite_core.diagnostics.average import pseudo_outcomes
from cdite_core.diagnostics.finding import Finding
from cdite_core.effects.fitted import Fitted

NEGLIGIBLE = 0.05  # of the outcome's standard deviation, or of the mean effect
CONVINCING = 3.0  # standard errors; more than usual, as the folds' errors are correlated


@dataclass(frozen=True, eq=False)
class Drivers:
    """`varies` says that held-out outcomes confirm differences large enough to matter."""

    table: pd.DataFrame  # covariate, and its share of the variation, largest first
    varies: bool
    finding: Finding


def find_drivers(fitted: Fitted, sources: list[Hashable]) -> Drivers:
    """`sources` names the covariate behind each encoded column."""
    expected = fitted.each_row(lambda fold: fold.held.expected_effect)
    # The folds' models differ in level, which says nothing about people.
    centred = fitted.each_row(lambda f: f.held.expected_effect - f.held.expected_effect.mean())
    pseudo = pseudo_outcomes(fitted)
    agreement = centred * (pseudo - pseudo.mean())
    confirmed = agreement.mean() * np.sqrt(len(agreement)) > CONVINCING * agreement.std()
    # Differences that are known to be real matter if they are large beside the effect itself.
    scale = fitted.training.outcome.std()
    negligible = centred.std() <= NEGLIGIBLE * (
        min(scale, abs(expected.mean())) if confirmed else scale
    )

    is_rounding = centred.std() <= 1e-6 * scale
    shares = covariate_shares(fitted, sources, np.zeros_like(centred) if is_rounding else centred)
    table = pd.DataFrame({"covariate": shares.index, "share": shares.to_numpy()})

    low, high = map(rounded, np.quantile(expected.mean() + centred, [0.05, 0.95]))
    span = f"is {low}" if low == high else f"lies between {low} and {high}"
    message = f"For nine people in ten, the expected effect {span}. "
    advice = "Do not rank or target people by their expected effect."
    if negligible:
        message += "Beside the outcome's own spread it barely varies, so no covariate drives it."
    elif not confirmed:
        message += "Held-out outcomes do not confirm these differences, so they may be noise."
    else:
        message += f"Held-out outcomes confirm that it varies, most of all with {leading(shares)}."
        advice = ""
    # An effect that is the same for all is no reason to distrust the intervals.
    finding = Finding("drivers", "What drives the effect", True, message, advice)
    return Drivers(table, bool(confirmed and not negligible), finding)

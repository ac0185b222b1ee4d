"""Which covariates the estimated effect depends on, and whether its variation is real."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdite_core.decisions.variation import LEVEL, variation_p
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.mimic import covariate_shares, leading
from cdite_core.effects.among import EVERYONE
from cdite_core.effects.fitted import Fitted
from cdite_core.wording import rounded


@dataclass(frozen=True, eq=False)
class Drivers:
    """`varies` is the verdict of `effect_summary`: the covariates predict who gains more."""

    table: pd.DataFrame  # covariate, and its share of the variation, largest first
    varies: bool
    finding: Finding


def find_drivers(fitted: Fitted, among: str = EVERYONE) -> Drivers:
    varies = variation_p(fitted, among) < LEVEL
    # The model that the test vouches for, which may see a shape that a line does not.
    expected = fitted.ranking.predict(fitted.training.people)
    shares = covariate_shares(fitted, expected - expected.mean())
    table = pd.DataFrame({"covariate": shares.index, "share": shares.to_numpy()})

    low, high = map(rounded, np.quantile(fitted.expected_effect, [0.05, 0.95]))
    span = f"is {low}" if low == high else f"lies between {low} and {high}"
    message, advice = f"For nine people in ten, the expected effect {span}. ", ""
    if varies:
        message += (
            f"Held-out outcomes confirm that it varies. Its model leans most on {leading(shares)}."
        )
    else:
        message += "Held-out outcomes do not confirm any differences, so they may be noise."
        advice = "Do not rank or target people by their expected effect."
    # An effect that is the same for all is no reason to distrust the intervals.
    finding = Finding("drivers", "What drives the effect", True, message, advice)
    return Drivers(table, varies, finding)

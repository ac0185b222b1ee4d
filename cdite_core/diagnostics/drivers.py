"""Which covariates the estimated effect depends on, and whether its variation is real."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdite_core.decisions.variation import LEVEL, variation_p
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.mimic import covariate_shares, leading
from cdite_core.effects.among import EVERYONE
from cdite_core.estimator import ConformalITE, expected_of, fit_of
from cdite_core.wording import rounded


@dataclass(frozen=True, eq=False)
class Drivers:
    """`varies` is the verdict of `effect_summary`: the covariates predict who gains more."""

    table: pd.DataFrame  # covariate, and its share of the variation, largest first
    varies: bool
    finding: Finding


def find_drivers(model: ConformalITE, among: str = EVERYONE) -> Drivers:
    fitted = fit_of(model)
    varies = variation_p(fitted, among) < LEVEL
    # The model that the test vouches for, which may see a shape that a line does not.
    expected = fitted.ranking.predict(fitted.training.people)
    shares = covariate_shares(fitted, expected - expected.mean())
    table = pd.DataFrame({"covariate": shares.index, "share": shares.to_numpy()})

    counted = expected_of(model)[fitted.population(among).answered_for]
    low, high = map(rounded, np.quantile(counted, [0.05, 0.95]))
    span = f"is {low}" if low == high else f"lies between {low} and {high}"
    message, advice = f"For nine people in ten, the expected effect {span}. ", ""
    if varies:
        message += (
            f"Held-out outcomes confirm that it varies. Its model leans most on {leading(shares)}."
        )
    else:
        scope = " among these people" * (among != EVERYONE)
        scope += " for these two arms" * (not fitted.training.compared.all())
        message += f"Held-out outcomes do not confirm any differences{scope}, so they may be noise."
        advice = f"Do not rank or target people by their expected effect{' here' * bool(scope)}."
    # An effect that is the same for all is no reason to distrust the intervals.
    finding = Finding("drivers", "What drives the effect", True, message, advice)
    return Drivers(table, varies, finding)

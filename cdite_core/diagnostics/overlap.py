"""Whether each person has people like them in both arms."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdite_core.diagnostics.attribution import covariate_shares, leading, standing_out
from cdite_core.diagnostics.finding import Finding, roughly
from cdite_core.estimator import ConformalITE, fit_of

BINS = 40
EXTREME = 0.05
TOLERATED_SHARE, TOLERATED_ROWS = 0.05, 5


@dataclass(frozen=True, eq=False)
class Overlap:
    """`extreme` rows lie outside `usual`; `held` ones are those of them at the model's limits."""

    histogram: pd.DataFrame  # low, high, and the rows of each arm: control, treated
    usual: tuple[float, float]
    extreme: int
    held: int
    finding: Finding
    culprits: tuple[str, ...] = ()  # when overlap is poor, the covariates that part the arms


def check_overlap(model: ConformalITE) -> Overlap:
    fitted = fit_of(model)
    treatment = fitted.training.treatment
    chance = fitted.propensity
    held = fitted.each_row(lambda fold: fold.extrapolated(fold.held))
    # Where one arm is rare, a small chance of it is normal.
    low, high = min(EXTREME, treatment.mean() / 4), 1 - min(EXTREME, (1 - treatment.mean()) / 4)
    extreme = int((held | (chance < low) | (chance > high)).sum())
    edges = np.linspace(0, 1, BINS + 1)
    control, treated = (np.histogram(chance[treatment == arm], edges)[0] for arm in (0, 1))
    table = {"low": edges[:-1], "high": edges[1:], "control": control, "treated": treated}

    source = "estimated" if fitted.training.people.known_propensity is None else "known"
    least, most = roughly(chance.min()), roughly(chance.max())
    span = f"is {least} for everyone" if least == most else f"runs from {least} to {most}"
    message = f"The {source} chance of treatment {span}."
    if extreme:
        message += (
            f" For {extreme:,} of {len(chance):,} people ({roughly(extreme / len(chance))}) it is "
            "so extreme that almost nobody like them is in one of the arms."
        )
    if held.any():
        message += f" For {held.sum():,} of them the estimate is held at its limit."
    ok = extreme <= max(TOLERATED_SHARE * len(chance), TOLERATED_ROWS)
    advice = ""
    culprits: tuple[str, ...] = ()
    if not ok:
        if source == "estimated":
            shares = covariate_shares(fitted, chance)
            names, culprits = leading(shares), standing_out(shares)
            advice = (
                f"The arms are told apart mainly by {names}. Leave out any covariate that was "
                "measured after the treatment or restates it, and run again. "
            )
        advice += (
            "Where the arms truly differ this much, limit the file to people who could have had "
            "either treatment, and distrust the rows that are unbounded or noted as poor overlap."
        )
    finding = Finding("overlap", "Overlap", ok, message, advice)
    return Overlap(pd.DataFrame(table), (low, high), extreme, int(held.sum()), finding, culprits)

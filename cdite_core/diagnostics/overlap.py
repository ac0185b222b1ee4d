"""Whether each person has people like them in both arms."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdite_core.diagnostics.finding import Finding, percent
from cdite_core.diagnostics.fitted_rows import each_row
from cdite_core.effects.fitted import Fitted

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


def check_overlap(fitted: Fitted) -> Overlap:
    treatment = fitted.training.treatment
    chance = each_row(fitted, lambda fold: fold.held.propensity)
    held = each_row(fitted, lambda fold: fold.extrapolated(fold.held))
    # Where one arm is rare, a small chance of it is normal.
    low, high = min(EXTREME, treatment.mean() / 4), 1 - min(EXTREME, (1 - treatment.mean()) / 4)
    extreme = int((held | (chance < low) | (chance > high)).sum())
    edges = np.linspace(0, 1, BINS + 1)
    control, treated = (np.histogram(chance[treatment == arm], edges)[0] for arm in (0, 1))
    table = {"low": edges[:-1], "high": edges[1:], "control": control, "treated": treated}

    source = "estimated" if fitted.training.people.known_propensity is None else "known"
    least, most = percent(chance.min()), percent(chance.max())
    span = f"is {least} for everyone" if least == most else f"runs from {least} to {most}"
    message = f"The {source} chance of treatment {span}."
    if extreme:
        message += (
            f" For {extreme:,} of {len(chance):,} people ({percent(extreme / len(chance))}) it is "
            "so extreme that almost nobody like them is in one of the arms."
        )
    if held.any():
        message += f" For {held.sum():,} of them the estimate is held at its limit."
    advice = (
        "Check that no covariate was measured after treatment or merely restates it, and remove "
        "any that does. Otherwise limit the file to people who could have had either treatment, "
        "and distrust the rows that are unbounded or whose note says poor overlap."
    )
    ok = extreme <= max(TOLERATED_SHARE * len(chance), TOLERATED_ROWS)
    finding = Finding("overlap", "Overlap", ok, message, "" if ok else advice)
    return Overlap(pd.DataFrame(table), (low, high), extreme, int(held.sum()), finding)

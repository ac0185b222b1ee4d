"""Whether each person has people like them in both arms."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from cdite_core.data.study.concern import leave_out
from cdite_core.diagnostics.attribution import covariate_shares, leading, standing_out
from cdite_core.diagnostics.finding import Finding, roughly
from cdite_core.effects.fitted import Fitted
from cdite_core.estimator import ConformalITE, fit_of

BINS = 40
EXTREME = 0.05
TOLERATED_SHARE, TOLERATED_ROWS = 0.05, 5
MOST_SET_ASIDE = 0.5  # beyond it, the answer is hardly about the study
MOST_POCKETS = 2  # that are described
_SET_ASIDE = "The data cannot say what the treatment does for them, so the answer leaves them out. "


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
    return fitted.remember("overlap", lambda: _overlap(fitted))


def _overlap(fitted: Fitted) -> Overlap:
    treatment, chance = fitted.training.treatment, fitted.propensity
    held = fitted.each_row(lambda fold: fold.extrapolated(fold.held))
    # Where one arm is rare, a small chance of it is normal.
    low, high = min(EXTREME, treatment.mean() / 4), 1 - min(EXTREME, (1 - treatment.mean()) / 4)
    in_pocket = fitted.lacking.any(axis=0)
    apart = held | (chance < low) | (chance > high) | in_pocket
    extreme = int(apart.sum())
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
    left = int((apart & ~fitted.set_aside).sum())
    grave = left > max(TOLERATED_SHARE * len(chance), TOLERATED_ROWS)
    grave |= bool((in_pocket & ~fitted.set_aside).any() or in_pocket.mean() > MOST_SET_ASIDE)
    pockets = [sentence for _, sentence in pockets_in_words(fitted)]
    message = " ".join([message] * (grave or not pockets) + pockets)
    advice = _SET_ASIDE * bool(fitted.set_aside.any())
    culprits: tuple[str, ...] = ()
    if grave:
        if source == "estimated":
            shares = covariate_shares(fitted, chance)
            names, culprits = leading(shares), standing_out(shares)
            advice += (
                f"The arms are told apart mainly by {names}. Leave out a covariate only if it was "
                "measured after the treatment or restates it. "
            )
        advice += (
            "Where the arms truly differ this much, limit the file to people who could have had "
            "either treatment, and distrust the rows that are unbounded or noted as poor overlap."
        )
    ok, remedy = not (grave or in_pocket.any()), leave_out(culprits) if culprits else None
    finding = Finding("overlap", "Overlap", ok, message, advice.strip(), grave, culprits, remedy)
    return Overlap(pd.DataFrame(table), (low, high), extreme, int(held.sum()), finding, culprits)


def pockets_in_words(fitted: Fitted) -> list[tuple[tuple[str, ...], str]]:
    """The largest pockets, each with its covariates. One that repeats another is skipped."""
    features, arm = fitted.training.people.features, fitted.training.treatment
    found = [(pocket, pocket.holds(features, fitted.propensity)) for pocket in fitted.pockets]
    told = np.zeros(len(arm), dtype=bool)
    words: list[tuple[tuple[str, ...], str]] = []
    for pocket, rows in sorted(found, key=lambda each: -each[1].sum()):
        if told[rows].mean() > 0.5 or len(words) == MOST_POCKETS:
            continue
        told |= rows
        if pocket.column is None:
            shares = fitted.remember(pocket, partial(covariate_shares, fitted, rows * 1.0))
            names, who = standing_out(shares), f"set apart mainly by {leading(shares)}"
        else:
            names = (str(fitted.encoder.sources[pocket.column]),)
            who = fitted.encoder.beyond(pocket.column, pocket.sign, pocket.sign * pocket.edge)
            who = f"whose {who}"
        how = ("all", "almost all", "none", "almost none")
        many = how[2 * pocket.lacking + (arm[rows] == pocket.lacking).any()]
        words.append((names, f"Of the {rows.sum():,} people {who}, {many} were treated."))
    return words

"""Whether each person has people like them in both arms."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.data.concern import Remedy, leave_out
from cdite_core.decisions.estimand import Estimand
from cdite_core.diagnostics.finding import Finding, histogram_by_arm, roughly
from cdite_core.diagnostics.surrogate import covariate_shares, leading, standing_out
from cdite_core.models.inputs.among import ARMS, EVERYONE, WHOM, given
from cdite_core.wording import capitalised, quoted

BINS, NUDGE = 40, 1e-4
EXTREME = 0.05  # a propensity nearer than this to 0 or 1 gives one row the weight of twenty
# A few such rows are only marked. It takes more than both of these to put the answer in doubt.
TOLERATED_SHARE, TOLERATED_ROWS = 0.05, 5
MOST_SET_ASIDE = 0.5  # beyond it, the answer is hardly about the study
MOST_POCKETS = 2  # that are described
_SET_ASIDE = "The data cannot say what the treatment does for them, so the answer leaves them out. "


@dataclass(frozen=True, eq=False)
class Overlap:
    """`extreme` counts the rows that are flagged for poor overlap. Most lie outside `usual`."""

    histogram: pd.DataFrame  # low, high, and the rows of each arm: control, treated
    usual: tuple[float, float]
    extreme: int
    finding: Finding


def check_overlap(estimand: Estimand) -> Overlap:
    return estimand.remember("overlap", lambda: _overlap(estimand))


def _usual(fitted: Fitted) -> tuple[float, float]:
    """Where one arm is rare, a small chance of it is normal."""
    share = fitted.training.treatment[fitted.training.compared].mean()
    return min(EXTREME, share / 4), 1 - min(EXTREME, (1 - share) / 4)


def _scarce(fitted: Fitted) -> np.ndarray:
    """Arms × rows: whose chance of the arm is so small that weights become extreme."""
    shares = np.array([np.mean(fitted.training.treatment == arm) for arm in (0, 1)])
    return fitted.held_at_limit | (fitted.propensities < np.minimum(EXTREME, shares / 4)).T


def _thinly_matched(estimand: Estimand) -> np.ndarray:
    """The members with too small a chance of an arm that they need, or in a pocket without it."""
    people, scarce = estimand.population, _scarce(estimand.fitted)
    return (scarce[estimand.needed_arms].any(axis=0) | people.unmatched) & people.members


def thinly_matched_share(estimand: Estimand) -> float:
    return float(_thinly_matched(estimand).sum() / estimand.population.members.sum())


def _is_grave(estimand: Estimand) -> bool:
    people = estimand.population
    count, in_pocket = people.members.sum(), people.unmatched & people.members
    left = (_thinly_matched(estimand) & ~people.set_aside).sum()
    return bool(
        left > max(TOLERATED_SHARE * count, TOLERATED_ROWS)
        or (in_pocket & ~people.set_aside).any()
        or in_pocket.sum() > MOST_SET_ASIDE * count
    )


def _sound_arm(estimand: Estimand) -> Estimand | None:
    """The arm whose people all have their like in the other, if overlap fails on one side only."""
    arms = [replace(estimand, among=among) for among in ARMS if among != EVERYONE]
    arms = [each for each in arms if not (_is_grave(each) or each.population.unmatched.any())]
    return min(arms, key=lambda each: _thinly_matched(each).mean(), default=None)


def _whom(estimand: Estimand) -> str:
    """Of several arms, "the controls" would be the study's, and not the contrast's."""
    if estimand.fitted.training.compared.all():
        return WHOM[estimand.among]
    return given(quoted(estimand.labels[estimand.arms[0]]))


def _description(estimand: Estimand, flagged: int, grave: bool) -> str:
    fitted, training = estimand.fitted, estimand.fitted.training
    source = "estimated" if training.people.known_propensity is None else "known"
    least, most = roughly(fitted.propensity.min()), roughly(fitted.propensity.max())
    span = f"is {least} for everyone" if least == most else f"runs from {least} to {most}"
    pair = "" if training.compared.all() else ", between these two arms,"
    message = f"The {source} chance of treatment{pair} {span}."
    if grave:
        message += " For many it is so extreme that a few rows must stand in for the rest."
    if flagged:
        count = int(estimand.rows_with_intervals.sum())
        whom = "people" if estimand.is_everyone or pair else f"{estimand.among} people"
        message += (
            f" For {flagged:,} of {count:,} {whom} ({roughly(flagged / count)}), almost nobody "
            "like them is in the other arm, and their rows say so."
        )
    elif not (estimand.is_everyone or grave):
        message += f" All of {_whom(estimand)} have people like them in the other arm."
    return message


def _overlap(estimand: Estimand) -> Overlap:
    fitted, people, grave = estimand.fitted, estimand.population, _is_grave(estimand)
    flagged = int((fitted.extrapolated & people.members).sum())
    sentences = [sentence for _, sentence in pockets_in_words(estimand)]
    if others := int((people.unmatched & ~fitted.lacking.any(axis=0)).sum()):
        sentences.append(f"Another arm has almost nobody like {others:,} of the people.")
    sound = _sound_arm(estimand) if grave or sentences else None
    if (grave and not sound) or not sentences:
        sentences.insert(0, _description(estimand, flagged, grave))
    advice = _SET_ASIDE if people.set_aside.any() else ""
    culprits: tuple[str, ...] = ()
    if grave and fitted.training.people.known_propensity is None:
        shares = covariate_shares(fitted, fitted.propensities[:, _scarce(fitted).sum(1).argmax()])
        culprits = standing_out(shares)
    remedy = leave_out(culprits) if culprits else None
    if sound:
        whom = _whom(sound)
        remedy = Remedy(f"Answer for {whom}", asks={"among": sound.among})
        advice += f"{capitalised(whom)} do have their like in the other arm, so ask about them."
    elif grave:
        if culprits:
            advice += (
                f"The arms are told apart mainly by {leading(shares)}. Leave out a covariate only "
                "if it was measured after the treatment or restates it. "
            )
        advice += (
            "Where the arms truly differ this much, limit the file to people who could have had "
            "either treatment, and distrust the rows that are unbounded or noted as poor overlap."
        )
    ok, message = not (grave or people.unmatched.any()), " ".join(sentences)
    finding = Finding("overlap", "Overlap", ok, message, advice.strip(), grave, culprits, remedy)
    # A clipped propensity is drawn just beyond its limit, which is often the edge of a bin.
    nudge = fitted.held_at_limit.any(axis=0) * np.sign(fitted.propensity - 0.5) * NUDGE
    table = histogram_by_arm(fitted.propensity + nudge, fitted.training.treatment, BINS)
    return Overlap(table, _usual(fitted), flagged, finding)


def pockets_in_words(estimand: Estimand) -> list[tuple[tuple[str, ...], str]]:
    """The largest pockets, each with its covariates. One that repeats another is skipped."""
    fitted = estimand.fitted
    features, arm = fitted.training.people.features, fitted.training.treatment
    needed = [pocket for pocket in fitted.pockets if pocket.lacking in estimand.needed_arms]
    found = [(pocket, pocket.holds(features, fitted.propensities)) for pocket in needed]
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
        fate = f"{many} were treated"
        if not fitted.training.compared.all():
            side = ("control", "treated")[pocket.lacking]
            fate = f"{many.replace('all', 'none')} were in the {side} arm"
        words.append((names, f"Of the {rows.sum():,} people {who}, {fate}."))
    return words

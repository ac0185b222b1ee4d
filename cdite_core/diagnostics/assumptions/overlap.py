"""Whether each person has people like them in both arms."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from cdite_core.conformal.estimator import ConformalITE, fit_of
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.data.concern import Remedy, leave_out
from cdite_core.data.words import capitalised
from cdite_core.diagnostics.finding import Finding, histogram_by_arm, roughly
from cdite_core.diagnostics.surrogate import covariate_shares, leading, standing_out
from cdite_core.models.inputs.among import ARMS, EVERYONE, WHOM, given, needed_arms
from cdite_core.wording import quoted

BINS, NUDGE = 40, 1e-4
EXTREME = 0.05  # a propensity nearer than this to 0 or 1 gives one row the weight of twenty
# A few such rows are only marked. It takes more than both of these to put the answer in doubt.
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


def check_overlap(model: ConformalITE, among: str = EVERYONE) -> Overlap:
    fitted = fit_of(model)
    names = WHOM
    if (
        not fitted.training.compared.all()
    ):  # "the controls" would be the study's, not the contrast's
        names = {each: given(quoted(model.arms_[ARMS[each][0]])) for each in ("treated", "control")}
    return fitted.remember(("overlap", among), lambda: _overlap(fitted, among, names))


def _usual(fitted: Fitted) -> tuple[float, float]:
    """Where one arm is rare, a small chance of it is normal."""
    share = fitted.training.treatment[fitted.training.compared].mean()
    return min(EXTREME, share / 4), 1 - min(EXTREME, (1 - share) / 4)


def _scarce(fitted: Fitted) -> np.ndarray:
    """Arms × rows: who has almost nobody like them in the arm."""
    shares = np.array([np.mean(fitted.training.treatment == arm) for arm in (0, 1)])
    return fitted.held_at_limit | (fitted.propensities < np.minimum(EXTREME, shares / 4)).T


def _far_from_other_arm(fitted: Fitted, among: str) -> np.ndarray:
    """The members who have almost nobody like them in an arm that they need."""
    people, scarce = fitted.population(among), _scarce(fitted)
    return (scarce[needed_arms(among)].any(axis=0) | people.unmatched) & people.members


def extrapolated_share(fitted: Fitted, among: str) -> float:
    """Of the members: those with almost nobody like them in an arm that they need."""
    return float(_far_from_other_arm(fitted, among).sum() / fitted.population(among).members.sum())


def _is_grave(fitted: Fitted, among: str) -> bool:
    people = fitted.population(among)
    count, in_pocket = people.members.sum(), people.unmatched & people.members
    left = (_far_from_other_arm(fitted, among) & ~people.set_aside).sum()
    return bool(
        left > max(TOLERATED_SHARE * count, TOLERATED_ROWS)
        or (in_pocket & ~people.set_aside).any()
        or in_pocket.sum() > MOST_SET_ASIDE * count
    )


def _sound_arm(fitted: Fitted) -> str | None:
    """The arm whose people all have their like in the other, if overlap fails on one side only."""
    arms = [among for among in ARMS if among != EVERYONE and not _is_grave(fitted, among)]
    arms = [among for among in arms if not fitted.population(among).unmatched.any()]
    return min(arms, key=lambda among: _far_from_other_arm(fitted, among).mean(), default=None)


def _overlap(fitted: Fitted, among: str, names: dict[str, str]) -> Overlap:
    treatment = fitted.training.treatment
    propensity = fitted.propensity
    people = fitted.population(among)
    apart, count = _far_from_other_arm(fitted, among), int(people.members.sum())
    held, extreme = apart & fitted.held_at_limit.any(axis=0), int(apart.sum())

    source = "estimated" if fitted.training.people.known_propensity is None else "known"
    least, most = roughly(propensity.min()), roughly(propensity.max())
    span = f"is {least} for everyone" if least == most else f"runs from {least} to {most}"
    pair = "" if fitted.training.compared.all() else ", between these two arms,"
    message = f"The {source} chance of treatment{pair} {span}."
    if extreme:
        whom = "people" if among == EVERYONE or pair else f"{among} people"
        where = "one of the arms" if among == EVERYONE else "the other arm"
        message += (
            f" For {extreme:,} of {count:,} {whom} ({roughly(extreme / count)}) it is so extreme "
            f"that almost nobody like them is in {where}."
        )
    elif among != EVERYONE:
        message += f" All of {names[among]} have people like them in the other arm."
    if held.any():
        message += f" For {held.sum():,} of them the estimate is held at its limit."
    grave = _is_grave(fitted, among)
    pockets = [sentence for _, sentence in pockets_in_words(fitted, among)]
    sound = _sound_arm(fitted) if grave or pockets else None
    message = " ".join([message] * ((grave and not sound) or not pockets) + pockets)
    ok, advice = not (grave or people.unmatched.any()), _SET_ASIDE * bool(people.set_aside.any())
    culprits: tuple[str, ...] = ()
    if grave and source == "estimated":
        shares = covariate_shares(fitted, fitted.propensities[:, _scarce(fitted).sum(1).argmax()])
        culprits = standing_out(shares)
    remedy = leave_out(culprits) if culprits else None
    if sound:
        remedy = Remedy(f"Answer for {names[sound]}", asks={"among": sound})
        advice += (
            f"{capitalised(names[sound])} do have their like in the other arm, so ask about them."
        )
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
    finding = Finding("overlap", "Overlap", ok, message, advice.strip(), grave, culprits, remedy)
    # An estimate at its limit stands for one beyond it, and the limit is often a line's own place.
    usual, at_limit = _usual(fitted), fitted.held_at_limit.any(axis=0)
    table = histogram_by_arm(
        propensity + at_limit * np.sign(propensity - 0.5) * NUDGE, treatment, BINS
    )
    return Overlap(table, usual, extreme, int(held.sum()), finding, culprits)


def pockets_in_words(fitted: Fitted, among: str = EVERYONE) -> list[tuple[tuple[str, ...], str]]:
    """The largest pockets, each with its covariates. One that repeats another is skipped."""
    features, arm = fitted.training.people.features, fitted.training.treatment
    needed = [pocket for pocket in fitted.pockets if pocket.lacking in needed_arms(among)]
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

"""The guarantee within each group of a covariate, and the groups that are too small for it."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from cdite_core.conformal.flags import Flag, Mark
from cdite_core.conformal.stage_one.strata import CovariateGroups
from cdite_core.conformal.stage_one.threshold import rounded_up
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.intervals import Intervals, Question
from cdite_core.errors import InputError
from cdite_core.models.propensity import People
from cdite_core.wording import listed, quoted


def groups_of(fitted: Fitted, name: Hashable) -> CovariateGroups:
    encoder = fitted.encoder
    check_covariate(name, list(encoder.columns))
    return fitted.remember(
        ("groups", name), lambda: CovariateGroups(encoder, name, fitted.training.people)
    )


def check_covariate(name: Hashable, covariates: list) -> None:
    if not isinstance(name, Hashable) or name not in covariates:
        raise InputError(
            f"The guarantee can hold within the groups of a covariate, and {quoted(name)} is not "
            f"one. Choose from {listed(covariates)}."
        )


def small_groups(fitted: Fitted, question: Question, new: bool = False) -> dict[int, str]:
    """The groups in which some set is unbounded, each in words with the α that it supports."""
    if (groups := question.within) is None:
        return {}
    needed = np.zeros(len(groups.names))
    for fold in [fitted.for_new_people] if new else fitted.folds:
        for arm in (0, 1):
            if new:
                people = fold.unseen.forecast
                least = fold.least_alpha(people, arm, "everyone", groups)
            else:
                rows, least = fold.least_alphas(arm, groups)
                people = fold.held[rows]
            np.maximum.at(needed, groups(people), least)
    needed = needed * question.gamma * (2 if new else 1)
    found = {}
    for at in np.flatnonzero(needed > question.alpha * (1 + 1e-12)).tolist():
        level = f"α from {rounded_up(needed[at]):g}" if needed[at] < 0.99 else "no α"
        found[at] = f"{quoted(groups.name)} is {groups.names[at]}, which supports {level}"
    return found


def group_marks(
    fitted: Fitted,
    question: Question,
    intervals: Intervals,
    people: People,
    frame: pd.DataFrame | None = None,
    new: bool = False,
) -> list[Mark]:
    """`frame` holds the covariates of people outside the fit."""
    if (groups := question.within) is None:
        return []
    marks = []
    if intervals.unbounded.any():
        codes, rows = groups.of(people), np.flatnonzero(intervals.unbounded)
        for code, words in small_groups(fitted, question, new).items():
            marks.append(Mark(rows[codes[rows] == code], Flag.SMALL_GROUP, words))
    if frame is not None and groups.edges is not None and groups.names[-1] != "missing":
        unknown = np.isnan(fitted.encoder.as_read(frame[groups.name]))
        marks.append(Mark(unknown, Flag.UNKNOWN_GROUP, quoted(groups.name)))
    return marks

"""A file of later people with their arms and outcomes, read as the study's file was."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.data.build import Study
from cdite_core.data.columns.compared_arms import arm_label
from cdite_core.data.columns.design_roles import (
    check_design,
    cluster_labels,
    drop_outs_left_out,
)
from cdite_core.data.columns.outcome_coding import numbers_of
from cdite_core.data.columns.recorded import recorded_arms
from cdite_core.data.columns.times import as_asked, with_duration
from cdite_core.data.designs.file_rows import rows_as_meant
from cdite_core.data.notes import gap_in
from cdite_core.data.reading.cells.labels import NO, YES, decoded, find_label, label_key, levels
from cdite_core.data.reading.contents import contents
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.table import Table, as_read, as_text, identity
from cdite_core.data.roles import Roles, known_propensities
from cdite_core.data.second_file.new_people import read_like_study
from cdite_core.data.second_file.own_rows import own_rows
from cdite_core.errors import InputError
from cdite_core.models.inputs.arrays import FEWEST_PER_ARM
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.horizon import longest_horizon
from cdite_core.models.inputs.observed_outcome import ObservedOutcome, as_observed
from cdite_core.models.propensity import ROUNDED
from cdite_core.wording import counted, listed, people_count, quoted

MOST_WITHOUT_ARM = 0.02  # the share of rows, beside an arm that has none


@dataclass(frozen=True, eq=False)
class LaterOutcomes:
    """The arrays are for the `kept` rows of the table, and `arm` is a place in the study's arms.

    `propensities` are rows × arms, if they are known, and `stated` has each arm's column or
    number. The table was made from the file's `data`, with the options in `reading`.
    """

    table: Table
    kept: np.ndarray
    arm: np.ndarray
    seen: ObservedOutcome
    design: Design
    notes: tuple[str, ...]
    data: bytes = field(repr=False)
    reading: ReadOptions
    propensities: np.ndarray | None = None
    stated: Mapping[str, str | float] = field(default_factory=dict)

    @property
    def key(self) -> tuple:
        return identity(self.table), tuple(self.stated.items())


def read_later_outcomes(
    data: Any, name: str, study: Study, options: ReadOptions | None = None
) -> LaterOutcomes:
    roles = as_asked(as_read(study.table), study.roles)
    timed = (roles.status, roles.start, roles.last_seen, roles.wait)
    needed = (roles.treatment, *roles.arm_columns, roles.outcome, *timed, roles.cluster)
    needed += (roles.id,) if roles.one_row else ()
    (content, own_name), options = contents(data), options or ReadOptions()
    table = read_like_study(content, name or own_name, study, options, [c for c in needed if c])
    notes = list(table.notes)
    for role in ("weight", "count"):
        if (column := getattr(roles, role)) is not None and column not in table.types:
            notes.append(f"It has no {quoted(column)}, so each row counts once.")
            roles = replace(roles, **{role: None})  # type: ignore[arg-type]
    roles = replace(roles, where={c: label for c, label in roles.where.items() if c in table.types})
    table, _, of_rows = rows_as_meant(table, replace(roles, also=(), true_effect=None))
    notes += of_rows
    table, roles, _ = with_duration(table, roles)
    recorded, (outcome, ended) = _recorded(table, roles), _outcomes(table, study)
    arm = _arms(recorded, study)
    _check_arms(recorded, arm, study)
    arm = study.design.arms_of(table, roles, arm, outcome)
    other_arms = listed(recorded[arm < 0].dropna().unique(), 3)
    of_design = replace(roles, propensity=None, chance_columns={})  # the later ones may differ
    reasons = {
        "a count of 0": table.frame[roles.count] == 0 if roles.count else False,
        "no treatment": recorded.isna(),
        f"an arm that the study left out ({other_arms})": arm < 0,
        "no outcome": drop_outs_left_out(table, of_design, outcome),
        "infinite outcome": np.isinf(outcome),
        **study.design.leaves_out(outcome),
        **{gap_in(c): table.frame[c].isna() for c in roles.complete if c in study.covariates},
    }
    kept, left_out = np.ones(len(arm), dtype=bool), []
    for reason, rows in reasons.items():
        if count := int((kept & np.asarray(rows)).sum()):
            left_out.append(f"{counted(count, 'row')} left out: {reason}.")
        kept &= ~np.asarray(rows)
    own = own_rows(study, table, arm[kept], outcome[kept])
    kept[np.flatnonzero(kept)[own]] = False
    if own.any():
        left_out.append(f"{counted(int(own.sum()), 'row')} left out: they are the study's own.")
    _check_enough(outcome[kept].count(), left_out)
    check_design(table, of_design, kept)
    frame, status = table.frame[kept], None if ended is None else ended[kept]
    seen = as_observed(outcome[kept].to_numpy(float), status, roles.horizon, frame)
    _check_enough(seen.known.sum(), left_out)
    if lost := int(seen.left.sum()):
        left_out.append(f"Kept {people_count(lost)} with no outcome, as drop-outs.")
    arms, design = arm[kept].to_numpy(), _design(table, roles, kept)
    later = LaterOutcomes(table, kept, arms, seen, design, (*notes, *left_out), content, options)
    _check_followed(later)
    return with_propensities(later, study)


def with_propensities(
    later: LaterOutcomes,
    study: Study,
    propensity: str | float | None = None,
    by_arm: Mapping[str, str | float] | None = None,
) -> LaterOutcomes:
    """Each is a column or a number, and may be 0 or 1. By default they are the study's columns."""
    roles, arms = study.roles, study.arms
    if propensity is None and not by_arm:
        propensity, by_arm = roles.propensity, roles.chance_columns
    if study.several and isinstance(propensity, str):
        raise InputError("With several arms, give a column of chances for each arm.")
    given = dict.fromkeys(arms[1:], propensity) if propensity is not None else {}
    given |= {arm_label(study.table, roles, a, list(arms)): c for a, c in (by_arm or {}).items()}
    if not given:
        return replace(later, propensities=None, stated={})
    if len(unset := [arm for arm in arms if arm not in given]) > 1:
        raise InputError(f"The chances of {listed(unset)} are not given. Only one may be left.")
    propensities = np.zeros((len(later.arm), len(arms)))
    for arm, each in given.items():
        own = numbers_of(later.table, each, "chance")[later.kept] if isinstance(each, str) else each
        propensities[:, arms.index(arm)] = own
    if unset:
        propensities[:, arms.index(unset[0])] = 1 - propensities.sum(axis=1)
    valid = (propensities >= -ROUNDED).all(axis=1) & (
        np.abs(propensities.sum(axis=1) - 1) <= ROUNDED
    )
    if not valid.all():
        raise InputError(
            f"The later chances are unusable in {counted(int((~valid).sum()), 'row')}. Each must "
            "lie from 0 to 1, and the arms' must add up to 1."
        )
    return replace(later, propensities=propensities.clip(0, 1), stated=given)


def as_people(later: LaterOutcomes, study: Study) -> Table:
    """A later chance may be 0 or 1, which the fit cannot take. The study's mean stands in."""
    frame, usual = later.table.frame, study.covariates[[*known_propensities(study.roles)]].mean()
    propensities = frame[usual.index]
    usable = (propensities.gt(0) & propensities.lt(1)).all(axis=1)
    mended = {name: frame[name].where(usable, mean) for name, mean in usual.items()}
    return replace(later.table, frame=frame.assign(**mended))


def _recorded(table: Table, roles: Roles) -> pd.Series:
    """Each row's label. Under a plan, an arm's own column may mark nobody."""
    if roles.arm_columns:
        columns = dict.fromkeys((roles.treatment, *roles.arm_columns))
        used = [c for c in columns if any(label_key(e) not in NO for e in levels(table, c))]
        roles = replace(roles, treatment=(*used, roles.treatment)[0], arm_columns=tuple(used))
    return recorded_arms(table, roles).astype(object)


def _arms(recorded: pd.Series, study: Study) -> pd.Series:
    places = {label: at for at, label in enumerate(study.arms)}
    places |= {one: places[to] for one, to in study.roles.merge_arms.items() if to in places}
    return _translated(recorded, places, study, study.roles.treatment).fillna(-1).astype(int)


def _check_arms(recorded: pd.Series, arm: pd.Series, study: Study) -> None:
    """An arm under another name would be left out, and the rest would pass without it."""
    column = quoted(study.roles.treatment)
    absent = [label for at, label in enumerate(study.arms) if not (arm == at).any()]
    if len(others := recorded[arm < 0].dropna()):
        had = dict.fromkeys(recorded_arms(study.table, study.roles).cat.categories, 0)
        unknown = others[_translated(others, had, study, study.roles.treatment).isna()]
        if len(unknown):
            raise InputError(
                f"In the later file, {column} holds {listed(unknown.unique(), 5)} in "
                f"{counted(len(unknown), 'row')}, where the study had {listed(study.arms)}. Spell "
                "each arm as the study did, or remove the rows of an arm that is new."
            )
    if absent and recorded.isna().mean() > MOST_WITHOUT_ARM:
        raise InputError(
            f"In the later file, nobody is in {listed(absent)}, and {column} is missing in "
            f"{counted(int(recorded.isna().sum()), 'row')}. If those are that arm, spell it as "
            "the study did. If not, remove them."
        )


def _check_enough(known: int, left_out: list[str]) -> None:
    if known < FEWEST_PER_ARM:
        raise InputError(
            f"The later file has {counted(known, 'row')} with an arm and a known outcome that "
            f"came after the study, and a check needs at least {FEWEST_PER_ARM}. "
            f"{' '.join(left_out)}".strip()
        )


def _outcomes(table: Table, study: Study) -> tuple[pd.Series, pd.Series | None]:
    """As numbers; and for a time, whether the event ended it."""
    roles = study.roles
    outcome = table.frame[roles.outcome]
    if roles.status is not None:
        ended = _as_in_study(table, study, roles.status, study.fit_arguments["event"])
        return outcome.where(ended.notna()), ended
    is_number = study.table.types[roles.outcome] == "number" and roles.event is None
    if is_number and study.outcome.nunique() > 2:
        return outcome, None
    return _as_in_study(table, study, roles.outcome, study.outcome), None


def _as_in_study(table: Table, study: Study, column: str, numbers: pd.Series) -> pd.Series:
    labels = as_text(study.table.frame.loc[numbers.index, column])
    meanings = {**study.table.scales.get(column, {}), **numbers.groupby(labels).first()}
    meanings |= dict.fromkeys(study.roles.censored, 0.0)
    values = as_text(table.frame[column])
    found = _translated(values, meanings, study, column)
    if len(unknown := values[found.isna()].dropna().unique()):
        raise InputError(
            f"In the later file, {quoted(column)} holds {listed(unknown, 5)}, where the study had "
            f"{listed(meanings, 5)}. Spell it as the study did, or read it as missing."
        )
    return found


def _translated(values: pd.Series, meanings: Mapping, study: Study, column: str) -> pd.Series:
    """Each label's meaning in the study, or NaN. Any word for yes or no stands for the others."""

    def meaning(label: str) -> float:
        side = next((side for side in (NO, YES) if label_key(label) in side), ())
        alike = (each for each in meanings if label_key(each) in side)
        found = find_label(decoded(study.table, column, label), meanings) or next(alike, None)
        return np.nan if found is None else meanings[found]

    return values.map({label: meaning(label) for label in values.dropna().unique()}).astype(float)


def _design(table: Table, roles: Roles, kept: np.ndarray) -> Design:
    weights = table.frame[roles.weight].to_numpy()[kept] if roles.weight else np.ones(kept.sum())
    clusters = (
        pd.factorize(cluster_labels(table, roles.cluster)[kept])[0] if roles.cluster else None
    )
    return Design(weights / weights.mean(), clusters)


def _check_followed(later: LaterOutcomes) -> None:
    seen = later.seen[~later.seen.left]
    if seen.horizon is not None and longest_horizon(seen.value, seen.ended * 1.0) < seen.horizon:
        raise InputError(
            f"Too few of the later people were followed to the study's horizon of "
            f"{seen.horizon:,.10g}. Check again once they have been."
        )

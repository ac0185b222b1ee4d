"""A table and its roles -> the validated rows that the estimators take."""

from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from cdite_core.data.checks.censoring import restating_status
from cdite_core.data.checks.every_check import find_concerns
from cdite_core.data.checks.kept_rows import KeptRows
from cdite_core.data.columns.compared_arms import check_arm_sizes, choose_arms, merged_arms
from cdite_core.data.columns.covariates import (
    default_covariates,
    true_effect_column,
    true_effects_by_arm,
)
from cdite_core.data.columns.design_roles import (
    check_assignment,
    check_design,
    check_strata,
    checked_reach,
    cluster_labels,
    drop_outs_left_out,
    one_row_each,
    take_up_note,
    with_derived_columns,
)
from cdite_core.data.columns.further import check_further
from cdite_core.data.columns.outcome_coding import numbers_of, numeric_outcome
from cdite_core.data.columns.own_names import checked_names
from cdite_core.data.columns.status import choose_status, events
from cdite_core.data.columns.times import BEFORE_LANDMARK, as_asked, at_landmark
from cdite_core.data.concern import COMMAND_LINE, Concern
from cdite_core.data.designs.panel import Panel, as_checked, check_panel_roles, reshaped
from cdite_core.data.notes import loss_notes, study_notes
from cdite_core.data.reading.cells.scales import scored
from cdite_core.data.reading.limits import MAX_CATEGORIES
from cdite_core.data.reading.table import Table, as_read
from cdite_core.data.roles import Roles, always_covariates, check_roles, with_a_role
from cdite_core.errors import InputError
from cdite_core.lazy import cached_property
from cdite_core.models.inputs.arms import Arms
from cdite_core.models.inputs.horizon import check_horizon, suggested_horizon
from cdite_core.models.inputs.observed_outcome import ObservedOutcome, as_observed
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import listed, quoted

Rows = TypeVar("Rows", pd.Series, pd.DataFrame)


@dataclass(frozen=True)
class Study:
    """The kept rows, on the table's index, and the reason for each row in `left_out`.

    `treatment` is each row's place in `arms`, whose first label is the control's. A drop-out who
    is kept has a missing `outcome`. Several arms may have `true_effects`, against the control.
    `warnings` are the `concerns` in words, each ending with its flags for the command line.
    In a study of before and after, the `outcome` is a change, and `panel` holds the periods.
    """

    table: Table
    roles: Roles
    covariates: pd.DataFrame = field(repr=False)
    treatment: pd.Series = field(repr=False)
    outcome: pd.Series = field(repr=False)
    true_effect: pd.Series | None = field(repr=False)
    left_out: pd.Series = field(repr=False)
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    concerns: tuple[Concern, ...] = field(default=(), repr=False)
    arms: tuple[str, ...] = ()
    true_effects: pd.DataFrame | None = field(default=None, repr=False)
    panel: Panel | None = field(default=None, repr=False)

    @property
    def several(self) -> bool:
        """Whether it has more than two arms."""
        return len(self.arms) > 2

    @property
    def kept_rows(self) -> KeptRows:
        return _kept_rows(self.table, self.roles, self.treatment, self.outcome, {}, self.panel)

    @cached_property
    def seen(self) -> ObservedOutcome:
        ended = self.design.get("event")
        return as_observed(self.outcome.to_numpy(), ended, self.roles.horizon, self.covariates)

    @property
    def design(self) -> dict[str, pd.Series]:
        """The estimators' `groups`, `sample_weight` and `event` for the kept rows, if any."""
        found = {}
        if self.roles.cluster is not None:
            found["groups"] = cluster_labels(self.table, self.roles.cluster)
        if self.roles.weight is not None:
            found["sample_weight"] = self.table.frame[self.roles.weight]
        if self.roles.status is not None:
            found["event"] = events(self.table, self.roles)
        if self.panel and self.panel.is_stacked:
            found.setdefault("groups", pd.Series(self.panel.person))
            found["sample_weight"] = found.get("sample_weight", 1) * pd.Series(self.panel.weights)
        return {name: values.loc[self.outcome.index] for name, values in found.items()}


def is_stacked(study: Study) -> bool:
    """Whether it is a panel whose controls stand beside several cohorts."""
    return study.panel is not None and study.panel.is_stacked


def once_each(study: Study, rows: Rows) -> Rows:
    """Without the further rows of a panel's controls, so that rows can be counted as people."""
    return rows[rows.index < study.panel.people] if study.panel else rows


def build_study(table: Table, roles: Roles) -> Study:
    """Check the roles against the table, fill in those left open, and pick the usable rows."""
    table = as_read(table)
    roles = asked = check_roles(table, as_asked(table, roles))
    check_assignment(roles)
    check_panel_roles(table, roles)
    if roles.true_effect is None:
        truth = true_effect_column(table)
        if truth not in (*with_a_role(roles), *roles.exclude, *table.problems):
            roles = replace(roles, true_effect=truth)
    names, unused = _choose_covariates(table, roles)
    for column in (*sorted(with_a_role(roles, as_text=False)), *names):
        if column in table.problems:
            raise InputError(table.problems[column])
    if roles.count is not None:
        numbers_of(table, roles.count, "count")
        table = one_row_each(table, roles.count)
    table, roles, made = with_derived_columns(table, roles)

    recorded, merges = merged_arms(table, roles)
    arms = choose_arms(table, roles, recorded)
    arm = recorded.cat.set_categories(list(arms)).cat.codes.astype(int)
    outcome, roles, of_scale = _outcome(table, roles, arm >= 0)
    roles, panel = checked_reach(table, roles, arms), None
    reasons = {"no treatment": recorded.isna(), "another arm": arm < 0}
    if roles.period is not None:
        _check_two_arms(arms)
        check_further(table, roles)
        by_period = arm.mask(recorded.isna())
        table, panel, arm, why, names, notes = reshaped(table, roles, by_period, outcome, names)
        reasons = {reason: pd.Series(why == reason) for reason in np.unique(why[why != ""])}
        outcome, unused, made = table.frame[roles.outcome], unused | panel.unused, made + notes
    if roles.wait is not None:
        roles, arm, at_the_time = at_landmark(table, roles, arm, outcome)
        made.append(at_the_time)
    reasons |= {
        "no outcome": drop_outs_left_out(table, roles, outcome),
        "infinite outcome": np.isinf(outcome),
        BEFORE_LANDMARK: outcome.between(0, roles.landmark or -1),
    }
    if roles.count is not None:
        reasons = {"a count of 0": table.frame[roles.count] == 0} | reasons
    first_reason = np.select(list(reasons.values()), range(len(reasons)), -1)
    kept = first_reason < 0
    left_out = pd.Series(
        np.array(list(reasons))[first_reason[~kept]], table.frame.index[~kept], TEXT, "left_out"
    )
    roles = replace(roles, merge_arms=merges)
    answered = np.bincount(arm[kept & outcome.notna()], minlength=len(arms))
    check_arm_sizes(roles, dict(zip(arms, answered.tolist(), strict=True)))
    if not answered.all():
        raise InputError(
            f"No row where {quoted(roles.treatment)} is {quoted(arms[answered.argmin()])} has a "
            f"value for {quoted(roles.outcome)}, which leaves one arm only. Choose another outcome."
        )
    treated = arms[1] if len(arms) == 2 else None
    roles = replace(roles, treated=treated, control=arms[0], covariates=tuple(names))
    roles = checked_names(table, roles, arms)
    names += [panel.cohort] if panel and panel.cohort else []
    covariates = table.frame[names] if kept.all() else table.frame.loc[kept, names]
    treatment, outcome = arm[kept].rename(roles.treatment), outcome[kept]
    check_design(table, roles, kept)
    if roles.status is not None:
        roles = replace(roles, horizon=_horizon(table, roles, arms, treatment, outcome, covariates))
    if roles.strata is not None:
        check_strata(covariates[roles.strata], treatment)
    if panel is None:
        check_further(table, roles)
    if roles.received is not None:
        made.append(take_up_note(table, roles, treatment))
    true_effect = true_effects = None
    if len(arms) > 2:
        if asked.true_effect is not None:
            raise InputError(
                "With several arms, one column cannot be the true effect. Give each arm but the "
                "control a column called true_effect_ARM, or choose two arms."
            )
        roles, truths = replace(roles, true_effect=None), true_effects_by_arm(table, arms)
        true_effects = None if truths is None else truths[kept]
    if roles.true_effect is not None:
        true_effect = numbers_of(table, roles.true_effect, "true effect")[kept]

    lost = arm.loc[left_out.index[left_out == "no outcome"]]
    checked = _kept_rows(table, roles, treatment, outcome, unused, panel)
    concerns = find_concerns(checked, lost, arms)
    warnings = tuple(concern.warning(asked) for concern in concerns)
    parts = (covariates, treatment, outcome, true_effect, left_out)
    study = Study(table, roles, *parts, (), warnings, tuple(concerns), arms, true_effects, panel)
    sizes = dict(zip(arms, np.bincount(once_each(study, treatment)).tolist(), strict=True))
    clusters = study.design["groups"] if roles.cluster else None
    of_arms, *notes = study_notes(roles, sizes, clusters, left_out, unused)
    of_loss = loss_notes(roles, asked, study.seen)
    return replace(study, notes=(*of_scale, of_arms, *made, *of_loss, *notes))


def _kept_rows(
    table: Table,
    roles: Roles,
    treatment: pd.Series,
    outcome: pd.Series,
    unused: dict[str, str],
    panel: Panel | None = None,
) -> KeptRows:
    stayed = outcome.notna()
    if panel:
        table, roles = as_checked(table, roles, panel)
        stayed &= outcome.index < panel.people
    return KeptRows(table, roles, treatment[stayed], outcome[stayed], unused)


def _check_two_arms(arms: tuple[str, ...]) -> None:
    if len(arms) > 2:
        raise InputError(
            f"A study of before and after compares two arms, and this has {listed(arms)}. Choose "
            f"two, or merge the treated ones.{COMMAND_LINE}--treated VALUE --control VALUE"
        )


def _outcome(table: Table, roles: Roles, compared: pd.Series) -> tuple[pd.Series, Roles, list[str]]:
    """As numbers; the roles, with the event's label; and how a scale was scored."""
    if roles.status is not None:
        time = table.frame[roles.outcome].where(table.frame[roles.status].notna())
        return time, choose_status(table, roles, compared), []
    if roles.horizon is not None:
        raise InputError(
            "A horizon is for a time to an event. Choose the status, which says whose event was "
            f"seen.{COMMAND_LINE}--status COL"
        )
    if scale := scored(table, roles.outcome) if roles.event is None else None:
        return scale[0], roles, [scale[1]]
    outcome, event = numeric_outcome(table, roles, compared)
    return outcome, replace(roles, event=event), []


def _horizon(
    table: Table,
    roles: Roles,
    arms: tuple[str, ...],
    treatment: pd.Series,
    time: pd.Series,
    covariates: pd.DataFrame,
) -> float:
    rows = (time.to_numpy(), events(table, roles).loc[time.index].to_numpy(), treatment.to_numpy())
    names = Arms(arms).names
    horizon = roles.horizon
    if horizon is None:  # a covariate that restates the status has a warning of its own
        restating = restating_status(_kept_rows(table, roles, treatment, time, {}))
        horizon = suggested_horizon(*rows, names, covariates.drop(columns=restating))
    check_horizon(horizon, *rows, names)
    return float(horizon)


def _choose_covariates(table: Table, roles: Roles) -> tuple[list[str], dict[str, str]]:
    names, unused = default_covariates(table, roles)
    if roles.covariates is not None:
        gone = (*roles.exclude, *roles.arm_columns, *roles.also)
        names = [name for name in dict.fromkeys(roles.covariates) if name not in gone]
    names += [column for column in always_covariates(roles) if column not in names]
    if not names and roles.period is None:
        why = "".join(f" {quoted(name)}: {reason}." for name, reason in list(unused.items())[:8])
        raise InputError(
            "There are no covariates. Choose at least one column that describes people before "
            f"the treatment.{why}"
        )
    for name in names:
        if table.types[name] == "category" and table.frame[name].nunique() > MAX_CATEGORIES:
            raise InputError(
                f"Column {quoted(name)} is over the limit of {MAX_CATEGORIES:,} categories. "
                "Group its values, or leave it out of the covariates."
            )
    return names, {name: reason for name, reason in unused.items() if name not in names}

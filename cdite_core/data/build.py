"""A table and its roles -> the validated rows that the estimators take."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cdite_core.data.checks.censoring import restating_status
from cdite_core.data.checks.every_check import find_concerns
from cdite_core.data.columns.compared_arms import check_arm_sizes, choose_arms, merged_arms
from cdite_core.data.columns.covariates import (
    NO_COVARIATES,
    default_covariates,
    true_effect_column,
    true_effects_by_arm,
)
from cdite_core.data.columns.design_roles import (
    check_design,
    cluster_labels,
    drop_outs_left_out,
    take_up_note,
    with_derived_columns,
)
from cdite_core.data.columns.outcome_coding import numbers_of, numeric_outcome
from cdite_core.data.columns.own_names import checked_names
from cdite_core.data.columns.status import choose_status, events
from cdite_core.data.columns.times import as_asked
from cdite_core.data.concern import Concern
from cdite_core.data.designs.choice import check_design_roles, design_of
from cdite_core.data.designs.cross_section import CrossSection, Units
from cdite_core.data.designs.file_rows import Selection, rows_as_meant
from cdite_core.data.further import check_further
from cdite_core.data.kept_rows import KeptRows
from cdite_core.data.notes import UNMATCHED, gap_in, loss_notes, study_notes
from cdite_core.data.reading.cells.scales import scored
from cdite_core.data.reading.limits import MAX_CATEGORIES
from cdite_core.data.reading.table import Table, as_read, with_column
from cdite_core.data.roles import (
    Roles,
    always_covariates,
    check_roles,
    never_covariates,
    with_a_role,
)
from cdite_core.data.strata import MatchedSets, check_strata, in_one_arm, matched_sets
from cdite_core.errors import InputError
from cdite_core.lazy import cached_property
from cdite_core.models.inputs.arms import Arms
from cdite_core.models.inputs.horizon import check_horizon, suggested_horizon
from cdite_core.models.inputs.observed_outcome import ObservedOutcome, as_observed
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import quoted


@dataclass(frozen=True)
class Study:
    """The kept rows, on the table's index, and the reason for each row in `left_out`.

    `treatment` is each row's place in `arms`, whose first label is the control's. A drop-out who
    is kept has a missing `outcome`. Several arms may have `true_effects`, against the control.
    `warnings` are the `concerns` in words, each ending with its flags for the command line.
    `analyze` and the app fit nothing while it has `questions`. `unused` says why a column has no
    part. `derived` covariates are in no file, and it gives the value that a new person takes.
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
    design: CrossSection = field(default_factory=CrossSection, repr=False)
    questions: tuple[Concern, ...] = field(default=(), repr=False)
    taken: tuple[Concern, ...] = field(default=(), repr=False)
    unused: Mapping[str, str] = field(default_factory=dict, repr=False)
    derived: Mapping[str, str | float] = field(default_factory=dict, repr=False)
    selection: Selection = field(default_factory=Selection, repr=False)
    sets: pd.Series | None = field(default=None, repr=False)

    @property
    def file_covariates(self) -> list[str]:
        return [name for name in self.covariates if name not in self.derived]

    @property
    def strata(self) -> str | None:
        """The covariate within whose labels the chance of treatment was the same."""
        name = self.roles.strata if self.sets is None else _allocation(self.roles)
        return name if name in self.covariates else None

    @property
    def several(self) -> bool:
        """Whether it has more than two arms."""
        return len(self.arms) > 2

    @property
    def sizes(self) -> list[int]:
        """The count of people in each arm."""
        return np.bincount(self.design.once_each(self.treatment)).tolist()

    @property
    def kept_rows(self) -> KeptRows:
        return _kept_rows(self.table, self.roles, self.treatment, self.outcome, {}, self.design)

    @cached_property
    def seen(self) -> ObservedOutcome:
        ended = self.fit_arguments.get("event")
        return as_observed(self.outcome.to_numpy(), ended, self.roles.horizon, self.covariates)

    @property
    def fit_arguments(self) -> dict[str, pd.Series]:
        """The estimators' `groups`, `sample_weight` and `event` for the kept rows, if any."""
        found = {}
        if self.roles.cluster is not None:
            found["groups"] = cluster_labels(self.table, self.roles.cluster)
        if self.sets is not None:
            found["groups"] = self.sets
        if self.roles.weight is not None:
            found["sample_weight"] = self.table.frame[self.roles.weight]
        if (exposure := self.design.exposure) is not None:
            found["sample_weight"] = found.get("sample_weight", 1) * exposure
        if self.roles.status is not None:
            found["event"] = events(self.table, self.roles)
        if stacking := self.design.stacking:
            found.setdefault("groups", stacking.person)
            found["sample_weight"] = found.get("sample_weight", 1) * stacking.weight
        return {name: values.loc[self.outcome.index] for name, values in found.items()}


def build_study(table: Table, roles: Roles, stated_chance: bool = False) -> Study:
    """Check the roles against the table, fill in those left open, and pick the usable rows.

    Parameters
    ----------
    table : Table
        From `read_table`.
    roles : Roles
    stated_chance : bool, default False
        Whether the fit will be given one chance of treatment for all, which makes it a trial.

    Returns
    -------
    Study
        The kept rows, with the `roles` filled in, the rows `left_out`, `notes` and `warnings`.
        Its `questions` are those that `analyze` would stop for.

    Examples
    --------
    >>> from cdite_core.data import read_table
    >>> study = build_study(read_table(data), Roles("arm", "y"))  # with the `data` of `Analysis`
    >>> study.arms, study.roles.covariates
    (('0', '1'), ('x1', 'x2'))
    """
    table = as_read(table)
    asked = check_roles(table, as_asked(table, roles))
    check_design_roles(table, asked)
    units, arms, of_scale = _as_recorded(table, asked)
    check_further(units.table, units.roles)
    design, units = design_of(asked).reshape(units, arms)
    table, roles, arm = units.table, units.roles, units.arm
    sets = _matched_sets(units, design)
    kept, left_out = _kept_and_left_out(units, design, sets)
    _check_arms(roles, arms, arm[kept & units.outcome.notna()])
    treated = arms[1] if len(arms) == 2 else None
    roles = replace(roles, treated=treated, control=arms[0], covariates=tuple(units.covariates))
    roles = checked_names(table, roles, arms)
    table, names, derived = _with_covariates(units, design, sets, kept)
    covariates = table.frame[names] if kept.all() else table.frame.loc[kept, names]
    treatment, outcome = arm[kept].rename(roles.treatment), units.outcome[kept]
    check_design(table, roles, kept)
    if roles.status is not None:
        roles = replace(roles, horizon=_horizon(table, roles, arms, treatment, outcome, covariates))
    made = units.notes
    if roles.received is not None:
        made = [*made, take_up_note(table, roles, treatment)]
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
    checked = _kept_rows(units.table, roles, treatment, outcome, units.unused, design)
    assigned = design.once_each(pd.concat([treatment, lost]))
    checked = replace(checked, stated_chance=stated_chance, assigned=assigned)
    found = find_concerns(checked, design, lost, arms)
    # A column that is only asked about beside others is no warning.
    concerns = tuple(each for each in found if not (each.before_fit and each.kind == "note"))
    study = Study(
        *(table, roles, covariates, treatment, outcome, true_effect, left_out),
        notes=(),
        warnings=tuple(each.warning(asked) for each in concerns if each.kind != "note"),
        concerns=concerns,
        arms=arms,
        true_effects=true_effects,
        design=design,
        questions=tuple(each for each in found if each.before_fit.startswith("ask")),
        unused=units.unused,
        derived=derived,
        selection=units.selection,
        sets=sets.labels if sets else None,
    )
    of_arms, *notes = study_notes(study)
    return replace(study, notes=(*of_scale, of_arms, *made, *loss_notes(study, asked), *notes))


def _as_recorded(table: Table, roles: Roles) -> tuple[Units, tuple[str, ...], list[str]]:
    """The file's rows before a design reshapes them; the arms; and how any scale was scored."""
    if roles.true_effect is None:
        truth = true_effect_column(table)
        if truth not in (*with_a_role(roles), *roles.exclude, *table.problems):
            roles = replace(roles, true_effect=truth)
    _check_readable(table, sorted(with_a_role(roles, as_text=False)))
    people, selection, of_rows = rows_as_meant(table, roles)
    # Counted out, an id would no longer look like one.
    names, unused = _choose_covariates(table if roles.count else people, roles)
    _check_readable(table := people, names)
    table, roles, notes = with_derived_columns(table, roles)
    recorded, merges = merged_arms(table, roles)
    arms = choose_arms(table, roles, recorded)
    arm = recorded.cat.set_categories(list(arms)).cat.codes.astype(int)
    outcome, roles, of_scale = _outcome(table, roles, arm >= 0)
    roles = replace(roles, merge_arms=merges)
    left_out = {"no treatment": recorded.isna(), "another arm": arm < 0}
    parts = (left_out, names, unused, [*of_rows, *notes], selection)
    return Units(table, roles, arm, outcome, *parts), arms, of_scale


def _check_readable(table: Table, columns: list[str]) -> None:
    for column in columns:
        if column in table.problems:
            raise InputError(table.problems[column])


def _matched_sets(units: Units, design: CrossSection) -> MatchedSets | None:
    table, roles, compared = units.table, units.roles, units.arm[units.arm >= 0]
    if roles.strata is None:
        return None
    strata = table.frame.loc[compared.index, roles.strata]
    check_strata(strata, compared)
    clusters = cluster_labels(table, roles.cluster)[compared.index] if roles.cluster else None
    sets = None if design.stacking else matched_sets(strata, compared, clusters)
    if sets is None:
        _check_categories(table, [roles.strata])
    return sets


def _allocation(roles: Roles) -> str:
    return f"arms in their {roles.strata}"


def _with_covariates(
    units: Units, design: CrossSection, sets: MatchedSets | None, kept: np.ndarray
) -> tuple[Table, list[str], dict[str, str | float]]:
    """The table, the covariates of the fit, and those of them that are derived here."""
    table, roles = units.table, units.roles
    names, derived = [*units.covariates, *design.own_covariates], dict[str, str | float]()
    if sets:
        names.remove(str(roles.strata))
        allocation = sets.allocation.reindex(table.frame.index)
        if allocation[kept].nunique() > 1:
            table = with_column(table, _allocation(roles), allocation)
            derived[_allocation(roles)] = allocation[kept].mode().iloc[0]
    if not (names or derived):
        table = with_column(table, NO_COVARIATES, pd.Series(1.0, table.frame.index))
        derived[NO_COVARIATES] = 1.0
    return table, [*names, *derived], derived


def _kept_and_left_out(
    units: Units, design: CrossSection, sets: MatchedSets | None
) -> tuple[np.ndarray, pd.Series]:
    """Which rows are kept, and the first reason for each of the others."""
    table, roles, outcome = units.table, units.roles, units.outcome
    reasons = {
        **units.left_out,
        "no outcome": drop_outs_left_out(table, roles, outcome),
        "infinite outcome": np.isinf(outcome),
        **design.leaves_out(outcome),
    }
    for name in (name for name in roles.complete if name in units.covariates):
        reasons[gap_in(name)] = table.frame[name].isna()
    if sets:
        alone = in_one_arm(sets.labels, units.arm[sets.labels.index]) | sets.labels.isna()
        reasons[UNMATCHED] = alone.reindex(table.frame.index, fill_value=False)
    if roles.count is not None:
        reasons = {"a count of 0": table.frame[roles.count] == 0} | reasons
    first = np.select(list(reasons.values()), range(len(reasons)), -1)
    kept = first < 0
    why = np.array(list(reasons))[first[~kept]]
    return kept, pd.Series(why, table.frame.index[~kept], TEXT, "left_out")


def _check_arms(roles: Roles, arms: tuple[str, ...], answered: pd.Series) -> None:
    """`answered` is the arm of each row that has an outcome."""
    sizes = np.bincount(answered, minlength=len(arms))
    check_arm_sizes(roles, dict(zip(arms, sizes.tolist(), strict=True)))
    if not sizes.all():
        raise InputError(
            f"No row where {quoted(roles.treatment)} is {quoted(arms[sizes.argmin()])} has a "
            f"value for {quoted(roles.outcome)}, which leaves one arm only. Choose another outcome."
        )


def _kept_rows(
    table: Table,
    roles: Roles,
    treatment: pd.Series,
    outcome: pd.Series,
    unused: dict[str, str],
    design: CrossSection,
) -> KeptRows:
    outcome = design.once_each(outcome.dropna())
    rows = (treatment[outcome.index], outcome, unused, design.exposure)
    return KeptRows(*design.as_checked(table, roles), *rows)


def _outcome(table: Table, roles: Roles, compared: pd.Series) -> tuple[pd.Series, Roles, list[str]]:
    """As numbers; the roles, with the event's label; and how a scale was scored."""
    if roles.status is not None:
        time = table.frame[roles.outcome].where(table.frame[roles.status].notna())
        return time, choose_status(table, roles, compared), []
    if roles.horizon is not None:
        raise InputError(
            "A horizon is for a time to an event. Choose the status, which says whose event was "
            "seen.",
            "--status COL",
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
        restating = restating_status(_kept_rows(table, roles, treatment, time, {}, CrossSection()))
        horizon = suggested_horizon(*rows, names, covariates.drop(columns=restating))
    check_horizon(horizon, *rows, names)
    return float(horizon)


def _choose_covariates(table: Table, roles: Roles) -> tuple[list[str], dict[str, str]]:
    names, unused = default_covariates(table, roles)
    if roles.covariates is not None:
        gone = (*roles.exclude, *never_covariates(roles))
        names = [name for name in dict.fromkeys(roles.covariates) if name not in gone]
    names += [column for column in always_covariates(roles) if column not in names]
    _check_categories(table, [name for name in names if name != roles.strata])
    return names, {name: reason for name, reason in unused.items() if name not in names}


def _check_categories(table: Table, names: list[str]) -> None:
    for name in names:
        if table.types[name] == "category" and table.frame[name].nunique() > MAX_CATEGORIES:
            raise InputError(
                f"Column {quoted(name)} is over the limit of {MAX_CATEGORIES:,} categories. "
                "Group its values, or leave it out of the covariates."
            )

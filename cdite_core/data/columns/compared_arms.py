"""Which arms a study compares, and which of them is the control."""

from collections.abc import Mapping
from difflib import get_close_matches

import pandas as pd

from cdite_core.data.columns.outcome_coding import chosen_label, missing_flags
from cdite_core.data.columns.recorded import recorded_arms, suggested_cuts
from cdite_core.data.concern import Refusal, Remedy, either
from cdite_core.data.reading.cells.labels import (
    decoded,
    is_stray,
    plain_control,
    plain_treated,
    spellings,
)
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError
from cdite_core.models.inputs.arms import MOST_ARMS
from cdite_core.models.inputs.arrays import FEWEST_FITTED
from cdite_core.wording import counted, in_natural_order, listed, quoted

_FEWEST_BESIDE_LARGE, _LARGE = 20, 100  # rows: a smaller arm would unbound the others' sets
_MOST_SPELLINGS = 30  # more than there are words for yes and no
_PICK_TWO = "--treated VALUE --control VALUE"


def labels_of(arms: pd.Series) -> list[str]:
    return list(arms.cat.categories)


def arm_label(table: Table, roles: Roles, wanted: str, labels: list[str] | None = None) -> str:
    """As the file spells it, among `labels` or else all that it records."""
    labels = labels_of(recorded_arms(table, roles)) if labels is None else labels
    return str(chosen_label(decoded(table, roles.treatment, wanted), labels, roles.treatment))


def spellings_of(values: pd.Series, kept: str | None = None) -> dict[str, str]:
    """Yes, Y and 1 go by the label that is `kept`, or else by the commonest, and so do the noes."""
    labels = [str(label) for label in values.value_counts().index[:_MOST_SPELLINGS]]
    return spellings(sorted(labels, key=lambda label: label != kept))


def merged_arms(table: Table, roles: Roles) -> tuple[pd.Series, dict[str, str]]:
    """Each row's arm; and the arm that each merged one went into."""
    arms = recorded_arms(table, roles)
    labels = labels_of(arms)
    into = {
        arm_label(table, roles, one, labels): arm_label(table, roles, other, labels)
        for one, other in roles.merge_arms.items()
    }
    if not (into or roles.drop_arms or roles.control):  # or else the labels were told apart
        into = spellings_of(arms, roles.treated and arm_label(table, roles, roles.treated, labels))
    if chained := [label for label in into.values() if label in into]:
        raise InputError(
            f"The arm {quoted(chained[0])} is merged away, so none can be merged into it. Name "
            "the arm that stays."
        )
    for one, other in into.items():
        arms = arms.mask(arms == one, other)
    return arms.cat.remove_unused_categories(), into


def choose_arms(table: Table, roles: Roles, arms: pd.Series) -> tuple[str, ...]:
    """The labels to compare, with the control first. `arms` is from `merged_arms`."""
    dropped = {arm_label(table, roles, label) for label in roles.drop_arms}
    labels = [each for each in labels_of(arms) if each not in dropped]
    column = quoted(roles.treatment)
    if len(labels) < 2:
        held = f"one arm only, {listed(labels)}" if labels else "no values"
        raise InputError(
            f"The treatment {column} has {held}. Choose a column that marks both treated and "
            "control people; a blank counts as neither."
        )
    treated, control = (
        None if each is None else arm_label(table, roles, each, labels)
        for each in (roles.treated, roles.control)
    )
    if treated is not None and control is not None:
        if treated == control:
            raise InputError(f"{quoted(treated)} cannot be both treated and control. Change one.")
        return control, treated
    if treated is None and control is None and roles.cut:
        control = labels[0]
    if len(labels) > 2:
        control = _control_of_several(table, roles, labels, control)
    elif control is None:
        treated = treated or plain_treated(labels)
        if treated is None:
            raise InputError(
                f"It is not plain which value of {column} means treated: {quoted(labels[0])} or "
                f"{quoted(labels[1])}. Choose the treated value.",
                "--treated VALUE",
            )
        control = labels[1 - labels.index(treated)]
    if table.types[roles.treatment] == "category" and not roles.arm_columns:
        labels.sort(key=in_natural_order)
    return control, *(label for label in labels if label != control)


def _control_of_several(table: Table, roles: Roles, labels: list[str], control: str | None) -> str:
    name, as_read = roles.treatment, not (roles.cut or roles.arm_columns)
    has = f"The treatment {quoted(name)} has {len(labels):,} values: {listed(labels)}."
    codes = missing_flags(table, name) if as_read else ""
    if roles.treated is not None:
        raise InputError(
            f"{has} Choose the control too, or leave the treated value open to compare them all.",
            either("--control VALUE", codes),
        )
    if len(labels) > MOST_ARMS and as_read and table.types[name] == "number":
        cuts = suggested_cuts(table.frame[name])
        at = " and ".join(f"{cut:,.15g}" for cut in cuts)
        raise Refusal(
            f"The treatment {quoted(name)} has {len(labels):,} values, so it looks like a dose. "
            "Cut it into ranges, to compare each with the lowest.",
            [Remedy(f"Cut it at {at}", roles={"cut": cuts})],
            codes,
        )
    if len(labels) > MOST_ARMS:
        raise InputError(
            f"{has} A study takes up to {MOST_ARMS} arms. Merge some, leave some out, or choose "
            f"two to compare.",
            f"--merge-arms A=B, --drop-arms A,B, or {_PICK_TWO}",
        )
    # A code for no answer must not become an arm unasked.
    if control is None and (codes or (control := plain_control(labels)) is None):
        if strays := [label for label in labels if is_stray(label)]:
            raise Refusal(
                f"{has} If {listed(strays)} is no arm, leave it out. Otherwise choose the control.",
                [without_arms(roles, strays)],
                "--control VALUE",
            )
        raise InputError(
            f"{has} Choose the control, to compare every other with it; or choose two.",
            either("--control VALUE", _PICK_TWO, codes),
        )
    return str(control)


def check_arm_sizes(roles: Roles, sizes: Mapping[str, int]) -> None:
    """Of several arms, by label and with the control first, in rows that have an outcome."""
    _, *treated = sizes
    fewest = _FEWEST_BESIDE_LARGE if max(sizes.values()) >= _LARGE else FEWEST_FITTED
    if len(treated) < 2 or not (small := [arm for arm in treated if sizes[arm] < fewest]):
        return
    if strays := [arm for arm in small if is_stray(arm)]:
        raise Refusal(
            f"{listed(strays)} seems to be no arm, and has too few rows to be one. Leave it out.",
            [without_arms(roles, strays)],
        )
    large = [arm for arm in treated if arm not in small] or [max(small, key=sizes.__getitem__)]

    def nearest(arm: str) -> str:
        alike = get_close_matches(arm, [each for each in sizes if each not in small], 1, 0.85)
        return next(
            iter(alike), min(large, key=lambda e: abs(treated.index(e) - treated.index(arm)))
        )

    into = {arm: nearest(arm) for arm in small if arm not in large}
    named = " and ".join(f"{quoted(arm)} ({counted(sizes[arm], 'row')})" for arm in small)
    it = "them" if small[1:] else "it"
    raise Refusal(
        f"Too small an arm: {named}. Each needs at least {fewest} rows with an outcome. Merge {it} "
        f"with another arm, or leave {it} out.",
        [
            Remedy(
                "Merge " + ", ".join(f"{quoted(one)} into {quoted(b)}" for one, b in into.items()),
                roles=also_merging(roles, into),
            ),
            without_arms(roles, small),
        ],
    )


def also_merging(roles: Roles, into: dict[str, str]) -> dict[str, dict[str, str]]:
    """For a remedy. An arm that was merged earlier follows the one that it went into."""
    earlier = {one: into.get(other, other) for one, other in roles.merge_arms.items()}
    return {"merge_arms": earlier | into}


def without_arms(roles: Roles, arms: list[str]) -> Remedy:
    return Remedy(f"Leave out {listed(arms, 3)}", roles={"drop_arms": (*roles.drop_arms, *arms)})


def arm_shares(table: Table, roles: Roles) -> dict[str, float]:
    """Each treated arm's; or nothing, while the arms are not settled."""
    try:
        arms = merged_arms(table, roles)[0]
        sizes = arms.value_counts()[list(choose_arms(table, roles, arms))]
    except InputError:
        return {}
    return {str(label): share for label, share in (sizes / sizes.sum()).iloc[1:].items()}

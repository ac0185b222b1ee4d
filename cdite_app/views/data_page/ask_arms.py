"""Asking which arms to compare, and how the file records them."""

from dataclasses import replace

import streamlit as st

from cdite_app.controls import choose
from cdite_app.display import plain, show_error
from cdite_app.state.workspace import Workspace
from cdite_core import InputError
from cdite_core.analysis.draft import Draft
from cdite_core.data import Table
from cdite_core.data.columns import (
    MAX_CATEGORIES,
    decoded,
    find_label,
    parsed_cuts,
    plain_control,
    plain_treated,
    spellings_of,
)
from cdite_core.data.roles import with_new_arms


def _spellings(table: Table, treatment: str, treated: str | None) -> dict[str, str]:
    return spellings_of(table.frame[treatment], treated)


def choose_arms(space: Workspace, draft: Draft, flags: list[str]) -> None:
    """`flags` are the columns that could mark an arm."""
    boxes = st.container()
    with st.popover("Join, cut, merge or leave out arms", type="tertiary"):
        _choose_recording(space, draft, flags)
        labels = draft.arm_labels
        if 2 < len(labels) <= MAX_CATEGORIES:
            _choose_merges(space, draft, labels)
    roles = draft.roles
    merged = roles.merge_arms
    if 2 < len(labels) <= MAX_CATEGORIES and not (merged or roles.drop_arms or roles.control):
        merged = draft.of_table(_spellings, roles.treatment, roles.treated)
    labels = [each for each in labels if each not in (*merged, *roles.drop_arms)]
    if not 2 <= len(labels) <= MAX_CATEGORIES:
        return
    treated, control = (
        decoded(draft.table, roles.treatment, v) for v in (roles.treated, roles.control)
    )
    key, several = space.key(f"arm-{roles.treatment}-{hash(tuple(labels))}"), len(labels) > 2
    about = "Effects are the outcome with this value, minus the outcome with the control value."
    if several:
        about += " Left empty, every arm is compared. If you choose one, the others are left out."
    usual = None if several else labels[1] if roles.cut else plain_treated(labels)
    with boxes:
        empty = "Every value but the control" if several else "Choose"
        treated = choose(
            "Value that means treated", labels, treated or usual, f"1{key}", about, empty
        )
        if several:
            control = control or (labels[0] if roles.cut else plain_control(labels))
            about = "The arm that the others are compared with, and that a plan falls back on."
            control = choose("Value that means control", labels, control, f"0{key}", about)
    draft.roles = replace(roles, treated=treated, control=control if several else None)


def _choose_recording(space: Workspace, draft: Draft, flags: list[str]) -> None:
    roles, name = draft.roles, draft.roles.treatment
    columns, cut = roles.arm_columns, roles.cut
    if name in flags or columns:
        joined = st.multiselect(
            "Other columns that each mark an arm",
            [each for each in dict.fromkeys((*flags, *columns)) if each != name],
            [each for each in columns if each != name],
            key=space.key(f"arm-columns-{name}"),
            help="Those marked in none are the controls. Those marked in two form a new arm.",
        )
        columns = (
            columns if {*joined, name} == {*columns, name} else ((name, *joined) if joined else ())
        )
    elif draft.table.types[name] == "number":
        text = st.text_input(
            "Cut the dose into ranges at",
            ", ".join(f"{each:.15g}" for each in cut),
            key=space.key(f"cut-{name}"),
            placeholder="such as: 0, 10, 20",
            help="Each number is the top of a range. The lowest range is the control.",
        )
        try:
            cut = parsed_cuts(text)
        except InputError as error:
            show_error(error)
    if (columns, cut) != (roles.arm_columns, roles.cut):
        draft.roles = replace(with_new_arms(roles), arm_columns=columns, cut=cut)


def _choose_merges(space: Workspace, draft: Draft, labels: list[str]) -> None:
    roles, key = draft.roles, space.key(f"merges-{hash(tuple(labels))}")

    def pick(label: str, now: tuple[str, ...], part: str) -> list[str]:
        found = filter(None, (find_label(each, labels) for each in now))
        return st.multiselect(label, labels, list(found), key=f"{key}-{part}")

    dropped, merges = pick("Arms to leave out", roles.drop_arms, "drop"), {}
    merged = pick("Arms to merge into another", tuple(roles.merge_arms), "merge")
    staying = [each for each in labels if each not in (*merged, *dropped)]
    for one in merged:
        now, about = roles.merge_arms.get(one), "The two then count as one arm."
        if other := choose(plain(f"Merge {one} into"), staying, now, f"{key}-into-{one}", about):
            merges[one] = other
    draft.roles = replace(roles, drop_arms=tuple(dropped), merge_arms=merges)

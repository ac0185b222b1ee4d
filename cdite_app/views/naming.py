"""The analyst's own words for the arms, the outcome and the covariates."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from cdite_app.display import plain, show_error
from cdite_app.state.workspace import Workspace
from cdite_app.views.running import fit
from cdite_core import InputError
from cdite_core.analysis.draft import Draft
from cdite_core.data import Study
from cdite_core.data.columns import LONGEST_NAME, checked_names
from cdite_core.data.words import Words


def offer_names(space: Workspace, study: Study) -> None:
    """Beside the results, unless the draft has moved on. New names need no new fit."""
    if (draft := space.analysed_draft) is None:
        return
    key = space.key("own-words")
    box = st.popover("Use your own words", type="tertiary", key=key, on_change="rerun")
    if box.open:
        with box.container(width=620):
            if choose_names(space, draft, study):
                fit(space, draft)
                st.rerun()


def choose_names(space: Workspace, draft: Draft, study: Study) -> bool:
    """Whether the draft has taken new names."""
    roles, words = study.roles, Words(study)
    asked_of = (roles.treatment, study.arms, roles.outcome, roles.status, roles.covariates)
    key = space.key(f"names-{hash(asked_of)}")

    def ask(label: str, now: str | None, part: str, example: str) -> str:
        hint = f"such as: {example}"
        return st.text_input(
            plain(label), now or "", LONGEST_NAME, f"{key}-{part}", placeholder=hint
        )

    with st.form(key, border=False):
        left, right = st.columns(2)
        with left:
            parts = [("The treatment", label, "a small class") for label in study.arms[1:]]
            arms = {
                label: ask(
                    f"{arm}, {label} in the file", roles.arm_names.get(label), f"arm {label}", like
                )
                for arm, label, like in (*parts, ("The control", study.arms[0], "a regular class"))
            }
            column, label = roles.outcome, f"The outcome, {roles.outcome} in the file"
            like, of_unit = "passing" if words.points else "the maths score", ("Its unit", "marks")
            if roles.status is not None:
                column, label = roles.status, f"The event, {roles.status} in the file"
                like, of_unit = "a relapse", ("The unit of time", "days")
            names = {column: ask(label, roles.names.get(column), "outcome", like)}
            unit = roles.unit if words.points else ask(of_unit[0], roles.unit, "unit", of_unit[1])
        columns = [roles.treatment, *study.file_covariates]
        shown = ["" if words.name(name) == name else words.name(name) for name in columns]
        edited = right.data_editor(
            pd.DataFrame({"Column": columns, "Call it": shown}),
            height=315,
            hide_index=True,
            disabled=["Column"],
            key=f"{key}-columns",
        )
        if not st.form_submit_button("Use these words"):
            return False
    typed = zip(columns, shown, edited["Call it"].fillna(""), strict=True)
    names |= {name: new for name, old, new in typed if new != old}
    asked = replace(roles, names={**roles.names, **names}, arm_names=arms, unit=unit)
    try:
        asked = checked_names(study.table, asked, study.arms)
    except InputError as error:
        show_error(error)
        return False
    draft.roles = replace(
        draft.roles, names=asked.names, arm_names=asked.arm_names, unit=asked.unit
    )
    return True

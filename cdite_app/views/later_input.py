"""The file of later outcomes, and the chance with which its people were treated."""

from functools import partial

import streamlit as st

from cdite_app.controls import bound
from cdite_app.display import plain, show_error
from cdite_app.state.workspace import Workspace
from cdite_app.views.new_people_input import Slot, upload_into
from cdite_core import InputError
from cdite_core.analysis import Analysis
from cdite_core.data import Study
from cdite_core.data.second_file import LaterOutcomes, read_later_outcomes, with_propensities
from cdite_core.result import LaterCheck, Result

_LATER = Slot(
    "later",
    "A file of later people, with their treatment and outcome",
    "It needs the study's covariates, treatment and outcome, under the same names.",
    read_later_outcomes,
    lambda later: (later.table, later.notes),
)
_NOT_STATED, _SAME = "Not stated", "The same for everyone"


def upload_later(space: Workspace, study: Study) -> LaterOutcomes | None:
    later = upload_into(space, study, _LATER)
    if later is not None and st.button(
        "Remove this file", icon=":material/close:", type="tertiary"
    ):
        _drop(space)
        st.rerun()
    return later


def choose_propensities(space: Workspace, analysis: Analysis, later: LaterOutcomes) -> None:
    """For each arm but the control: a column, a number, or nothing."""
    study, table, chosen = (
        analysis.study,
        later.table,
        space.choices.setdefault("later chances", {}),
    )
    numbers = (name for name, kind in table.types.items() if kind == "number")
    own = (study.roles.treatment, study.roles.outcome)
    columns = [c for c in numbers if c not in own and table.frame[c].dropna().between(0, 1).all()]
    options: list[tuple[str, str]] = [("", _NOT_STATED), ("same", _SAME)]
    options += [("column", name) for name in columns]

    def pick(arm: str, option: tuple[str, str]) -> None:
        kind, name = option
        chosen[arm] = {"": None, "same": round(1 / len(study.arms), 3), "column": name}[kind]

    for at, arm in enumerate(study.arms[1:], 1):
        if isinstance(now := chosen.get(arm), str) and now not in columns:
            now = chosen[arm] = None
        shown = ("column", now) if isinstance(now, str) else options[now is not None]
        st.selectbox(
            plain(
                f"Their chance of {analysis.words.arm_name(at) if study.several else 'treatment'}"
            ),
            options,
            format_func=lambda option: option[1],
            help="State it if a lot decided, with a column if it differed between people. "
            "Otherwise it is read from any column that held the study's, or else estimated.",
            **bound(space.key(f"later-chance-{arm}"), shown, partial(pick, arm)),
        )
        if isinstance(now, float):
            tied = bound(space.key(f"later-same-{arm}"), now, partial(chosen.__setitem__, arm))
            st.number_input("That chance", 0.0, 1.0, step=0.05, format="%g", **tied)
    try:
        stated = {arm: each for arm, each in chosen.items() if each is not None}
        space.choices["later"] = with_propensities(later, study, by_arm=stated)
    except InputError as error:
        show_error(InputError(f"{error} Until then, they are not used."))
        space.choices["later"] = with_propensities(later, study)


def checked_or_dropped(space: Workspace, result: Result) -> LaterCheck:
    """A file that is refused must not stop the other pages too."""
    try:
        assert result.checked
        return result.checked
    except InputError:
        _drop(space)
        raise


def _drop(space: Workspace) -> None:
    for name in ("later", "later file", "later chances"):
        space.choices.pop(name, None)

"""Asking how the treatment was given, and the questions that follow from each answer."""

from collections.abc import Iterator
from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from cdite_app.controls import choose, optional_number
from cdite_app.display import plain
from cdite_app.state.workspace import Workspace
from cdite_app.views.data_page.ask_roles import option_key
from cdite_app.views.data_page.ask_rows import OF_ROWS, choose_rows
from cdite_core.analysis.draft import Draft
from cdite_core.analysis.options import states_propensity
from cdite_core.data.assignment import ASSIGNMENTS, CHOICE, DATE, LOT, WAIT
from cdite_core.data.columns import levels
from cdite_core.data.roles import with_a_role

Places = Iterator[DeltaGenerator]
_EXAMPLES = (
    "A trial, or an A/B test",
    "Records of who took it",
    "Before and after",
    "A waiting list",
    "All who scored under 40",
)
_FOLLOWING: dict[str | None, tuple[str, ...]] = {
    LOT: ("strata", "cluster", "received"),
    CHOICE: ("cluster",),
    DATE: ("period",),
    WAIT: ("wait",),
}
_ALWAYS = ("cluster", "weight", "count", "per")
# By role: the question, what it means if it is left empty, the column's types, and the help.
_QUESTIONS = {
    "strata": (
        "Within sites, blocks or pairs?",
        "No, among everyone",
        ("number", "category"),
        "Choose the column that names the sites, blocks or matched pairs, if each had its own lot. "
        "The arms are then compared within each.",
    ),
    "cluster": (
        "Are rows grouped?",
        "No, each row stands alone",
        ("number", "category", "date"),
        "Pupils in a school, or one person's visits, are not independent. Choose the column that "
        "names the group.",
    ),
    "received": (
        "Did some not take it up?",
        "No, or choose who did",
        ("number", "category"),
        "The treatment must be what the lot gave, such as an offer. Choose the yes or no that "
        "says who took it up. The answer is about the offer, and adds the effect among compliers.",
    ),
    "wait": (
        "How long did each wait?",
        "Choose",
        ("number", "date"),
        "The time until the treatment, in the outcome's unit, or its date. It may be blank for "
        "those who were never treated.",
    ),
    "period": (
        "Which column gives the period?",
        "Choose, with the id above",
        ("number", "category", "date"),
        "For a file with a row for each person in each period, such as a month or a visit. Each "
        "person's change is then compared with the changes of those who were not treated.",
    ),
    "weight": (
        "Are rows weighted?",
        "No, each row counts once",
        ("number",),
        "A survey's weights say how many people each row stands for. With them, the results "
        "describe the population and not just the sample.",
    ),
    "count": (
        "Is a row several people?",
        "No, each row is one person",
        ("number",),
        "A table of counts has a row for each kind of person. Choose the column that says how many "
        "people the row stands for.",
    ),
    "per": (
        "Is the outcome a total?",
        "No, or choose over what",
        ("number",),
        "Such as conversions out of visitors, or attacks over years at risk. Choose the column "
        "that it is a total over. The answer is then a rate, with its ratio.",
    ),
}


def places() -> Places:
    """For questions, four to a row."""
    while True:
        yield from st.columns(4)


def ask_assignment(space: Workspace, draft: Draft) -> str | None:
    now, answers = draft.assignment, list(ASSIGNMENTS)
    return st.radio(
        "**How was the treatment given?**",
        answers,
        answers.index(now) if now else None,
        ASSIGNMENTS.__getitem__,
        key=space.key("assignment"),
        horizontal=True,
        captions=_EXAMPLES,
        help="The answer decides what the results rest on, and what else is asked. Left open, the "
        "file is taken for records.",
    )


def choose_design(
    space: Workspace, draft: Draft, answer: str | None, row: Places
) -> DeltaGenerator:
    """What follows from the answer. Returns the place for the suggested landmark."""
    if answer != draft.assignment:
        draft.choose_assignment(answer)
    hint = st.empty()
    chance = next(row) if answer == LOT or states_propensity(draft.roles, draft.fit) else None
    for role in _FOLLOWING.get(answer, ()):
        with next(row):
            _choose_column(space, draft, role)
    if draft.roles.period or answer == DATE:
        with next(row):
            (_choose_first_treated if draft.roles.period else _choose_reached)(space, draft)
    if chance:  # after the sites, which it depends on
        with chance:
            _choose_propensity(space, draft)
    if answer == WAIT:
        with next(row):
            _choose_landmark(space, draft)
            hint = st.empty()
    return hint


def choose_rest(space: Workspace, draft: Draft, answer: str | None) -> None:
    """What few studies need is folded away, unless it has been chosen."""
    rest = [role for role in _QUESTIONS if role in _ALWAYS or getattr(draft.roles, role)]
    rest = [role for role in rest if role not in _FOLLOWING.get(answer, ())]
    title = f"More about the rows: {'groups, ' if 'cluster' in rest else ''}weights, totals, visits"
    with st.expander(title, any(getattr(draft.roles, role) for role in (*rest, *OF_ROWS))):
        row = places()
        for role in rest:
            with next(row):
                _choose_column(space, draft, role)
        choose_rows(space, draft, row)


def _choose_column(space: Workspace, draft: Draft, role: str) -> None:
    label, empty, types, about = _QUESTIONS[role]
    roles, now = draft.roles, getattr(draft.roles, role)
    if role == "cluster" and draft.assignment == LOT:
        label = "Was it given to whole groups?"
    options = [name for name, kind in draft.table.types.items() if kind in types or name == now]
    if role == "received":
        options = [c for c in options if draft.profile.loc[c, "distinct"] <= 2 or c == now]
    name = choose(label, options, now, option_key(space, draft, roles, role), about, empty)
    if role == "cluster" and name != now and roles.covariates is not None:
        draft.roles = replace(roles, covariates=tuple(c for c in roles.covariates if c != name))
    draft.give(role, name)


def _choose_first_treated(space: Workspace, draft: Draft) -> None:
    roles, table = draft.roles, draft.table
    columns = [c for c, kind in table.types.items() if kind == table.types[str(roles.period)]]
    options = [*draft.later_periods, *(c for c in columns if c not in with_a_role(roles))]
    start = choose(
        "When did it begin?",
        list(dict.fromkeys([*options, *filter(None, [roles.first_treated])])),
        roles.first_treated,
        option_key(space, draft, roles, "first_treated"),
        "If the treatment is the same in all of a person's rows, choose the first treated period, "
        "or a column that gives each person's.",
        "When the treatment turns on",
    )
    draft.roles = replace(roles, first_treated=start)


def _choose_reached(space: Workspace, draft: Draft) -> None:
    roles, seen = draft.roles, draft.profile
    columns = [c for c in seen.index[seen["distinct"] == 2] if c not in with_a_role(roles)]
    groups = {
        f"{name} = {label}": {name: label}
        for name in columns
        for label in reversed(levels(draft.table, name))
    }
    group = choose(
        "Or other people: whom did it reach?",
        list(groups),
        next((text for text, each in groups.items() if each == roles.reached), None),
        option_key(space, draft, roles, "reached"),
        "For a file with different people before and after. Choose the mark for after as the "
        "treatment, and here the group that the policy reached.",
        "The same people are followed",
    )
    draft.roles = replace(roles, reached=groups.get(str(group), {}))


def _choose_landmark(space: Workspace, draft: Draft) -> None:
    landmark = optional_number(
        "Landmark: compare them at",
        draft.roles.landmark,
        option_key(space, draft, draft.roles, "landmark"),
        "Only those still followed at this time are compared, by whether they had been treated by "
        "then. Choose it before you see the results.",
        "As suggested",
    )
    draft.roles = replace(draft.roles, landmark=landmark)


def _choose_propensity(space: Workspace, draft: Draft) -> None:
    roles, fit = draft.roles, draft.fit
    numbers = [name for name, kind in draft.table.types.items() if kind == "number"]
    arms: tuple = (roles.treatment, roles.treated, roles.control, roles.arm_columns, roles.cut)
    arms += (*roles.merge_arms.items(), *roles.drop_arms, roles.strata)
    likely = draft.arm_shares
    # A chance given for other arms does not carry over.
    if st.session_state.get(space.key("chance-for"), arms) != arms:
        fit = replace(fit, propensity=None, chances={})
    st.session_state[space.key("chance-for")] = arms
    several, given = len(likely) > 1, {}
    if several:
        st.markdown(":small[The planned chances]")
    with st.popover("Each arm's chance", width="stretch") if several else st.container():
        for arm in likely if several else [""]:
            label = arm or next(iter(likely), "")
            now = (
                fit.chances.get(label, fit.propensity),
                roles.chance_columns.get(label, roles.propensity),
            )
            given[arm] = _ask_propensity(space, f"{arms}-{arm}", arm, *now, numbers)
    stated = {arm: column or f"{p:.3g}" for arm, (p, column) in given.items() if column or p}
    if not stated and likely:
        shares = ", ".join(
            f"{f'{arm}: ' if several else ''}{share:.3g}" for arm, share in likely.items()
        )
        used = (
            "Each site's own shares are used"
            if roles.strata
            else f"The file's share is used ({shares})"
        )
        st.caption(plain(f"{used}. State the plan, to have the split checked."))
    elif several:
        st.caption(plain(", ".join(f"{arm}: {each}" for arm, each in stated.items())))
    chance, column = given.pop("", (None, None))
    chances = {arm: p for arm, (p, _) in given.items() if p is not None}
    columns = {arm: c for arm, (_, c) in given.items() if c is not None}
    draft.fit = replace(fit, propensity=chance, chances=chances)
    draft.roles = replace(roles, propensity=column, chance_columns=columns)


def _ask_propensity(
    space: Workspace,
    key: str,
    arm: str,
    chance: float | None,
    column: str | None,
    numbers: list[str],
) -> tuple[float | None, str | None]:
    """A number or a column, for one of several arms; or for the treated, if `arm` is ""."""
    about = "For a trial in which the chance differed from person to person."
    slot = st.container()
    label = plain(f"Or a column of chances{f' of {arm}' if arm else ''}")
    with st.container() if arm or column else st.popover("It varied", type="tertiary"):
        column = choose(label, numbers, column, space.key(f"propensity{arm}"), about, "None")
    if column:
        return None, column
    about = "As it was planned, among the arms compared. The control has the rest."
    label, key = plain(f"Planned chance of {arm or 'treatment'}"), space.key(f"chance-{key}")
    with slot:
        return optional_number(label, chance, key, about, "The file's share"), None

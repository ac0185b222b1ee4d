"""The parts of the Groups page, and the group whose people Individuals shows."""

import pandas as pd
import streamlit as st

from cdite_app.controls import bound
from cdite_app.display import offer_csv, plain, show_figure, show_note, show_warning
from cdite_app.menu import go_to
from cdite_app.state.workspace import Workspace
from cdite_core.analysis.draft import group_columns
from cdite_core.plots.style import Picture
from cdite_core.result import Averages, Groups, Result
from cdite_core.wording import quoted

FOCUS = "group"  # among the picks: its column, and its name there


def choose_prespecified(space: Workspace) -> None:
    analysis, now = space.result().analysis, list(space.query.prespecified)
    st.multiselect(
        "Groups chosen beforehand",
        group_columns(analysis.study),
        format_func=analysis.words.name,
        placeholder="None",
        select_all=False,
        help="Name only the columns that you planned to look at before you saw any result. Each "
        "is then tested by itself, with no allowance for the others, and the report says that "
        "it was planned.",
        **bound(space.key("prespecified"), now, lambda names: space.ask(prespecified=tuple(names))),
    )


def show_prespecified(averages: Averages) -> None:
    st.subheader("Chosen beforehand", anchor=False)
    told, drawn = st.columns([2, 3], gap="large")
    with told:
        for groups in averages.prespecified:
            st.markdown(plain(groups.sentence))
            if groups.warning:
                show_warning(groups.warning)
        caveats = dict.fromkeys(line for each in averages.prespecified for line in each.caveats)
        st.caption(plain(" ".join(caveats)))
    with drawn:
        show_figure(*averages.prespecified_picture(), "prespecified")
    st.subheader("Explore", anchor=False)


def choose_column(space: Workspace, averages: Averages) -> str:
    table, study, words = averages.ranked, averages.analysis.study, averages.analysis.words
    marks = {
        name: (" (stands out)" if differs else "")
        for name, differs in table[["covariate", "differs"]].values
    }
    columns = [c for c in dict.fromkeys([*marks, *group_columns(study)]) if c not in study.derived]
    if not columns:
        st.stop()
    return st.selectbox(
        "Group people by",
        columns,
        format_func=lambda name: words.name(name) + marks.get(name, " (no covariate)"),
        help="The strongest covariates come first. A number is cut in fifths. Your choice goes "
        "into the report, and needs no new run. If you planned it, name it in the sidebar.",
        **bound(space.key("by"), space.query.by or columns[0], lambda name: space.ask(by=name)),
    )


def show_forest(space: Workspace, groups: Groups, picture: Picture) -> None:
    """A click on a group goes to its people."""
    # A new key after each visit, so that the last click is forgotten.
    key = space.key(f"forest-{space.choices.get('forests', 0)}")
    reading = f"Click a dot to see its people. {picture.reading}"
    show_figure(picture.figure, reading, key, on_select="rerun", selection_mode="points")
    for point in st.session_state[key]["selection"]["points"][:1]:
        space.choices["forests"] = space.choices.get("forests", 0) + 1
        at = int(point["y"]) - groups.is_prespecified  # under its heading
        space.picks[FOCUS] = (groups.column, groups.table["group"][at])
        go_to("individuals")


def show_tables(averages: Averages, groups: Groups) -> None:
    with st.expander("The figures, and every covariate's test"):
        left, right = st.columns([3, 2], gap="large")
        left.markdown("\n".join(f"- {plain(line)}" for line in groups.lines()))
        with left:
            offer_csv(
                "Download the groups",
                lambda: groups.exported,
                averages.result.files.name("groups.csv"),
            )
        table = averages.ranked.drop(columns="by_a_handful")
        right.dataframe(
            table.assign(covariate=table["covariate"].map(groups.words.name)),
            hide_index=True,
            column_config={
                "covariate": "Covariate",
                "p": st.column_config.NumberColumn(
                    "p", help="It allows for their number.", format="%.2g"
                ),
                "differs": "Stands out",
            },
        )


def lines_in_focus(space: Workspace, result: Result) -> pd.Index:
    """The labels of those whom the answer is about, or of the group that was clicked, if any."""
    listed, picks, analysis = result.individuals.listed, space.picks, result.analysis
    if (focus := picks.get(FOCUS)) is None:
        return listed
    column, name = focus
    groups = result.groups.by(column) if column in group_columns(analysis.study) else None
    for at in groups.table.index[groups.table["group"] == name] if groups else ():
        assert groups is not None
        members = groups.people(at)
        if len(own := members.intersection(listed)):
            some = (
                f" Of them, {len(own):,} are in these two arms." if len(own) < len(members) else ""
            )
            line = plain(groups.lines()[at] + some)
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(f":blue-background[Only one group is shown] {line}")
                st.button(
                    "Show all groups", type="tertiary", on_click=picks.pop, args=(FOCUS, None)
                )
            return own
    picks.pop(FOCUS, None)
    group = f"{quoted(name)} of {analysis.words.in_sentence(column)}"
    show_note(f"These people have no group {group}, so all of them are shown.")
    return listed

"""The controls that several pages share. Each writes its choice to the workspace's query."""

from typing import TYPE_CHECKING

import streamlit as st

from cdite_app.display import plain
from cdite_app.state import Workspace
from cdite_core.conformal.scores import SCORES
from cdite_core.effects.standing import IN_DOUBT
from cdite_core.wording import counted

if TYPE_CHECKING:
    from cdite_core.diagnostics.verdict import Verdict

SIDES = {"both": "Both ends", "lower": "At least (lower bound)", "upper": "At most (upper bound)"}
_SCORE_NAMES = {
    "cd": "CD: usually shortest",
    "cd-local": "CD-local: more even coverage",
    "wcp-qr": "WCP as published: baseline",
    "wcp": "WCP on CD's density",
}
_STANDING_COLOURS = {"guaranteed": "green", "heuristic": "red", IN_DOUBT: "red"}


def _slide(
    space: Workspace,
    name: str,
    label: str,
    scale: tuple[float, float, float],
    about: str,
    style: str = "%g",
) -> None:
    """`scale` is the ends and the step. A loaded value beyond them, or between steps, is kept."""
    now, (low, high, step) = getattr(space.query, name), scale
    value = st.slider(
        label, min(low, now), max(high, now), now, step, style, key=space.key(name), help=about
    )
    space.ask(**{name: round(value, 10) if value != now else now})


def _select(space: Workspace, name: str, label: str, names: dict[str, str], about: str) -> None:
    index = list(names).index(getattr(space.query, name))
    value = st.selectbox(
        label, list(names), index, names.__getitem__, key=space.key(name), help=about
    )
    space.ask(**{name: value})


def choose_alpha(space: Workspace) -> None:
    _slide(
        space,
        "alpha",
        "α, the share of people whose interval may miss",
        (0.01, 0.5, 0.01),
        "At α = 0.1, the intervals hold the true effect for 90% of people. A smaller α gives "
        "wider intervals. Changing it needs no new run.",
    )


def choose_score(space: Workspace) -> None:
    _select(
        space,
        "score",
        "Score",
        {name: _SCORE_NAMES[name] for name in SCORES},
        "How an outcome is judged plausible. All carry the same guarantee.\n\n"
        + "\n".join(f"- **{score.title}.** {score.description}" for score in SCORES.values()),
    )


def choose_side(space: Workspace) -> None:
    _select(
        space,
        "side",
        "Interval",
        SIDES,
        'A one-sided bound answers "at least how much?" or "at most how much?". It is tighter '
        "at that end, and says nothing about the other.",
    )


def choose_gamma(space: Workspace) -> None:
    _slide(
        space,
        "gamma",
        "Γ, allowance for hidden confounding",
        (1.0, 5.0, 0.1),
        "1 assumes that the covariates hold everything that drives both treatment and "
        "outcome. At 2, the intervals still hold if something unmeasured can double or halve a "
        "person's odds of treatment.",
    )


def choose_direction(space: Workspace) -> None:
    query, options = space.query, ["Not said", "Higher", "Lower"]
    said = st.radio(
        "Which direction is good?",
        options,
        query.higher_is_better + 2 * query.lower_is_better,
        key=space.key("direction"),
        horizontal=True,
        help="Lower suits outcomes such as cost, pain or death. Until you say, results speak of "
        "raising and lowering the outcome, not of benefit and harm.",
    )
    space.ask(higher_is_better=said == "Higher", lower_is_better=said == "Lower")


def choose_observed_query(space: Workspace) -> None:
    """Everything that shapes the intervals of the people in the file."""
    for choose in (choose_alpha, choose_score, choose_side, choose_gamma, choose_direction):
        choose(space)


def choose_rho(space: Workspace) -> None:
    _slide(
        space,
        "rho",
        "ρ, how alike a person's luck is in the two arms",
        (-1.0, 1.0, 0.05),
        "The correlation between what the covariates leave unexplained under treatment and "
        "under control. 0 is unrelated luck, and 1 is the same luck. No data can reveal it. A "
        "lower ρ is safer, and gives wider intervals.",
        style="%0.2f",
    )


def choose_above(space: Workspace) -> None:
    above = optional_number(
        "Chance of an effect above",
        space.query.above,
        space.key("above"),
        "An amount that matters to you, in the outcome's units. The Copula method then gives the "
        "chance that the effect exceeds it.",
    )
    space.ask(above=above)


def optional_number(label: str, now: float | None, key: str, about: str) -> float | None:
    # Only a box that starts empty can be emptied again, so its value goes in through the state.
    st.session_state.setdefault(key, now)
    return st.number_input(label, value=None, format="%g", key=key, help=about, placeholder="None")


def show_standing(
    method: str, label: str, brief: bool = False, verdict: "Verdict | None" = None
) -> None:
    """A badge and one line: the method's standing, under the `verdict` on a study."""
    from cdite_core.effects.registry import STANDINGS  # slow to import, and not on the Data page

    standing = verdict.standing(STANDINGS[method]) if verdict else STANDINGS[method]
    notes = [plain(note.sentence) for note in verdict.of_kind("note")] if verdict else []
    name = standing.name + f", with {counted(len(notes), 'note')}" * bool(notes)
    badge = f":{_STANDING_COLOURS.get(standing.name, 'orange')}-background[{label}: {name}]"
    st.markdown(
        badge if brief else f"{badge} :small[{plain(standing.line)}]",
        help=None if brief else "\n\n".join([standing.meaning, *notes]),
    )

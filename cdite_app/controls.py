"""The controls that several pages share. Each writes its choice to the workspace's query."""

import streamlit as st

from cdite_app.state import Workspace
from cdite_core.conformal.scores import SCORES

SIDES = {"both": "Both ends", "lower": "At least (lower bound)", "upper": "At most (upper bound)"}
_SCORE_NAMES = {
    "cd": "CD: usually shortest",
    "cd-local": "CD-local: more even coverage",
    "wcp": "WCP: baseline",
}
_STANDING_COLOURS = {"guaranteed": "green", "rests on an assumption": "orange", "heuristic": "red"}


def choose_alpha(space: Workspace) -> None:
    now = space.query.alpha
    alpha = st.slider(
        "α, the share of people whose interval may miss",
        min(0.01, now),
        max(0.5, now),
        now,
        step=0.01,
        format="%g",
        key=space.key("alpha"),
        help="At α = 0.1, the intervals hold the true effect for 90% of people. A smaller α gives "
        "wider intervals. Changing it needs no new run.",
    )
    space.ask(alpha=round(alpha, 10) if alpha != now else now)


def choose_score(space: Workspace) -> None:
    score = st.selectbox(
        "Score",
        list(SCORES),
        list(SCORES).index(space.query.score),
        format_func=_SCORE_NAMES.__getitem__,
        key=space.key("score"),
        help="How an outcome is judged plausible. All three carry the same guarantee.\n\n"
        + "\n".join(f"- **{score.label}.** {score.description}" for score in SCORES.values()),
    )
    space.ask(score=score)


def choose_side(space: Workspace) -> None:
    side = st.selectbox(
        "Interval",
        list(SIDES),
        list(SIDES).index(space.query.side),
        format_func=SIDES.__getitem__,
        key=space.key("side"),
        help='A one-sided bound answers "at least how much?" or "at most how much?". It is tighter '
        "at that end, and says nothing about the other.",
    )
    space.ask(side=side)


def choose_gamma(space: Workspace) -> None:
    now = space.query.gamma
    gamma = st.slider(
        "Γ, allowance for hidden confounding",
        1.0,
        max(5.0, now),
        now,
        step=0.1,
        format="%g",
        key=space.key("gamma"),
        help="1 assumes that the covariates hold everything that drives both treatment and "
        "outcome. At 2, the intervals still hold if something unmeasured can double or halve a "
        "person's odds of treatment.",
    )
    space.ask(gamma=round(gamma, 10) if gamma != now else now)


def choose_direction(space: Workspace) -> None:
    lower_is_better = st.checkbox(
        "Lower is better",
        space.query.lower_is_better,
        key=space.key("lower-is-better"),
        help="For outcomes such as cost, pain or death, where a fall is a benefit.",
    )
    space.ask(lower_is_better=lower_is_better)


def choose_observed_query(space: Workspace) -> None:
    """Everything that shapes the intervals of the people in the file."""
    for choose in (choose_alpha, choose_score, choose_side, choose_gamma, choose_direction):
        choose(space)


def choose_rho(space: Workspace) -> None:
    rho = st.slider(
        "ρ, how alike a person's luck is in the two arms",
        -1.0,
        1.0,
        space.query.rho,
        step=0.05,
        key=space.key("rho"),
        help="The correlation between what the covariates leave unexplained under treatment and "
        "under control. 0 is unrelated luck, and 1 is the same luck. No data can reveal it. A "
        "lower ρ is safer, and gives wider intervals.",
    )
    space.ask(rho=round(rho, 10) if rho != space.query.rho else rho)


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


def show_standing(method: str, label: str, brief: bool = False) -> None:
    from cdite_core.effects.registry import STANDINGS  # slow to import, and the Data page has none

    standing = STANDINGS[method]
    badge = f":{_STANDING_COLOURS[standing.name]}-background[{label}: {standing.name}]"
    st.markdown(badge if brief else f"{badge} :small[{standing.meaning}]")

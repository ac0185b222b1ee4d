"""The controls that several pages share. Each sets the query of the last run, or of the next."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from itertools import combinations
from typing import TYPE_CHECKING, Any

import streamlit as st

from cdite_app.display import plain
from cdite_app.state.workspace import NextRun, Workspace
from cdite_core.analysis import Query
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_two.standing import IN_DOUBT
from cdite_core.data.columns import find_label
from cdite_core.wording import capitalised, counted, percent

if TYPE_CHECKING:
    from cdite_core.result import Verdict

SIDES = {"both": "Both ends", "lower": "At least (lower bound)", "upper": "At most (upper bound)"}
# By the query's `score` and `empty_sets`.
_SCORE_NAMES = {
    ("cd", "core"): "CD: short, with a floor",
    ("cd", "mode"): "CD (the paper's): no floor",
    ("cd-local", "core"): "CD-local: more even coverage",
    ("wcp-qr", "core"): "WCP as published: baseline",
    ("wcp", "core"): "WCP on CD's density",
}
AVERAGE, EVEN, _GROUPS = "average", "even", "within "
_OWN_RHOS = (*(step / 10 for step in range(10)), 0.95)
_EXPERT = ("score", "empty_sets", "within", "side", "gamma", "above")
Choice = Callable[[Workspace], None]
STANDING_COLOURS = {"guaranteed": "green", "heuristic": "red", IN_DOUBT: "red"}


def _slide(
    space: Workspace | NextRun,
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
    if value != now:
        space.ask(**{name: round(value, 10)})


def bound(key: str, now: Any, choose: Callable[[Any], None]) -> dict[str, Any]:
    """For a widget whose choice can also be made elsewhere, or is needed before it is drawn."""
    st.session_state[key] = now
    return {"key": key, "on_change": lambda: choose(st.session_state[key])}


def choose(
    label: str, options: list[str], now: str | None, key: str, about: str, empty: str = "Choose"
) -> str | None:
    """A box that can be emptied, and starts at `now` if that is on offer."""
    held = st.session_state.get(key, now)  # and set every time, as in `optional_number`
    st.session_state[key] = None if held is None else find_label(held, options)
    return st.selectbox(label, options, None, key=key, help=about, placeholder=empty)


def _select(space: Workspace, name: str, label: str, names: dict[str, str], about: str) -> None:
    tied = bound(space.key(name), getattr(space.query, name), lambda v: space.ask(**{name: v}))
    st.selectbox(label, list(names), format_func=names.__getitem__, help=about, **tied)


def choose_alpha(space: Workspace | NextRun) -> None:
    _slide(
        space,
        "alpha",
        "α, the share that may miss",
        (0.01, 0.5, 0.01),
        "At α = 0.1, the intervals hold the true effect for 90% of people. A smaller α gives "
        "wider intervals. Changing it needs no new run.",
    )


def choose_contrast(space: Workspace) -> None:
    """Of several arms. Those against the control come first."""
    if not (analysis := space.result().analysis).study.several:
        return
    arms, words = analysis.study.arms, analysis.words
    pairs = [*combinations(range(len(arms)), 2)]
    if analysis.pair not in pairs:
        pairs.append(analysis.pair)
    names = {f"{c} {t}": f"{words.brief[t]} against {words.brief[c]}" for c, t in pairs}

    def ask(key: str) -> None:
        space.ask(contrast=tuple(arms[int(arm)] for arm in reversed(key.split())))

    st.selectbox(
        "Contrast",
        list(names),
        format_func=names.__getitem__,
        help="The two arms that the intervals, groups and checks are about. It needs no new run.",
        **bound(space.key("contrast"), "{} {}".format(*analysis.pair), ask),
    )


def choose_among(space: Workspace) -> None:
    words = space.result().analysis.words
    names = {among: capitalised(name) for among, name in words.populations.items()}
    if len(names) == 1:
        why = words.study.design.not_offered("An answer for others")
        st.selectbox("Answer for", list(names.values()), disabled=True, help=why)
        return
    _select(
        space,
        "among",
        "Answer for",
        names,
        "- **Everyone**: what if all were treated, against none?\n"
        "- **The treated**: what did it do for those who got it? Only they need to have people "
        "like them in the other arm.\n"
        "- **The controls**: what would it do for those who did not?\n\nNone needs a new run.",
    )


def choose_whom(space: Workspace, groups: bool = True) -> None:
    """Without `groups`, for a method that cannot hold within them."""
    assert space.analysis is not None
    query, level = space.query, percent(1 - space.query.alpha)
    names = {AVERAGE: "On average", EVEN: "The quiet and noisy alike"}
    now = EVEN if query.score == "cd-local" else AVERAGE
    if groups:
        study, words = space.analysis.study, space.analysis.words
        names |= {
            _GROUPS + name: f"Each group of {words.name(name)}" for name in study.file_covariates
        }
        now = now if query.within is None else _GROUPS + query.within
    st.selectbox(
        f"For whom the {level} holds",
        list(names),
        format_func=names.__getitem__,
        help="- **On average** (CD) gives the shortest intervals. People with noisy outcomes can "
        "be covered less often.\n"
        "- **The quiet and noisy alike** (CD-local) widens their intervals.\n"
        "- **Each group** of a covariate gets a guarantee of its own. A number is cut in fifths. "
        "Of the methods for new people, only Naive can do this.\n\nNone needs a new run.",
        **bound(space.key("whom"), now, lambda whom: hold_for(space, whom)),
    )


def hold_for(space: Workspace, whom: str) -> None:
    if whom == EVEN:
        space.ask(score="cd-local", empty_sets="core")
    elif space.query.score == "cd-local":
        space.ask(score="cd", empty_sets="core")
    space.ask(within=whom.removeprefix(_GROUPS) if whom.startswith(_GROUPS) else None)


def choose_score(space: Workspace) -> None:
    score, fill = now = space.query.score, space.query.empty_sets
    # Saved settings can hold any pair.
    names = _SCORE_NAMES | {now: _SCORE_NAMES.get(now, f"{SCORES[score].title}, {fill} sets")}
    lines = [f"- **{each.title}.** {each.description}" for each in SCORES.values()]
    lines.insert(
        1,
        "- **CD (the paper's).** One density threshold for everyone, with no floor. It is a little "
        "shorter, and covers people with noisy outcomes far less often.",
    )
    st.selectbox(
        "Score",
        list(names),
        format_func=names.__getitem__,
        help="How an outcome is judged plausible. All carry the same guarantee.\n\n"
        + "\n".join(lines),
        **bound(space.key("score"), now, lambda pair: space.ask(score=pair[0], empty_sets=pair[1])),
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
        "outcome. At 2, the intervals, and the bounds on each average, still hold if something "
        "unmeasured can double or halve a person's odds of treatment.",
    )


def choose_direction(space: Workspace | NextRun) -> None:
    query, options = space.query, ["Not said", "Higher", "Lower"]
    now = options[query.higher_is_better + 2 * query.lower_is_better]
    st.radio(
        "Which direction is good?",
        options,
        horizontal=True,
        help="Lower suits outcomes such as cost, pain or death. Until you say, results speak of "
        "raising and lowering the outcome, not of benefit and harm, and there is no plan.",
        **bound(space.key("direction"), now, lambda direction: set_direction(space, direction)),
    )


def set_direction(space: Workspace | NextRun, direction: str) -> None:
    space.ask(higher_is_better=direction == "Higher", lower_is_better=direction == "Lower")


def choose_observed_query(space: Workspace) -> None:
    """Everything that shapes the intervals of the people in the file."""
    more = (choose_whom, choose_direction, choose_score, choose_side, choose_gamma)
    fill_sidebar(space, choose_alpha, choose_contrast, choose_among, more=more)


def fill_sidebar(space: Workspace, *choices: Choice, more: Sequence[Choice] = ()) -> None:
    """The expert's choices, in `more`, are folded away unless one of them has been changed."""
    query, usual = space.query, Query()
    changed = any(getattr(query, name) != getattr(usual, name) for name in _EXPERT)
    with st.sidebar:
        for choose in choices:
            choose(space)
        with st.expander("More choices", changed) if more else nullcontext():
            for choose in more:
                choose(space)


def choose_own_rho(space: Workspace) -> None:
    now = space.query.own_rho
    steps = {f"{rho:g}": rho for rho in sorted({*_OWN_RHOS, now or 0.0})}
    st.select_slider(
        "How much of their luck carries over, ρ",
        ["not assumed", *steps],
        help="Luck is what the covariates leave unexplained. At 0, their own outcome says nothing "
        "of their luck in the other arm. Near 1, they would have been as lucky there.",
        **bound(
            space.key("own-rho"),
            "not assumed" if now is None else f"{now:g}",
            lambda step: space.ask(own_rho=steps.get(step)),
        ),
    )


def choose_rho(space: Workspace) -> None:
    _slide(
        space,
        "rho",
        "ρ, how alike their luck is",
        (-1.0, 1.0, 0.05),
        "The correlation between what the covariates leave unexplained of a person in the two "
        "arms. 0 is unrelated luck, and 1 is the same luck. No data can reveal it. A "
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
    if above != space.query.above:
        space.ask(above=above)


def optional_number(
    label: str, now: float | None, key: str, about: str, empty: str = "None"
) -> float | None:
    # Only a box that starts empty can be emptied again, so its value goes in through the state.
    # That is done every time: a page that stops early keeps the value, but the browser loses it.
    st.session_state[key] = st.session_state.get(key, now)
    return st.number_input(label, value=None, format="%g", key=key, help=about, placeholder=empty)


def show_standing(
    method: str, label: str, brief: bool = False, verdict: "Verdict | None" = None
) -> None:
    """A badge and one line: the method's standing, under the `verdict` on a study."""
    from cdite_core.conformal.stage_two.registry import (
        STANDINGS,  # slow to import, and not on the Data page
    )

    standing = verdict.standing(STANDINGS[method]) if verdict else STANDINGS[method]
    notes = [plain(note.sentence) for note in verdict.of_kind("note")] if verdict else []
    name = standing.name + (f", with {counted(len(notes), 'note')}" if notes else "")
    badge = f":{STANDING_COLOURS.get(standing.name, 'orange')}-background[{label}: {name}]"
    st.markdown(
        badge if brief else f"{badge} :small[{plain(standing.line)}]",
        help=None if brief else "\n\n".join([standing.meaning, *notes]),
    )

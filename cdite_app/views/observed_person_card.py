"""One person in the file: one sentence beside one picture, and the rest a click away."""

import numpy as np
import pandas as pd
import streamlit as st

from cdite_app import controls
from cdite_app.display import plain, show_figure, show_warning
from cdite_app.state.workspace import Workspace
from cdite_app.views.browse import Browser
from cdite_app.views.own_standing import show_own_standing
from cdite_core.analysis import Analysis
from cdite_core.conformal.stage_two.registry import OWN_LUCK
from cdite_core.conformal.stage_two.standing import EXTRAPOLATED
from cdite_core.plots.style import ARM_NAMES
from cdite_core.result import Card, Individuals, Verdict
from cdite_core.sentences import of_person as story
from cdite_core.wording import fixed, rounded

# In pixels. With everyone's intervals, they fill one screen.
RISKS_HEIGHT, DENSITIES_HEIGHT, FACTS_HEIGHT, PATH_HEIGHT = 335, 400, 187, 200
FACTS, ALIKE, LUCK, SET = "Details", "Similar people", "Own luck", "Interval"


def show_observed_person(browser: Browser, verdict: Verdict) -> None:
    analysis, query = browser.people.analysis, browser.people.query
    study, space, words = analysis.study, browser.space, analysis.words
    # A path over the periods comes first, and the densities of its change follow.
    if study.design.periods:
        side, plot = st.columns(2, gap="medium")
    else:
        plot, side = st.columns([3, 2], gap="medium")
    side = side.container(gap="xsmall")
    with side:
        label = browser.show_heading()
    if label in study.left_out.index:
        plot.info(plain(f"This row has no interval. It was left out: {study.left_out[label]}."))
        return
    if why := browser.people.why_no_interval(label):
        plot.info(f"This person is {why}.")
        return
    if label not in analysis.compared:
        with plot:
            _offer_their_arm(space, analysis, label)
        return
    card = browser.people.card(label)
    row, person, every = card.line, card.person, card.every
    opened = space.picks.get("card")
    as_risks = bool(card.risks) and opened not in (SET, LUCK)
    with plot:
        if as_risks:
            show_figure(*card.risks_picture(RISKS_HEIGHT), "chances")
        else:
            show_figure(*card.densities(DENSITIES_HEIGHT, query.lower_is_better), "densities")
    with side:
        if as_risks:
            _show_risks(card, analysis)
        else:
            _show_interval(space, card, analysis)
        if path := card.path(PATH_HEIGHT):
            show_figure(*path, "path")
        if every:
            st.markdown(f":small[{plain(card.best_arms)}]")
        st.segmented_control(
            "More about this person",
            [FACTS, ALIKE, *([SET] if card.risks else []), LUCK],
            label_visibility="collapsed",
            **controls.bound(space.key("card"), opened, lambda v: space.picks.update(card=v)),
        )
        if opened == FACTS:
            _show_facts(card)
        elif opened == LUCK:
            controls.choose_own_rho(space)
        if "rho_lower" in row and not as_risks:
            st.markdown(plain(story.luck_story(person, row, query, words.unit)))
        if story.assumed_ends(row) and not as_risks:
            everyone = browser.people.result.under(among="everyone").individuals
            own = verdict if label in browser.people.listed else everyone.early_verdict
            controls.show_standing(OWN_LUCK, "Given ρ", verdict=own)
    if opened == ALIKE:
        _show_alike(browser.people, card, label)


def _offer_their_arm(space: Workspace, analysis: Analysis, label: int) -> None:
    """For a person who is in neither arm of the contrast."""
    study, words = analysis.study, analysis.words
    own = int(study.treatment[label])
    other = 0 if own else analysis.pair[1]
    control, treated = sorted((own, other))
    st.info(
        plain(f"This person was given {words.arm_in_sentence(own)}, which is not in this contrast.")
    )
    st.button(
        plain(f"Compare {words.arm_in_sentence(treated)} with {words.arm_in_sentence(control)}"),
        on_click=lambda: space.ask(contrast=(study.arms[treated], study.arms[control])),
    )


def _show_risks(card: Card, analysis: Analysis) -> None:
    st.markdown(f"**{plain(card.risks_headline)}**")
    st.markdown(f":small[{plain(story.risks_story(card.person, card.line, analysis))}]")
    if card.line["standing"] == EXTRAPOLATED.name:
        show_warning(story.RISKS_EXTRAPOLATED)


def _show_interval(space: Workspace, card: Card, analysis: Analysis) -> None:
    row, person, words = card.line, card.person, analysis.words
    st.markdown(f"**{plain(story.interval_headline(person, row, words, space.query.alpha))}**")
    show_own_standing(space, card, row["standing"])
    st.markdown(f":small[{plain(story.person_story(person, row, analysis))}]")
    if note := story.warning_of(row):
        show_warning(f"Note on this row: {words.reword(note)}.")


def _show_facts(card: Card) -> None:
    facts = pd.DataFrame(_facts(card), columns=["This person", "Value"])
    st.dataframe(facts, height=FACTS_HEIGHT, row_height=25, hide_index=True, key="facts")
    if card.gamma_value:
        size, meaning = card.gamma_value
        st.markdown(f"Γ-value: **{size}**", help=meaning)


def _show_alike(people: Individuals, card: Card, label: int) -> None:
    analysis, person = card.analysis, card.person
    study, arms = analysis.study, (person.control, person.treated)
    labels = [label, *study.outcome.index[[at for arm in arms for at in arm.alike]]]
    outcomes = filter(None, (study.roles.outcome, study.roles.status, study.roles.per))
    table = study.table.frame.loc[labels, [*outcomes, *study.file_covariates]].map(_shown)
    table = table.rename(columns=analysis.words.name)
    if study.design.outcome_is_change:
        table.columns = pd.Index([analysis.words.axis, *table.columns[1:]])
    if stacking := study.design.stacking:
        labels = stacking.person[labels].tolist()
    names = map(analysis.words.arm, (0, 1)) if study.several else ARM_NAMES
    who = ["this person", *(n for n, arm in zip(names, arms, strict=True) for _ in arm.alike)]
    table.index = pd.Index(people.names(labels) + ", " + who).rename(None)
    st.dataframe(table, height=285, row_height=25, key="alike")
    st.caption(plain(story.alike_story(person)))


def _facts(card: Card) -> list[tuple[str, str]]:
    """Their arm, outcome and covariates as the file has them, and what the models expect."""
    study, words, person, row = card.analysis.study, card.words, card.person, card.line
    roles, decimals, (model, effect) = study.roles, card.decimals, card.expected_effect
    cells = study.table.frame.loc[row.name]
    facts = [
        (words.name(roles.treatment), words.arm(bool(person.treatment))),
        (
            words.axis,
            _shown(study.outcome[row.name] if roles.per else cells[roles.outcome], decimals),
        ),
        *([(words.name(roles.status), _shown(cells[roles.status]))] if roles.status else []),
        (f"{model} for people like this", effect),
    ]
    if not study.design.stacking:
        label = "Chance of treatment" + (", of these two arms" if study.several else "")
        facts.append((label, f"{person.propensity:.0%}"))
    if "true_effect" in row:
        smooth = len(person.control.y)
        facts.append(("True effect", _shown(row["true_effect"], decimals if smooth else None)))
    return facts + [(words.name(name), _shown(cells[name])) for name in study.file_covariates]


def _shown(value: object, decimals: int | None = None) -> str:
    if pd.isna(value):
        return "missing"
    if decimals is not None and isinstance(value, float):
        return fixed(value, decimals)
    if isinstance(value, float | np.floating):
        number = float(value)
        return f"{number:.0f}" if number.is_integer() and abs(number) < 1e15 else rounded(number, 4)
    return str(value).removesuffix(" 00:00:00")

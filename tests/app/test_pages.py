from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from cdite_app.menu import PAGES
from cdite_core.analysis import Analysis, Query
from cdite_core.data import Roles, build_study, read_table
from tests.app.elements import rerun, texts, widget

RESULT_PAGES = ["individuals", "new_individuals", "compare", "diagnostics", "export"]


@pytest.mark.parametrize("page", RESULT_PAGES)
def test_without_an_analysis_a_page_says_how_to_get_one(visit, page):
    app = visit(page)
    assert app.title[0].value == PAGES[page] and "pick a sample" in texts(app.info)


def open_card(app, part):
    app.button_group[0].set_value(part)
    return rerun(app)


@cache
def awkward_analysis(kind):
    rng = np.random.default_rng(1)
    count = 30 if kind == "tiny" else 240
    noise = rng.normal(size=count)
    outcomes = {
        "binary": np.where(noise > 0, "Yes", "No"),
        "rating": np.clip(np.round(noise + 3), 1, 5),
        "heaped": np.maximum(noise, 0) * 1e9,
        "tiny": noise * 1e-6,
    }
    frame = pd.DataFrame(
        {
            "t": np.arange(count) % 2,
            "y": outcomes[kind],
            "dose": np.where(np.arange(count) % 7, rng.normal(size=count), np.nan),
            "site": rng.choice(["a", "b", ""], count),
            "seen": pd.Timestamp("2020-01-01")
            + pd.to_timedelta(rng.integers(900, size=count), "D"),
        }
    )
    table = read_table(frame.to_csv(index=False).encode(), f"{kind}.csv")
    return Analysis.fit(build_study(table, Roles("t", "y", settled=("dose", "site", "seen"))))


@pytest.mark.parametrize("kind", ["binary", "rating", "heaped", "tiny"])
def test_every_kind_of_outcome_draws_under_every_choice(visit, kind):
    analysis = awkward_analysis(kind)
    app = visit("individuals", analysis)
    for label, value in [("Score", ("wcp", "core")), ("Interval", "lower"), ("For whom", "even")]:
        widget(app.selectbox, label).set_value(value)
        assert len(rerun(app).get("plotly_chart")) == 2
    widget(app.selectbox, "For whom").set_value("within site")
    open_card(app, "Own luck").select_slider[0].set_value("0.8")
    assert "at ρ = 0.8" in texts(rerun(app).markdown)
    assert list(open_card(app, "Similar people").dataframe[0].value) == [
        "y",
        "dose",
        "site",
        "seen",
    ]
    rerun(app.switch_page("pages/new_individuals.py"))
    if kind == "binary":
        assert len(app.get("plotly_chart")) == 1 and not app.metric
        app.toggle[0].set_value(True)
    for method in ("exact", "x", "cm-dr"):
        widget(app.selectbox, "Method").set_value(method)
        assert len(rerun(app).get("plotly_chart")) == 3 + (kind == "binary")
    app = visit("compare", analysis)
    assert len(app.get("plotly_chart")) == 1 and "CD" in set(app.table[0].value["Score"])


def test_alpha_changes_the_table_with_no_refit(visit, analysis_of, monkeypatch):
    analysis = analysis_of("nhefs")
    monkeypatch.delattr(Analysis, "fit")
    app = visit("individuals", analysis)
    widget(app.slider, "α").set_value(0.3)
    expected = analysis.rows(Query(0.3))["lower"]
    np.testing.assert_allclose(rerun(app).dataframe[-1].value["lower"], expected)
    rerun(app.switch_page("pages/new_individuals.py"))
    assert widget(app.slider, "α").value == 0.3


def test_the_table_is_searched_filtered_and_sorted(visit, analysis_of):
    study = analysis_of("nhefs").study
    stayed = build_study(study.table, replace(study.roles, keep_drop_outs=False))
    app = visit("individuals", Analysis.fit(stayed))
    assert "who are left out" in texts(app.markdown) and "in doubt" not in texts(app.markdown)
    widget(app.text_input, "Search").set_value("no outcome")
    left_out = rerun(app).dataframe[-1].value
    assert len(left_out) == 63
    widget(app.number_input, "Row").set_value(int(left_out["row"].iloc[0]))
    assert "left out: no outcome" in texts(rerun(app).info)
    widget(app.text_input, "Search").set_value("54")
    assert rerun(app).dataframe[0].value["row"].tolist() == [54]
    widget(app.text_input, "Search").set_value("")
    widget(app.selectbox, "Show").set_value("above zero")
    widget(app.selectbox, "Sort by").set_value("Highest lower end")
    lower = rerun(app).dataframe[-1].value["lower"]
    assert lower.min() > 0 and lower.is_monotonic_decreasing


def test_unbounded_intervals_are_announced(visit, analysis_of):
    app = visit("individuals", analysis_of("ihdp"))
    widget(app.slider, "α").set_value(0.01)
    assert "Unbounded intervals" in texts(rerun(app).info)


def test_the_page_opens_with_the_answer_and_shows_who_is_picked(visit, analysis_of):
    analysis = analysis_of("nhefs")
    app = visit("individuals", analysis)
    assert "on average" in app.markdown[0].value and "helped" not in texts(app.markdown)
    widget(app.number_input, "Row").set_value(2)
    widget(app.radio, "Which direction").set_value("Lower")
    facts = dict(open_card(app, "Details").dataframe[0].value.to_numpy())
    assert facts["age"] == f"{analysis.study.covariates['age'].iloc[1]:g}" and "qsmk" in facts
    assert "harmed at least" in app.markdown[0].value


def test_a_poorly_covered_person_is_told_so_and_one_click_mends_it(visit, analysis_of):
    analysis = analysis_of("simulation")
    rows, app = analysis.rows(Query()), visit("individuals", analysis)
    worst = rows.loc[rows["own_coverage"].idxmin()]
    widget(app.number_input, "Row").set_value(int(worst["row"]))
    card = texts(rerun(app).markdown)
    assert f"only about {worst['own_coverage']:.0%}" in card and "guaranteed on average" not in card
    widget(app.button, "Use the even score").click()
    assert "guaranteed on average" in texts(rerun(app).markdown)
    assert widget(app.selectbox, "For whom the 90% holds").value == "even"


def test_a_yes_or_no_leads_with_chances_and_keeps_its_set_a_click_away(visit):
    analysis = awkward_analysis("binary")
    app = visit("individuals", analysis)
    widget(app.number_input, "Row").set_value(1)
    control, treated = (100 * analysis.model.chances().iloc[0, :2]).round().astype(int)
    card = texts(rerun(app).markdown)
    assert f"is {control} in 100 without the treatment, and {treated} with it" in card
    assert "guaranteed" not in card and "lower" not in app.dataframe[-1].value
    rows = analysis.rows(Query())
    single = rows[rows["lower"] == rows["upper"]].iloc[0]
    widget(app.number_input, "Row").set_value(int(single["row"]))
    card = texts(open_card(rerun(app), "Interval").markdown)
    assert f"({100 * single['own_coverage']:.0f} in 100)" in card and "Likeliest" in card
    assert not any(word in card for word in ("guaranteed", "90% interval", "exclude zero"))
    widget(app.selectbox, "Show").set_value("their intervals too")
    assert "own_coverage" in rerun(app).dataframe[-1].value


def test_a_censored_persons_card_and_the_arms_curves(visit, analysis_of):
    analysis = analysis_of("gbsg")
    app = visit("individuals", analysis)
    widget(app.number_input, "Row").set_value(int(analysis.study.seen.censored.argmax()) + 1)
    assert "free of recurrence or death when last seen" in texts(rerun(app).markdown)
    drawn = " ".join(chart.proto.spec for chart in app.get("plotly_chart"))
    assert "was last seen at" in drawn and "At risk" in drawn and "Their own time" not in drawn
    assert "Their own time" in open_card(app, "Interval").get("plotly_chart")[1].proto.spec
    assert not app.warning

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
    for label, value in [("Score", "wcp"), ("Interval", "lower"), ("Score", "cd-local")]:
        widget(app.selectbox, label).set_value(value)
        assert len(rerun(app).get("plotly_chart")) == 2
    app = visit("new_individuals", analysis)
    for method in ("exact", "x", "cm-dr"):
        widget(app.selectbox, "Method").set_value(method)
        assert len(rerun(app).get("plotly_chart")) == 3
    app = visit("compare", analysis)
    assert len(app.get("plotly_chart")) == 1 and "CD" in set(app.table[0].value["Score"])


def test_alpha_changes_the_table_with_no_refit(visit, analysis_of, monkeypatch):
    analysis = analysis_of("nhefs")
    monkeypatch.delattr(Analysis, "fit")
    app = visit("individuals", analysis)
    widget(app.slider, "α").set_value(0.3)
    expected = analysis.rows(Query(0.3))["lower"]
    np.testing.assert_array_equal(rerun(app).dataframe[-1].value["lower"], expected)
    rerun(app.switch_page("pages/new_individuals.py"))
    assert widget(app.slider, "α").value == 0.3


def test_the_table_is_searched_filtered_and_sorted(visit, analysis_of):
    app = visit("individuals", analysis_of("nhefs"))
    widget(app.text_input, "Search").set_value("no outcome")
    left_out = rerun(app).dataframe[-1].value
    assert len(left_out) == 63
    widget(app.number_input, "Row").set_value(int(left_out["row"].iloc[0]))
    assert "left out: no outcome" in texts(rerun(app).info)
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
    facts = dict(rerun(app).dataframe[0].value.to_numpy())
    assert facts["age"] == f"{analysis.study.covariates['age'].iloc[1]:g}" and "qsmk" in facts
    assert "harmed at least" in app.markdown[0].value

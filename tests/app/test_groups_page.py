from cdite_app.views.group_parts import FOCUS
from cdite_core.analysis import Analysis
from cdite_core.analysis.draft.draft import Draft
from cdite_core.data.samples import SAMPLES
from tests.app.elements import rerun, texts, widget
from tests.core.analysis.studies import programme


def test_the_page_opens_on_the_strongest_and_keeps_another_choice(visit, analysis_of):
    app = visit("groups", analysis_of("campaign"))
    assert widget(app.selectbox, "Group people by").value == "channel"
    widget(app.selectbox, "Contrast").set_value("0 2")
    rerun(app)
    assert widget(app.selectbox, "Group people by").value == "months_away"
    assert "higher inactivity" in texts(app.markdown) and len(app.get("plotly_chart")) == 2
    widget(app.selectbox, "Group people by").set_value("region")
    assert "does not clearly differ by region" in texts(rerun(app).markdown)
    assert len(app.get("plotly_chart")) == 1 and app.session_state["workspace"].query.by == "region"


def test_one_click_answers_for_the_treated_and_shows_only_them(visit):
    analysis = Analysis.fit(programme())
    app, count = visit("individuals", analysis), analysis.study.treatment.sum()
    assert "intervals: in doubt" in texts(app.markdown)
    widget(app.button, "Answer for the treated").click()
    said = texts(rerun(app).markdown)
    assert f"Among the {count} treated" in said and f"Of {count} intervals" in said
    assert "intervals: guaranteed" in said and "This person was treated" in said
    rerun(app.switch_page("pages/whom_to_treat.py"))
    widget(app.button, "Higher is better").click()
    assert "For everyone, the answer and the intervals are in doubt" in texts(rerun(app).warning)
    rows = app.session_state["workspace"].result().ask(among="control", cost=0).rows
    assert rows["treat"].isna().any() and rows["treat"].isna().equals(
        rows["expected_effect"].isna()
    )
    for page in ("whom_to_treat", "new_individuals"):
        rerun(app.switch_page(f"pages/{page}.py"))
        assert "“Answer for” does not change" in texts([*app.markdown, *app.info, *app.caption])


def test_a_clicked_group_is_kept_by_its_name_through_other_questions(visit, analysis_of):
    analysis = analysis_of("campaign")
    app, study = visit("individuals", analysis), analysis.study
    picks, region = app.session_state["workspace"].picks, study.covariates["region"]
    picks[FOCUS] = ("region", region.iloc[0])
    widget(app.selectbox, "Contrast").set_value("0 2")
    theirs = (region == region.iloc[0]) & (study.treatment != 1)
    assert f"{theirs.sum():,} are in these two arms" in texts(rerun(app).markdown)
    assert app.dataframe[-1].value.index.equals(region.index[theirs])

    picks[FOCUS] = ("region", "gone")
    assert 'no group "gone"' in texts([*rerun(app).markdown, *app.info]) and FOCUS not in picks


def test_new_words_are_used_at_once_with_no_new_fit(visit, analysis_of):
    analysis = analysis_of("nhefs")
    app, study = visit("groups", analysis), analysis.study
    space = app.session_state["workspace"]
    space.draft = Draft(SAMPLES["nhefs"].read_bytes(), study.table, study.roles)
    space.analysed, space.picks = space.draft.signature, (picks := {FOCUS: ("sex", "yes")}).copy()
    for step in range(2):
        app.session_state[space.key("own-words")] = True
        if step:
            widget(app.text_input, "The treatment").set_value("*giving up*")
            widget(app.button, "Use these words").click()
        rerun(app)
    assert r"\*giving up\* raised weight gain" in " ".join(each.value for each in app.markdown)
    assert space.analysis.model is analysis.model and space.picks == picks
    assert space.analysis.study.roles.names == study.roles.names


def test_groups_chosen_beforehand_are_tested_by_themselves_and_reach_the_table(visit, analysis_of):
    app = visit("groups", analysis_of("nhefs"))
    assert "allowing for the other covariates" in texts(app.markdown)
    widget(app.multiselect, "Groups chosen beforehand").set_value(["sex", "age"])
    assert texts(rerun(app).markdown).count("Tested by itself") == 2
    rerun(app.switch_page("pages/tables.py"))
    assert any("Test of interaction" in each.proto.body for each in app.get("html"))

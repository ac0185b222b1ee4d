from cdite_core.analysis.analysis import Analysis
from tests.app.elements import rerun, texts, widget


def test_the_first_visit_gives_the_answer_and_one_picture_without_a_refit(
    visit, analysis_of, monkeypatch
):
    analysis = analysis_of("two-peaked")
    monkeypatch.delattr(Analysis, "fit")
    app = visit("compare", analysis)
    assert "more than noise" in app.markdown[0].value
    assert len(app.get("plotly_chart")) == 1 and "True effects covered" in app.table[0].value
    widget(app.number_input, "Row").set_value(7)
    rerun(rerun(app).switch_page("pages/data.py"))
    assert widget(rerun(app.switch_page("pages/compare.py")).number_input, "Row").value == 7


def test_the_methods_for_new_people_load_on_request(visit, analysis_of):
    app = visit("compare", analysis_of("ihdp"))
    app.session_state["workspace"].choices["contenders"] = ["CD-X", "WCP-QR-Naive"]
    app.toggle[0].set_value(True)
    board = rerun(app).dataframe[0].value
    assert list(board.index) == ["CD-X", "WCP-Naive (published)"] and "true_coverage" in board
    assert board.loc["CD-X", "standing"] == "heuristic"
    app.multiselect[0].set_value(["CD-X"])
    app.toggle[1].set_value(True)
    assert len(rerun(app).get("plotly_chart")) == 3
    app.multiselect[0].set_value([])
    assert "at least one" in texts(rerun(app).info)

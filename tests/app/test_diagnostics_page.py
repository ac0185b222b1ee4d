import json

import numpy as np
import pandas as pd

from cdite_core.analysis import Analysis
from cdite_core.data import Roles, build_study, read_table
from tests.app.elements import texts


def traces(app):
    charts = (json.loads(chart.proto.spec) for chart in app.get("plotly_chart"))
    return {trace.get("name") for chart in charts for trace in chart["data"]}


def group_box(app):
    return next(box for box in app.selectbox if box.label == "Group people by")


def test_without_an_analysis_the_page_says_what_it_needs(visit):
    assert "needs an analysis" in visit("diagnostics").info[0].value


def test_clean_data_gets_a_clean_verdict_until_alpha_is_too_small(visit, analysis_of):
    app = visit("diagnostics", analysis_of("nhefs"))
    assert "No check puts" in app.success[0].value and not app.warning
    assert 3.1 < float(texts(app.metric[:1]).removesuffix(" kg")) < 3.8
    assert len(app.get("plotly_chart")) == 10 and "True effects" not in traces(app)

    app.slider[0].set_value(0.01).run()
    assert "Calibration size" in app.info[0].value and "or raise α" in app.info[0].value


def test_the_page_opens_on_the_worst_group_and_keeps_another_choice(visit, analysis_of):
    app = visit("diagnostics", analysis_of("simulation"))
    app.slider[0].set_value(0.2).run()
    assert "Coverage by group" in app.info[0].value
    assert group_box(app).value == "x1" and "True effects" in traces(app)
    next(each for each in app.button if "Hold it within" in each.label).click().run()
    assert app.sidebar.selectbox[1].value == "within x1"
    assert not any("Coverage by group" in note.value for note in app.info)
    group_box(app).select("x3").run()
    group_box(app).select("x4").run()
    app.switch_page("pages/data.py").run().switch_page("pages/diagnostics.py").run()
    assert group_box(app).value == "x4"


def test_a_tiny_file_with_markup_in_its_names(visit):
    rng = np.random.default_rng(0)
    columns = {"*age*": rng.normal(size=20), "t": np.arange(20) % 2, "![y](z)": rng.normal(size=20)}
    table = read_table(pd.DataFrame(columns).to_csv(index=False).encode(), "tiny.csv")
    app = visit("diagnostics", Analysis.fit(build_study(table, Roles("t", "![y](z)"))))
    assert "one or two unusual rows decide the width" in app.info[0].value
    assert "![y]" not in app.metric[0].label


def test_what_failed_comes_first_and_what_passed_is_a_line_each(visit, analysis_of):
    app = visit("diagnostics", analysis_of("nhefs"))
    app.slider[0].set_value(0.01).run()
    assert app.subheader[0].value.startswith("Calibration size")
    folded = [each.label for each in app.expander]
    assert app.subheader[-1].value == "Checks that raise no warning"
    assert any("Overlap" in line and "badge" not in line for line in folded)
    assert not any("Calibration size" in line for line in folded)

"""The pages that are richest where the true effects are known."""

import numpy as np
import pytest


@pytest.fixture(scope="module")
def app(_visitor):
    _visitor.forget()
    _visitor.run_sample()
    return _visitor


def test_reading_the_verdict_and_regrouping(app):
    app.go("Diagnostics")
    app.shows("No check puts the answer or the intervals in doubt")
    app.page.get_by_text("More choices").click()
    app.widget("stSelectbox", "Score").scroll_into_view_if_needed()
    app.settle()  # its list closes while the sidebar scrolls
    app.select("Score", "CD (the paper's): no floor")
    app.shows('Hold it within each group of "x1"')
    held_out, true_effects = app.traces("group-coverage")
    # The simulation is noisiest in the lowest fifth of x1.
    assert held_out["x"][0] < 0.85 and true_effects["x"][0] < 0.85

    app.select("Group people by", "x5")
    assert min(app.traces("group-coverage")[0]["x"]) > 0.82
    app.go("Individuals")
    app.go("Diagnostics")
    assert "x5" in app.figure("group-length").text_content()

    app.slide("α", 1)
    app.shows("The target is 89%")


def test_compare(app):
    def size(name):
        return np.ptp(next(t for t in app.traces("sets") if t["name"].startswith(name))["x"][:2])

    app.go("Compare")
    app.shows("shorter than WCP's")
    before = size("WCP (published)")
    app.slide("α", 5)
    for _ in range(20):  # on a busy machine, the page can look quiet before the rerun begins
        if size("WCP (published)") != before:
            break
        app.settle()
    assert size("WCP (published)") < before
    app.page.get_by_text("Compare Naive, Exact").click()
    app.shows("judged on the same 400 people")
    assert any(t["name"].startswith("CD-Naive") and t["x"] for t in app.traces("lengths"))

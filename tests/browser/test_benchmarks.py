from cdite_core.conformal.stage_two.registry import title_of
from cdite_core.experiments.benchmark_settings import METHODS, SIMULATIONS


def test_stored_results_then_a_tiny_study(app):
    app.open("benchmarks")
    app.figure("benchmark-changes")
    app.shows("cdite benchmark --cases")
    for case in SIMULATIONS:
        assert app.traces(f"benchmark-{case}-figure")[0]["y"] == [*map(title_of, METHODS)]
    stored = app.traces("benchmark-hetero-figure")

    app.page.get_by_text("Run a small study", exact=True).click()
    app.settle()
    app.slide("Replications", -1)
    app.slide("People to learn from", -2)
    app.click("Run the study")
    app.shows("Your study: 2 replications of one simulation, with 250 people")
    assert app.traces("benchmark-hetero-figure") != stored

    app.slide("People to learn from", 1)
    app.shows("The controls have changed")
    app.shows("with 250 people")
    app.open("benchmarks")
    app.shows("Your study: 2 replications")

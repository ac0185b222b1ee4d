def test_reading_the_verdict_and_regrouping(app):
    app.run_sample()
    app.go("Diagnostics")
    app.shows("One check raises a warning: coverage by group")
    app.shows("What to do")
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

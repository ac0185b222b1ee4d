from playwright.sync_api import expect

from cdite_core.experiments.lesson import STEPS

_DRAWN = "plot => JSON.stringify(plot.data)"


def test_a_student_walks_the_lesson_and_every_control_moves_its_picture(app):
    app.open("learn?step=2")
    app.shows(STEPS[1].title)
    app.click("Back")
    for number, step in enumerate(STEPS, 1):
        app.shows(f"{number}. {step.title}")
        assert app.page.url.endswith(f"?step={number}")
        figure = app.figure(f"lesson-figure-{number}")
        before = figure.evaluate(_DRAWN)
        if step.control.ordered:
            app.slide(step.control.label, 1)
        else:
            app.page.get_by_text("Skewed", exact=True).click()
            app.shows("long tail")
        app.page.wait_for_function(
            f"before => ({_DRAWN})(document.querySelector('.js-plotly-plot')) !== before",
            arg=before,
            polling=200,
        )
        if number < len(STEPS):
            app.click("Next")
    expect(app.page.get_by_role("button", name="Next")).to_be_disabled()

    for _ in range(2):  # the second click is on the step already showing
        app.page.get_by_text("3 Threshold", exact=True).click()
        app.shows(STEPS[2].title)
        app.settle()
    app.go("Data")
    app.go("Learn")
    app.shows(STEPS[2].title)

import pytest
from streamlit.testing.v1 import AppTest

from cdite_app.lesson.navigation import PROOF
from cdite_app.site_files import SITE


def step(app):
    assert not app.exception
    number = int(app.subheader[0].value.split(".")[0])
    assert app.query_params["step"] in (str(number), [str(number)])
    return number


def button(app, label):
    return next(each for each in app.button if each.label == label)


def test_next_and_back_walk_eight_steps_of_one_control_and_one_picture(visit):
    app = visit("learn")
    assert button(app, "Back").disabled
    for number in range(1, 9):
        assert step(app) == number
        assert len(app.select_slider) + len(app.radio) == len(app.get("plotly_chart")) == 1
        if number < 8:
            button(app, "Next").click().run()
    assert button(app, "Next").disabled
    assert step(button(app, "Back").click().run()) == 7 == int(PROOF["step"]) - 1


def test_a_control_keeps_its_value_on_leaving_the_step(visit):
    app = visit("learn")
    for size in (800, 50):
        app.select_slider[0].set_value(size).run()
    button(button(app, "Next").click().run(), "Back").click().run()
    assert app.select_slider[0].value == 50


def test_the_step_survives_a_page_switch(visit):
    app = visit("learn")
    assert step(app.pills[0].set_value(2).run()) == 2
    app.query_params.clear()
    app.switch_page("pages/data.py").run().switch_page("pages/learn.py").run()
    assert step(app) == 2


@pytest.mark.parametrize(("link", "shown"), [("3", 3), ("0", 1), ("9", 1), ("two", 1), ("²", 1)])
def test_a_link_opens_its_step_or_the_first(link, shown):
    app = AppTest.from_file(str(SITE / "pages" / "learn.py"), default_timeout=180)
    app.query_params["step"] = link
    assert step(app.run()) == shown

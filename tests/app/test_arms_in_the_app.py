import json

import numpy as np
import pandas as pd

from cdite_core.analysis import Analysis, Query
from cdite_core.data import Roles, build_study, read_table
from tests.app.elements import rerun, texts, widget
from tests.app.test_data_page import choose, press, upload

ARM = np.arange(600) % 3


def space(app):
    return app.session_state["workspace"]


def loaded(visit, **columns):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.integers(20, 80, 600), "y": rng.normal(size=600), **columns})
    return choose(upload(visit("data"), frame.to_csv(index=False).encode()), Outcome="y")


def traces(app):
    figures = (json.loads(each.proto.spec)["data"] for each in app.get("plotly_chart"))
    return {trace.get("name") for figure in figures for trace in figure}


def test_the_sidebar_picks_the_contrast_and_the_card_shows_every_arm(visit, analysis_of):
    analysis = analysis_of("campaign")
    app = visit("individuals", analysis)
    said = texts(app.markdown)
    assert "Against no offer" in said and "As for free delivery against no offer" in said
    assert "outcome could have come" in said
    assert {"no offer", "a voucher", "free delivery"} <= traces(app)
    space(app).picks["card"] = "Interval"
    assert {f"Conformal set, {arm}" for arm in ("a voucher", "free delivery")} & traces(rerun(app))
    space(app).picks["card"] = None

    outsider = int(np.flatnonzero(analysis.study.treatment == 2)[0]) + 1
    widget(app.number_input, "Row").set_value(outsider)
    press(rerun(app), "Compare a voucher with no offer")
    assert widget(app.selectbox, "Contrast").value == "0 2"
    assert "This person was given a voucher" in texts(app.markdown)

    press(rerun(app.switch_page("pages/whom_to_treat.py")), "Higher is better")
    widget(app.number_input, "free delivery").set_value(0.9)
    assert "delivery" not in rerun(app).subheader[0].value
    assert space(app).query.costs == {"delivery": 0.9}


def test_the_offer_leads_for_new_people_typed_in_or_uploaded(visit, analysis_of):
    analysis = analysis_of("campaign")
    app = visit("new_individuals", analysis, Query(cost=0.5, higher_is_better=True))
    assert "The plan gives them" in texts(app.markdown)
    widget(app.radio, "Who is new").set_value("Upload a file")
    people = analysis.study.covariates.head(4).assign(Kunde=["k1", "k2", "k3", "k4"])
    upload(rerun(app), people.to_csv(index=False).encode(), "new.csv", "A file of people")
    table = app.dataframe[-1].value
    assert list(table)[:3] == ["row", "id", "give"] and list(table["id"]) == list(people["Kunde"])


def test_a_button_joins_arm_columns_and_undo_parts_them(visit):
    app = press(loaded(visit, t=1 * (ARM == 1), sms=1 * (ARM == 2)), "Join")
    assert space(app).draft.study().arms == ("none", "t", "sms")
    widget(app.radio, "**How was").set_value("lot")
    widget(rerun(app).number_input, "Planned chance of sms").set_value(0.3)
    assert space(rerun(app)).draft.fit.chances == {"sms": 0.3}
    assert space(press(app, "Undo")).draft.study().arms == ("0", "1")
    assert space(app).draft.fit.chances == {}


def test_buttons_cut_a_dose_and_mend_a_small_arm(visit):
    app = press(choose(loaded(visit, dose=np.arange(600) % 60), Treatment="dose"), "Cut it at")
    assert len(space(app).draft.study().arms) == 3
    widget(app.text_input, "Cut the dose").set_value("10, 30, 58")
    assert "Too small an arm" in texts(rerun(app).error)
    study = space(press(app, "Merge")).draft.study()
    assert study.arms[-1] == "over 30 up to 58" and not len(study.left_out)


def test_a_doses_arms_are_told_apart_by_what_they_do_not_share(visit):
    rng, name = np.random.default_rng(0), "change_in_cigarettes_smoked_a_day"
    frame = pd.DataFrame({name: rng.normal(size=300), "x": rng.normal(size=300)})
    table = read_table(frame.assign(y=rng.normal(size=300)).to_csv(index=False).encode(), "d.csv")
    app = visit("individuals", Analysis.fit(build_study(table, Roles(name, "y", cut=(-0.5, 0.5)))))
    menu = widget(app.selectbox, "Contrast").options
    assert len({option[:24] for option in menu}) == 3 and name[:6] not in " ".join(menu)
    assert sum(str(trace).startswith("Similar people") for trace in traces(app)) == 3

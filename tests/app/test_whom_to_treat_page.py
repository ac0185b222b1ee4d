import numpy as np
import pandas as pd
import pytest

from cdite_core import Result
from cdite_core.analysis import Analysis, FitSettings, Query
from cdite_core.analysis.rows.build import plan_rows
from cdite_core.data import Roles, build_study, read_new_people, read_table
from cdite_core.sentences.answer import answer
from cdite_core.sentences.of_plan import plan_sentences
from tests.app.elements import rerun, texts, widget
from tests.app.test_data_page import upload

AT_A_COST = Query(higher_is_better=True, cost=3)


def fitted(frame, roles):
    table = read_table(frame.to_csv(index=False).encode(), "trial.csv")
    return Analysis.fit(build_study(table, roles), FitSettings(propensity=0.5))


@pytest.fixture(scope="module")
def analysis(_trial):
    return fitted(_trial, Roles("arm", "weight_change", "drug", id="patient", keep_drop_outs=False))


def test_the_page_asks_for_a_direction_then_follows_the_cost_and_budget(visit, analysis):
    app = visit("whom_to_treat", analysis)
    assert texts(app.subheader) == 'Do you want to raise "weight_change", or to lower it?'
    widget(app.button, "Higher is better").click()
    widget(rerun(app).number_input, "Cost").set_value(3.0)
    assert texts(rerun(app).subheader).startswith("Treat the 3")
    assert 'Where "site" is "north"' in texts(app.markdown) and len(app.dataframe[0].value) > 100
    widget(app.slider, "Budget").set_value(10.0)
    assert texts(rerun(app).subheader).startswith("Treat the 10%")
    widget(app.radio, "Which direction").set_value("Not said")
    assert texts(rerun(app).subheader).startswith("Do you want to raise")
    widget(app.button, "Higher is better").click()
    assert widget(rerun(app).number_input, "Cost").value == 3
    widget(app.number_input, "Cost").set_value(9.0)
    assert texts(rerun(app).subheader) == "Treat no one."
    assert app.session_state["workspace"].query == Query(higher_is_better=True, cost=9, budget=0.1)


def test_new_people_unlike_the_study_are_named_beside_their_plan(visit, analysis):
    app = visit("whom_to_treat", analysis, AT_A_COST)
    widget(app.radio, "Take the plan for").set_value("New people")
    people = "age,site\n" + "".join(f"{70 + at % 9},north\n" for at in range(200))
    upload(rerun(app), people.encode(), "new.csv", "A file of people")
    assert "The new people differ from the study" in texts(app.warning)


def test_the_download_has_every_row_of_the_file_or_of_new_people(analysis, trial):
    rows = plan_rows(analysis, AT_A_COST)
    kept = trial["weight_change"].notna()
    assert rows["patient"].tolist() == trial["patient"].tolist()
    assert rows["treat"][kept].tolist() == (trial["site"] == "north")[kept].tolist()
    assert rows["treat"][~kept].isna().all() and set(rows["note"][~kept]) == {
        "left out: no outcome"
    }
    people = read_new_people(b"age,site\n50,south\n61,north\n", "new.csv", analysis.study)
    new = plan_rows(analysis, AT_A_COST, people)
    assert new[["treat", "priority", "in_subgroup"]].to_numpy().tolist() == [[0, 2, 0], [1, 1, 1]]


def test_benefit_and_harm_are_spoken_of_only_once_a_direction_is_given(analysis):
    plain, lower = (" ".join(answer(analysis, q)) for q in (Query(), Query(lower_is_better=True)))
    assert plain.startswith('Among the 398 people with an outcome, "arm" = "drug" raised ')
    assert "raised it for at least" in plain and "help" not in plain and "harm" not in plain
    assert "It harmed at least" in lower


def test_the_answer_says_that_it_ignores_an_allowance_for_hidden_confounding(analysis):
    *findings, caveat = Result(analysis, Query(gamma=1.5)).answer
    assert findings == answer(analysis, Query())
    assert "assumes no hidden confounding" in caveat and "Γ = 1.5" in caveat


def test_a_yes_or_no_is_in_points_and_noise_is_not_called_an_effect():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"t": np.arange(200) % 2, "died": rng.choice(["yes", "no"], 200)})
    noise = fitted(frame.assign(age=rng.normal(size=200)), Roles("t", "died"))
    average, shares, varies = answer(noise, Query())
    assert 'no clear effect on the chance of "died"' in average and "points" in average
    assert "cannot say" in shares and "no evidence" in varies
    assert "No one person is confirmed" in plan_sentences(noise, AT_A_COST)[3]


def test_a_failed_check_is_named_beside_the_plan(visit, analysis, trial):
    leaky = trial.assign(low=1 * (trial["weight_change"] < 0)).to_csv(index=False).encode()
    study = build_study(read_table(leaky, "leaky.csv"), Roles("arm", "weight_change"))
    for each, warned in ((analysis, False), (Analysis.fit(study), True)):
        app = visit("whom_to_treat", each)
        widget(app.button, "Higher is better").click()
        assert ("in doubt" in texts(rerun(app).warning)) == warned


def test_a_value_puts_the_plan_in_money_and_an_impossible_cost_is_refused(visit, trial):
    trial["gained"] = trial.pop("weight_change") > 2
    analysis = fitted(trial, Roles("arm", "gained", "drug"))
    app = visit("whom_to_treat", analysis, Query(higher_is_better=True, cost=0.3))
    plan = texts(app.subheader)
    widget(app.number_input, "Cost").set_value(3.0)
    assert "A cost of 3 is impossible" in texts(rerun(app).error)
    widget(app.number_input, "What a yes is worth").set_value(10.0)
    assert widget(rerun(app).number_input, "Cost").value == 3
    assert texts(app.subheader) == plan and "That is in money" in texts(app.markdown)
    widget(app.slider, "Budget").set_value(20.0)
    widget(rerun(app).radio, "The budget sets").set_value("threshold")
    assert "The rule is the study's threshold" in texts(rerun(app).markdown)


def test_later_outcomes_are_checked_and_a_failure_reaches_the_plan(visit, analysis, later_trial):
    app, label = visit("later_outcomes", analysis, AT_A_COST), "A file of later people"
    upload(app, later_trial.to_csv(index=False).encode(), "later.csv", label)
    assert texts(app.subheader) == "The study holds for these 398 later people."
    widget(app.selectbox, "Their chance").set_value(("same", "The same for everyone"))
    assert "taken as known" in texts(rerun(app).caption)
    shuffled = later_trial.assign(arm=later_trial["arm"][::-1].array)
    upload(app, shuffled.to_csv(index=False).encode(), "shuffled.csv", label)
    assert "does not hold" in texts(app.subheader)
    assert "does not hold" in texts(app.switch_page("pages/whom_to_treat.py").run().warning)
    widget(app.switch_page("pages/later_outcomes.py").run().button, "Remove").click()
    assert not rerun(app).subheader

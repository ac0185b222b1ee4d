"""A card's pictures and sentences against its line of results."""

import re

import numpy as np
import pytest

from cdite_core import Result
from cdite_core.analysis import Query
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.conformal.person.explanation import effect_pieces
from cdite_core.sentences.of_person import interval_headline, person_story
from cdite_core.takeaway.transcript import transcript

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")


@pytest.fixture(scope="module")
def people_of(analysis_of):
    return lambda name, **asked: Result(analysis_of(name), Query(**asked)).individuals


def drawn_effect(card):
    own = [trace for trace in card.densities().figure.data if trace.xaxis == "x4"]
    x = np.concatenate([trace.x for trace in own]).astype(float)
    return x[~np.isnan(x)]


@pytest.mark.parametrize("name", ["nhefs", "two-peaked", "gbsg", "campaign"])
def test_the_drawn_effect_is_the_lines_own(people_of, name):
    people = people_of(name)
    rows = people.drawn.dropna(subset="lower")
    for label in rows.groupby("note").head(3).index:
        card = people.card(label)
        ends = rows.loc[label, ["lower", "upper"]].tolist()
        assert [drawn_effect(card).min(), drawn_effect(card).max()] == pytest.approx(ends, abs=1e-4)
        if "size" in rows:
            size = np.diff(effect_pieces(card.person)).sum()
            assert size == pytest.approx(rows.loc[label, "size"], abs=1e-3)


def test_a_one_sided_or_unbounded_effect_is_drawn_to_the_edge(people_of):
    for asked in ({"side": "lower"}, {"alpha": 0.001}):
        card = people_of("ihdp", **asked).card(0)
        assert drawn_effect(card).max() == card.densities().figure.layout.xaxis4.range[1]


def test_the_first_card_has_one_precision_and_an_effect_unlike_its_set(people_of):
    people = people_of("nhefs")
    card = people.card(people.first_shown(people.drawn))
    line, person = card.line, card.person
    said = interval_headline(person, line, card.words, 0.1) + person_story(
        person, line, card.analysis
    )
    assert {len(digits) for digits in re.findall(r"\d\.(\d+)", said)} == {1} and not line["flags"]
    assert abs(person.unseen.hull[0] - line["lower"]) > 2


def test_drop_outs_stand_at_the_end_of_the_plot_under_their_name(people_of):
    people = people_of("nhefs")
    figure = people.picture(people.drawn).figure
    left = set(people.drawn["row"][has_flag(people.drawn, Flag.DROP_OUT)])
    dots = (
        pair for t in figure.data if t.customdata for pair in zip(t.x, t.customdata, strict=True)
    )
    assert {row for x, row in dots if x > 1629 - 63} == left
    assert "63 drop-outs" in figure.layout.annotations[0].text


def test_the_curves_and_the_bars_of_a_time_end_at_the_stated_chances(people_of):
    people = people_of("gbsg")
    for label in range(0, 600, 60):
        card = people.card(label)
        stated = people.drawn.loc[label, ["event_control", "event_treated"]].to_numpy(float)
        curves = [trace.y for trace in card.risks_picture().figure.data]
        assert [curve[-1] for curve in curves] == pytest.approx(100 * stated)
        assert all(
            curve[0] == pytest.approx(0) and np.diff(curve).min() > -1e-9 for curve in curves
        )
        bars = [trace.y[0] for trace in card.densities().figure.data if trace.type == "bar"]
        assert bars == pytest.approx(1 - stated)


def test_reaching_the_horizon_alone_is_the_likeliest_outcome_with_its_stated_chance(people_of):
    people = people_of("gbsg")
    rows = people.drawn
    single = rows["lower"] == rows["upper"]
    assert single.any() and (has_flag(rows, Flag.SINGLE_VALUE) == single).all()
    card = people.card(single.idxmax())
    chance = 1 - card.line["event_control" if card.person.treatment else "event_treated"]
    assert card.coverage == pytest.approx(chance)
    assert interval_headline(card.person, card.line, card.words, 0.1).endswith(
        f"still free of recurrence or death at 1,825 days ({100 * chance:.0f} in 100)"
    )


@pytest.mark.parametrize("name", ["gbsg", "campaign"])
def test_where_chances_lead_nobody_is_counted_as_excluding_zero(analysis_of, name):
    result = Result(analysis_of(name), Query())
    said = " ".join([*transcript(result), result.checks.diagnosis.width_reason])
    assert "For nine people in ten" in said and not re.search("(exclude|include|above) zero", said)

"""The answer, the intervals and the trends of a study of before and after."""

import numpy as np
import pandas as pd
import pytest

from cdite_core import InputError, analyze
from cdite_core.conformal.flags import Flag, has_flag
from tests.core.data.designs import adopters

PANEL = {"treatment": "t", "outcome": "y", "id": "firm", "period": "year", "settled": ["size"]}
QUICK = PANEL | {"classifier": "logistic"}


def test_the_intervals_hold_and_no_drift_is_found():
    held = []
    for seed in range(12):
        result = analyze(adopters(seed), **QUICK)
        rows, trends = result.rows.dropna(subset="lower"), result.trends
        truth = 1 * (trends.periods_since >= 0)
        held.append(
            {
                "own": rows.true_effect.between(rows.lower, rows.upper).mean(),
                "average": result.average.lower < 1 < result.average.upper,
                "periods": truth.between(trends.lower, trends.upper).mean(),
                "no doubt": not result.verdict.name,
            }
        )
    shares = pd.DataFrame(held).mean()
    assert 0.87 < shares["own"] < 0.96 and shares["periods"] > 0.88 and shares.min() > 0.8


def test_with_no_covariate_the_event_study_is_a_plain_difference_in_differences():
    frame = adopters(people=600, starts=[3]).drop(columns="size")
    result = analyze(frame, **QUICK | {"settled": []})
    wide = frame.pivot_table("y", ["began", "firm"], "year")
    changes = wide.sub(wide.loc[:, :2012].mean(axis=1), axis=0).groupby("began")
    error = np.sqrt((changes.var() / changes.count()).sum())
    trends = result.trends
    np.testing.assert_allclose(trends.estimate, changes.mean().diff().iloc[1], atol=0.02)
    np.testing.assert_allclose(trends.standard_error, error, rtol=0.05)
    assert trends.periods_since.tolist() == [-3, -2, -1, 0, 1, 2]
    assert trends.estimate[3:].mean() == pytest.approx(result.average.estimate)


def test_a_drift_or_a_dip_puts_the_answer_in_doubt_and_one_period_cannot_show_either():
    frame = adopters(people=400, starts=[4])
    drifting = analyze(adopters(people=400, starts=[4], drift=0.4), **QUICK)
    slope = drifting.analysis.trends.slope.interval
    assert drifting.verdict.name == "in doubt" and slope.lower < 0.4 < slope.upper
    assert [each.code for each in drifting.verdict.of_kind("doubt")] == ["trends_drift"]
    dip = np.select([frame.year == frame.began - 1, frame.year == frame.began - 2], [-1, 1.3])
    (doubt,) = analyze(frame.assign(y=frame.y + dip), **QUICK).verdict.of_kind("doubt")
    assert doubt.code == "trends_drift" and "just before" in doubt.sentence
    unchecked = analyze(frame.query("year >= 2013"), **QUICK).verdict
    assert not unchecked.name and "trends_not_shown" in {c.code for c in unchecked.of_kind("note")}


def test_every_file_counts_people_once_and_tells_of_the_treated(tmp_path):
    frame = adopters(people=300).assign(w=lambda f: 1 + f.firm % 2, town=lambda f: f.firm % 100)
    more = {"weight": "w", "cluster": "town", "also": ["z"], "export": tmp_path / "all.zip"}
    result = analyze(
        frame.assign(z=frame.y - 3 * frame.t), **QUICK, **more, save=tmp_path / "s.cdite"
    )
    rows, began = result.rows, frame.groupby("firm").began.first().to_numpy()
    treated, sizes = rows[began > 0], [(began == 0).sum(), (began > 0).sum()]
    assert rows.lower.notna().tolist() == (began > 0).tolist()
    assert treated.first_treated.astype(int).tolist() == began[began > 0].tolist()
    assert has_flag(rows, Flag.PANEL_CONTROL).tolist() == (began == 0).tolist()
    assert result.whom.people == sizes[1] and result.flow.people.tolist() == [300, 300]
    assert (
        result.table.people[:2].tolist()
        == sizes
        == result.baseline.filter(like="people").iloc[0].tolist()
    )
    main, further = result.table.query("measure == 'difference'").estimate
    assert further == pytest.approx(main - 3, abs=0.1) and not result.verdict.name
    assert "agrees" in analyze(tmp_path / "s.cdite").notes[-1]
    for ask in (
        lambda: result.ask(among="everyone"),
        lambda: result.ask(cost=1),
        lambda: result.new(frame.head()),
    ):
        with pytest.raises(InputError, match="is not offered"):
            ask()
    with pytest.raises(InputError, match="is a control"):
        result.plot(row=int(rows.row[began == 0].iloc[0]))


@pytest.mark.parametrize(("reached", "verb"), [("north", "raised"), ("south", "lowered")])
def test_other_people_before_and_after_lead_with_the_gap(reached, verb):
    rng = np.random.default_rng(0)
    post, north = rng.integers(2, size=(2, 280))
    level = 3 * post + 2 * north + 2 * post * north + rng.normal(size=280)
    frame = pd.DataFrame({"post": post, "side": np.take(["south", "north"], north), "y": level})
    result = analyze(frame, treatment="post", outcome="y", reached={"side": reached})
    gap = result.table.set_index("measure").loc["gap between groups"]
    assert gap.lower < -2 < gap.upper and result.plan is None
    assert f'"{reached}", the policy {verb} "y" by {-gap.estimate:.1f}' in result.answer[0].replace(
        f"{-gap.estimate:.2f}", f"{-gap.estimate:.1f}"
    )
    assert has_flag(result.rows, Flag.AFTER_AGAINST_BEFORE).all()
    assert result.ask(gamma=2).answer == result.answer

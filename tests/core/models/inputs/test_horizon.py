import numpy as np
import pytest
from scipy.stats import CensoredData, ecdf

from cdite_core import ConformalITE, InputError
from cdite_core.models.inputs.horizon import KaplanMeier, check_horizon, suggested_horizon


def followed(seed, count=300):
    rng = np.random.default_rng(seed)
    arm, time = np.arange(count) % 2, np.ceil(rng.exponential(40, count))
    end = np.ceil(rng.uniform(10, np.where(arm, 60, 150)))
    return np.minimum(time, end), 1.0 * (time <= end), arm


@pytest.mark.parametrize("seed", range(3))
def test_the_weighted_curve_is_scipys_on_repeated_rows(seed):
    time, event, _ = followed(seed)
    weight, days = np.random.default_rng(seed).integers(1, 4, len(time)), np.arange(50)
    theirs = ecdf(CensoredData.right_censored(time.repeat(weight), event.repeat(weight) == 0)).sf
    ours = KaplanMeier.of(time, event, weight)
    np.testing.assert_allclose(ours.at(days), theirs.evaluate(days))
    assert ours.mean_up_to(50) == pytest.approx(theirs.evaluate(days).sum())


def test_the_suggested_horizon_is_one_that_both_arms_support():
    for seed in range(30):
        time, event, arm = followed(seed, [40, 300, 3000][seed % 3])
        check_horizon(horizon := suggested_horizon(time, event, arm), time, event, arm)
        assert 10 <= horizon < 60


def test_a_study_that_ends_on_one_day_is_followed_to_that_day():
    time, arm = np.minimum(np.arange(1.0, 731), 365), np.arange(730) % 2
    assert suggested_horizon(time, 1.0 * (time < 365), arm) == 365


TIME, EVENT, ARM = followed(0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"horizon": 100}, r"beyond the follow-up. The treated arm was followed to \d\d at most"),
        ({"horizon": None}, "needs a horizon. Each arm was followed well up to"),
        ({"horizon": -1}, "The horizon must be a number"),
        ({"horizon": 0.5}, "no events before the horizon 0.5"),
        ({"event": None}, "give event="),
        ({"event": np.append(2, EVENT[1:])}, "holds the value 2.*competing event"),
        ({"event": EVENT * ARM}, "control arm has no events"),
        ({"time": np.append(-3, TIME[1:])}, "negative in 1 row, such as -3"),
        ({"time": np.where(ARM & (np.arange(300) > 9), np.nan, TIME), "horizon": 9}, "treated"),
    ],
)
def test_bad_follow_up_is_refused_with_its_cause(change, message):
    given = {"horizon": 30, "time": TIME, "event": EVENT} | change
    with pytest.raises(InputError, match=message):
        model = ConformalITE(horizon=given["horizon"])
        model.fit(np.arange(300)[:, None], ARM, given["time"], event=given["event"])

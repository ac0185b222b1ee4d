"""The guarantee within groups, on wards of which one is small and three times as noisy."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from benchmarks.properties import covered, in_pieces
from cdite_core import ConformalITE, InputError, UnboundedIntervalWarning
from cdite_core.conformal.estimator import fit_of
from cdite_core.conformal.flags import Flag, has_flag

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")


@pytest.fixture(scope="module", params=["plain", "clusters and weights"])
def wards(request):
    rng, count = np.random.default_rng(0), 6000
    ward = rng.choice(["large", "noisy"], count, p=[0.85, 0.15]).astype(object)
    ward[:18], ward[18:600] = "tiny", None
    X = pd.DataFrame({"ward": ward, "x": rng.normal(size=count)})
    unit = np.arange(count) // (1 if request.param == "plain" else 3)
    luck = (rng.normal(size=(2, count))[:, unit] + rng.normal(size=(2, count))) / 2**0.5
    y0, y1 = X["x"].to_numpy() + np.where(ward == "noisy", 3, 1) * luck
    design = {"groups": unit, "sample_weight": rng.uniform(0.5, 2, count)}
    model = ConformalITE(regressor=Ridge(), propensity=0.5, n_folds=2, n_jobs=1, random_state=0)
    model.fit(X, unit % 2, np.where(unit % 2, y1, y0), **{} if request.param == "plain" else design)
    return SimpleNamespace(model=model, X=X, effect=y1 - y0, ward=X["ward"].fillna("missing"))


@pytest.mark.parametrize("asked", [{}, {"side": "lower"}, {"side": "upper"}, {"pieces": True}])
def test_every_group_is_covered(wards, asked):
    found = wards.model.observed_interval(within="ward", **asked)
    hit = in_pieces(found, wards.effect) if "pieces" in asked else covered(found, wards)
    shares = pd.Series(hit).groupby(wards.ward).mean()
    np.testing.assert_allclose(shares[["large", "missing", "noisy"]], 0.9, atol=0.05)


def test_the_average_fails_the_noisy_ward_and_gamma_and_naive_do_not(wards):
    model, noisy = wards.model, wards.ward == "noisy"
    paper = model.with_score(model.score).set_params(empty_sets="mode")
    assert covered(paper.observed_interval(), wards)[noisy].mean() < 0.8
    plain, wider = (model.observed_interval(within="ward", gamma=g) for g in (1, 1.5))
    assert (wider["lower"] < plain["lower"])[noisy].all()
    naive = model.predict_interval(wards.X, within="ward")
    assert (naive["upper"] - naive["lower"])[noisy].mean() == pytest.approx(3 * 7.84, rel=0.15)


def test_a_small_group_is_named_with_the_alpha_that_it_supports(wards):
    with pytest.warns(UnboundedIntervalWarning, match="tiny"):
        found = wards.model.observed_interval(within="ward")
    assert (np.isinf(found["lower"]) == (wards.ward == "tiny")).all()
    assert (has_flag(found, Flag.SMALL_GROUP) == (wards.ward == "tiny")).all()
    if "α from" in (note := found["note"][0]):
        alpha = float(note.rpartition(" ")[2])
        assert np.isfinite(wards.model.observed_interval(within="ward", alpha=alpha)["lower"]).all()
        assert np.isinf(
            wards.model.observed_interval(within="ward", alpha=alpha - 0.01)["lower"]
        ).any()
    else:
        assert note.endswith("supports no α")


def test_a_label_never_seen_is_not_pooled(wards):
    new = pd.DataFrame({"ward": ["annex", "large"], "x": 0.0})
    found = wards.model.predict_interval(new, within="ward")
    assert np.isinf(found["lower"]).tolist() == [True, False]


def test_a_threshold_is_its_groups_own_order_statistic(quick_model, few):
    model = quick_model.with_score("cd").set_params(within="x1")
    fifth = pd.qcut(few.covariates["x1"], 5, labels=False).to_numpy()
    fold = fit_of(model).folds[0]
    own = fold.calibrators(1, "other arm")
    scores = own.people.arms[1].log_height(own.outcome)
    for at in fold.rows[fold.treatment == 0][:15]:
        peers = np.sort(scores[fifth[own.rows] == fifth[at]])
        expected = peers[int(0.31 * (len(peers) + 1)) - 1]
        cut = model.explain_observed(at, 0.31).treated.density_cut
        assert np.log(cut) == pytest.approx(expected, abs=1e-3)


def test_what_cannot_hold_within_groups_is_refused(quick_model, few):
    with pytest.raises(InputError, match='"age" is not one'):
        quick_model.observed_interval(within="age")
    with pytest.raises(InputError, match="cannot hold within groups"):
        quick_model.predict_interval(few.covariates, "copula", within="x1")

"""Too few rows give the whole range and say so. They never crash, nor pass for an answer."""

import numpy as np
import pytest

from cdite_core import ConformalITE, ConformalMetaLearner, InputError, UnboundedIntervalWarning
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.conformal.stage_one.scores import SCORES
from cdite_core.conformal.stage_two.registry import METHODS

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning"),
]
OUTCOMES = {
    "normal": lambda z, a: z,
    "binary": lambda z, a: z > 0,
    "one event": lambda z, a: z == z.max(),
    "the treatment itself": lambda z, a: a,
    "heaped": lambda z, a: z.clip(0),
    "constant in one arm": lambda z, a: z * a,
    "outlier": lambda z, a: np.where(z == z.max(), 1e30, z),
}


def sample(controls, treated, outcome="normal"):
    rng, arm = np.random.default_rng(0), np.repeat([0, 1], [controls, treated])
    return rng.normal(size=(len(arm), 2)), arm, OUTCOMES[outcome](rng.normal(size=len(arm)), arm)


@pytest.mark.parametrize(
    ("sizes", "outcome"), [*(((10, 10), outcome) for outcome in OUTCOMES), ((40, 17), "normal")]
)
def test_every_score_and_method_answers(sizes, outcome):
    x, *rest = sample(*sizes, outcome)
    model = ConformalITE(n_jobs=1, random_state=0).fit(x, *rest)
    found = [ConformalMetaLearner(n_jobs=1, random_state=0).fit(x, *rest).predict_interval(x, 0.5)]
    for scored in map(model.with_score, SCORES):
        found += [scored.observed_interval(alpha=0.5)]
        found += [scored.predict_interval(x[:3], method, 0.5) for method in METHODS]
        scored.gamma_values(0.5)
        assert scored.explain_observed(0, 0.5).treated.pieces
    for intervals in found:
        assert (intervals["lower"] <= intervals["upper"]).all()
        assert np.isfinite(intervals["estimate"]).all()


@pytest.mark.parametrize("method", ["observed", *METHODS, "cm-dr"])
def test_ten_rows_an_arm_are_unbounded_with_a_warning_and_a_flag(method):
    x, *rest = sample(10, 10)
    kind = ConformalMetaLearner if method == "cm-dr" else ConformalITE
    model = kind(n_jobs=1, random_state=0).fit(x, *rest)
    with pytest.warns(UnboundedIntervalWarning, match="20 of 20 intervals"):
        if method == "observed":
            intervals = model.observed_interval(alpha=0.05)
        else:
            intervals = model.predict_interval(x, *[method] * (method != "cm-dr"), alpha=0.05)
    assert (intervals["lower"] == -np.inf).all() and (intervals["upper"] == np.inf).all()
    assert has_flag(intervals, Flag.UNBOUNDED).all()


@pytest.mark.parametrize("kind", [ConformalITE, ConformalMetaLearner])
def test_two_rows_in_an_arm_are_refused(kind):
    with pytest.raises(InputError, match=r"2 treated and 50 control.*at least 3"):
        kind().fit(*sample(50, 2))

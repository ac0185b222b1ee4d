from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import Ridge

from cdite_core import ConformalITE
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.conformal.stage_one.pockets import find_pockets, lacking
from cdite_core.decisions import confirmed, effect_summary
from cdite_core.diagnostics import diagnose
from cdite_core.models.inputs.design import Design
from cdite_core.models.propensity import People


def marked(X, arm, chance, clusters=None):
    training = SimpleNamespace(
        people=People(X, None),
        treatment=arm * 1,
        arms=(0, 1),
        design=Design(np.ones(len(X)), clusters),
        rng=lambda purpose: np.random.default_rng(0),
    )
    chance = np.column_stack([1 - chance, chance])
    return lacking(find_pockets(training, np.arange(len(X)), chance, []), X, chance)


@pytest.mark.parametrize(
    ("slope", "level", "size"), [(0, 0, 1), (1.5, 0, 1), (0, -3, 1), (0, 0, 20)]
)
def test_chance_and_smooth_confounding_make_no_pocket(slope, level, size):
    found, who = 0, np.arange(2000) // size
    for rng in map(np.random.default_rng, range(100)):
        X = rng.normal(size=(2000, 4))[who]
        chance = expit(slope * X[:, 0] + level)
        found += marked(X, rng.random(2000)[who] < chance, chance, who if size > 1 else None).any()
    assert found <= 3


def test_a_pocket_may_have_a_stray_or_show_only_in_the_propensity():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 3))
    corner, tail = (X[:, 0] > 0.7) & (X[:, 1] > 0.7), X[:, 2] < -1.5
    arm = (corner | (rng.random(3000) < 0.5)) & ~tail
    arm[X[:, 2].argmin()] = True
    found = marked(X, arm, rng.normal(0.5 + 0.4 * corner, 0.02))
    assert (found[0] != (corner & ~tail)).mean() < 0.01 and (found[1] != tail).mean() < 0.01


@pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")
def test_a_pocket_is_marked_described_and_no_evidence():
    """The treatment does nothing, and all of ward C, who are treated, fare far better."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.normal(size=1200), "ward": rng.choice([*"AAAABBBBBC"], 1200)})
    inside = (X["ward"] == "C").to_numpy()
    arm = inside | (rng.random(1200) < 0.5)
    model = ConformalITE(regressor=Ridge(), classifier="logistic", n_jobs=1, random_state=0)
    model.fit(X, arm, 8 * inside + rng.normal(size=1200))
    for found in (model.observed_interval(), model.predict_interval(X)):
        assert ((found["standing"] == "extrapolated") == inside).all()
        assert (has_flag(found, Flag.POOR_OVERLAP) == inside).all()
    summary, finding = effect_summary(model), diagnose(model, X).overlap.finding
    assert summary.average.lower < 0 < summary.average.upper
    assert summary.average.set_aside == inside.sum()
    assert not summary.varies and summary.helped.lower < 0.01 and not confirmed(model).any()
    assert finding.message == f'Of the {inside.sum()} people whose "ward" is "C", all were treated.'

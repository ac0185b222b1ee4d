"""The measured coverage and the average effect agree with the truth."""

import numpy as np
import pytest

from cdite_core.diagnostics import average_effect, by_group, held_out_coverage
from cdite_core.experiments.simulations import simulate


@pytest.mark.parametrize("score", ["cd", "cd-local", "wcp"])
@pytest.mark.parametrize("alpha", [0.1, 0.3])
def test_held_out_coverage_tracks_the_coverage_of_true_effects(study, score, alpha):
    uneven = study(heteroscedastic=True)
    model = uneven.model.with_score(score)
    found, intervals = held_out_coverage(model, alpha), model.observed_interval(alpha=alpha)
    effect = uneven.people.effect
    truth = np.mean((intervals["lower"] <= effect) & (effect <= intervals["upper"]))
    assert abs(found.share - truth) < 3 * found.standard_error
    assert 1.3 < found.standard_error / np.sqrt(alpha * (1 - alpha) / 2000) < 2
    assert (found.rows, found.unbounded) == (2000, 0)


def test_no_row_helps_to_set_its_own_threshold(fit_data):
    # Seven rows of an arm calibrate a fold. They bound a set at this α, and six cannot.
    people = simulate(20, dimensions=2)
    model = fit_data(people.covariates, np.arange(20) % 2, people.outcome, propensity=0.5)
    assert np.isfinite(model.observed_interval(alpha=0.13)["upper"]).all()
    assert held_out_coverage(model, 0.13).unbounded == 1


def test_groups_match_the_intervals(study):
    uneven = study(heteroscedastic=True)
    effect, noisy = uneven.people.effect.copy(), uneven.people.covariates["x1"] < 0.2
    effect[:50] = np.nan
    table = by_group(uneven.model, noisy, 0.1, effect).set_index("group")
    intervals = uneven.model.observed_interval().assign(effect=effect)
    for name, rows in intervals.groupby(noisy):
        line, known = table.loc[str(name)], rows.dropna(subset="effect")
        assert line["rows"] == len(rows)
        assert line["length"] == pytest.approx(rows.eval("upper - lower").median())
        truth = known["effect"].between(known["lower"], known["upper"]).mean()
        assert line["effect_coverage"] == pytest.approx(truth)
        assert abs(line["coverage"] - truth) < 4 * line["standard_error"]


def test_the_average_effects_interval_covers_under_confounding(fit_data):
    found = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(400, 2))
        treatment = rng.uniform(size=400) < 1 / (1 + np.exp(-0.7 * X[:, 0]))
        outcome = X[:, 0] + treatment * (1 + X[:, 1] / 2) + rng.normal(size=400)
        found.append(average_effect(fit_data(X, treatment, outcome)))
    estimates = [each.estimate for each in found]
    assert np.mean([each.lower <= 1 <= each.upper for each in found]) >= 0.85
    assert np.mean([each.unadjusted for each in found]) > 1.5
    assert np.mean(estimates) == pytest.approx(1, abs=0.06)
    assert np.mean([e.standard_error for e in found]) == pytest.approx(np.std(estimates), rel=0.3)


def test_quitting_smoking_adds_the_textbook_weight(analysis_of):
    found = average_effect(analysis_of("nhefs").model)
    # Hernán and Robins: 3.4 to 3.5 kg, within 2.4 to 4.5, and 2.5 unadjusted.
    assert found.estimate == pytest.approx(3.45, abs=0.3)
    assert (found.lower, found.upper) == pytest.approx((2.4, 4.5), abs=0.4)
    assert found.unadjusted == pytest.approx(2.54, abs=0.01)

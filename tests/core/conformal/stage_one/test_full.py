"""Small studies: sets with no split, and the answers that rest on one line."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from cdite_core import ConformalITE
from cdite_core.conformal.estimator import fit_of
from cdite_core.conformal.person.risks import risks_of
from cdite_core.conformal.stage_one.threshold import WeightedScores, own_thresholds
from cdite_core.diagnostics import average_effect
from cdite_core.diagnostics.calibration.reliability import check_risks
from cdite_core.models.density.lines import BORROWED_ROWS, PARTS, ArmLine
from cdite_core.models.learners.bayesian import Posterior

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning"),
]


def study(n, seed=0, confounding=0.0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, 2)), columns=["a", "b"])
    X["chance"] = expit(confounding * X["a"])
    treatment = 1 * (rng.random(n) < X["chance"].to_numpy())
    return X, treatment, 2 * X["a"].to_numpy() + treatment + rng.normal(size=n)


def fit(X, treatment, outcome, propensity="chance", seed=0, settings=(), **design):
    model = ConformalITE(propensity=propensity, n_jobs=1, random_state=seed, **dict(settings))
    return model.fit(X, treatment, outcome, **design)


def refitted_p_value(line, terms, own_row, value, weights, score, end):
    """Refits for each row left out, with the trial value in and the person's own outcome out."""
    whole, rows = line.line, np.arange(len(line.own)) != own_row
    columns = np.vstack([whole.columns[rows], line._columns(terms)])
    noise = np.append(1 / whole.weight[rows], line.spread.variance(terms))
    y, own = np.append(whole.target[rows], value), np.append(line.own[rows], True)
    cov = columns * whole.variances @ columns.T + np.diag(noise)

    def squares(some):
        return y[some] @ np.linalg.solve(cov[np.ix_(some, some)], y[some])

    theirs, scores = squares(~own), []
    for row in np.flatnonzero(own):
        rest = np.arange(len(y)) != row
        lean = np.linalg.solve(cov[np.ix_(rest, rest)], cov[rest, row])
        mean, variance = lean @ y[rest], cov[row, row] - lean @ cov[rest, row]
        degrees = own.sum() - 2 + BORROWED_ROWS
        spread = squares(rest) - theirs + BORROWED_ROWS * theirs / ((~own).sum() - 1)
        curve = stats.t(degrees, mean, np.sqrt(variance * spread / degrees))
        standard = (y[row] - mean) / np.sqrt(variance)
        sided = {"lower": standard, "upper": -standard, None: -abs(standard)}[end]
        scores.append(curve.logpdf(y[row]) if score == "cd" and not end else sided)
    return weights @ (np.array(scores) <= scores[-1]) / weights.sum(), curve


@pytest.mark.parametrize(("score", "side"), [("cd", "both"), ("wcp", "both"), ("cd", "lower")])
def test_the_ends_and_the_curve_are_those_of_a_refit_for_each_trial_value(score, side):
    X, treatment, outcome = study(36, confounding=0.5)
    model = fit(X, treatment, outcome).with_score(score)
    fitted, chance = fit_of(model), X["chance"].to_numpy()
    density, parts = fitted.folds[0].density, fitted.training.dealt(PARTS)
    rows = density.lines[1].rows
    for at in np.flatnonzero(treatment == 0)[:3]:
        line = ArmLine(rows, 1, (treatment == 0) & (parts != parts[at]), 1e-12)
        weights = (1 / chance - 1)[[*np.flatnonzero(treatment), at]]
        arm = model.explain_observed(int(at), 0.25, side=side).treated
        tried = [(arm.hull[0], -1), (arm.hull[1], 1)][: 2 if side == "both" else 1]
        for value, outward in tried:
            for step, inside in ((-0.002, True), (0.002, False)):
                standard = (value + outward * step - density.centres[1]) / density.unit
                end = None if side == "both" else side
                asked = (rows.terms[[at]], at, standard, weights, score, end)
                p_value, curve = refitted_p_value(line, *asked)
                assert (p_value > 0.25) == inside
        expected = curve.pdf((arm.y - density.centres[1]) / density.unit) / density.unit
        np.testing.assert_allclose(arm.density, expected, atol=0.005 * expected.max())
        for value, height in arm.cut_ends:
            assert value in arm.hull and height == pytest.approx(
                np.interp(value, arm.y, arm.density)
            )
        assert len(arm.cut_ends) == len(tried) * (score == "cd")


def test_a_line_of_scores_for_each_person_gives_the_shared_threshold():
    rng = np.random.default_rng(0)
    scores, weights, own = rng.normal(size=30), rng.exponential(size=30), rng.exponential(3, 50)
    found = own_thresholds(np.tile(scores, (50, 1)), np.tile(weights, (50, 1)), own, 0.15)
    np.testing.assert_array_equal(found, WeightedScores(scores, weights).threshold(own, 0.15))


@pytest.mark.parametrize("columns", [4, 30])
def test_a_posterior_leaves_one_out_as_a_refit_does(columns):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(12, columns)), rng.normal(size=12)
    variances, weight = rng.exponential(size=columns), rng.exponential(size=12)
    found, rest = Posterior(X, y, variances, weight), X[1:].T * weight[1:]
    slopes = np.linalg.solve(rest @ X[1:] + np.diag(1 / variances), rest @ y[1:])
    assert found.weighted_residuals[0] / found.precision[0] == pytest.approx(y[0] - X[0] @ slopes)


def test_nobodys_own_outcome_enters_their_set():
    X, treatment, outcome = study(40)
    moved = outcome + 1.5 * (np.arange(40) == 7)
    first, second = (fit(X, treatment, y).explain_observed(7).unseen for y in (outcome, moved))
    assert first.hull == pytest.approx(second.hull, abs=1e-3)


def test_coverage_holds_under_confounding_where_no_line_fits():
    held = []
    for seed in range(25):
        X, treatment, _ = study(50, seed, confounding=0.7)
        noise = np.random.default_rng([seed, 1]).standard_t(3, 50) * np.exp(X["a"].to_numpy() / 2)
        y0, y1 = np.cos(4 * X["b"].to_numpy()) + noise, -noise
        rows = fit(X, treatment, np.where(treatment, y1, y0)).observed_interval(alpha=0.2)
        held += [*((rows["lower"] <= y1 - y0) & (y1 - y0 <= rows["upper"]))]
    assert 0.78 <= np.mean(held) <= 0.88


def test_a_gamma_value_is_where_zero_enters():
    X, treatment, outcome = study(80)
    model = fit(X, treatment, outcome + 2 * treatment)
    values = model.gamma_values(0.2)
    for gamma in (1.1, 1.7):
        rows = model.observed_interval(alpha=0.2, gamma=gamma)
        clear = (rows["lower"] > 0) | (rows["upper"] < 0)
        assert clear.any() and (clear == (values >= gamma)).all()


@pytest.mark.parametrize("kind", ["amount", "yes or no", "heaped"])
def test_the_seed_and_the_order_of_the_rows_change_nothing(kind):
    X, treatment, y = study(70, confounding=0.5)
    y = {"amount": y, "yes or no": y > 0, "heaped": y.clip(0)}[kind]
    order, X = np.random.default_rng(1).permutation(70), X[["a", "b"]]
    first, second = (
        fit(X, treatment, y, None),
        fit(X.iloc[order], treatment[order], y[order], None, 1),
    )
    rows, again = first.observed_interval(), second.observed_interval().sort_index()
    pd.testing.assert_frame_equal(rows, again, atol=1e-3, check_index_type=False)
    assert average_effect(first).lower == pytest.approx(average_effect(second).lower, abs=1e-4)
    np.testing.assert_array_equal(
        fit_of(first).ranking.blocks[order], fit_of(second).ranking.blocks
    )


def test_sizes_and_settings_choose_the_path():
    X, treatment, y = study(300)
    few, rare = (X[:60], treatment[:60], y[:60]), 1 * (np.arange(300) < 20)
    assert not fit_of(fit(*few)).is_split and not fit_of(fit(X, rare, y, 0.1)).is_split
    for settings in ({"n_folds": 2}, {"reference": "gaussian"}):
        assert fit_of(fit(*few, settings=settings)).is_split


@pytest.mark.parametrize("design", ["plain", "clusters", "censoring", "drop-outs", "weights"])
def test_every_design_adjusts_for_a_confounder(design):
    errors, rng = [], np.random.default_rng(0)
    for seed in range(4):
        X, treatment, y = study(70, seed, confounding=1)
        y, lost = y + 10 - treatment, rng.random(70) < 0.1
        more = {
            "clusters": {"groups": np.arange(70) // 2},
            "censoring": {"event": ~lost, "settings": {"horizon": 13}},
            "weights": {"sample_weight": rng.uniform(1, 2, 70)},
        }.get(design, {})
        y = np.where(lost, {"censoring": np.minimum(y, 5), "drop-outs": np.nan}.get(design, y), y)
        found = average_effect(fit(X[["a", "b"]], treatment, y, None, **more))
        errors.append((found.estimate, found.unadjusted))
    adjusted, plain = np.mean(errors, axis=0)
    assert abs(adjusted) < 0.35 and plain > 1


def test_a_split_of_few_rows_still_sees_the_covariates():
    X, treatment, y = study(40)
    fold = fit_of(fit(X, treatment, y + 3 * X["a"], settings={"n_folds": 2})).folds[0]
    assert np.corrcoef(fold.held.arms[0].mean, X["a"][fold.rows])[0, 1] > 0.9


def test_the_average_is_about_as_narrow_as_ancovas():
    X, treatment, y = study(60)
    columns = np.column_stack([treatment, np.ones(60), X[["a", "b"]]])
    solve = np.linalg.pinv(columns)
    error = np.sqrt(np.square(y - columns @ solve @ y).sum() / 56 * solve[0] @ solve[0])
    found = average_effect(fit(X, treatment, y))
    assert found.standard_error == pytest.approx(error, rel=0.12)
    assert found.estimate == pytest.approx(solve[0] @ y, abs=error / 2)


def test_chances_follow_a_strong_covariate_and_their_check_sees_flat_ones():
    X, treatment, _ = study(110)
    truth = expit(5 * (X["a"].to_numpy() > 0) - 3 + treatment)
    fitted = fit_of(fit(X, treatment, np.random.default_rng(1).random(110) < truth))
    table = risks_of(fitted).fitted
    assert np.abs(np.where(treatment, table["treated"], table["control"]) - truth).mean() < 0.15
    finding = check_risks(fitted).finding
    assert finding.ok and finding.inconclusive and "could be too flat by" in finding.message
    table[:] = table.mean().to_numpy()
    finding = check_risks(fitted).finding
    assert not finding.ok and 'by "a"' in finding.message

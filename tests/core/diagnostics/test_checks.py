"""Each check fires on data built to break it, and is quiet on clean data."""

import numpy as np
import pandas as pd
import pytest

from cdite_core.conformal.estimator import fit_of
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.conformal.stage_one.scores import DensityScore
from cdite_core.diagnostics import diagnose
from cdite_core.diagnostics.calibration.reliability import check_own_coverage
from cdite_core.experiments.simulations import simulate
from cdite_core.plots import diagnostics as plots

pytestmark = pytest.mark.filterwarnings("ignore::cdite_core.UnboundedIntervalWarning")


def warned(found):
    return {finding.code for finding in found.findings if not finding.ok}


def trial(n, share=0.5, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(n, 3)), columns=["a", "b", "c"])
    treatment = (rng.uniform(size=n) < share).astype(int)
    return X, treatment, X["a"].to_numpy() + treatment + rng.normal(size=n)


@pytest.mark.parametrize("score", ["cd", "cd-local", "wcp"])
def test_clean_data_raises_no_warning(study, score):
    clean = study()
    found = diagnose(clean.model.with_score(score), clean.people.covariates)
    assert warned(found) == set()
    assert found.verdict.startswith("No check puts")
    assert found.width.causes == ("outcome noise",)


@pytest.mark.parametrize(("n", "share"), [(250, 0.5), (6000, 0.04), (40_000, 0.5)])
def test_small_lopsided_and_large_trials_raise_no_warning(fit_data, n, share):
    X, treatment, outcome = trial(n, share)
    assert warned(diagnose(fit_data(X, treatment, outcome), X)) == set()


def test_strong_confounding_is_poor_overlap(study):
    confounded = study(confounding=6)
    found, truth = confounded.found, confounded.people.propensity
    assert "overlap" in warned(found)
    assert found.overlap.extreme == pytest.approx(np.sum(abs(truth - 0.5) > 0.45), rel=0.25)
    rows = confounded.model.observed_interval()
    assert found.overlap.extreme == has_flag(rows, Flag.POOR_OVERLAP).sum()
    assert "poor overlap" in found.width.causes and "few rows" not in found.width.causes
    assert "overlap" in found.verdict
    assert all(finding.advice for finding in found.findings if not finding.ok)


def test_a_known_propensity_flags_no_row_but_can_fail_the_check(fit_data):
    people = simulate(800, confounding=6, dimensions=2)
    X = people.covariates.assign(chance=people.propensity)
    model = fit_data(X, people.treatment, people.outcome, propensity="chance")
    overlap = diagnose(model, X).overlap
    assert overlap.extreme == has_flag(model.observed_interval(), Flag.POOR_OVERLAP).sum() == 0
    table, (low, high) = overlap.histogram, overlap.usual
    beyond = table.loc[(table["high"] <= low + 1e-9) | (table["low"] >= high - 1e-9)]
    assert beyond[["control", "treated"]].to_numpy().sum() == sum(abs(X["chance"] - 0.5) > 0.45)
    assert not overlap.finding.ok


def test_a_wrong_propensity_leaves_a_category_unbalanced_and_the_right_one_mends_it(fit_data):
    X, _, outcome = trial(2000)
    rng = np.random.default_rng(1)
    X["region"] = rng.choice(["north", "south", "east"], len(X))
    north = (X["region"] == "north").to_numpy()
    treatment = rng.uniform(size=len(X)) < np.where(north, 0.75, 0.35)
    wrong = diagnose(fit_data(X, treatment, outcome, propensity=0.5), X).balance
    assert not wrong.finding.ok and '"region" = "north"' in wrong.finding.message
    assert set(wrong.table.query("unbalanced")["covariate"]) == {"region"}
    arms = north[treatment], north[~treatment]
    gap = (arms[0].mean() - arms[1].mean()) / np.sqrt((arms[0].var() + arms[1].var()) / 2)
    assert wrong.table.loc[0, ["before", "after"]].tolist() == pytest.approx([gap, gap])

    right = diagnose(fit_data(X, treatment, outcome), X).balance
    assert right.finding.ok
    assert abs(right.table.set_index("label").loc["region = north", "after"]) < 0.1


def test_many_columns_of_noise_raise_no_warning(fit_data):
    X, treatment, outcome = trial(300)
    noise = np.random.default_rng(1).uniform(size=(300, 300)) < np.linspace(0.005, 0.5, 300)
    X = X.join(pd.DataFrame(noise * 1.0))
    found = diagnose(fit_data(X, treatment, outcome > 0, propensity=0.5), X)
    assert found.balance.table["after"].abs().max() > 0.2
    assert warned(found) == set()


def test_few_rows_support_only_a_large_alpha(fit_data):
    X, _, outcome = trial(20)
    found = diagnose(fit_data(X, np.arange(20) % 2, outcome, propensity=0.5), X)
    assert warned(found) == {"calibration_size"}
    assert found.calibration_size.smallest_alpha == pytest.approx(1 / (7 + 1))
    assert found.calibration_size.table["effective_rows"].tolist() == pytest.approx([7, 7])
    assert found.width.causes == ("few rows",)
    assert found.width_reason.startswith("Most intervals are unbounded")


def test_the_smallest_alpha_is_where_unbounded_intervals_end(study):
    confounded = study(confounding=6)
    size = confounded.found.calibration_size

    def unbounded(alpha):
        return has_flag(confounded.model.observed_interval(alpha=alpha), Flag.UNBOUNDED).mean()

    assert unbounded(size.smallest_alpha * 1.001) == 0 < unbounded(size.smallest_alpha * 0.999)
    assert size.unbounded == unbounded(0.1)


def test_a_heap_fitted_as_a_density_is_a_poor_fit(fit_data):
    X, treatment, outcome = trial(1200)
    heaped = np.where(np.random.default_rng(1).uniform(size=1200) < 0.6, 0, np.exp(outcome / 2))
    settings = {"regressor": None, "outcome_type": "continuous"}
    X = X[["b"]] > 0
    assert "density_fit" in warned(diagnose(fit_data(X, treatment, heaped, **settings), X))
    assert "density_fit" not in warned(diagnose(fit_data(X, treatment, heaped), X))


def test_sets_that_are_too_short_fail_the_coverage_check(study, monkeypatch):
    # No data can break marginal coverage, so the fault goes in the sets.
    clean = study()
    monkeypatch.setattr(DensityScore, "level", lambda self, people, threshold: threshold + 0.6)
    assert "coverage" in warned(diagnose(clean.model, clean.people.covariates))


def test_uneven_noise_is_uneven_coverage(study):
    found = study(heteroscedastic=True).found
    assert warned(found) - {"own_coverage"} == {"groups"}
    assert found.evenness.covariate == "x1"
    assert found.evenness.table["coverage"].idxmin() == 0  # the noise SD is -log(x1)
    assert found.evenness.finding.remedy.asks == {"within": "x1"}
    uneven = study(heteroscedastic=True)
    mended = uneven.model.with_score("cd").set_params(within="x1")
    assert diagnose(mended, uneven.people.covariates).evenness.finding.ok
    assert found.verdict.startswith("No check puts") and "coverage by group" in found.verdict


def test_the_drivers_are_the_covariates_in_the_true_effect(study):
    drivers = study().found.drivers
    assert drivers.varies
    assert drivers.table.set_index("covariate")["share"][["x1", "x2"]].min() > 0.35


def test_an_effect_that_is_the_same_for_all_has_no_drivers(study):
    drivers = study(effect=False).found.drivers
    assert not drivers.varies
    assert "barely varies" in drivers.finding.message or "noise" in drivers.finding.message


def test_where_the_arms_are_all_but_apart_each_sentence_is_true_of_its_picture(fit_data):
    X, _, outcome = trial(900)
    treatment = (X["a"] + 0.1 * np.random.default_rng(1).normal(size=900) > 0.6).astype(int)
    model = fit_data(X, treatment, outcome, propensity=None)
    found, held = diagnose(model, X), fit_of(model).held_at_limit.any(axis=0).sum()
    band, _, after = plots.balance_figure(found).data
    assert ((np.abs(after.x) > -band.base) == (np.array(after.marker.symbol) == "x")).all()
    balance = found.balance.finding
    assert not balance.ok or balance.inconclusive
    table, (low, high) = found.overlap.histogram, found.overlap.usual
    beyond = table.loc[(table["high"] <= low + 1e-9) | (table["low"] >= high - 1e-9)]
    assert beyond[["control", "treated"]].to_numpy().sum() >= held > 400
    assert "dotted" in plots.reading_of("overlap", found)


def test_with_good_overlap_no_dotted_line_is_drawn_or_named(study):
    found = study().found
    assert not plots.overlap_figure(found).layout.shapes
    assert "dotted" not in plots.reading_of("overlap", found)


@pytest.mark.parametrize(("rows", "ok"), [(4000, False), (40, True)])
def test_own_coverage_that_is_far_too_low_is_never_a_plain_pass(fit_data, rows, ok):
    X, treatment, outcome = trial(4000)
    tested = pd.DataFrame({"stated": 0.39, "covered": np.arange(rows) % 4 > 0, "weight": 1.0})
    fitted = fit_of(fit_data(X, treatment, outcome))
    finding = check_own_coverage(fitted, tested[: rows // 2]).finding
    assert (finding.ok, finding.inconclusive) == (ok, ok) and "39%" in finding.message


def test_a_few_rows_that_no_alpha_bounds_do_not_condemn_the_rest(fit_data):
    X, treatment, outcome = trial(1500)
    X["chance"] = np.where((np.arange(1500) < 100) & (treatment == 0), 1e-4, 0.5)
    model = fit_data(X, treatment, outcome, propensity="chance")
    finding = diagnose(model, X).calibration_size.finding
    assert "no useful α is supported" not in finding.advice and "the other 9" in finding.advice


def test_a_yes_or_no_has_no_typical_interval_that_nobody_has(fit_data):
    X, treatment, outcome = trial(600)
    found = diagnose(fit_data(X, treatment, outcome > 1), X)
    assert set(found.width.ends) <= {-1, 0, 1} and len(plots.average_figure(found, "y").data) == 1

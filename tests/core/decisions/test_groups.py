import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency

from cdite_core import InputError
from cdite_core.conformal.estimator import fit_of
from cdite_core.decisions import effect_by, effect_summary, treatment_plan, what_matters
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.groups.covariate_tests import MeanTest
from cdite_core.decisions.groups.group_effects import effect_curve
from cdite_core.models.inputs.design import Design


def by_hand(study, among):
    """The textbook's terms at a chance of a half, and who counts."""
    (control, treated), arm, y = fit_of(study.model).means.T, study.arm, study.outcome
    on_treated = arm * (y - control) - (1 - arm) * (y - control)
    on_controls = (1 - arm) * (treated - y) + arm * (y - treated)
    return {
        "treated": (on_treated, arm),
        "control": (on_controls, 1 - arm),
        "everyone": (on_treated + on_controls, np.ones(len(arm))),
    }[among]


@pytest.fixture(scope="module")
def weighted(study):
    return study(count=600, weight=lambda X: X["age"] ** 2)


@pytest.mark.parametrize("among", ["everyone", "treated", "control"])
def test_groups_and_averages_are_the_textbooks_weighted_means(weighted, among):
    X, (terms, counts) = weighted.X, by_hand(weighted, among)
    weights, table = X["age"].to_numpy() ** 2, effect_by(weighted.model, X["region"], among)
    assert table["group"].tolist() == ["east", "north", "south", "west"]
    for line in table.itertuples():
        own = weights * (X["region"] == line.group).to_numpy()
        mean = own @ terms / (own @ counts)
        error = np.linalg.norm(own * (terms - mean * counts)) / (own @ counts)
        assert line.estimate == pytest.approx(mean) and line.rows == counts @ (own > 0)
        assert line.upper - line.lower == pytest.approx(4 * error, rel=0.03)
    average = effect_summary(weighted.model, among).average
    assert average.estimate == pytest.approx(weights @ terms / (weights @ counts))


@pytest.mark.parametrize("among", ["treated", "control"])
def test_the_shares_of_one_arm_bound_the_truth(two_groups, among):
    gains = (two_groups.effect(two_groups.X) > 0)[by_hand(two_groups, among)[1] == 1].mean()
    summary = effect_summary(two_groups.model, among)
    assert 0.1 < summary.helped.lower < gains < summary.helped.upper
    assert 0.1 < summary.harmed.lower < 1 - gains < summary.harmed.upper


def test_what_matters_names_the_true_covariates_and_none_when_all_gain_alike(
    two_groups, same_for_all
):
    table = what_matters(two_groups.model, two_groups.X)
    assert table["covariate"].tolist() == ["region", "age", "dose"]
    assert table["differs"].tolist() == [True, True, False] and table["p"].is_monotonic_increasing
    assert not what_matters(same_for_all.model, same_for_all.X)["differs"].any()


@pytest.mark.parametrize("clear_lead", [4.0, np.inf])
def test_a_subgroup_and_the_others_average_to_the_whole(weighted, monkeypatch, clear_lead):
    from cdite_core.decisions.groups import subgroup

    monkeypatch.setattr(subgroup, "CLEAR_LEAD", clear_lead)
    group = subgroup.find_subgroup(fit_of(weighted.model), weighted.X, False)
    both = group.share * group.effect.estimate + (1 - group.share) * group.others.estimate
    assert both == pytest.approx(effect_summary(weighted.model).average.estimate)
    assert group.effect.lower < 2 < group.effect.upper and group.overstated == (clear_lead > 4)


def test_a_clear_subgroup_has_the_figures_of_the_same_groups(two_groups):
    group = treatment_plan(two_groups.model, two_groups.X).subgroup
    table = effect_by(two_groups.model, group.contains(two_groups.X))
    assert table["upper"].tolist() == pytest.approx([group.others.upper, group.effect.upper])


def test_every_row_is_in_a_group_and_one_with_an_arm_missing_says_so(two_groups):
    labels = pd.Series(np.arange(1200) % 40).map("ward {}".format)
    labels[:30], labels[np.flatnonzero(two_groups.arm)[-50:]] = None, "all treated"
    table = effect_by(two_groups.model, labels).set_index("group")
    assert table["rows"].sum() == 1200 and table.index[-2:].tolist() == ["other", "missing"]
    line = table.loc["all treated"]
    assert np.isnan(line["estimate"]) and (line["upper"], line["note"]) == (
        np.inf,
        "too few in one arm",
    )


def test_the_curve_follows_a_known_slope_in_numbers_and_in_dates(study):
    sloped = study(lambda X: X["age"].to_numpy() / 20, count=800)
    estimand, age = Estimand.of(sloped.model), sloped.X["age"]
    curve = effect_curve(estimand, age)
    assert (curve["value"] / 20).between(curve["lower"], curve["upper"]).mean() > 0.9
    assert (curve["upper"] - curve["lower"]).median() < 0.7
    days = effect_curve(estimand, pd.Timestamp(2020, 1, 1) + pd.to_timedelta(age, "D"))
    np.testing.assert_allclose(days["estimate"], curve["estimate"])
    assert effect_curve(estimand, age // 20) is None


def test_for_a_yes_or_no_the_test_between_groups_is_pearsons():
    rng = np.random.default_rng(0)
    codes, ones = rng.integers(4, size=2000), np.ones(2000)
    yes = rng.random(2000) < 0.48 + 0.02 * codes
    test = MeanTest(Design(ones), yes - yes.mean(), ones, yes.var() * ones, 0 * codes)
    pearson = chi2_contingency(pd.crosstab(codes, yes)).pvalue
    assert np.exp(test.between(codes)) == pytest.approx(pearson, rel=0.05)


def test_the_tests_hold_their_level_when_whole_clusters_share_a_group_and_their_luck():
    rng, ones, found = np.random.default_rng(0), np.ones(600), []
    clusters = np.arange(600) % 60
    for _ in range(300):
        values, codes = rng.normal(size=60)[clusters] + rng.normal(size=600), clusters % 4
        test = MeanTest(Design(ones, clusters), values - values.mean(), ones, 0 * ones, 0 * codes)
        found.append([test.between(codes), test.along(1.0 * codes)])
    rates = (np.exp(found) < 0.05).mean(axis=0)
    assert (rates > 0.01).all() and (rates < 0.075).all()


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda s: effect_by(s.model, s.X["age"][:5]), "one value for each of the 1,200"),
        (lambda s: effect_by(s.model, s.X["age"].sort_values()), "another order"),
        (lambda s: effect_by(s.model, s.X["age"].map(lambda age: [age])), "lists or records"),
        (lambda s: effect_summary(s.model, among="all"), '"everyone", "treated", "control"'),
        (lambda s: what_matters(s.model, s.new), "5,000 rows"),
    ],
)
def test_bad_input_is_named(two_groups, ask, cause):
    with pytest.raises(InputError, match=cause):
        ask(two_groups)

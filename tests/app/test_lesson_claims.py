"""What the lesson says is true of what it shows, at every setting of every control."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.stats import norm

from cdite_core.experiments.lesson import STEPS, worst_case
from cdite_core.experiments.lesson.study import world
from cdite_core.experiments.lesson.trial import ALPHA

NEAR = 0.025  # one study's coverage lands about this close to its aim


@cache
def results(number):
    step = STEPS[number - 1]
    return {value: step.compute(value) for value in step.control.options}


def finding(number, value):
    return STEPS[number - 1].finding(results(number)[value])


def falling(values):
    return all(a > b for a, b in pairwise(values))


@pytest.mark.parametrize("number", range(1, len(STEPS) + 1))
def test_every_setting_has_its_own_picture_and_finite_numbers(number):
    step = STEPS[number - 1]
    pictures = {step.figure(result).to_json() for result in results(number).values()}
    assert len(pictures) == len(step.control.options)
    for value in step.control.options:
        assert not {"nan", "inf"} & set(finding(number, value).replace("*", " ").split())


def test_the_average_interval_shrinks_and_holds_ever_fewer_individuals():
    found = results(1).values()
    assert falling([each.upper - each.lower for each in found])
    assert falling([0.4, *(each.share_inside for each in found)])
    for each in found:
        assert each.lower < each.people.effect.mean() < each.upper
        assert each.people.effect.std() == pytest.approx(1.9, rel=0.2)


def test_the_classifier_recovers_two_peaks_that_the_reference_lacks():
    for each in results(2).values():
        # At the edge a peak lies in the reference's tail, where the smoothing is coarsest.
        least = 0.75 if each.x == 0.1 else 0.8
        assert each.overlap(each.reference) < 0.55 < least < each.overlap(each.recovered)
        assert np.count_nonzero(np.diff(each.recovered > 0.25)) == 4
        surface = each.contest.surface[:, round(each.x * (each.contest.surface.shape[1] - 1))]
        assert surface[each.true > 0.4].mean() > 0.6 > 0.2 > surface[each.true < 0.01].mean()


def test_the_threshold_rises_with_alpha_and_misses_that_share():
    found = results(3)
    assert falling([-each.cut for each in found.values()])
    assert falling([np.ptp(each.person.hull) for each in found.values()])
    for alpha, each in found.items():
        assert each.share_below == pytest.approx(alpha, abs=0.002)
        assert each.coverage == pytest.approx(1 - alpha, abs=NEAR)


def test_both_scores_cover_under_every_noise():
    for each in results(4).values():
        for score in each.scores.values():
            assert score.coverage == pytest.approx(1 - ALPHA, abs=NEAR)


def test_cd_ties_on_symmetric_noise_and_wins_on_skewed():
    tie, win = (results(4)[shape].scores for shape in ("Symmetric", "Skewed"))
    assert tie["cd"].length == pytest.approx(tie["wcp-qr"].length, rel=0.02)
    assert "a tie" in finding(4, "Symmetric")
    assert win["cd"].length < 0.97 * win["wcp-qr"].length
    assert win["cd"].person.hull[1] < win["wcp-qr"].person.hull[1]
    assert "long tail" in finding(4, "Skewed")


def test_on_two_peaks_the_pieces_are_shorter_but_their_hull_is_not():
    scores = results(4)["Two-peaked"].scores
    cd, wcp = scores["cd"].person, scores["wcp-qr"].person
    assert cd.size < wcp.size < np.ptp(cd.hull) and set(scores) == {"cd", "wcp-qr"}
    assert f"**{cd.size:.2f}** against **{wcp.size:.2f}**" in finding(4, "Two-peaked")
    assert "lose that gain" in finding(4, "Two-peaked")


def test_one_threshold_gives_up_on_the_noisiest():
    scores = results(4)["Uneven"].scores
    assert scores["cd"].length < min(scores["wcp-qr"].length, scores["cd-local"].length)
    assert 0.4 < scores["cd"].by_noise[-1] < 0.7 < 0.8 < scores["cd-local"].by_noise[-1]


def test_weights_restore_the_coverage_that_confounding_takes():
    none, *confounded = found = results(5).values()
    assert none.weighted == none.unweighted
    assert falling([each.unweighted.coverage for each in found])
    for each in found:
        assert each.weighted.coverage == pytest.approx(1 - ALPHA, abs=NEAR)
        matched = np.average(each.treated, weights=each.weights)
        assert matched == pytest.approx(each.untreated.mean(), abs=0.02)
    for each in confounded:
        assert each.unweighted.coverage < 0.85
        assert each.unweighted.length < each.weighted.length
        assert each.treated.mean() > each.untreated.mean() + 0.1


def test_the_stage_two_methods_rank_as_the_story_says():
    records = results(6)[1].records
    assert records["observed"].coverage == pytest.approx(1 - ALPHA, abs=NEAR)
    for wide, short in (("naive", "inexact"), ("exact", "x")):
        assert records[short].coverage < 0.87 < 1 - ALPHA < records[wide].coverage
        assert records[short].length < records["copula"].length < records[wide].length


def test_the_observed_interval_covers_exactly_when_the_set_does():
    people = results(6).values()
    assert {person.treatment for person in people} == {0, 1}
    for person in people:
        (start, end), (low, high) = person.missing_set, person.intervals["observed"]
        sign = 1 if person.treatment else -1
        assert person.effect == pytest.approx(sign * (person.seen - person.missing))
        assert (start <= person.missing <= end) == (low <= person.effect <= high)
        assert np.abs(np.array([*person.intervals.values()]) - 1.5).max() < 7.5  # on the axis


def test_rho_leaves_the_seen_data_as_they_were():
    fitted_on = world()[0]
    for rho, each in results(7).items():
        people = each.studied
        assert people.covariates.equals(fitted_on.covariates)
        np.testing.assert_array_equal(people.treatment, fitted_on.treatment)
        np.testing.assert_array_equal(people.outcome, fitted_on.outcome)
        lucks = people.y0 - people.mean0, people.y1 - people.mean1
        assert np.corrcoef(*lucks)[0, 1] == pytest.approx(rho, abs=0.05)


def test_the_copula_fails_only_when_it_assumes_too_high_a_rho():
    assert falling([each.told.length for each in results(7).values()])
    for rho, each in results(7).items():
        assert each.told.coverage == pytest.approx(1 - ALPHA, abs=NEAR)
        assert each.naive.coverage > 1 - ALPHA
        assert each.told.length < each.naive.length
        excess = each.assuming_zero.coverage - (1 - ALPHA)
        assert abs(excess) < NEAR if rho == 0 else excess * np.sign(rho) > 0.02


def test_those_whose_interval_excludes_zero_are_covered_only_if_luck_is_allowed_for():
    for rho, each in results(7).items():
        assert each.flagged == pytest.approx(ALPHA, abs=NEAR)
        assert each.flagged_told.coverage == pytest.approx(1 - ALPHA, abs=0.04)
        assert abs(rho) < 0.5 or each.flagged_guaranteed.coverage < 0.8


@pytest.mark.parametrize("length", worst_case.LENGTHS)
def test_the_worst_pairing_keeps_both_margins_and_misses_the_closed_form(length):
    found = worst_case.worst_pairing(length)
    assert np.array_equal(np.sort(found.treated), found.control)
    assert found.missed.mean() == pytest.approx(4 * norm.cdf(-length / 4), abs=1e-3)


@pytest.mark.parametrize(("below", "above"), [(2.75, 2.75), (3.92, 3.92), (2.5, 5.34)])
def test_no_pairing_misses_more_and_no_other_centre_misses_less(below, above):
    """By brute force: the assignment of 600 ranks with the most effects outside the interval."""
    luck = norm.ppf((np.arange(600) + 0.5) / 600)
    effects = luck[:, None] - luck
    missed = (effects < -below) | (effects > above)
    most = missed[linear_sum_assignment(missed, maximize=True)].mean()
    centred = worst_case.worst_pairing(below + above).missed.mean()
    assert most == pytest.approx(centred, abs=0.005) if below == above else most > centred + 0.05
    assert pytest.approx(7.84, abs=0.001) == worst_case.NAIVE

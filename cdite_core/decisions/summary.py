"""Bounds on the shares helped and harmed, and the summary that sets them beside the average."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cdite_core.conformal.estimator import ConformalITE
from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.decisions.averages.average import AverageEffect, average_of
from cdite_core.decisions.averages.estimate import mean_of
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.groups.variation import LEVEL, variation_p
from cdite_core.models.density import grid
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.parallel import in_chunks, run_tasks

LEVELS = np.linspace(0.1, 0.9, 9)


@dataclass(frozen=True)
class Share:
    """95% confidence limits. They hold however Y(0) and Y(1) pair up, so they are wide."""

    lower: float
    upper: float


def shares_raised_and_lowered(estimand: Estimand) -> tuple[Share, Share]:
    return estimand.remember("shares", partial(_shares, estimand))


def _shares(estimand: Estimand) -> tuple[Share, Share]:
    """For any threshold t(x), P(Y₁ > Y₀) ≥ P(Y₀ ≤ t) − P(Y₁ ≤ t), however the outcomes pair up.

    The held-out densities choose t, so a poor density loosens a bound and does not break it.
    """
    fitted = estimand.fitted
    expected = fitted.expected_among(estimand.among)
    tasks = [partial(_fold_counts, fold, expected[fold.rows]) for fold in fitted.folds]
    counts = fitted.in_row_order(run_tasks(tasks, fitted.training.n_jobs))
    bounds = (_lower_limit(estimand, *each) for each in counts.T.reshape(4, 4, -1))
    raised, lowered, not_lowered, not_raised = bounds
    return Share(raised, max(1 - not_raised, raised)), Share(lowered, max(1 - not_lowered, lowered))


def _lower_limit(estimand: Estimand, *count: np.ndarray) -> float:
    (sign, control, treated, seen), fitted, people = count, estimand.fitted, estimand.population
    probabilities = np.array([control, treated])
    terms = sign * people.aipw_scores(probabilities, fitted.completed(seen, probabilities.T))
    skew = sign * (1 - 2 * (control + people.propensity * (treated - control)))
    mean = mean_of(estimand, terms, terms != 0, skew=skew)
    # Each fold's models select the rows that count in the others, which can double the variance.
    counting = np.average(terms != 0, weights=people.design.weights * people.members)
    error = mean.error * np.sqrt(2 - counting)
    return float(np.clip(replace(mean, error=error).interval.lower, 0, 1))


def _fold_counts(fold: Fold, expected: np.ndarray) -> np.ndarray:
    """The arms are first set apart by the expected effect, which is less noisy than their gap."""
    control, treated = fold.held.arms
    half = (expected - fold.held.expected_effect) / 2
    people = replace(fold.held, arms=(_shifted(control, -half), _shifted(treated, half)))
    return in_chunks(_counts, people, fold.treatment, fold.seen.value).T


def _shifted(people: Distributions, by: np.ndarray) -> Distributions:
    """With its mean shifted, if it is continuous or binary. Any other is left as it is."""
    if people.curves is not None and not len(people.atoms):
        return replace(people, curves=replace(people.curves, location=people.curves.location + by))
    if people.curves is None and len(people.atoms) == 2:
        high = np.clip(people.masses[:, 1] + by / np.ptp(people.atoms), 0, 1)
        return replace(people, masses=np.column_stack([1 - high, high]))
    return people


def _counts(people: Forecast, treatment: np.ndarray, outcome: np.ndarray) -> np.ndarray:
    """Four yes-or-nos, whose effects bound P(Y₁ > Y₀), P(Y₀ > Y₁), P(Y₁ ≥ Y₀) and P(Y₀ ≥ Y₁).

    Each has four lines: its sign, its chance in either arm, and whether it happened.
    """
    thresholds, rows = _thresholds(people), np.arange(len(people))
    probabilities = [_probabilities(arm, thresholds) for arm in people.arms]
    lines = []
    for ties_count in (False, True):
        for high in (1, 0):
            # Y(low) ≤ t < Y(high); or, if ties count, Y(low) ≤ t ≤ Y(high).
            strict = [ties_count and arm == high for arm in (0, 1)]
            below = [probabilities[arm][strict[arm]] for arm in (0, 1)]
            gaps = below[1 - high] - below[high]
            best = gaps.argmax(axis=1)
            cut = thresholds[rows, best]
            seen = np.where(np.take(strict, treatment, mode="clip"), outcome < cut, outcome <= cut)
            sign = (gaps[rows, best] > 1e-6) * (-1 if high else 1)
            lines += [sign, *(each[rows, best] for each in below), seen]
    return np.array(lines)


def _thresholds(people: Forecast) -> np.ndarray:
    """Rows × choices: each value with a mass of its own, and points between the arms' deciles."""
    control, treated = people.arms
    atoms = np.broadcast_to(control.atoms, control.masses.shape)
    if control.curves is None or treated.curves is None:
        return atoms
    between = (control.curves.quantiles(LEVELS) + treated.curves.quantiles(LEVELS)) / 2
    return np.hstack([atoms, between])


def _probabilities(people: Distributions, thresholds: np.ndarray) -> list[np.ndarray]:
    """P(Y ≤ t) and P(Y < t)."""
    smooth: np.ndarray | float = 0.0
    if (curves := people.curves) is not None:
        cdf = grid.cumulative(curves.masses)
        places = grid.to_grid((thresholds.T - curves.location) / curves.scale)
        smooth = (people.smooth_share * [grid.read_off(u, grid.NODES, cdf) for u in places]).T
    passed = np.hstack([np.zeros((len(people), 1)), np.cumsum(people.masses, axis=1)])
    counts = (np.searchsorted(people.atoms, thresholds, side) for side in ("right", "left"))
    return [smooth + np.take_along_axis(passed, count, axis=1) for count in counts]


@dataclass(frozen=True)
class EffectSummary:
    """`average` is of Y(1) − Y(0). `helped` and `harmed` follow the model's `lower_is_better`."""

    average: AverageEffect
    helped: Share
    harmed: Share
    varies_p: float

    @property
    def varies(self) -> bool:
        """Whether the covariates predict who gains more, at the 5% level."""
        return self.varies_p < LEVEL


def effect_summary(model: ConformalITE, among: str = EVERYONE) -> EffectSummary:
    """Say whether the treatment worked, for how many, and whether more for some than for others.

    Parameters
    ----------
    model, among
        As in `average_effect`.

    Returns
    -------
    EffectSummary
        The `average` effect; 95% limits on the shares `helped` and `harmed`, each with `lower` and
        `upper`; and whether the effect `varies` with the covariates, with its p-value `varies_p`.

    Examples
    --------
    >>> summary = effect_summary(model)  # with the `model` of `ConformalITE`
    >>> summary.helped.lower > 0.25, summary.varies
    (True, True)
    """
    estimand = Estimand.of(model, among)
    raised, lowered = shares_raised_and_lowered(estimand)
    helped, harmed = (lowered, raised) if model.lower_is_better else (raised, lowered)
    return EffectSummary(average_of(estimand), helped, harmed, variation_p(estimand))

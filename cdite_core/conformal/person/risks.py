"""Each person's chance of an event in either arm: a yes, or anything but the usual value.

The two outcome models give the level. Their gap is often mostly noise, so the expected effect
gives the gap instead.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from cdite_core.conformal.means.cate import fit_expected
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.errors import InputError
from cdite_core.models.density.curves import Index
from cdite_core.models.inputs.arms import in_own_arm
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.learners.effect import Evidence
from cdite_core.models.propensity import People

NEARLY_ALL = 0.75  # of the rows at one value, from which an interval says less than a risk


def usual_value(fitted: Fitted) -> float | None:
    """A yes or no's lower value, one that nearly everyone has, or the horizon if any reach it."""
    space, seen = fitted.training.space, fitted.training.seen
    if seen.horizon is not None:
        return seen.horizon if seen.horizon in space.atoms else None
    shares = ((a, np.mean(seen.value[seen.known] == a)) for a in space.atoms)
    usual = (atom for atom, share in shares if space.is_binary or share >= NEARLY_ALL)
    return fitted.remember("usual value", lambda: next(map(float, usual), None))


def risks_of(fitted: Fitted) -> "Risks":
    if (usual := usual_value(fitted)) is None:
        raise InputError(
            f"Chances need a yes or no outcome, or one value that {NEARLY_ALL:.0%} of people or "
            "more share, or a horizon that some reach. For this outcome, use the intervals."
        )
    return fitted.remember("chances", lambda: Risks(fitted, usual))


class Risks:
    """It is cached on a `Fitted` and holds none, since a cycle would keep the fit in memory."""

    def __init__(self, fitted: Fitted, usual: float) -> None:
        training, space = fitted.training, fitted.training.space
        self.usual, self.atom = usual, int(np.searchsorted(space.atoms, usual))
        self.event = training.seen.known & (training.seen.value != usual)
        self._held = modelled = fitted.each_row(lambda fold: self._modelled(fold.held))
        if training.small:
            modelled[:, :2] = fitted.linear_means(None, usual)
        self._gap = None
        if space.is_binary and training.seen.horizon is None:
            gap = fitted.expected_effect / np.ptp(space.atoms)
        else:
            arms, risk = modelled[:, :2], fitted.propensity
            event = fitted.completed(self.event, arms, timed=1)
            self.pseudo_outcomes = pseudo = fitted.population().aipw_scores(arms.T, event)
            weights = fitted.answered.weights * risk * (1 - risk) * fitted.paired
            evidence = Evidence(pseudo, replace(training.design, weights=weights))
            self._gap = fit_expected(fitted.answered_training, arms, evidence)
            gap = self._gap.fitted
        self.fitted = self._table(modelled, fitted.propensity, gap)

    @property
    def modelled(self) -> np.ndarray:
        """Rows × arms: the outcome models' own chances, out of fold."""
        return self._held[:, :2]

    def of_rows(
        self, fitted: Fitted, rows: Index, effect: Callable[[], np.ndarray]
    ) -> pd.DataFrame:
        """For a yes or no, the gap is the expected `effect`."""
        if self._gap is not None:
            return self.fitted.iloc[rows]
        gap = effect()[rows] / np.ptp(fitted.training.space.atoms)
        return self._table(self._held[rows], fitted.propensity[rows], gap)

    def of(self, fitted: Fitted, people: People, effect: Callable[[], np.ndarray]) -> pd.DataFrame:
        """For people outside the fit, averaged over the folds."""
        forecasts = [fold.forecast(people) for fold in fitted.folds]
        modelled = np.mean([self._modelled(each) for each in forecasts], axis=0)
        if fitted.training.small:
            modelled[:, :2] = fitted.linear_means(people, self.usual)
        if self._gap is None:
            gap = effect() / np.ptp(fitted.training.space.atoms)
        else:
            gap = self._gap.predict(people.features, modelled[:, :2])
        return self._table(modelled, np.mean([f.propensity for f in forecasts], axis=0), gap)

    def _modelled(self, people: Forecast) -> np.ndarray:
        """Columns: each arm's chance of the event, then its mean outcome given the event."""
        risks = np.array([1 - arm.masses[:, self.atom] for arm in people.arms])
        beyond = np.array([arm.mean - self.usual for arm in people.arms])
        return np.vstack([risks, self.usual + beyond / risks]).T

    def _table(self, modelled: np.ndarray, propensity: np.ndarray, gap: np.ndarray) -> pd.DataFrame:
        arms, shares = modelled[:, :2].T, np.array([1 - propensity, propensity])
        level, slopes = (shares * arms).sum(axis=0), np.array([-propensity, 1 - propensity])
        # The gap is clipped, so that no risk is over halfway from the models' own to 0 or 1.
        limits = np.array([arms.min(axis=0) / 2, (1 + arms.max(axis=0)) / 2])
        allowed = np.sort((limits[:, None] - level) / slopes, axis=0)
        control, treated = level + slopes * np.clip(gap, allowed[0].max(0), allowed[1].min(0))
        table = pd.DataFrame({"control": control, "treated": treated})
        if self._gap is None:
            return table
        return table.assign(amount_control=modelled[:, 2], amount_treated=modelled[:, 3])


def with_bounds(
    table: pd.DataFrame,
    usual: float,
    treatment: np.ndarray | None = None,
    seen: ObservedOutcome | None = None,
) -> pd.DataFrame:
    """Adds bounds on the probability that the other arm would give the other outcome.

    Given what happened, they are Tian and Pearl's. Where that is not known they are Fréchet's.
    """
    risks = table[["control", "treated"]].to_numpy().T
    total = risks.sum(axis=0)
    least, most = np.abs(risks[1] - risks[0]), np.minimum(total, 2 - total)
    if treatment is not None and seen is not None:
        of_seen = np.where(seen.value != usual, risks, 1 - risks)
        own, other = (in_own_arm(each.T, treatment) for each in (of_seen, of_seen[::-1]))
        given = np.maximum(own - other, 0) / own, np.minimum(1 - other, own) / own
        least, most = np.where(seen.known, given, (least, most))
    table = table.copy()
    table.insert(2, "decided_min", least)
    table.insert(3, "decided_max", most)
    return table

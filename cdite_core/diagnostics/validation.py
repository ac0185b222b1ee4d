"""A fit against outcomes that came later: its sets, its averages, its chances and its plan.

Each test allows for the noise of both files, and together they fail a sound study 5% of the time.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, ndtri, stdtr

from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.sets import SetRequest, Sets
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.intervals import Question
from cdite_core.decisions.averages.average import AverageEffect, effect_mean
from cdite_core.decisions.averages.estimate import CONFIDENCE, FEWEST_UNITS, Estimate, Mean, scaled
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.plan import TreatmentPlan, without_verdict
from cdite_core.decisions.policy import least
from cdite_core.diagnostics.calibration.conditional_coverage import group_coverage
from cdite_core.lazy import cached_property
from cdite_core.models.censoring_weights import FollowUpModel
from cdite_core.models.inputs.arrays import FEWEST_PER_ARM
from cdite_core.models.inputs.binning import group_rows
from cdite_core.models.inputs.design import Design, effective_rows
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.learners.probability import MOST_LINEAR_CELLS
from cdite_core.models.propensity import People, PropensityModel

COVERAGE, GROUP, AVERAGE, RISK, GAIN = (
    "coverage",
    "coverage in a group",
    "average",
    "chance",
    "gain",
)
LEVELS = {COVERAGE: 0.01, GROUP: 0.005, AVERAGE: 0.015, RISK: 0.005, GAIN: 0.015}
# Shortfalls that a huge file would find, and that nobody would act on. A chance's is a share of it.
TOLERATED = {COVERAGE: 0.01, GROUP: 0.03, RISK: 0.1}
# The largest gap that is shown as agreement: a share of the study's figure, and for shares a cap.
CLOSE, CLOSE_SHARES = 0.25, {COVERAGE: 0.03, GROUP: 0.05, RISK: 0.05}
# Of the people whom a figure is about: with no chance of an arm that it needs, or almost none.
MOST_ABSENT, MOST_EXTRAPOLATED = 0.02, 0.2
FEWEST_IN_GROUP = 20
BY_LOT = 0.001  # the p-value below which the arms do not fit a stated chance
_Z = float(-ndtri((1 - CONFIDENCE) / 2))
_THIRDS = ("", "lowest third", "middle third", "highest third")


@dataclass(frozen=True)
class ComparedFigure:
    """`later` is None where the file cannot show it. `p` allows for the others of its `kind`.

    It is about an `arm`, or a `group` of a `column`.
    """

    kind: str
    promised: Estimate
    later: Estimate | None = None
    p: float = 1.0
    arm: int | None = None
    column: str = ""
    group: str = ""

    @property
    def holds(self) -> bool | None:
        return None if self.later is None else bool(self.p >= LEVELS[self.kind])

    @property
    def is_unclear(self) -> bool:
        """Whether it passes only because the files are too small to confirm a gap that matters."""
        if self.later is None or not self.holds:
            return False
        promised = self.promised.estimate
        gap = promised - self.later.estimate
        if self.kind in (AVERAGE, RISK):  # the others may be exceeded
            gap = abs(gap)
        if self.kind in CLOSE_SHARES:
            size = min(promised, 1 - promised) if self.kind == RISK else promised
            return bool(gap > min(CLOSE * size, CLOSE_SHARES[self.kind]))
        if self.promised.lower <= 0 <= self.promised.upper:
            return bool(gap > promised - self.promised.lower)
        return bool(gap > CLOSE * abs(promised))


@dataclass(frozen=True, eq=False)
class Validation:
    """Of a fit of every arm. `planned` is the arm that a targeted plan gives each later row, and
    `planned_then` each fitted one; otherwise they are 0. `stated` are known chances, rows × arms.
    """

    fitted: Fitted
    people: People
    arm: np.ndarray
    seen: ObservedOutcome
    design: Design
    planned: np.ndarray
    planned_then: np.ndarray
    ranks: np.ndarray
    stated: np.ndarray | None

    @property
    def arms(self) -> range:
        return range(len(self.fitted.training.arms))

    @cached_property
    def set_aside(self) -> np.ndarray:
        return without_verdict(self.fitted, self.people)

    @cached_property
    def followed_plan(self) -> bool:
        """Whether the plan had a say in the arms, by Pearson's test."""
        counts = pd.crosstab(self.planned[~self.set_aside], self.arm[~self.set_aside]).to_numpy()
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1)
        degrees = (counts.shape[0] - 1) * (counts.shape[1] - 1)
        return degrees > 0 and chdtrc(degrees, ((counts - expected) ** 2 / expected).sum()) < BY_LOT

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The later rows' and the study's: those who were given their arms in the same way."""
        sides = (self.planned, self.set_aside), (self.planned_then, without_verdict(self.fitted))
        now, then = (np.where(out, len(self.arms), own * self.followed_plan) for own, out in sides)
        return now, then

    @cached_property
    def fits_stated(self) -> bool:
        """Whether each arm is as common as stated, wherever the plan is the same."""
        assert self.stated is not None
        given = self.arm[:, None] == self.arms
        if not self.stated[given].all():
            return False
        for cell in np.unique(self._cells[0]):
            own = self._cells[0] == cell
            for observed, chance in zip(given[own].T, self.stated[own].T, strict=True):
                variance = chance @ (1 - chance) * self.design[own].inflation(observed - chance)
                excess = abs((observed - chance).sum()) - 2  # counts may be small
                if excess > -ndtri(BY_LOT / 2 / len(self.arms) ** 2) * np.sqrt(variance):
                    return False
        return True

    @cached_property
    def _propensities(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows × arms: the later chance of each, and where that is too small to estimate."""
        propensities = np.zeros((len(self.arm), len(self.arms)))
        at_limit = np.zeros(propensities.shape, dtype=bool)
        if self.stated is not None:
            return self.stated, at_limit
        features = np.column_stack([self.people.features, self.ranks]).astype(np.float32)
        for cell in np.unique(cells := self._cells[0]):
            members = cells == cell
            units = [self.design[members & (self.arm == a)].unit_count for a in self.arms]
            given = np.flatnonzero(np.array(units) >= FEWEST_UNITS)
            where, rows = np.ix_(members, given), members & np.isin(self.arm, given)
            propensities[where] = 1
            if len(given) > 1:
                rng, small_study = self.fitted.training.rng("later"), self._is_small(rows)
                arguments = (People(features[rows], None), np.searchsorted(given, self.arm[rows]))
                model = PropensityModel(
                    *arguments, self.design[rows], None, rng, small_study=small_study
                )
                propensities[where] = model.predict(People(features[members], None))
                at_limit[where] = propensities[where] <= model.limits
        return propensities, at_limit

    def _is_small(self, rows: np.ndarray) -> bool:
        fewest = np.unique(self.arm[rows], return_counts=True)[1].min()
        return fewest < 100 and rows.sum() * self.people.features.shape[1] <= MOST_LINEAR_CELLS

    @cached_property
    def _censoring_weights(self) -> np.ndarray:
        """One over the chance that an outcome is known, and 0 where it is not."""
        if self.seen.known.all():
            return np.ones(len(self.arm))
        arguments = (self.people.features, self.seen, np.unique(self.arm, return_inverse=True)[1])
        rng, small_study = self.fitted.training.rng("later"), self._is_small(self.arm >= 0)
        model = FollowUpModel(*arguments, self.design, self.seen, rng, slice(None), small_study)
        return model.restore(*arguments).weight

    @cached_property
    def _inverse_weight(self) -> np.ndarray:
        """For how many people each row's outcome stands, in its own arm."""
        own = self._propensities[0][np.arange(len(self.arm)), self.arm]
        return self._censoring_weights * (own > 0) / np.where(own > 0, own, 1)

    @cached_property
    def _scores(self) -> np.ndarray:
        """Rows × arms: doubly robust scores. The study's means are moved to the later level."""
        means = self.fitted.means_of(self.people).astype(float)
        scores, weight = means.copy(), self._inverse_weight * self.design.weights
        outcome = np.where(self.seen.known, self.seen.value, 0)
        for cell, arm in np.unique([self._cells[0], self.arm], axis=1).T:
            members = self._cells[0] == cell
            if weight[own := members & (self.arm == arm)].any():
                residual = outcome[own] - means[own, arm]
                scores[members, arm] += (shift := np.average(residual, weights=weight[own]))
                scores[own, arm] += self._inverse_weight[own] * (residual - shift)
        return scores

    @cached_property
    def noise(self) -> np.ndarray:
        """Each arm's mean squared residual in the study."""
        pairs = [self.fitted.contrast(0, arm or 1) for arm in self.arms]
        training = self.fitted.training
        return np.array(
            [
                training.design[own].mean(pair.residuals[own] ** 2)[0]
                for arm, pair in enumerate(pairs)
                for own in [training.arm == arm]
            ]
        )

    def mean(self, loadings: np.ndarray, rows: np.ndarray, costs: np.ndarray) -> Mean | None:
        """Of the arms' outcomes times `loadings`, less `costs`; or None if an arm is missing."""
        (propensities, at_limit), design = self._propensities, self.design[rows]
        needed = (loadings != 0) & rows[:, None]
        absent, extrapolated = (
            (needed & each).any(axis=1)[rows] for each in (propensities == 0, at_limit)
        )
        seen = needed & (self.arm[:, None] == self.arms) & (self._inverse_weight > 0)[:, None]
        units = [self.design[own].unit_count for own in seen.T[needed.any(axis=0)]]
        if (
            min(units, default=0) < FEWEST_PER_ARM
            or absent.mean() > MOST_ABSENT
            or extrapolated.sum() > MOST_EXTRAPOLATED * needed.any(axis=1).sum()
        ):
            return None
        value, error = design.mean(((loadings * self._scores).sum(axis=1) - costs)[rows])
        # A small arm may have had no rare event, so its variance in the study is a floor.
        own_loading = loadings[np.arange(len(rows)), self.arm]
        loaded = (own_loading * self._inverse_weight)[rows] * design.weights
        floor = np.sqrt(loaded**2 @ self.noise[self.arm[rows]]) / design.weights.sum()
        return Mean(value, max(error, float(floor)), min(units))

    def effect(self, control: int, treated: int) -> Mean | None:
        loadings = np.zeros((len(self.arm), len(self.arms)))
        loadings[:, [control, treated]] = -1, 1
        rows = ~self.fitted.contrast(control, treated).set_aside_of(self.people)
        return self.mean(loadings, rows, np.zeros(len(rows)))

    def average(self, arm: int, promised: AverageEffect) -> ComparedFigure:
        line = ComparedFigure(
            AVERAGE, Estimate(promised.estimate, promised.lower, promised.upper), arm=arm
        )
        if (mean := self.effect(0, arm)) is None:
            return line
        alone, count = effect_mean(Estimand(self.fitted.contrast(0, arm))), len(self.arms) - 1
        tail = min(_shortfall(scaled(alone.interval, sign), mean, sign) for sign in (1, -1))
        return replace(line, later=mean.one_of(count), p=min(2 * tail * count, 1))

    def gain(self, plan: TreatmentPlan, sign: int) -> ComparedFigure:
        """Over the best other blanket policy; or over one of them, if only that can be shown."""
        blankets = np.array([self._blanket(arm, plan.budget) for arm in self.arms])
        top = list(plan.shares).index(plan.arm)
        given = np.eye(len(self.arms))[self.planned]
        choices = [(plan.gain, blankets, "best"), (plan.over_no_one, blankets[:1], "no one")]
        if plan.kind != "targeted":
            given, choices = np.tile([*plan.shares.values()], (len(given), 1)), choices[1:]
        if plan.kind == "no one":
            spared = scaled(plan.each_treated, -plan.budget)
            choices = [(spared, blankets[1:], "any arm"), (spared, blankets[[top]], "its arm")]
        worth, costs = plan.value or 1, np.array([*plan.costs.values()])
        for promised, rivals, name in choices:
            found = [
                self.mean(sign * worth * (given - rival), ~self.set_aside, (given - rival) @ costs)
                for rival in rivals
            ]
            if all(found):
                means = [*filter(None, found)]
                smallest = min(means, key=lambda mean: mean.value)
                p = min(_shortfall(promised, smallest) * len(means), 1)
                return ComparedFigure(
                    GAIN, promised, least([m.interval for m in means]), p, group=name
                )
        return ComparedFigure(GAIN, choices[0][0], group=choices[0][2])

    def _blanket(self, arm: int, share: float) -> np.ndarray:
        each = np.eye(len(self.arms))
        return share * each[arm] + (1 - share) * each[0]

    @cached_property
    def _mix(self) -> np.ndarray:
        """Cells × arms: the later shares, to which both files are weighted. None are set aside."""
        shape = (len(self.arms) + 1, len(self.arms))
        places = np.ravel_multi_index((self._cells[0], self.arm), shape)
        mass = np.bincount(places, self.design.weights * ~self.set_aside, np.prod(shape))
        return (mass := mass.reshape(shape)) / mass.sum(axis=1, keepdims=True).clip(1e-12)

    def coverage(
        self, question: Question, then: pd.DataFrame, now: pd.DataFrame
    ) -> list[ComparedFigure]:
        """Of each outcome by a new person's set in its arm: overall, and in the weakest group.

        `then` and `now` are the two files' covariates. The guarantee is an average, so a group is
        held only to the coverage that it had in the study.
        """
        request, target = question.for_arm(1, "everyone"), 1 - question.alpha
        folds = [self._covered_then(fold, request) for fold in self.fitted.folds]
        later = self._covered(request)
        own = folds[0]  # its rows set the threshold for new people
        (was, rows_then), (observed, rows) = (
            np.ravel(group_coverage(np.zeros(len(each), int), each)) for each in (own, later)
        )
        # A plan can put the noisiest people in one arm, where the study covered them less too.
        promised = min(was, target) if was < own.attrs["unmixed"] - TOLERATED[COVERAGE] else target
        error = np.sqrt(promised * (1 - promised) * (1 / rows_then + 1 / rows)).clip(1e-9)
        p = float(ndtr((observed - promised + TOLERATED[COVERAGE] + 0.5 / rows) / error))
        lines = [
            ComparedFigure(COVERAGE, Estimate(*[float(promised)] * 3), _wilson(observed, rows), p)
        ]
        earlier = (earlier := pd.concat(folds))[~earlier.index.duplicated()]
        both = pd.concat([then.iloc[earlier.index], now.iloc[later.index]], ignore_index=True)
        if groups := [e for name in both for e in _by_group(both[name], earlier, later, target)]:
            worst = min(groups, key=lambda line: line.p)
            lines.append(replace(worst, p=min(worst.p * len(groups), 1)))
        return lines

    def _covered(self, request: SetRequest) -> pd.DataFrame:
        weight = self._inverse_weight * self.design.shares * self._mix[self._cells[0], self.arm]
        covered, fold = np.zeros(len(weight), dtype=bool), self.fitted.for_new_people
        for arm in np.unique(self.arm[weight > 0]):
            own = (self.arm == arm) & (weight > 0)
            sets = fold.sets(fold.forecast(self.people[own]), arm, request)
            covered[own] = _holds(sets, self.seen.value[own])
        return _tested(np.arange(len(weight)), covered, weight, self.design)

    def _covered_then(self, fold: Fold, request: SetRequest) -> pd.DataFrame:
        """Its calibration rows, weighted to the later mix."""
        parts = []
        for arm in self.arms:
            own = fold.calibrators(arm, "everyone")
            covered = _holds(fold.sets(own.people, arm, request), own.outcome)
            mix = self._mix[self._cells[1][own.rows], arm]
            parts.append((own.rows, covered, own.weight / own.weight.sum(), mix))
        rows, covered, weight, mix = map(np.concatenate, zip(*parts, strict=True))
        tested = _tested(rows, covered, weight * mix, self.fitted.training.design[rows])
        tested.attrs["unmixed"] = float(np.average(covered, weights=weight))
        return tested

    def risks(self, stated: np.ndarray, usual: float) -> list[ComparedFigure]:
        """`stated` is each row's chance of the event in its own arm. A third shows if it fails."""
        weight = self.design.weights * self._censoring_weights * ~self.set_aside
        event, training = self.seen.value != usual, self.fitted.training
        found = []
        for arm in self.arms:
            own, earlier = np.flatnonzero((self.arm == arm) & (weight > 0)), training.arm == arm
            earlier &= training.seen.known
            mix = training.design.weights * self._mix[self._cells[1], arm]
            if len(own) < FEWEST_IN_GROUP or not mix[earlier].any():
                continue
            was = training.seen.value[earlier] != usual
            rows_then = _effective(was, Design(mix, training.design.clusters)[earlier])
            thirds = np.searchsorted(np.quantile(stated[own], [1 / 3, 2 / 3]), stated[own])
            for at, name in enumerate(_THIRDS):
                if len(rows := own[thirds == at - 1] if at else own) >= FEWEST_IN_GROUP:
                    design = Design(weight, self.design.clusters)[rows]
                    sizes = rows_then * len(rows) / len(own), _effective(event[rows], design)
                    promised, observed = (design.mean(each[rows])[0] for each in (stated, event))
                    found.append(
                        replace(_risk_line(promised, observed, *sizes), arm=arm, group=name)
                    )
        found = [replace(line, p=min(line.p * len(found), 1)) for line in found]
        failed = [line for line in found if not line.holds]
        worst = min(failed, key=lambda line: (bool(line.group), line.p), default=None)
        return [line for line in found if not line.group or line is worst]


def hold_out_needed(validation: Validation, line: ComparedFigure, plan: TreatmentPlan) -> float:
    """How many people to randomise, for 80% power to detect that the gain has vanished."""
    arms, sides = len(validation.arms), (plan.share, 1 - plan.share)
    differing, fewest = (max(sides), min(sides)) if plan.kind == "targeted" else (plan.budget**2, 1)
    variance = arms * differing * validation.noise.max() * (plan.value or 1) ** 2
    error = line.promised.estimate / (ndtri(0.8) - ndtri(LEVELS[GAIN] / arms))
    return max(variance / max(error**2, 1e-9 * variance), 2 * FEWEST_PER_ARM * arms / fewest)


def _shortfall(promised: Estimate, later: Mean, sign: int = 1) -> float:
    """The one-sided p-value of Welch's test that the later mean falls short of the promise."""
    error = np.hypot((promised.estimate - promised.lower) / _Z, later.error)
    if not later.error:
        return float(sign * later.value >= promised.lower)
    degrees = max(later.units - 1, 1) * (error / later.error) ** 4
    return float(stdtr(degrees, (sign * later.value - promised.estimate) / error))


def _effective(values: np.ndarray, design: Design) -> float:
    deviations = design.weights * (values - np.average(values, weights=design.weights))
    return effective_rows(design.weights) / design.inflation(deviations)


def _holds(sets: Sets, outcome: np.ndarray) -> np.ndarray:
    slack = 1e-9 * np.abs(outcome).max()
    return (sets.lower - slack <= outcome) & (outcome <= sets.upper + slack)


def _tested(rows: np.ndarray, covered: np.ndarray, weight: np.ndarray, of: Design) -> pd.DataFrame:
    inflation = of.inflation(weight * (covered - np.average(covered, weights=weight)))
    table = pd.DataFrame({"covered": covered, "weight": weight, "inflation": inflation}, rows)
    return table[weight > 0]


def _by_group(
    values: pd.Series, earlier: pd.DataFrame, later: pd.DataFrame, target: float
) -> Iterator[ComparedFigure]:
    codes, names = group_rows(values)
    sides = zip(np.split(codes, [len(earlier)]), (earlier, later), strict=True)
    then, now = (zip(*group_coverage(*each, len(names)), strict=True) for each in sides)
    for name, (was, rows_then), (observed, rows) in zip(names, then, now, strict=True):
        if len(names) > 1 and rows >= FEWEST_IN_GROUP and rows_then >= FEWEST_IN_GROUP:
            pooled = min((was * rows_then + observed * rows) / (rows_then + rows), target)
            error = np.sqrt(max(pooled * (1 - pooled), 1e-9) * (1 / rows_then + 1 / rows))
            p = float(ndtr((observed - min(was, target) + TOLERATED[GROUP]) / error))
            promised, column = _wilson(was, rows_then), str(values.name)
            yield ComparedFigure(
                GROUP, promised, _wilson(observed, rows), p, column=column, group=name
            )


def _risk_line(promised: float, observed: float, rows_then: float, rows: float) -> ComparedFigure:
    spread = max(promised * (1 - promised), observed * (1 - observed), 1e-9)
    gap = abs(observed - promised) - TOLERATED[RISK] * min(promised, 1 - promised, 0.3) - 0.5 / rows
    p = 2 * float(ndtr(-gap / np.sqrt(spread * (1 / rows_then + 1 / rows))))
    return ComparedFigure(
        RISK, Estimate(promised, promised, promised), _wilson(observed, rows), min(p, 1)
    )


def _wilson(share: float, rows: float) -> Estimate:
    prior = _Z**2 / rows
    middle = (share + prior / 2) / (1 + prior)
    margin = np.sqrt(max(prior * share * (1 - share), 0) + prior**2 / 4) / (1 + prior)
    return Estimate(float(share), float(max(middle - margin, 0)), float(min(middle + margin, 1)))

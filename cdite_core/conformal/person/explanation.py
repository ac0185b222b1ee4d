"""One person's distributions and sets, from the same functions that made their interval."""

from dataclasses import dataclass, replace

import numpy as np

from cdite_core.conformal.person.risks import usual_value
from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.full import WholeFold
from cdite_core.conformal.stage_one.margins import own_coverage
from cdite_core.conformal.stage_one.scores import QuantileScore
from cdite_core.conformal.stage_one.sets import SetRequest, Sets
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.intervals import Question
from cdite_core.conformal.stage_two.luck import own_rank
from cdite_core.conformal.stage_two.observed import keeping_own
from cdite_core.models.density import grid
from cdite_core.models.density.distributions import Distributions
from cdite_core.models.propensity import People
from cdite_core.wording import decimals_for

SHOWN, SHOWN_OF_EVENTS, FEWEST = 20, 100, 5
LARGEST_SHARE = 0.2  # of an arm, beyond which the rows would no longer resemble the person
COLUMNS, ROWS_WEIGHED = 12, 5000
SHOWN_TAIL, CURVE_POINTS = 0.002, 101


class _Pool:
    """One arm's rows, in a random order so that the file's order breaks no tie."""

    def __init__(self, fitted: Fitted, arm: int) -> None:
        training = fitted.training
        own = np.flatnonzero((training.treatment == arm) & ~training.seen.left)
        self.rows = training.rng("alike").permutation(own)
        self.mean = fitted.means[self.rows, arm]
        self.spread = fitted.spread(arm)[self.rows]
        some = slice(ROWS_WEIGHED)
        features = training.people.features[self.rows[some]].astype(float)
        features -= features.mean(axis=0)
        variance = np.maximum(features.var(axis=0), 1e-12)
        expected = np.array([self.mean / self.spread.mean(), np.log(self.spread)])[:, some]
        # How much of the fitted mean and spread each column explains by itself.
        importance = ((expected @ features / len(features)) ** 2).sum(axis=0) / variance + 1e-12
        self.columns = np.argsort(-importance, kind="stable")[:COLUMNS]
        self.weights = (importance / np.maximum(variance, 0.25))[self.columns] / importance.sum()


def most_alike(fitted: Fitted, person: Forecast, arm: int, but: int | None) -> np.ndarray:
    """Positions of rows in `arm`, the nearest first. `but` is the person's own row.

    Distance is in the fitted mean and spread, and in the covariates that predict them. No row is
    chosen by its own outcome, so their outcomes are a fair check of a set.
    """
    pool, training = fitted.remember(("alike", arm), lambda: _Pool(fitted, arm)), fitted.training
    own, spread = person.source.features[person.rows[0]], person.arms[arm].spread()
    gaps = training.people.features[np.ix_(pool.rows, pool.columns)] - own[pool.columns]
    distance = gaps**2 @ pool.weights / 4
    distance += ((pool.mean - person.arms[arm].mean) / spread) ** 2
    distance += np.log(pool.spread / spread) ** 2
    distance[pool.rows == but] = np.inf
    counted = fitted.training.seen.horizon is None and usual_value(fitted) is not None
    most = SHOWN_OF_EVENTS if counted else SHOWN
    count = int(np.clip(LARGEST_SHARE * len(pool.rows), FEWEST, most))
    furthest = np.partition(distance, min(count, len(distance)) - 1)[:count].max()
    near = np.flatnonzero(~(distance > furthest))
    return pool.rows[near[np.argsort(distance[near], kind="stable")[:count]]]


@dataclass(frozen=True)
class ArmOutcome:
    """A density over `y`, point masses at `atoms`, and the conformal set if one was made.

    `pieces` are the set's (from, to) stretches, and a value on its own has from = to.
    `density_cut` and `mass_cut` are the threshold as a density and as a probability.
    With no split, the threshold depends on the outcome tried: `cut_ends` holds (outcome, density)
    where it meets the curve, and `density_cut` is the mean of those densities.
    `quantiles` are the two from which WCP starts, before calibration moves them.
    `coverage` is the set's own. `alike` are the positions of the most similar fitted rows in this
    arm, and `alike_outcomes` their outcomes, or their last times where `alike_censored`.
    With a horizon, `survival` holds times, and the chance of being free of the event at each.
    """

    y: np.ndarray
    density: np.ndarray
    atoms: np.ndarray
    masses: np.ndarray
    pieces: tuple[tuple[float, float], ...] = ()
    density_cut: float | None = None
    mass_cut: float | None = None
    unbounded: bool = False
    empty: bool = False
    quantiles: tuple[float, float] | None = None
    coverage: float | None = None
    alike: tuple[int, ...] = ()
    alike_outcomes: tuple[float, ...] = ()
    alike_censored: tuple[bool, ...] = ()
    survival: tuple[np.ndarray, np.ndarray] | None = None
    cut_ends: tuple[tuple[float, float], ...] = ()

    @property
    def size(self) -> float:
        return sum(end - start for start, end in self.pieces)

    @property
    def kept(self) -> list[bool]:
        """Which of `atoms` are in the set."""
        return [any(start <= atom <= end for start, end in self.pieces) for atom in self.atoms]

    @property
    def hull(self) -> tuple[float, float]:
        return min(p[0] for p in self.pieces), max(p[1] for p in self.pieces)


@dataclass(frozen=True)
class Person:
    """`treatment`, `outcome` and `rank` are None for a new person, and the last two for a drop-out.

    `rank` is the share of people like them whose outcome is below theirs, then at or below. A
    `censored` person has none, and their `outcome` is their last time.
    """

    control: ArmOutcome
    treated: ArmOutcome
    propensity: float
    treatment: int | None = None
    outcome: float | None = None
    rank: tuple[float, float] | None = None
    censored: bool = False
    horizon: float | None = None

    @property
    def unseen(self) -> ArmOutcome:
        """The arm that a fitted person was not in."""
        return self.control if self.treatment else self.treated

    @property
    def coverage(self) -> float:
        """How often their interval holds for people like them: for a new person, at least."""
        held = [arm.coverage for arm in (self.control, self.treated) if arm.coverage is not None]
        return max(1 - len(held) + sum(held), 0)


def effect_pieces(person: Person) -> list[tuple[float, float]]:
    """Their outcome under treatment less that under control. Only a known outcome keeps gaps."""
    own = np.array([[person.outcome, person.horizon if person.censored else person.outcome]], float)
    control, treated = (arm.pieces or own.tolist() for arm in (person.control, person.treated))
    found = sorted((t[0] - c[1], t[1] - c[0]) for c in control for t in treated)
    return [(found[0][0], max(end for _, end in found))] if person.censored else found


def single_value(arm: ArmOutcome) -> tuple[float, float] | None:
    """If its set is one point mass: that value, and its chance."""
    if not arm.size and sum(arm.kept) == 1 == len(arm.pieces):
        return float(arm.atoms[arm.kept][0]), float(arm.masses[arm.kept][0])
    return None


def at_risk(arm: ArmOutcome, usual: float, risk: float) -> ArmOutcome:
    """Rescaled to the stated chance of anything but `usual`, so that a card has one figure for it.

    The set stays as it is. The density's threshold scales with the density, and the bars lose
    theirs.
    """
    is_usual = arm.atoms == usual
    factor = risk / (1 - arm.masses[is_usual][0])
    arm = replace(
        arm,
        density=factor * arm.density,
        density_cut=arm.density_cut and factor * arm.density_cut,
        masses=np.where(is_usual, 1 - risk, factor * arm.masses),
        mass_cut=None,
        survival=arm.survival and (arm.survival[0], 1 - factor * (1 - arm.survival[1])),
    )
    return replace(arm, coverage=single[1]) if (single := single_value(arm)) else arm


def card_decimals(person: Person) -> int:
    """The one precision of all the amounts on their card."""
    arms = (person.control, person.treated)
    if not len(arms[0].y):
        atoms = arms[0].atoms
        return next((d for d in range(8) if np.allclose(atoms, atoms.round(d), 1e-9, 0)), 9)
    widths = [np.ptp(arm.hull) for arm in arms if arm.pieces]
    fallback = np.ptp(arms[0].y) / 2 or 1.0
    return decimals_for(max((w for w in widths if 0 < w < np.inf), default=fallback))


def observed_person(fitted: Fitted, position: int, question: Question) -> Person:
    fold, at = fitted.holding(position)
    person, own, seen = fold.held[at], int(fold.treatment[at[0]]), fold.seen[at]
    requests = [None if arm == own else question.for_arm(arm, "other arm") for arm in (0, 1)]
    if seen.left[0]:
        requests = [question.halved().for_arm(arm, "drop-outs") for arm in (0, 1)]
    control, treated = (
        shown_arm(fitted, fold, person, a, requests[a], question, position) for a in (0, 1)
    )
    found = Person(control, treated, person.propensity[0], own, horizon=seen.horizon)
    if not seen.known[0]:
        return found if seen.left[0] else replace(found, outcome=seen.value.item(), censored=True)
    below, through = own_rank(fold, person, own, seen.value)[:, 0].tolist()
    return replace(found, outcome=seen.value.item(), rank=(below, through))


def new_person(fitted: Fitted, people: People, question: Question) -> Person:
    fold = fitted.for_new_people
    person = fold.forecast(people)
    requests = [question.halved().for_arm(arm, "everyone") for arm in (0, 1)]
    control, treated = (
        shown_arm(fitted, fold, person, a, requests[a], question, None) for a in (0, 1)
    )
    return Person(control, treated, person.propensity[0], horizon=fitted.training.seen.horizon)


def shown_arm(
    fitted: Fitted,
    fold: Fold,
    person: Forecast,
    arm: int,
    request: SetRequest | None,
    question: Question,
    position: int | None,
) -> ArmOutcome:
    """`position` is the person's own row, if they have one."""
    sets, training = None if request is None else fold.sets(person, arm, request), fitted.training
    if sets and position is not None and not (own := training.seen[np.array([position])]).left[0]:
        arms = (int(training.treatment[position]), arm)
        sets = keeping_own(sets, fold, person, own, arms, question)
    alike = most_alike(fitted, person, arm, position)
    seen, earliest = training.seen[alike], training.space.low
    return replace(
        arm_outcome(fold, person, arm, request, sets),
        alike=tuple(alike.tolist()),
        alike_outcomes=tuple(seen.value.tolist()),
        alike_censored=tuple(seen.censored.tolist()),
        survival=None
        if seen.horizon is None
        else _survival(person.arms[arm], earliest, seen.horizon),
    )


def _survival(
    person: Distributions, earliest: float, horizon: float
) -> tuple[np.ndarray, np.ndarray]:
    """It ends at the mass on the horizon. What a density spills over its bounds is left out."""
    early = person.atoms < horizon
    times = np.linspace(0, horizon, CURVE_POINTS)
    times = np.unique([*times, *person.atoms, *np.nextafter(person.atoms[early], 0)])
    ended = (person.atoms[early] <= times[:, None]) @ person.masses[0, early]
    if person.curves is not None:
        passed = person.curves[np.zeros(len(times), dtype=int)].cdf(times.clip(earliest))
        ended += person.smooth_share * (passed - passed[0]) / (np.ptp(passed) or 1)
    return times, 1 - ended


def arm_outcome(
    fold: Fold, person: Forecast, arm: int, request: SetRequest | None, sets: Sets | None = None
) -> ArmOutcome:
    """With the request's `sets`, if they are already made."""
    own, space = person.arms[arm], fold.density.space
    if request is None:
        return ArmOutcome(*_curve(own, space.low, space.high, ()), own.atoms, own.masses[0])
    sets = sets or fold.sets(person, arm, request)
    (pieces,) = fold.pieces(own, sets, request).lists()
    unbounded, empty = bool(sets.unbounded[0]), bool(sets.empty[0])
    density_cut = mass_cut = quantiles = None
    if isinstance(request.score, QuantileScore):
        low, high = np.clip(request.score.quantiles(own, request.tail)[:, 0], space.low, space.high)
        quantiles = (float(low), float(high))
    if not unbounded and not np.isnan(level := sets.level[0]):
        density_cut = None if own.curves is None else float(np.exp(level))
        mass_cut = float(np.exp(level) * own.atom_width) if len(own.atoms) else None
    curve = _curve(own, space.low, space.high, tuple(np.ravel(pieces)))
    cut_ends: tuple[tuple[float, float], ...] = ()
    if isinstance(fold, WholeFold) and own.curves is not None and quantiles is None:
        ends = [end for end in pieces[0] if space.low < end < space.high]
        cut_ends = tuple((end, float(np.interp(end, *curve))) for end in ends)
        density_cut = float(np.mean([height for _, height in cut_ends])) if ends else None
    drawn = (*curve, own.atoms, own.masses[0], tuple(pieces), density_cut, mass_cut)
    coverage = float(own_coverage(fold, person, arm, sets, request)[0])
    return ArmOutcome(*drawn, unbounded, empty, quantiles, coverage, cut_ends=cut_ends)


def _curve(
    person: Distributions, low: float, high: float, marks: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The density at the grid's nodes over its bulk and at `marks`, within the outcome's bounds."""
    if person.curves is None:
        return np.empty(0), np.empty(0)
    bulk = person.curves.quantiles(np.array([SHOWN_TAIL, 1 - SHOWN_TAIL]))[0]
    shown = np.clip([*bulk, *(mark for mark in marks if np.isfinite(mark))], low, high)
    nodes = person.curves.outcome(grid.NODES)
    nodes = nodes[(nodes > shown.min()) & (nodes < shown.max())]
    y = np.unique([*nodes, *shown])
    repeated = person.curves[np.zeros(len(y), dtype=int)]
    return y, np.exp(repeated.log_density(y)) * person.smooth_share

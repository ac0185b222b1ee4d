"""An event study: the effect by periods since the start, and the drift before it."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.data.concern import Concern
from cdite_core.data.designs.stacking import Stack, mean_where, spans_start
from cdite_core.decisions.averages.estimate import FALSE_ALARM, FEWEST_UNITS, Estimate, Mean
from cdite_core.decisions.groups.variation import LEVEL
from cdite_core.lazy import cached_property
from cdite_core.models.inputs.among import TREATED
from cdite_core.wording import p_text

if TYPE_CHECKING:
    from cdite_core.data.words import Words

_OWN = 2  # columns after those of the periods: the slope, and the last period before
UNCHECKED = "With one period before the treatment, parallel trends cannot be checked."


@dataclass(frozen=True)
class Trends:
    """`slope` is the gap's change in a period, before the start. `dip` is its last step there.

    Both are None with one earlier period. `reach` is the periods from the middle of before to the
    middle of after, over which a drift would pass for an effect.
    """

    stack: Stack
    table: pd.DataFrame
    slope: Mean | None
    dip: Mean | None
    reach: float

    @cached_property
    def p(self) -> float:
        """That the arms moved in parallel, allowing for the two tests."""
        return min((each.p_value(_OWN) for each in (self.slope, self.dip) if each), default=np.nan)

    @property
    def drifts(self) -> bool:
        return self.p < FALSE_ALARM

    @property
    def is_steady(self) -> bool:
        """Whether it was checked, and shows not even a hint of drift."""
        return self.slope is not None and not self.drifts and self.slope.p_value() >= LEVEL

    def sentence(self, words: Words) -> str:
        if not self.slope:
            return UNCHECKED
        slope, test = self.slope.interval, p_text(self.p, "p ")
        moved = "the gap between them moved by {} a period ({})".format(*words.amounts(slope))
        carried = Estimate(*(self.reach * each for each in astuple(slope)))
        passes = f"Had that gone on, it would pass for an effect of {words.with_interval(carried)}."
        if self.is_steady:
            return f"Before the start, the arms show no clear drift: {moved}. {passes}"
        if not self.drifts:
            return f"There is a hint of drift between the arms before the start: {moved}. {passes}"
        if self.dip and self.dip.p_value() < self.slope.p_value() / 10:
            return (
                f"The arms parted just before the start: in the last period, the gap between them "
                f"was {words.with_interval(self.dip.interval)} off its mean before, with {test}."
            )
        return f"The arms were drifting apart before the start: {moved}, with {test}. {passes}"

    def concerns(self, words: Words) -> list[Concern]:
        if not self.drifts:
            note = Concern(
                "trends_not_shown",
                (),
                "parallel trends are not shown",
                self.sentence(words),
                kind="note",
            )
            return [] if self.is_steady else [note.advising()]
        brief = "the arms were not moving in parallel before the treatment"
        step = (
            "Add a covariate that explains the drift, or keep to controls that moved as the "
            "treated did. If people acted on the treatment early, count it from then."
        )
        return [Concern("trends_drift", (), brief, self.sentence(words)).advising(step)]


def event_study(stack: Stack, fitted: Fitted) -> Trends:
    """Each period is set against its own side's mean, and those after add the answer's AIPW scores.

    So the periods after average to the answer, and those before to zero.
    """
    people, rows = fitted.population(TREATED), fitted.index.to_numpy()
    weights, count = people.design.weights, len(stack.periods)
    aipw_scores, odds = weights * fitted.aipw_scores(TREATED), weights * people.arm_weights(0)
    starts, is_treated = stack.start[rows], people.treatment == 1
    shape = (people.design.unit_count, 2 * count - 1 + _OWN)
    totals, sizes, counts = np.zeros(shape), np.zeros(shape), np.zeros(shape[1], int)
    compared = np.zeros(shape, bool)
    levers = np.zeros(2)
    for start in np.unique(starts[is_treated]):
        treated, control = (np.flatnonzero((starts == start) & (is_treated == a)) for a in (1, 0))
        (own, lever), (others, _) = (
            _deviations(stack, rows[at], start) for at in (treated, control)
        )
        features = fitted.training.people.features
        own, others = _beyond(own, others, features[treated], features[control], weights[control])
        size = weights[treated, None] * ~np.isnan(own)
        stands = odds[control, None] * ~np.isnan(others)
        size *= stands.sum(axis=0) > 0
        stands /= np.where(stands.sum(axis=0) > 0, stands.sum(axis=0), 1)
        usual = np.nansum(stands * others, axis=0)
        after = np.append(np.arange(count) >= start, [False] * _OWN)
        mass, whole = size.sum(axis=0), weights[treated].sum()
        of_treated = own - usual + after * (aipw_scores / weights)[treated, None]
        of_controls = after * aipw_scores[control, None] / whole - stands * np.nan_to_num(
            others - usual
        )
        # The controls' part of the mean goes with the treated, so that theirs is only noise.
        shift = of_controls.sum(axis=0)
        columns = np.append(np.arange(count) - start + count - 1, np.arange(-_OWN, 0))
        own_cells, their_cells = (
            np.ix_(people.design.units[at], columns) for at in (treated, control)
        )
        np.add.at(totals, own_cells, size * np.nan_to_num(of_treated + shift))
        np.add.at(totals, their_cells, mass * (of_controls - shift * stands))
        np.add.at(sizes, own_cells, size)
        np.logical_or.at(compared, their_cells, stands > 0)
        counts[columns] += (size * people.counted[treated, None] > 0).sum(axis=0)
        levers += size[:, -_OWN] @ np.column_stack([lever, np.ones(len(lever))])

    def mean(column: int, scale: float = 1.0) -> Mean | None:
        total, size = totals[:, column], sizes[:, column]
        units = min(np.count_nonzero(size), compared[:, column].sum())
        if min(units, counts[column]) < FEWEST_UNITS:
            return None
        value = total.sum() / size.sum()
        error = np.linalg.norm(total - value * size) / size.sum() * np.sqrt(units / (units - 1))
        return Mean(value / scale, error / scale, int(units))

    lines = []
    for column in np.flatnonzero(counts[:-_OWN]).tolist():
        found = mean(column)
        ends = (*astuple(found.interval), found.error) if found else (np.nan,) * 4
        lines.append((column - count + 1, *ends, counts[column]))
    names = ["periods_since", "estimate", "lower", "upper", "standard_error", "people"]
    slope = mean(-_OWN, levers[0] / levers[1]) if levers[0] else None
    return Trends(stack, pd.DataFrame(lines, columns=names), slope, slope and mean(-1), count / 2)


def _deviations(stack: Stack, rows: np.ndarray, start: int) -> tuple[np.ndarray, np.ndarray]:
    """From each side's mean, then for the slope and the dip; and each row's leverage on the slope.

    A lone period before is its own mean, and so shows nothing.
    """
    beyond, seen = stack.outcomes[stack.person[rows]] - stack.levels, stack.seen[rows]
    times = np.broadcast_to(np.arange(len(stack.periods)), seen.shape)
    seen = seen & spans_start(seen, start)[:, None]
    earlier = seen & (times < start)
    before, since = (mean_where(beyond, side)[:, None] for side in (earlier, seen & ~earlier))
    several = (earlier.sum(axis=1) > 1)[:, None]
    found = np.where(earlier, beyond - before, beyond - since)
    found[~seen | (earlier & ~several)] = np.nan
    lever = np.where(earlier, times - mean_where(times, earlier)[:, None], 0)
    slope = np.where(several, np.nansum(lever * found, axis=1, keepdims=True), np.nan)
    return np.hstack([found, slope, found[:, [start - 1]]]), (lever**2).sum(axis=1)


def _beyond(
    treated: np.ndarray,
    controls: np.ndarray,
    own: np.ndarray,
    features: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Less a ridge regression on the controls, whose own residuals leave each one out."""
    if len(controls) < 2:
        return treated, controls
    weights = weights / weights.mean()
    middle = weights @ features / len(weights)
    rows, known = features - middle, np.nan_to_num(controls)
    weighted = rows.T * weights
    solved = np.linalg.solve(weighted @ rows + rows.shape[1] * np.eye(rows.shape[1]), weighted)
    slopes, leverage = solved @ known, (rows * solved.T).sum(axis=1, keepdims=True)
    return treated - (own - middle) @ slopes, (controls - rows @ slopes) / (1 - leverage)

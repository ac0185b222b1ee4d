"""Full conformal prediction, for a small study: every row both fits the line and calibrates.

A person joins the other arm with a trial outcome, and is ranked there with the usual weights.
Every row's residual is linear in that outcome, so the set's ends come in closed form.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.scores import SLACK, DensityScore
from cdite_core.conformal.stage_one.sets import CORE, SetRequest, Sets
from cdite_core.conformal.stage_one.strata import Strata
from cdite_core.conformal.stage_one.threshold import confounded_alpha, largest_gamma, own_thresholds
from cdite_core.models.density.lines import LineDensities
from cdite_core.parallel import in_chunks

CHUNK = 1024  # people, each of whom is ranked among all of an arm's rows


@dataclass(frozen=True)
class WholeFold(Fold):
    """One fold of all the rows, whose `held` forecasts each leave their own row out.

    `calibration` holds those forecasts' scores. They serve the checks, and make no set.
    """

    density: LineDensities

    def strata(self, arm: int, request: SetRequest) -> Strata:
        return self._groups(request.within)

    def scored(self, arm: int, request: SetRequest) -> SetRequest:
        """CD's floor needs rows that do not calibrate. There are none, so only the core is used."""
        return request

    def _outranked(
        self, people: Forecast, arm: int, request: SetRequest
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`Trials.outranked`, the rows' weights for each person, and each test point's weight."""
        number, own = self.arms[arm], self.calibrators(arm, request.target)
        is_other: np.ndarray | bool = True  # nobody is ranked against their own row
        if people.source is self.unseen.forecast.source:
            trials = self.density.fitted[number][people.rows]
            is_other = people.rows[:, None] != own.rows
        else:
            trials = self.density.trials(people.source.features[people.rows], number)
        by_density = isinstance(request.score, DensityScore) and request.score.bands == 1
        ends = trials.outranked(request.end, by_density)
        ends += SLACK * self.density.unit * np.array([-1, 1])[:, None, None]  # ties stay in
        strata = self.strata(arm, request)
        weight = own.weight * is_other * (strata.of(people)[:, None] == strata.of(own.people))
        return ends, weight, self.test_weight(people, arm, request.target)

    def _ends(self, arm: int, request: SetRequest, people: Forecast) -> np.ndarray:
        (lowest, highest), weight, own = self._outranked(people, arm, request)
        alpha = confounded_alpha(request.alpha, request.gamma)
        lower, upper = (own_thresholds(each, weight, own, alpha) for each in (lowest, -highest))
        return np.array([lower, -upper])

    def _unfilled(self, people: Forecast, arm: int, request: SetRequest) -> Sets:
        own = people.arms[arm]
        ends = in_chunks(partial(self._ends, arm, request), people, size=CHUNK)
        unbounded = np.isneginf(ends[0]) & np.isposinf(ends[1])
        if own.curves is None:
            ends = own.atom_hull((own.atoms >= ends[0, :, None]) & (own.atoms <= ends[1, :, None]))
        if request.fill == CORE and not request.end:
            low, high = in_chunks(lambda some: some.hull(request.core_level(some)), own)
            ends = np.array([np.minimum(ends[0], low), np.maximum(ends[1], high)])
        cut = np.vstack([ends, np.full(len(people), np.nan)])
        return self._finished(own, cut, unbounded, request)

    def largest_gammas(
        self, people: Forecast, arm: int, request: SetRequest, reach: np.ndarray
    ) -> np.ndarray:
        ends, weight, own = self._outranked(people, arm, request)
        overlaps = np.array([ends[0] <= reach[1, :, None], ends[1] >= reach[0, :, None]])
        p_values = (own + (weight * overlaps).sum(axis=2).min(axis=0)) / (own + weight.sum(axis=1))
        return largest_gamma(np.minimum(p_values, 1), request.alpha)

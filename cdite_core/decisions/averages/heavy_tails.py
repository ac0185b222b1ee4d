"""How much further a mean's interval must reach, where a few large amounts hold most of the total.

A sample that lacks them has both a low mean and a low standard error, and no resampling can tell.
So a lognormal is fitted to each arm's tail, and a generalised pivot gives the means that it allows.
The usual interval is joined with that one.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from cdite_core.decisions.estimand import Estimand

HEAVY = 1.1  # the SD of the logs; below it the usual interval holds, and an exponential has 0.9
LARGEST_SD = 3.5  # past any real amounts'; a few rows cannot rule out an absurd one
TAIL_SHARE, MOST_IN_TAIL = 2 / 3, 50  # with more rows, the fit keeps to the far tail
FEWEST_ROWS, FEWEST_AMOUNTS = 15, 5  # of an arm, and of those above its least value
DRAWS, TAILS = 4000, (0.025, 0.975)

Stretch = tuple[float, float]  # times the usual margin: below the estimate, and above it
NO_STRETCH = (1.0, 1.0)


@dataclass(frozen=True)
class _Lognormal:
    """Of the `size` largest `amounts`, which are `sign` times the outcomes, less their least."""

    sign: int
    amounts: np.ndarray
    size: int
    location: float
    sd: float

    @classmethod
    def of(cls, outcomes: np.ndarray) -> "_Lognormal | None":
        """None unless the tail is heavy. It lies on the side to which the mean is pulled."""
        if len(outcomes) < FEWEST_ROWS:
            return None
        sign = 1 if outcomes.mean() >= np.median(outcomes) else -1
        amounts = np.sort(sign * outcomes)
        amounts -= amounts[0]
        if (count := np.count_nonzero(amounts)) < FEWEST_AMOUNTS:
            return None
        size = min(round(TAIL_SHARE * count), MOST_IN_TAIL)
        scores = ndtri((np.arange(count - size, count) + 0.625) / (count + 0.25))  # Blom's
        sd, location = np.polyfit(scores, np.log(amounts[-size:]), 1)
        return cls(sign, amounts, size, location, sd) if sd > HEAVY else None

    def errors(self, rng: np.random.Generator) -> np.ndarray:
        """Draws of the true mean less the sample's. Only what lies beyond the body is modelled."""
        rows, count, size = len(self.amounts), np.count_nonzero(self.amounts), self.size
        sd = np.minimum(self.sd * np.sqrt((size - 1) / rng.chisquare(size - 1, DRAWS)), LARGEST_SD)
        start = ndtri(1 - size / count)
        # The curves all meet where the data fix them best: at the median, or where the tail starts.
        location = self.location + (self.sd - sd) * max(start, 0)
        beyond = np.exp(location + sd**2 / 2) * ndtr(sd - start)
        beyond -= np.exp(location + sd * start) * ndtr(-start)
        body, noise = np.minimum(self.amounts, self.amounts[-size]), rng.normal(size=DRAWS)
        beyond *= count / rows * np.exp(noise * np.sqrt(sd**2 / count + 1 / size - 1 / rows))
        mean = body.mean() + noise * body.std() / np.sqrt(rows) + beyond
        return self.sign * (mean - self.amounts.mean())


@dataclass(frozen=True)
class HeavyTails:
    """The stretch for each figure that is made of the two arms' means."""

    difference: Stretch = NO_STRETCH
    arms: tuple[Stretch, Stretch] = (NO_STRETCH, NO_STRETCH)
    log_ratio: Stretch = NO_STRETCH


def heavy_tails(estimand: Estimand, rows: np.ndarray | slice = slice(None)) -> HeavyTails:
    """Of `rows`. A part of the study has none unless the whole has."""
    fitted = estimand.fitted
    if fitted.training.space.kind == "discrete" or fitted.training.seen.horizon is not None:
        return HeavyTails()
    whole = estimand.remember("tails", partial(_tails, estimand, slice(None)))
    if isinstance(rows, slice) or whole == HeavyTails():
        return whole
    return estimand.remember(("tails", hash(rows.tobytes())), partial(_tails, estimand, rows))


def _tails(estimand: Estimand, rows: np.ndarray | slice) -> HeavyTails:
    fitted, people = estimand.fitted, estimand.population[rows]
    own = [people.counted & (people.treatment == arm) for arm in (0, 1)]
    outcomes = [fitted.training.seen.value[rows][each] for each in own]
    fits = [_Lognormal.of(each) for each in outcomes]
    if not any(fits) or min(map(len, outcomes)) < 2:
        return HeavyTails()
    unit = max(np.abs(each).max() for each in outcomes)  # so that squares cannot overflow
    means = np.array([each.mean() for each in outcomes]) / unit
    errors = np.array([(each / unit).std(ddof=1) / np.sqrt(len(each)) for each in outcomes])
    rng = np.random.default_rng(0)
    draws = np.array(
        [
            fit.errors(rng) / unit if fit else error * rng.normal(size=DRAWS)
            for fit, error in zip(fits, errors, strict=True)
        ]
    )
    # A tail that the covariates predict is seen in both arms, and adds no error.
    left = [(fitted.residuals[rows][each] / unit).std() / np.sqrt(each.sum()) for each in own]
    unexplained = min(np.hypot(*left) / np.hypot(*errors), 1)

    def stretch(drawn: np.ndarray, error: float) -> Stretch:
        ends = np.quantile(drawn, TAILS) / (ndtri(TAILS) * (error or np.inf))
        below, above = 1 + unexplained * np.maximum(ends - 1, 0)
        return float(below), float(above)

    control, treated = (
        stretch(draws[arm], errors[arm]) if fits[arm] else NO_STRETCH for arm in (0, 1)
    )
    of_ratio = NO_STRETCH
    if (means > 0).all():
        logs = np.log(np.maximum(1 + draws / means[:, None], 1e-3))
        of_ratio = stretch(logs[1] - logs[0], np.hypot(*errors / means))
    return HeavyTails(stretch(draws[1] - draws[0], np.hypot(*errors)), (control, treated), of_ratio)

"""Step 2: a density recovered from a classifier of real against reference outcomes."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from cdite_core.density.curves import Curves
from cdite_core.density.ratio import Ratio, fit_ratio
from cdite_core.density.reference import gaussian_reference
from cdite_core.density.smooth import KNOTS
from cdite_core.experiments.simulations import Population

POSITIONS = tuple(tenths / 10 for tenths in range(1, 10))
PEOPLE, SHOWN = 6000, 250
X, Y = np.linspace(0, 1, 61), np.linspace(-2.5, 5.5, 161)


@dataclass(frozen=True)
class Contest:
    """`surface` is the classifier's chance that a point is real, over `Y` × `X`."""

    x: np.ndarray
    real: np.ndarray
    drawn: np.ndarray
    surface: np.ndarray
    reference: Curves
    ratio: Ratio


@dataclass(frozen=True)
class Recovery:
    """Three densities over `Y`, for people whose covariate is `x`."""

    contest: Contest
    x: float
    reference: np.ndarray
    recovered: np.ndarray
    true: np.ndarray

    def overlap(self, density: np.ndarray) -> float:
        """The area shared with the true density: 1 is a perfect match."""
        return float(np.trapezoid(np.minimum(density, self.true), Y))


def _people(x: np.ndarray, rng: np.random.Generator) -> Population:
    """One covariate only, so that the whole of the classifier's surface can be drawn."""
    ones, mean = np.ones(len(x)), 3 * x
    return Population.draw(
        pd.DataFrame({"x": x}),
        ones,
        ones,
        means=(mean, mean),
        sds=(ones, ones),
        rho=0,
        rng=rng,
        noise="two-peaked",
    )


@cache
def _contest() -> Contest:
    rng = np.random.default_rng(0)
    x = rng.uniform(size=PEOPLE)
    real = _people(x, rng).outcome
    centre, scale, shape = real.mean(), real.std() / 2, gaussian_reference(2)
    ratio = fit_ratio(x[:, None], (real - centre) / scale, shape, "xgboost", KNOTS["gaussian"], rng)
    reference = Curves(np.array([centre]), np.array([scale]), shape)
    drawn = reference.quantiles(rng.uniform(size=SHOWN))[0]
    # The classifier knows an outcome by its normal score under the reference.
    scores = ndtri(_along_y(reference).cdf(Y))
    points = np.column_stack([np.tile(X, len(Y)), np.repeat(scores, len(X))])
    surface = expit(ratio.classifier.predict(points)).reshape(len(Y), len(X))
    return Contest(x[:SHOWN], real[:SHOWN], drawn, surface, reference, ratio)


def _along_y(person: Curves) -> Curves:
    return person[np.zeros(len(Y), dtype=int)]


def recovery(x: float) -> Recovery:
    contest = _contest()
    plain, ratio = contest.reference, contest.ratio
    log_odds = ratio.log_odds(np.array([[x]]))
    corrected = Curves(plain.location, plain.scale, plain.reference, log_odds, ratio.smoother)
    reference, recovered = (np.exp(_along_y(each).log_density(Y)) for each in (plain, corrected))
    true = _people(np.array([x]), np.random.default_rng(0)).density(Y, 1)[0]
    return Recovery(contest, x, reference, recovered, true)

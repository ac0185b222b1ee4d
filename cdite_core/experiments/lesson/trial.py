"""What the steps share: a fitted split with fresh people to test it on, and scoring intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures, StandardScaler

from cdite_core.conformal.stage_one.fold import Fold
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_one.sets import SetRequest
from cdite_core.conformal.stage_one.training import Split, Training
from cdite_core.experiments.simulations import Population
from cdite_core.models.density.smooth import DensitySettings
from cdite_core.models.inputs.design import Design
from cdite_core.models.inputs.observed_outcome import ObservedOutcome
from cdite_core.models.inputs.outcome import outcome_space
from cdite_core.models.propensity import People, weights

ALPHA = 0.1
FITTING, CALIBRATING, FRESH = 3000, 12_000, 12_000
PEOPLE = FITTING + CALIBRATING + FRESH


@dataclass(frozen=True)
class Trial:
    """Stage one on a single split, with the true propensity. `forecast` is of the `fresh`."""

    fold: Fold
    calibrating: Population
    fresh: Population
    forecast: Forecast

    @classmethod
    def fit(cls, population: Population) -> "Trial":
        people = People(population.covariates.to_numpy(), population.chances)
        fitting, held, fresh = np.split(np.arange(len(people)), [FITTING, FITTING + CALIBRATING])
        arm, outcome = population.treatment, population.outcome
        space = outcome_space(outcome[fitting], "auto", None)
        # With two covariates, a polynomial finds the mean well, and far sooner than boosting.
        own = FunctionTransformer(lambda columns: columns[:, :2].astype(float))  # no products
        polynomial = make_pipeline(own, StandardScaler(), PolynomialFeatures(7), Ridge())
        settings = DensitySettings(regressor=polynomial)
        rows = (people, arm, ObservedOutcome.of(outcome), Design.plain(len(arm)))
        training = Training(*rows, space, settings, None, seed=0, n_jobs=1)
        (fold,) = training.fit_folds([Split(fitting, held)])
        return cls(fold, population[held], population[fresh], fold.forecast(people[fresh]))

    def covered(self, request: SetRequest) -> np.ndarray:
        """Whose outcome under treatment lies in their set itself, not merely in its hull."""
        scores = request.conformity(self.forecast.arms[1], self.fresh.y1)
        weight = weights(self.forecast.propensities, 1, request.target)
        calibration = self.fold.calibration(1, request)
        return calibration.p_value(self.forecast, scores, weight) > request.alpha

    def typical_person(self) -> int:
        """The position of the fresh person whose covariates are nearest the middle."""
        return int(np.square(self.fresh.covariates.to_numpy() - 0.5).sum(axis=1).argmin())


def coverage(lower: ArrayLike, upper: ArrayLike, truth: np.ndarray) -> float:
    return float(np.mean((np.asarray(lower) <= truth) & (truth <= np.asarray(upper))))

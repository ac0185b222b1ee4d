"""The chance of treatment, and the weights that make one arm stand in for other people."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from cdite_core.data.arrays import as_probabilities, check_number
from cdite_core.data.wording import no_such_column
from cdite_core.density.curves import Index
from cdite_core.errors import InputError
from cdite_core.learners.probability import ProbabilityModel

# Whom an arm's calibration rows stand in for.
Target = Literal["other arm", "everyone", "own arm"]


@dataclass(frozen=True)
class People:
    """Encoded covariates, with the propensity where it is known."""

    features: np.ndarray
    known_propensity: np.ndarray | None

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, rows: Index) -> "People":
        known = None if self.known_propensity is None else self.known_propensity[rows]
        return People(self.features[rows], known)


def known_propensity(setting: Any, frame: pd.DataFrame) -> np.ndarray | None:
    """From a constant or a column's name; None when it is to be estimated."""
    if isinstance(setting, str):
        if setting not in frame.columns:
            raise InputError(no_such_column(setting, map(str, frame.columns)))
        return as_probabilities(frame[setting], frame)
    if isinstance(setting, Real):
        check_number("The propensity", setting, 0, 1)
        return np.full(len(frame), float(setting))
    if setting is not None and not hasattr(setting, "predict_proba"):
        raise InputError(
            "The propensity must be a number, the name of a column of X, or a classifier with "
            "predict_proba. Leave it unset to have it estimated."
        )
    return None


class PropensityModel:
    """Estimates stay within `limits`; a known propensity is used as it is.

    Near 0 or 1, a small error in the estimate is a huge error in the weight. The limits widen
    with the rows and for a rare arm, and people held at them are flagged as extrapolated.
    """

    def __init__(
        self, people: People, treatment: np.ndarray, classifier: Any, rng: np.random.Generator
    ) -> None:
        self.limits = (0.0, 1.0)
        if people.known_propensity is None:
            margin, share = min(0.05, 2 / np.sqrt(len(people))), treatment.mean()
            self.limits = (min(margin, share / 4), 1 - min(margin, (1 - share) / 4))
            self.model = ProbabilityModel(people.features, treatment, rng, classifier)

    def predict(self, people: People) -> np.ndarray:
        if people.known_propensity is not None:
            return people.known_propensity
        return np.clip(self.model.predict(people.features), *self.limits)


def weights(propensity: np.ndarray, arm: int, target: Target) -> np.ndarray:
    """How much likelier these covariates are among `target` than in `arm`, up to a constant."""
    own = propensity if arm else 1 - propensity
    return {"other arm": 1 - own, "everyone": 1, "own arm": own}[target] / own

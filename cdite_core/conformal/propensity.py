"""The chance of treatment, and the weights that make one arm stand in for other people."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from cdite_core.density.curves import Index
from cdite_core.errors import InputError
from cdite_core.inputs.arrays import as_probabilities, check_number
from cdite_core.inputs.design import Design
from cdite_core.learners.probability import ProbabilityModel
from cdite_core.learners.structure import Structure
from cdite_core.wording import no_such_column

# Whom an arm's calibration rows stand in for. An arm's drop-outs are a target of their own.
Target = Literal["other arm", "everyone", "own arm", "whole other arm", "drop-outs"]


@dataclass(frozen=True)
class People:
    """Encoded covariates, with the propensity where it is known, and `Encoder.label_codes`."""

    features: np.ndarray
    known_propensity: np.ndarray | None
    labels: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, rows: Index) -> "People":
        known = None if self.known_propensity is None else self.known_propensity[rows]
        return People(
            self.features[rows], known, None if self.labels is None else self.labels[rows]
        )

    def through(self, structure: Structure) -> "People":
        """As one fold's models see them."""
        return People(structure.columns(self.features, self.labels), self.known_propensity)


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


def least_chance(rows: float) -> float:
    """The smallest that so many rows can pin down, for a chance that a weight divides by."""
    return min(0.05, 2 / np.sqrt(rows))


class PropensityModel:
    """Estimates stay within `limits`; a known propensity is used as it is.

    Near 0 or 1, a small error in the estimate is a huge error in the weight. The limits widen
    with the rows and for a rare arm, and people held at them are flagged as extrapolated.
    """

    def __init__(
        self,
        people: People,
        treatment: np.ndarray,
        design: Design,
        classifier: Any,
        rng: np.random.Generator,
        columns: np.ndarray | slice = slice(None),
    ) -> None:
        self.limits, self.columns = (0.0, 1.0), columns
        if people.known_propensity is None:
            share = float(np.average(treatment, weights=design.weights))
            # Rows that share a treatment, or weigh unequally, say less than their number.
            worth = 1 / design.inflation(treatment - share) / design.typical_weight
            margin = least_chance(worth * len(people))
            self.limits = (min(margin, share / 4), 1 - min(margin, (1 - share) / 4))
            weighed = Design(worth * design.weights, design.clusters)
            self.model = ProbabilityModel(
                people.features[:, columns], treatment, rng, classifier, weighed
            )

    def predict(self, people: People) -> np.ndarray:
        if people.known_propensity is not None:
            return people.known_propensity
        return np.clip(self.model.predict(people.features[:, self.columns]), *self.limits)


def weights(
    propensity: np.ndarray, arm: int, target: Target, staying: np.ndarray | None = None
) -> np.ndarray:
    """How much likelier these covariates are among `target` than in `arm`, up to a constant.

    `staying` is rows × arms: the chance of not dropping out.
    """
    own = propensity if arm else 1 - propensity
    stay = (1, 1) if staying is None else staying.T
    if target == "drop-outs":
        return (own * (1 - stay[arm]) + (1 - own) * (1 - stay[1 - arm])) / own
    among = {"other arm": (1 - own) * stay[1 - arm], "own arm": own * stay[arm], "everyone": 1}
    return (1 - own if target == "whole other arm" else among[target]) / own

"""The chance of each arm, and the weights that make one arm stand in for other people."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from cdite_core.errors import InputError
from cdite_core.models.density.curves import Index
from cdite_core.models.inputs.arms import Arms
from cdite_core.models.inputs.arrays import as_probabilities, check_number, is_array
from cdite_core.models.inputs.design import Design
from cdite_core.models.learners.probability import ProbabilityModel
from cdite_core.models.learners.structure import Structure
from cdite_core.wording import listed, no_such_column

# The population to which an arm's calibration rows are weighted. A number is an arm without its
# drop-outs.
Target = Literal["other arm", "everyone", "own arm", "whole other arm", "drop-outs"] | int
ROUNDED = 0.011  # how far known chances may miss a total of 1, as 0.33 three times does
_EXPECTED = (
    "The propensity must be a number, an array, the name of a column of X, one of those for each "
    "arm, or a classifier with predict_proba. Leave it unset to have it estimated."
)


@dataclass(frozen=True)
class People:
    """Encoded covariates, with rows × arms of any known chances, and `Encoder.label_codes`."""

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


@dataclass(frozen=True)
class ByStratum:
    """One arm's chance for each label of a column, and for any `other`."""

    column: str
    propensities: Mapping[str, float]
    other: float


def known_propensity(setting: Any, frame: pd.DataFrame, arms: Arms) -> np.ndarray | None:
    """Rows × arms, or None if it is to be estimated. One arm may be left to take the rest."""
    if isinstance(setting, Mapping):
        given = {
            arms.number(label): _stated_propensity(each, frame) for label, each in setting.items()
        }
    elif (isinstance(setting, str) or is_array(setting)) and len(arms) > 2:
        raise InputError("With several arms, give a column of chances for each arm, by its label.")
    elif isinstance(setting, str | Real) or is_array(setting):
        given = dict.fromkeys(range(1, len(arms)), _stated_propensity(setting, frame))
    elif setting is None or hasattr(setting, "predict_proba"):
        return None
    else:
        raise InputError(_EXPECTED)
    if len(unset := [label for at, label in enumerate(arms.labels) if at not in given]) > 1:
        raise InputError(
            f"The chances of {listed(unset)} are not given. Only one arm may lack one."
        )
    total = np.sum(list(given.values()), axis=0)
    if len(wrong := total[total > 1 - 1e-15 if unset else np.abs(total - 1) > ROUNDED]):
        fault = f"which leaves none for {listed(unset)}" if unset else "and not to 1"
        raise InputError(
            f"The chances of the arms add up to {wrong[0]:.4g}, {fault}. Correct them."
        )
    propensities = np.column_stack([given.get(at, 1 - total) for at in range(len(arms))])
    return propensities if unset else propensities / total[:, None]


def _stated_propensity(setting: Any, frame: pd.DataFrame) -> np.ndarray:
    if isinstance(setting, ByStratum):
        return (
            frame[setting.column].map(setting.propensities).to_numpy(float, na_value=setting.other)
        )
    if is_array(setting):
        return as_probabilities(setting, frame)
    if not isinstance(setting, str):
        check_number("The propensity", setting, 0, 1)
        return np.full(len(frame), float(setting))
    if setting not in frame.columns:
        raise InputError(no_such_column(setting, map(str, frame.columns)))
    return as_probabilities(frame[setting], frame)


def probability_floor(rows: float) -> float:
    """The smallest probability that so many rows can estimate well enough to divide by."""
    return min(0.05, 2 / np.sqrt(rows))


class PropensityModel:
    """Each arm's estimate stays above its entry of `limits`; a known chance is used as it is.

    Near 0, a small error in the estimate is a huge error in the weight. The limits fall with the
    rows and for a rare arm, and people held at them are flagged as extrapolated. Several arms are
    split into a binary tree, with a binary classifier at each node.
    """

    def __init__(
        self,
        people: People,
        treatment: np.ndarray,
        design: Design,
        classifier: Any,
        rng: np.random.Generator,
        columns: np.ndarray | slice = slice(None),
        small_study: bool = False,
    ) -> None:
        arms = range(treatment.max() + 1)
        self.limits, self.columns = np.zeros(len(arms)), columns
        self.nodes: list[tuple[range, range, ProbabilityModel]] = []
        if people.known_propensity is not None:
            return
        for arm in arms:
            share, efficiency = _share_and_efficiency(treatment == arm, design)
            self.limits[arm] = min(probability_floor(efficiency * len(people)), share / 4)
        features, unsplit = people.features[:, columns], [arms]
        while unsplit:
            some = unsplit.pop()
            no, yes = some[: len(some) // 2], some[len(some) // 2 :]
            rows: Any = slice(None) if some == arms else np.isin(treatment, some)
            event, own = treatment[rows] >= yes.start, design[rows]
            weighted = Design(_share_and_efficiency(event, own)[1] * own.weights, own.clusters)
            model = ProbabilityModel(features[rows], event, rng, classifier, weighted, small_study)
            self.nodes.append((no, yes, model))
            unsplit += [half for half in (no, yes) if len(half) > 1]

    def predict(self, people: People) -> np.ndarray:
        """Rows × arms."""
        if people.known_propensity is not None:
            return people.known_propensity
        features = people.features[:, self.columns]
        propensities = np.ones((len(people), len(self.limits)))
        for no, yes, model in self.nodes:
            chance = model.predict(features)[:, None]
            propensities[:, no] *= 1 - chance
            propensities[:, yes] *= chance
        clipped = propensities <= self.limits
        rescaling = (1 - clipped @ self.limits) / (propensities * ~clipped).sum(axis=1)
        return np.maximum(propensities * rescaling[:, None], self.limits)


def _share_and_efficiency(flag: np.ndarray, design: Design) -> tuple[float, float]:
    """Rows that share a treatment, or weigh unequally, are worth less than their number."""
    share = float(np.average(flag, weights=design.weights))
    return share, 1 / design.inflation(flag - share) / design.typical_weight


def between(propensities: np.ndarray) -> np.ndarray:
    """From rows × two arms: the chance of the second, for someone who is in one of them."""
    return propensities[:, 1] / (propensities[:, 0] + propensities[:, 1])


def weights(
    propensities: np.ndarray, arm: int, target: Target, staying: np.ndarray | None = None
) -> np.ndarray:
    """How much likelier these covariates are among `target` than in `arm`, up to a constant.

    `propensities` are rows × arms, and so is `staying`, the chance of not dropping out.
    """
    own = propensities[:, arm]
    if target == "everyone":
        return 1 / own
    if target == "whole other arm":  # were everyone in one of the two
        return between(propensities[:, [arm, 1 - arm]]) / own
    if target == "drop-outs":
        return (propensities * (1 - (1 if staying is None else staying))).sum(axis=1) / own
    source = target if isinstance(target, int) else arm if target == "own arm" else 1 - arm
    return propensities[:, source] * (1 if staying is None else staying[:, source]) / own

"""Users' scikit-learn learners: seeded, named in errors, and given their columns."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from cdite_core.errors import InputError
from cdite_core.models.inputs.encoding import Encoder


def seeded_clone(learner: Any, seed: int) -> Any:
    """A clone with every unset `random_state` filled in, so that one seed fixes everything."""
    copy = clone(learner)
    unset = [
        name
        for name, value in copy.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    return copy.set_params(**dict.fromkeys(unset, seed))


def fit_weighted(learner: Any, X: Any, y: np.ndarray, weight: np.ndarray | None) -> Any:
    """The weights are used if the learner, or a pipeline's last step, takes any."""
    last, prefix = learner, ""
    if isinstance(learner, Pipeline):
        last, prefix = learner[-1], f"{learner.steps[-1][0]}__"
    weighted = weight is not None and has_fit_parameter(last, "sample_weight")
    return learner.fit(X, y, **({f"{prefix}sample_weight": weight} if weighted else {}))


def picks_by_name(learner: Any) -> bool:
    """Whether a `ColumnTransformer` within it names columns, or selects them by type."""
    parts = learner.get_params().values() if hasattr(learner, "get_params") else ()
    return any(
        callable(columns) or any(isinstance(name, str) for name in np.ravel(columns))
        for part in parts
        if isinstance(part, ColumnTransformer)
        for _, _, columns in part.transformers
    )


class UserLearner(BaseEstimator):
    """With an `encoder`, the learner gets the covariates under their names, and not the matrix."""

    def __init__(self, learner: Any, role: str, encoder: Encoder | None) -> None:
        self.learner, self.role, self.encoder = learner, role, encoder

    def __sklearn_clone__(self) -> "UserLearner":
        with self._as_input_error():
            return UserLearner(clone(self.learner), self.role, self.encoder)

    def fit(self, features: np.ndarray, y: np.ndarray, sample_weight: Any = None) -> Self:
        with self._as_input_error():
            fit_weighted(self.learner, self._input(features), y, sample_weight)
        return self

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self._checked_call("predict", features)

    def predict_proba(self, features: np.ndarray) -> np.ndarray:
        return self._checked_call("predict_proba", features)

    def _checked_call(self, method: str, features: np.ndarray) -> np.ndarray:
        with self._as_input_error():
            found = np.asarray(getattr(self.learner, method)(self._input(features)))
            if not np.isfinite(found).all():
                raise ValueError("It predicted a missing or infinite value.")
        return found

    def _input(self, features: np.ndarray) -> Any:
        return features if self.encoder is None else self.encoder.decode(features)

    @contextmanager
    def _as_input_error(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, LookupError, ArithmeticError) as error:
            last = self.learner[-1] if isinstance(self.learner, Pipeline) else self.learner
            cause = str(error).strip().partition("\n")[0].rstrip(".")
            raise InputError(
                f"The {self.role}, {type(last).__name__}, cannot handle this data: {cause}. Choose "
                "another learner, or leave it unset."
            ) from error

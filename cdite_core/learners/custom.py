"""Fresh, seeded copies of the scikit-learn learners that users pass in."""

from typing import Any

from sklearn.base import clone


def seeded_clone(learner: Any, seed: int) -> Any:
    """A clone with every unset `random_state` filled in, so that one seed fixes everything."""
    copy = clone(learner)
    unset = [
        name
        for name, value in copy.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    ]
    return copy.set_params(**dict.fromkeys(unset, seed))

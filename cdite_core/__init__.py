"""Conformal prediction intervals for individual treatment effects."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cdite_core.errors import InputError, UnboundedIntervalWarning

if TYPE_CHECKING:
    from cdite_core.estimator import ConformalITE
    from cdite_core.metalearner import ConformalMetaLearner

__version__ = "0.2.0"
__all__ = ["ConformalITE", "ConformalMetaLearner", "InputError", "UnboundedIntervalWarning"]

# scikit-learn takes a second to import, which reading a file or printing help does not need.
_HOMES = {"ConformalITE": "estimator", "ConformalMetaLearner": "metalearner"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

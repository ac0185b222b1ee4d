"""Conformal prediction intervals for individual treatment effects."""

from typing import TYPE_CHECKING

from cdite_core.errors import InputError, UnboundedIntervalWarning
from cdite_core.lazy import on_first_use

if TYPE_CHECKING:
    from cdite_core.estimator import ConformalITE
    from cdite_core.metalearner import ConformalMetaLearner

__version__ = "0.2.0"
__all__ = ["ConformalITE", "ConformalMetaLearner", "InputError", "UnboundedIntervalWarning"]
__getattr__ = on_first_use(__name__, ConformalITE="estimator", ConformalMetaLearner="metalearner")

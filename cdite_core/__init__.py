"""Conformal prediction intervals for individual treatment effects."""

from typing import TYPE_CHECKING

from cdite_core.errors import InDoubtError, InputError, UnboundedIntervalWarning
from cdite_core.lazy import on_first_use
from cdite_core.version import __version__ as __version__

if TYPE_CHECKING:
    from cdite_core.conformal.estimator import ConformalITE
    from cdite_core.conformal.metalearner import ConformalMetaLearner
    from cdite_core.result.analyze import analyze
    from cdite_core.result.result import Result

__all__ = [
    "ConformalITE",
    "ConformalMetaLearner",
    "InDoubtError",
    "InputError",
    "Result",
    "UnboundedIntervalWarning",
    "analyze",
]
__getattr__ = on_first_use(
    __name__,
    ConformalITE="conformal.estimator",
    ConformalMetaLearner="conformal.metalearner",
    Result="result.result",
    analyze="result.analyze",
)

"""XGBoost, imported on first use: it is slow to import, and can lack its OpenMP runtime."""

import sys
from importlib import import_module
from types import ModuleType

from cdite_core.errors import InputError

_OPENMP_REMEDIES = {
    "darwin": "On macOS it needs libomp: run `brew install libomp`",
    "win32": "On Windows it needs the Microsoft Visual C++ Redistributable: install that",
    "linux": "On Linux it needs libgomp: install your system's package, such as libgomp1",
}


def load_xgboost() -> ModuleType:
    try:
        return import_module("xgboost")
    except ValueError as error:  # its own XGBoostError cannot be imported either
        if "could not be loaded" not in str(error) or sys.platform not in _OPENMP_REMEDIES:
            raise
        raise InputError(
            f"XGBoost could not be loaded. {_OPENMP_REMEDIES[sys.platform]}, and start cdite again."
        ) from error

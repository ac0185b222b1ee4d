"""XGBoost, imported on first use: it is slow to import, and can lack its OpenMP runtime."""

from types import ModuleType

from cdite_core.errors import InputError


def load_xgboost() -> ModuleType:
    try:
        import xgboost
    except ValueError as error:  # XGBoostError's base, since the class cannot be imported either
        # Usual on a Mac without libomp. The app hides a fault's text, and this one has the remedy.
        raise InputError(" ".join(str(error).split())) from error
    return xgboost

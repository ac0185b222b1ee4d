"""The one error, and the warnings, that users are meant to read."""

import warnings
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and is fit to show as it is.

    `advice` has the keywords of `analyze` for each remedy that is known.
    """

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.advice: list[dict[str, Any]] = []


class InDoubtError(InputError):
    """No rows are given: the study failed its later check, or a strict run found something open."""


class UnboundedIntervalWarning(UserWarning):
    """Some intervals span the whole outcome range, for want of calibration rows."""


def deprecated(name: str, instead: str) -> None:
    """Warn the caller of a member that stays only because it was released."""
    warnings.warn(f"{name} is deprecated. Use {instead}.", DeprecationWarning, stacklevel=3)

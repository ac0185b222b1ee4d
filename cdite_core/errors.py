"""The one error, and the warnings, that users are meant to read."""

import warnings


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and is fit to show as it is."""


class UnboundedIntervalWarning(UserWarning):
    """Some intervals span the whole outcome range, for want of calibration rows."""


def deprecated(name: str, instead: str) -> None:
    """Warn the caller of a member that stays only because it was released."""
    warnings.warn(f"{name} is deprecated. Use {instead}.", DeprecationWarning, stacklevel=3)

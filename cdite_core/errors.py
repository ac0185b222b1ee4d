"""The one error and the one warning that users are meant to read."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and is fit to show as it is."""


class UnboundedIntervalWarning(UserWarning):
    """Some intervals span the whole outcome range, for want of calibration rows."""

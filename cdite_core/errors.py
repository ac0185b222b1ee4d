"""The errors, and the warning, that users are meant to read."""

from typing import Any


def with_flags(sentence: str, flags: str) -> str:
    return f"{sentence} On the command line: {flags}" if flags else sentence


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and is fit to show as it is.

    Attributes
    ----------
    sentence : str
        The message without its closing command-line `flags`, for a page that has buttons.
    advice : list of dict
        The keywords of `analyze` for each remedy that is known.
    """

    def __init__(self, sentence: str = "", flags: str = "") -> None:
        super().__init__(with_flags(sentence, flags))
        self.sentence = sentence
        self.advice: list[dict[str, Any]] = []
        self.lines = [str(self)]  # for a console


class InDoubtError(InputError):
    """No rows are given: the study failed its later check, or a strict run found something open."""


class UnboundedIntervalWarning(UserWarning):
    """Some intervals span the whole outcome range, for want of calibration rows."""

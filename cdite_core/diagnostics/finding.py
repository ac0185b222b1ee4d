"""What a check concludes, in plain words."""

from dataclasses import dataclass

FALSE_ALARM = 0.01  # the chance of a warning from noise alone, however many columns are checked
THREATS = frozenset({"overlap", "balance", "confounding", "coverage"})  # to the guarantee itself


@dataclass(frozen=True)
class Finding:
    """Plain text, never Markdown. `advice` is empty when there is nothing to do."""

    name: str
    title: str
    ok: bool
    message: str
    advice: str = ""


def roughly(share: float) -> str:
    """Never rounds some to none, or most to all.

    >>> [roughly(share) for share in (0, 0.0002, 0.031, 0.904, 0.975, 0.9999, 1)]
    ['0%', 'under 0.1%', '3.1%', '90%', '97.5%', 'over 99.9%', '100%']
    """
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1 - 1e-9:
        return "over 99.9%"
    return f"{round(100 * share, 0 if 0.05 <= share <= 0.95 else 1):g}%"

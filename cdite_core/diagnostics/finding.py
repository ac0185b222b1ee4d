"""What a check concludes, in plain words."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cdite_core.data.concern import Concern, Kind, Remedy, vouch_for


@dataclass(frozen=True)
class Finding:
    """Plain text, never Markdown. `advice` is empty when there is nothing to do.

    If a `grave` check fails, the answer is in doubt. Any other only limits the intervals.
    `columns` are the covariates at fault. An `inconclusive` one passed with a wide gap, since
    too few rows stand behind it to rule out chance.
    """

    name: str
    title: str
    ok: bool
    message: str
    advice: str = ""
    grave: bool = False
    columns: tuple[str, ...] = ()
    remedy: Remedy | None = None
    inconclusive: bool = False

    @property
    def code(self) -> str:
        return re.sub(r"\W", "_", self.name)

    @property
    def concern(self) -> Concern:
        sentence = f"{self.title}. {self.message}"
        brief = f"failed check of {self.title.lower()}"
        keep = vouch_for(self.columns) if self.remedy and self.remedy.exclude else None
        kind: Kind = "doubt" if self.grave else "note"
        concern = Concern(self.code, self.columns, brief, sentence, self.remedy, False, keep, kind)
        return concern.advising(self.advice)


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


def histogram_by_arm(probabilities: np.ndarray, treatment: np.ndarray, bins: int) -> pd.DataFrame:
    edges = np.linspace(0, 1, bins + 1)
    control, treated = (np.histogram(probabilities[treatment == arm], edges)[0] for arm in (0, 1))
    return pd.DataFrame(
        {"low": edges[:-1], "high": edges[1:], "control": control, "treated": treated}
    )

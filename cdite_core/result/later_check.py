"""The result of checking a study on later outcomes."""

from dataclasses import asdict, astuple, dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.diagnostics.validation import COVERAGE, GAIN
from cdite_core.plots.promised_and_found import later_figure
from cdite_core.sentences.of_later_outcomes import LaterWords, result_of
from cdite_core.wording import one_line

FIT_AGAIN = "Fit a new study on recent data."
_ENDS = ("estimate", "lower", "upper")


@dataclass(frozen=True, eq=False, repr=False)
class LaterCheck:
    """Its figures are of the later people, and are None where their file cannot show them."""

    _said: LaterWords
    _notes: tuple[str, ...]

    @property
    def holds(self) -> bool:
        """Whether all that can be judged passes."""
        return self._said.found.holds

    @property
    def sentence(self) -> str:
        return self._said.sentence

    @property
    def notes(self) -> list[str]:
        """What cannot be judged, what the rest leans on, and how the file was read."""
        return [*self._said.caveats, *self._said.basis, *self._notes]

    @property
    def coverage(self) -> Estimate | None:
        return self._said.of(COVERAGE)[0].later

    @property
    def average(self) -> Estimate | None:
        return self._said.found.average

    @property
    def gain(self) -> Estimate | None:
        return next((line.later for line in self._said.of(GAIN)), None)

    @property
    def table(self) -> pd.DataFrame:
        """A line for each comparison."""
        said, unknown = self._said, Estimate(np.nan, np.nan, np.nan)
        lines = [
            (e.kind, said.label(e), *astuple(e.promised), *astuple(e.later or unknown), e.holds)
            for e in said.found.lines
        ]
        names = ["check", "about", "study", "study_lower", "study_upper", *_ENDS, "holds"]
        table = pd.DataFrame(lines, columns=names).astype({"holds": "boolean"})
        return table.assign(result=[result_of(line) for line in said.found.lines])

    def plot(self) -> go.Figure:
        return later_figure(self._said).update_layout(template="plotly_white")

    def summary(self) -> dict[str, Any]:
        figures = {"coverage": self.coverage, "average": self.average, "gain": self.gain}
        ends = {name: each and asdict(each) for name, each in figures.items()}
        return {"holds": self.holds, "sentence": self.sentence, "notes": self.notes, **ends}

    def __repr__(self) -> str:
        return "\n".join(map(one_line, (self.sentence, *self.notes)))


def words_of(check: LaterCheck) -> LaterWords:
    """For the pages and the report."""
    return check._said

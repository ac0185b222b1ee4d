"""The result of checking a study on later outcomes."""

from dataclasses import asdict, astuple, dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cdite_core.data.concern import Concern
from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.diagnostics.validation import COVERAGE, GAIN
from cdite_core.plots.promised_and_found import LATER_READING, later_figure
from cdite_core.plots.style import Picture
from cdite_core.sentences.of_later_outcomes import LaterWords, result_of
from cdite_core.wording import one_line

FIT_AGAIN = "Fit a new study on recent data."
_ENDS = ("estimate", "lower", "upper")


@dataclass(frozen=True, eq=False, repr=False)
class LaterCheck:
    """Its figures are of the later people, and are None where their file cannot show them."""

    words: LaterWords
    _notes: tuple[str, ...]

    @property
    def holds(self) -> bool:
        """Whether all that can be judged passes."""
        return self.words.found.holds

    @property
    def sentence(self) -> str:
        return self.words.sentence

    @property
    def refusal(self) -> str:
        """What is said in place of new people's rows, if it fails."""
        return f"No new people are scored. {self.sentence} {FIT_AGAIN}"

    @property
    def concern(self) -> Concern:
        """For the verdict on new people, if it fails."""
        return Concern(
            "later_outcomes", (), "it does not hold on the later outcomes", self.sentence
        )

    @property
    def notes(self) -> list[str]:
        """What cannot be judged, what the rest leans on, and how the file was read."""
        return [*self.words.caveats, *self.words.basis, *self._notes]

    @property
    def coverage(self) -> Estimate | None:
        return self.words.of(COVERAGE)[0].later

    @property
    def average(self) -> Estimate | None:
        return self.words.found.average

    @property
    def gain(self) -> Estimate | None:
        return next((line.later for line in self.words.of(GAIN)), None)

    @property
    def table(self) -> pd.DataFrame:
        """A line for each comparison."""
        words, unknown = self.words, Estimate(np.nan, np.nan, np.nan)
        lines = [
            (e.kind, words.label(e), *astuple(e.promised), *astuple(e.later or unknown), e.holds)
            for e in words.found.lines
        ]
        names = ["check", "about", "study", "study_lower", "study_upper", *_ENDS, "holds"]
        table = pd.DataFrame(lines, columns=names).astype({"holds": "boolean"})
        return table.assign(result=[result_of(line) for line in words.found.lines])

    def picture(self) -> Picture:
        return Picture(later_figure(self.words), LATER_READING)

    def plot(self) -> go.Figure:
        return later_figure(self.words).update_layout(template="plotly_white")

    def summary(self) -> dict[str, Any]:
        figures = {"coverage": self.coverage, "average": self.average, "gain": self.gain}
        ends = {name: each and asdict(each) for name, each in figures.items()}
        return {"holds": self.holds, "sentence": self.sentence, "notes": self.notes, **ends}

    def __repr__(self) -> str:
        return "\n".join(map(one_line, (self.sentence, *self.notes)))

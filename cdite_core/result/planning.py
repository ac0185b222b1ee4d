"""Whom to treat."""

import pandas as pd

from cdite_core.analysis.options import GROUPS, INTERVALS
from cdite_core.analysis.planning import plan_of, plan_rows
from cdite_core.decisions.plan import TreatmentPlan
from cdite_core.models.inputs.option import NEW_PEOPLE
from cdite_core.plots.arm_bars import SHARES_READING, shares_figure
from cdite_core.plots.gain_curve import GAIN_READING, gain_figure
from cdite_core.plots.style import Picture
from cdite_core.result.part import PEOPLE, Part, cached
from cdite_core.sentences.of_plan import plan_sentences


class Planning(Part):
    """The plan, which is for everyone. Its cost is 0 and its budget 1 where they are unset."""

    @property
    def plan(self) -> TreatmentPlan:
        return plan_of(self.analysis, self.query)

    @property
    @cached(INTERVALS, NEW_PEOPLE, PEOPLE, GROUPS)
    def sentences(self) -> list[str]:
        return plan_sentences(self.analysis, self.query)

    @property
    @cached(INTERVALS, NEW_PEOPLE, GROUPS)
    def rows(self) -> pd.DataFrame:
        return plan_rows(self.analysis, self.query, self.people)

    def gain_picture(self) -> Picture:
        words = self.analysis.words.of_gains(self.query.value)
        name = words.axis if self.query.value is None else "money"
        return Picture(gain_figure(self.plan, name, words.points), GAIN_READING)

    def shares_picture(self) -> Picture:
        return Picture(shares_figure(self.plan, self.analysis.words), SHARES_READING)

"""Whom to treat."""

import pandas as pd

from cdite_core.analysis import review
from cdite_core.analysis.options import GROUPS, INTERVALS
from cdite_core.analysis.planning import plan_of
from cdite_core.analysis.rows.build import plan_rows
from cdite_core.analysis.rows.identity import id_column
from cdite_core.data.concern import Concern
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

    @property
    def confirmed(self) -> pd.DataFrame:
        """The people whose own benefit or harm is confirmed."""
        rows = self.rows
        names = [name for name in ("row", id_column(rows), "confirmed") if name]
        return rows.loc[rows["confirmed"] != "", names]

    @property
    def why_not(self) -> str:
        """Why the verdict allows no plan, or ""."""
        if (why := review.why_no_plan(self.analysis)) is None:
            return ""
        return self.analysis.words.reword(why.brief if why.instead else why.in_brief)

    @property
    def doubts_of_other_arms(self) -> list[Concern]:
        return review.doubts_of_other_arms(self.analysis)

    def gain_picture(self) -> Picture:
        words = self.analysis.words.of_gains(self.query.value)
        name = words.axis if self.query.value is None else "money"
        return Picture(gain_figure(self.plan, name, words.points), GAIN_READING)

    def shares_picture(self) -> Picture:
        return Picture(shares_figure(self.plan, self.analysis.words), SHARES_READING)

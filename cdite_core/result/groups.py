"""For whom it works: the average effect of each arm, and in the groups of any column."""

import pandas as pd

from cdite_core.plots.arm_bars import ARMS_READING, arms_figure
from cdite_core.plots.forest import CURVE_READING, GROUPS_READING, curve_figure, groups_figure
from cdite_core.plots.style import Picture
from cdite_core.result.part import BUT_AMONG, Part, cached
from cdite_core.sentences.answer import answer_on_average
from cdite_core.sentences.of_arms import arm_effects, shows_every_arm
from cdite_core.sentences.of_groups import Groups, column_asked, groups_by, ranked, what_stands_out


class Averages(Part):
    @property
    @cached(*BUT_AMONG)
    def by_arm(self) -> pd.DataFrame:
        return arm_effects(self.analysis)

    def arms_picture(self) -> Picture | None:
        if not (self.result.average and shows_every_arm(self.analysis)):
            return None
        return Picture(arms_figure(self.by_arm, self.analysis.words), ARMS_READING)

    @property
    def ranked(self) -> pd.DataFrame:
        return ranked(self.analysis.estimand)

    @property
    def overall(self) -> str:
        return answer_on_average(self.analysis)

    @property
    def lead(self) -> str:
        return what_stands_out(self.analysis)

    def by(self, column: str) -> Groups:
        return groups_by(self.analysis, column, self.query)

    @property
    def prespecified(self) -> list[Groups]:
        return [*map(self.by, self.query.prespecified)] if self.result.average else []

    @property
    def explored(self) -> Groups | None:
        """Those of `query.by`, or else of the covariate that stands out, unless prespecified."""
        named = self.query.prespecified
        by = None if self.query.by in named else self.query.by
        column = column_asked(self.analysis, by) if self.result.average else None
        return None if column is None or column in named else self.by(column)

    def prespecified_picture(self) -> Picture:
        return self._forest(self.prespecified)

    def _forest(self, columns: list[Groups]) -> Picture:
        bounded = (
            f" The thin lines allow for Γ = {self.query.gamma:g}." if self.query.gamma > 1 else ""
        )
        return Picture(groups_figure(*columns), GROUPS_READING + bounded)

    def pictures(self, column: str) -> list[Picture]:
        """Its groups, and the curve along it if it has one."""
        groups = self.by(column)
        curve = [] if groups.curve is None else [Picture(curve_figure(groups), CURVE_READING)]
        return [self._forest([groups]), *curve]

"""What the app and the command line run: from settings to a line for every row of a file."""

from typing import Self

import pandas as pd

from cdite_core.analysis.fitted_study import FittedStudy
from cdite_core.analysis.offered import as_offered
from cdite_core.analysis.options import Query
from cdite_core.analysis.rows import new_rows, study_rows
from cdite_core.analysis.settings import DataFile, Settings, library_versions
from cdite_core.data.build import build_study
from cdite_core.data.columns.times import as_asked
from cdite_core.data.reading.reader import read_table
from cdite_core.data.reading.table import Table, as_read
from cdite_core.diagnostics.checks import failed_at, failed_for_fit
from cdite_core.diagnostics.finding import Finding
from cdite_core.errors import deprecated
from cdite_core.parallel import Progress


class Analysis(FittedStudy):
    """A fitted study, with the settings and the rows that are taken away from it."""

    @classmethod
    def restore(cls, data: bytes, settings: Settings, progress: Progress = None) -> Self:
        """Refit from saved settings. `settings.differences` says if the data is not the same."""
        table = read_table(data, settings.data.name, settings.reading)
        return cls.fit(build_study(table, settings.roles), settings.fit, progress)

    def settings(self, query: Query) -> Settings:
        table = self.study.table
        return Settings(
            DataFile(table.name, table.digest),
            as_asked(as_read(table), self.study.roles),
            table.options,
            self.fit_settings,
            query,
            library_versions(),
        )

    def rows(self, query: Query, *, plan: bool = True, all_arms: bool = True) -> pd.DataFrame:
        """A line for every row of the file. One left out has its reason in `note`.

        With a cost or a budget, `treat` holds the plan, unless `plan` is off. Without `all_arms`,
        only the contrast's rows have results.
        """
        return study_rows(self.asked(query), as_offered(self.study, query), plan, all_arms)

    def new_rows(self, people: Table, query: Query) -> pd.DataFrame:
        """A line for every row of a table from `read_new_people`."""
        return new_rows(self.asked(query), people, query)

    @property
    def failed(self) -> list[Finding]:
        deprecated("Analysis.failed", "verdict()")
        return failed_for_fit(self.model)

    def failed_under(self, query: Query) -> list[Finding]:
        deprecated("Analysis.failed_under", "verdict(query)")
        model = self.estimator(query)
        return failed_for_fit(model) + failed_at(model, self.study.covariates, query.alpha)

    @property
    def overlap_advice(self) -> str:
        deprecated("Analysis.overlap_advice", "verdict()")
        return next((e.advice for e in failed_for_fit(self.model) if e.name == "overlap"), "")

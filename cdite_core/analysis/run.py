"""Fit a study, and answer with one line for every row of the file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

import cdite_core
from cdite_core.analysis.answers import plan_of
from cdite_core.analysis.pieces import piece_columns
from cdite_core.analysis.settings import (
    DataFile,
    FitSettings,
    Query,
    Settings,
    library_versions,
)
from cdite_core.analysis.size import units_needed
from cdite_core.analysis.words import Words
from cdite_core.data import Study, Table, build_study, read_table
from cdite_core.data.study.concern import Concern
from cdite_core.data.study.roles import unnamed
from cdite_core.effects.among import EVERYONE
from cdite_core.effects.standing import EXTRAPOLATED, IN_DOUBT
from cdite_core.errors import InputError

if TYPE_CHECKING:
    from cdite_core import ConformalITE, ConformalMetaLearner
    from cdite_core.analysis.review import Review
    from cdite_core.diagnostics import Finding
    from cdite_core.diagnostics.verdict import Verdict
    from cdite_core.effects.person import Person

NO_META_LEARNER = "CM-DR is not offered, as it cannot allow for drop-outs or censored times."
_NARROWED = Concern(
    (),
    "only one arm passes the checks",
    "The checks fail for everyone together, so do not rely on the other arm's intervals, on new "
    "people's, or on a plan.",
    kind="note",
)


@dataclass(frozen=True, eq=False)
class Analysis:
    study: Study
    fit_settings: FitSettings
    model: ConformalITE

    @classmethod
    def fit(
        cls,
        study: Study,
        settings: FitSettings | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Self:
        settings = settings or FitSettings()
        settings.check()
        model = cdite_core.ConformalITE(
            reference=settings.reference,
            classifier=settings.classifier,
            outcome_type=settings.outcome_type,
            horizon=study.roles.horizon,
            **_shared_parameters(study, settings),
        )
        model.fit(
            study.covariates, study.treatment, study.outcome, progress=progress, **study.design
        )
        return cls(study, settings, model)

    def answering(self, study: Study, settings: FitSettings) -> Self | None:
        """The same fit for `study`, if that differs only in names, or in what is vouched for."""
        now, then = (
            (
                each.table.digest,
                each.table.options,
                replace(unnamed(each.roles), settled=(), as_is=()),
            )
            for each in (study, self.study)
        )
        return replace(self, study=study) if (now, settings) == (then, self.fit_settings) else None

    @classmethod
    def restore(cls, data: bytes, settings: Settings) -> Self:
        """Refit from saved settings. `settings.differences` says if the data is not the same."""
        table = read_table(data, settings.data.name, settings.reading)
        return cls.fit(build_study(table, settings.roles), settings.fit)

    def settings(self, query: Query) -> Settings:
        table = self.study.table
        return Settings(
            DataFile(table.name, table.digest),
            self.study.roles,
            table.options,
            self.fit_settings,
            query,
            library_versions(),
        )

    def estimator(self, query: Query) -> ConformalITE:
        """The fit under the query's choices. Nobody is shown an empty set as a single point."""
        return self.model.with_score(query.score).set_params(
            lower_is_better=query.lower_is_better, within=query.within, empty_sets="even"
        )

    @cached_property
    def _meta_learner(self) -> ConformalMetaLearner:
        study = self.study
        check_meta_learner(study)
        learner = cdite_core.ConformalMetaLearner(**_shared_parameters(study, self.fit_settings))
        return learner.fit(study.covariates, study.treatment, study.outcome, **study.design)

    def explain(self, position: int, query: Query) -> Person:
        """The densities and the set of the fitted row at `position`."""
        model = self.estimator(query)
        return model.explain_observed(position, query.alpha, side=query.side, gamma=query.gamma)

    def predict(self, people: pd.DataFrame, query: Query) -> pd.DataFrame:
        """Intervals of people who have only covariates, by `query.method`."""
        from cdite_core.effects.registry import META_LEARNER, check_offered

        people = people[self.study.covariates.columns]
        if query.method != META_LEARNER:
            return self.estimator(query).predict_interval(
                people, query.method, query.alpha, side=query.side, rho=query.rho, above=query.above
            )
        check_offered(META_LEARNER, query.side, query.within is not None)
        return self._meta_learner.predict_interval(people, query.alpha)

    def rows(self, query: Query, *, plan: bool = True) -> pd.DataFrame:
        """A line for every row of the file. One left out has its reason in `note`.

        With a cost or a budget, `treat` holds the plan, unless `plan` is off.
        """
        from cdite_core.analysis.own_columns import own_columns  # slow to import

        study, model = self.study, self.estimator(query)
        found = model.observed_interval(alpha=query.alpha, side=query.side, gamma=query.gamma)
        found["gamma_value"] = model.gamma_values(query.alpha, side=query.side)
        if study.true_effect is not None:
            found["true_effect"] = study.true_effect
        found = found.assign(**piece_columns(model, query))
        asked = found.index.isin(self.people(query.among))
        doubted = np.where(asked, self.review_among(query.among).in_doubt, self.review.in_doubt)
        found = _doubted(found, doubted)
        found = self._with_plan(found, study.covariates, query, plan)
        found = found.assign(**own_columns(model, query, found))
        found = found.reindex(study.table.frame.index)
        found["note"] = found["note"].fillna("left out: " + study.left_out)
        return identified(found, study.table, study.roles.id)

    def new_rows(self, people: Table, query: Query) -> pd.DataFrame:
        """A line for every row of a table from `read_new_people`."""
        from cdite_core.analysis.own_columns import chance_columns

        found = self.predict(people.frame, query)
        if query.method == "copula":
            safe = self.predict(people.frame, replace(query, method="naive"))
            found = found.assign(guaranteed_lower=safe["lower"], guaranteed_upper=safe["upper"])
        found = _doubted(found, self.review.in_doubt or bool(self._unlike(people)))
        found = self._with_plan(found, by_id(people, self.study.roles.id), query)
        found = found.assign(**chance_columns(self.model, people.frame))
        return identified(found, people, self.study.roles.id)

    def _with_plan(
        self, found: pd.DataFrame, people: pd.DataFrame, query: Query, plan: bool = True
    ) -> pd.DataFrame:
        """New columns go last, so that a program that counts columns still finds its own."""
        found["standing"] = found.pop("standing")
        if plan and query.wants_plan:
            treat = plan_of(self, query).treat(people[self.study.covariates.columns])
            found["treat"] = pd.Series(np.where(treat, "yes", "no"), found.index, dtype="str")
        return found

    @cached_property
    def words(self) -> Words:
        return Words(self.study)

    def people(self, among: str) -> pd.Index:
        """The fitted rows that an answer is about."""
        from cdite_core.estimator import fit_of

        return self.study.outcome.index[fit_of(self.model).population(among).members]

    @property
    def review(self) -> Review:
        return self.review_among(EVERYONE)

    def review_among(self, among: str) -> Review:
        from cdite_core.analysis.review import Review  # slow to import

        refit = partial(_refit, self.study, self.fit_settings)
        return self._reviews.setdefault(
            among, Review(self.study, self.model, refit, among, self.words)
        )

    @cached_property
    def _reviews(self) -> dict[str, Review]:
        return {}

    def verdict(self, query: Query | None = None, people: Table | None = None) -> Verdict:
        """On the file and the fit; on the answer and intervals of `query`; and on new `people`.

        New people may go to either arm, so with them it is about everyone.
        """
        from cdite_core.diagnostics.failures import failed_at

        review = self.review_among(query.among) if query and not people else self.review
        failed = self._unlike(people) if people else []
        if query:
            model, covariates = self.estimator(query), self.study.covariates
            failed += failed_at(model, covariates, query.alpha, review.among)
        narrowed = [_NARROWED] * (self.review.in_doubt and not review.in_doubt)
        return review.verdict(*(finding.concern for finding in failed), *narrowed)

    def _unlike(self, people: Table) -> list[Finding]:
        from cdite_core.diagnostics.shift import check_shift
        from cdite_core.estimator import fit_of

        found = check_shift(fit_of(self.model), self.study.covariates, people.frame)
        return [] if found.ok else [found]

    def check_enough_rows(self, query: Query) -> None:
        """Refuse an α at which nobody's interval would say anything, for want of rows."""
        from cdite_core.diagnostics.overlap import check_overlap
        from cdite_core.effects.intervals import UNBOUNDED_NOTE

        if check_overlap(self.model).finding.grave:
            return  # more rows are not the remedy, and the results say what is
        model = self.estimator(replace(query, within=None))  # a small group is named elsewhere
        found = model.observed_interval(alpha=query.alpha, side=query.side)
        if found["note"].str.startswith(UNBOUNDED_NOTE).all():
            study, design = self.study, self.study.design
            units = "clusters" if "groups" in design else "rows"
            arms = design.get("groups", study.outcome.index.to_series()).groupby(study.treatment)
            control, treated = arms.nunique()
            raise InputError(
                f"Too few {units} for α = {query.alpha:g}: with {treated:,} treated and "
                f"{control:,} control {units}, every interval is unbounded. Raise α, or add "
                f"{units}: this α needs at least {units_needed(query.alpha):,} in each arm, and "
                "more if the arms differ."
            )


def offers_meta_learner(study: Study) -> bool:
    return study.roles.status is None and not study.seen.loss


def check_meta_learner(study: Study) -> None:
    if not offers_meta_learner(study):
        raise InputError(NO_META_LEARNER)


def _refit(study: Study, settings: FitSettings, names: list[str]) -> ConformalITE:
    covariates = study.table.frame.loc[study.outcome.index, names]
    if not names:  # a fit needs a covariate, and noise adjusts for nothing
        covariates = covariates.assign(noise=np.random.default_rng(0).random(len(covariates)))
    return Analysis.fit(replace(study, covariates=covariates), settings).model


def _doubted(found: pd.DataFrame, doubted: np.ndarray | bool) -> pd.DataFrame:
    doubted = (found["standing"] != EXTRAPOLATED.name) & doubted
    return found.assign(standing=found["standing"].mask(doubted, IN_DOUBT))


def _shared_parameters(study: Study, settings: FitSettings) -> dict[str, Any]:
    column, constant = study.roles.propensity, settings.propensity
    if constant is not None and column is not None:
        raise InputError("The propensity is given as a column and as a number. Give one.")
    return {
        "propensity": constant if column is None else column,
        "outcome_bounds": (settings.outcome_min, settings.outcome_max),
        "random_state": settings.seed,
    }


def by_id(people: Table, id_column: str | None) -> pd.DataFrame:
    """The table on its ids, so that a plan's lot differs between people who look alike."""
    known = id_column is not None and id_column in people.types
    return people.frame.set_axis(pd.Index(people.text(str(id_column)))) if known else people.frame


def identified(found: pd.DataFrame, table: Table, id_column: str | None) -> pd.DataFrame:
    found.insert(0, "row", np.arange(1, len(found) + 1))
    if id_column is not None and id_column in table.types:
        # An id called "row" or "note" must not displace the column of that name.
        name = f"{id_column} (id)" if id_column in found.columns else id_column
        found.insert(1, name, table.text(id_column))
    if table.file_rows is not None:
        found["file_row"] = table.file_rows + 1
    return found


def row_names(rows: pd.DataFrame) -> pd.Series:
    """What to call each line of `Analysis.rows`: "row 7", or "row 7 (id 0042)"."""
    names = "row " + rows["row"].astype("str")
    if (column := rows.columns[1]) == "estimate":
        return names
    return names.where(rows[column] == "", names + f" ({column} " + rows[column] + ")")

"""A study with its fit, which answers any query without a new fit."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from cdite_core.analysis import review
from cdite_core.analysis.answerable import check_answerable
from cdite_core.analysis.offered import NEW_INTERVALS, as_offered, assignment_of
from cdite_core.analysis.options import FitSettings, Query, states_propensity
from cdite_core.analysis.parameters import arms_given, keys, pair_asked, shared_parameters
from cdite_core.analysis.planning import has_plan, plan_of
from cdite_core.analysis.rows.build import new_rows, study_rows
from cdite_core.analysis.settings import DataFile, Settings, library_versions
from cdite_core.conformal.estimator import (
    ConformalITE,
    arms_of,
    every_arm,
    expected_of,
    expecting,
    fit_of,
    people_of,
)
from cdite_core.conformal.metalearner import ConformalMetaLearner
from cdite_core.conformal.person.explanation import Person
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.registry import META_LEARNER
from cdite_core.data.assignment import LOT
from cdite_core.data.build import Study, build_study
from cdite_core.data.columns.times import as_asked
from cdite_core.data.designs.event_study import Trends
from cdite_core.data.further import further_roles
from cdite_core.data.reading.reader import read_table
from cdite_core.data.reading.table import Table, as_read
from cdite_core.data.roles import LISTS, unnamed
from cdite_core.data.words import Words
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.plan import planned_effect
from cdite_core.diagnostics.verdict import Verdict
from cdite_core.errors import InputError
from cdite_core.lazy import most_recent
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.models.inputs.option import without
from cdite_core.models.propensity import People
from cdite_core.parallel import Progress
from cdite_core.wording import quoted

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Analysis:
    """A fitted study, which answers any `Query` with no refit. `fit` and `restore` make one.

    `model` is one contrast, which at first is the second arm against the control, and `among` is
    the population. `about` turns to those of a query. All such views share the fit and one cache.

    Examples
    --------
    Other docstrings' examples use this `data`, `study`, `analysis` and `query`.

    >>> from cdite_core.analysis import Query
    >>> from cdite_core.data import Roles, build_study, read_table
    >>> from cdite_core.experiments.simulations import simulate
    >>> people = simulate(150, dimensions=2, confounding=0)
    >>> frame = people.covariates.assign(arm=people.treatment, y=people.outcome)
    >>> data = frame.to_csv(index=False).encode()
    >>> study = build_study(read_table(data, "trial.csv"), Roles("arm", "y"))
    >>> analysis, query = Analysis.fit(study), Query(alpha=0.2)
    """

    study: Study
    fit_settings: FitSettings
    model: ConformalITE
    among: str = EVERYONE
    _cache: dict[str, dict] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "among", self.study.design.only_among or self.among)

    @classmethod
    def fit(
        cls,
        study: Study,
        settings: FitSettings | None = None,
        progress: Progress = None,
    ) -> Self:
        """Fit a study.

        Parameters
        ----------
        study : Study
            From `build_study`.
        settings : FitSettings, optional
            The choices of model, and the seed.
        progress : callable, optional
            Called with the share of the work done.

        Returns
        -------
        Analysis

        Examples
        --------
        >>> Analysis.fit(study, FitSettings(propensity=0.5)).is_trial  # the `study` of `Analysis`
        True
        """
        settings = settings or FitSettings()
        settings.check()
        model = ConformalITE(
            reference=settings.reference,
            classifier=settings.classifier,
            outcome_type=settings.outcome_type,
            horizon=study.roles.horizon,
            **shared_parameters(study, settings),
        )
        given = arms_given(study) | study.fit_arguments
        model.fit(study.covariates, outcome=study.outcome, progress=progress, **given)
        return cls(study, settings, model.contrast(study.arms[1]) if study.several else model)

    @classmethod
    def restore(cls, data: bytes, settings: Settings, progress: Progress = None) -> Self:
        """Read a file and refit it, as saved settings say.

        Parameters
        ----------
        data : bytes
            The file's content. Another file is accepted: `settings.differences` says if it is one.
        settings : Settings
            From `Analysis.settings`, or `Settings.from_json`.
        progress : callable, optional
            As in `fit`.

        Returns
        -------
        Analysis

        Examples
        --------
        >>> again = Analysis.restore(data, analysis.settings(query))  # with the names of `Analysis`
        >>> again.rows(query).equals(analysis.rows(query))
        True
        """
        table = read_table(data, settings.data.name, settings.reading)
        study = build_study(table, settings.roles, states_propensity(settings.roles, settings.fit))
        return cls.fit(study, settings.fit, progress)

    def settings(self, query: Query) -> Settings:
        """Gather all that is needed to repeat the analysis, but for the data.

        Parameters
        ----------
        query : Query

        Returns
        -------
        Settings
            The file's name and digest, the options and the libraries' versions. It has `to_json`.

        Examples
        --------
        >>> analysis.settings(query).data.name  # with the names of `Analysis`
        'trial.csv'
        """
        table = self.study.table
        return Settings(
            DataFile(table.name, table.digest),
            as_asked(as_read(table), self.study.roles),
            table.options,
            self.fit_settings,
            query,
            library_versions(),
        )

    def rows(self, query: Query) -> pd.DataFrame:
        """Give the intervals of the study's own people.

        Parameters
        ----------
        query : Query

        Returns
        -------
        DataFrame
            A line for every row of the file, or with a count or a period, for every person. One
            that was left out has its reason in `note`. docs/reference.md lists the columns.

        Examples
        --------
        >>> analysis.rows(query)[["estimate", "lower", "upper"]].shape  # names as in `Analysis`
        (150, 3)
        """
        return study_rows(self.about(query), as_offered(self.study, query))

    def new_rows(self, people: Table, query: Query) -> pd.DataFrame:
        """Give the intervals of new people.

        Parameters
        ----------
        people : Table
            From `read_new_people`.
        query : Query
            Its `method` says how the intervals are made.

        Returns
        -------
        DataFrame
            A line for every row of `people`, with the columns that docs/reference.md lists.

        Examples
        --------
        >>> from cdite_core.data import read_new_people
        >>> people = read_new_people(b"x1,x2\\n0.2,0.9\\n0.7,0.4", "new.csv", study)
        >>> analysis.new_rows(people, query)["row"].tolist()  # with the names of `Analysis`
        [1, 2]
        """
        return new_rows(self.about(query), people, query)

    def verdict(self, query: Query | None = None, people: Table | None = None) -> Verdict:
        """Join the file's warnings and the fit's failed checks in one verdict.

        Parameters
        ----------
        query : Query, optional
            Adds the checks of its answer and its intervals.
        people : Table, optional
            From `read_new_people`. Adds the checks that they are like the study's people.

        Returns
        -------
        Verdict
            Its `name` ("in doubt", "provisional" or ""), `sentence` and `lines()`.

        Examples
        --------
        >>> analysis.verdict(query).name  # with the names of `Analysis`, nothing is open
        ''
        """
        return review.verdict(self.about(query or Query()), query, people)

    def explain(self, position: int, query: Query) -> Person:
        """Give the densities and the conformal set behind one row's interval.

        Parameters
        ----------
        position : int
            Counted from 0, among the fitted rows in the contrast's two arms.
        query : Query

        Returns
        -------
        Person
            For `person_figure` to draw.

        Examples
        --------
        >>> bool(analysis.explain(0, query).outcome == study.outcome.iloc[0])  # as in `Analysis`
        True
        """
        model = self.estimator(query)
        return model.explain_observed(position, query.alpha, side=query.side, gamma=query.gamma)

    def cached(self, name: str, key: Hashable, compute: Callable[[], T], most: int = 64) -> T:
        """The one cache of an analysis and its results, which holds the `most` recent of a `name`.

        No value may hold the analysis itself, or a dropped fit would wait for Python's collector.
        """
        return most_recent(self._cache.setdefault(name, {}), key, most, compute)

    def is_cached(self, name: str, key: Hashable) -> bool:
        return key in self._cache.get(name, ())

    def about(self, query: Query) -> Self:
        """The view for the query's population, and for its contrast if it names one."""
        pair = pair_asked(self.study, query.contrast) if query.contrast else self.pair
        return replace(self.between(*pair), among=query.among)

    def between(self, control: int, treated: int) -> Self:
        """The view for another contrast, by the arms' places."""
        if (control, treated) == self.pair:
            return self
        labels = keys(self.study)
        return replace(self, model=self.model.contrast(labels[treated], labels[control]))

    @property
    def everyone(self) -> Self:
        """The view for all whom the design can answer for."""
        return replace(self, among=EVERYONE)

    @property
    def estimand(self) -> Estimand:
        return Estimand.of(self.model, self.among)

    @property
    def fitted(self) -> Fitted:
        return fit_of(self.model)

    @property
    def pair(self) -> tuple[int, int]:
        """The places in `study.arms` of the control and the treated arm."""
        control, treated = map(keys(self.study).index, self.model.arms_)
        return control, treated

    @property
    def words(self) -> Words:
        return self.cached("words", self.pair, lambda: Words(self.study, self.pair))

    @property
    def compared(self) -> pd.Index:
        """The fitted rows in the contrast's two arms."""
        index, own = self.study.outcome.index, self.fitted.training.compared
        return self.cached("compared", self.pair, lambda: index[own])

    @property
    def true_effect(self) -> pd.Series | None:
        truths, (control, treated) = self.study.true_effects, self.pair
        return self.study.true_effect if truths is None else truths[treated] - truths[control]

    @property
    def assignment(self) -> str | None:
        return assignment_of(self.study.roles, self.fit_settings)

    @property
    def is_trial(self) -> bool:
        return self.assignment == LOT

    @property
    def trends(self) -> Trends | None:
        return self.study.design.trends(self.fitted)

    def further(self, name: str) -> Analysis:
        """The same study and estimand, with that as its outcome. It is fitted on first use."""

        def fit() -> Analysis:
            table = self.study.design.every_observation(self.study.table)
            study = build_study(table, further_roles(table, self.study.roles, name), self.is_trial)
            settings = without(self.fit_settings, "outcome_type", "outcome_min", "outcome_max")
            if study.arms != self.study.arms:
                raise InputError(f"The arms are not the same where {quoted(name)} is known.")
            # Stored with the fit, which outlives this analysis when only the study's words change.
            model = arms_of(every_arm(self.model)).remember(
                ("further", name), lambda: Analysis.fit(study, settings).model
            )
            return Analysis(study, settings, model)

        return replace(self.cached("further", name, fit).between(*self.pair), among=self.among)

    def adjusting_for(self, names: list[str]) -> Analysis:
        """The same estimand, refitted on other covariates."""
        study = self.study
        if names == list(study.covariates):
            return self
        covariates = study.table.frame.loc[study.outcome.index, names]
        if not names:  # a fit needs a covariate, and noise adjusts for nothing
            covariates = covariates.assign(noise=np.random.default_rng(0).random(len(covariates)))
        refit = Analysis.fit(replace(study, covariates=covariates), self.fit_settings)
        return replace(refit.between(*self.pair), among=self.among)

    def reused_for(self, study: Study, settings: FitSettings) -> Self | None:
        """The same fit for `study`, if that differs only in what enters no model."""
        now, then = (
            (
                each.table.digest,
                each.table.options,
                without(unnamed(each.roles), *LISTS),
                each.roles.complete,
            )
            for each in (study, self.study)
        )
        if (now, settings) != (then, self.fit_settings):
            return None
        return replace(self, study=study, _cache={})

    def estimator(self, query: Query) -> ConformalITE:
        """The fit under the query's choices.

        Its expected effect is the plan's if there is one, and else averages to the query's answer.
        """
        query, view = as_offered(self.study, query), self.about(query)
        model = view.model.with_score(query.score).set_params(
            lower_is_better=query.lower_is_better, within=query.within, empty_sets=query.empty_sets
        )
        model._warns = self.study.design.only_among is None  # else it counts rows never shown
        return expecting(model, partial(view._expected, query))

    def _expected(self, query: Query, contrast: Fitted, people: People | None) -> np.ndarray:
        if has_plan(self, query):
            return planned_effect(plan_of(self, query), contrast, people)
        return contrast.expected_among(self.among, people)

    def predict(self, people: pd.DataFrame, query: Query) -> pd.DataFrame:
        """Intervals of people who have only covariates, by `query.method`."""
        self.study.design.check_offered(NEW_INTERVALS)
        people = people[self.study.covariates.columns]
        if query.method != META_LEARNER:
            return self.estimator(query).predict_interval(
                people, query.method, query.alpha, side=query.side, rho=query.rho, above=query.above
            )
        check_answerable(self.study, query, new_people=True)
        view, model = self.about(query), self.estimator(query)
        learner = self.cached(META_LEARNER, view.pair, view._meta_learner)
        found = learner.predict_interval(people, query.alpha)
        return found.assign(expected_effect=expected_of(model, people_of(model, people)))

    def _meta_learner(self) -> ConformalMetaLearner:
        study = self.study
        parameters, design = shared_parameters(study, self.fit_settings), study.fit_arguments
        fitted = self.fitted
        rows = fitted.training.compared
        if study.several:  # it takes two arms, whose rows are weighted to stand for everyone
            design["sample_weight"] = fitted.training.design.weights / fitted.paired
            chance = np.unique(fitted.propensity)
            parameters["propensity"] = float(chance[0]) if len(chance) == 1 else None
        given = (study.covariates, fitted.training.treatment, study.outcome)
        design = {name: values[rows] for name, values in design.items()}
        learner = ConformalMetaLearner(**parameters)
        return learner.fit(*(each[rows] for each in given), **design)

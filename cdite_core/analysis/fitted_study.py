"""A study with its fit: any contrast, score or α, and the verdict on each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from cdite_core.analysis.enough_rows import units_needed, units_of
from cdite_core.analysis.offered import NEW_INTERVALS, PLAN, as_offered, not_offered, refuse_if
from cdite_core.analysis.options import FitSettings, Query, assignment_of
from cdite_core.analysis.parameters import (
    arms_given,
    costs_asked,
    keys,
    pair_asked,
    shared_parameters,
)
from cdite_core.analysis.review import Review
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
from cdite_core.conformal.stage_two.intervals import UNBOUNDED_NOTE
from cdite_core.conformal.stage_two.registry import META_LEARNER, check_offered
from cdite_core.conformal.stage_two.within import check_covariate
from cdite_core.data.assignment import DATE, PANEL, TWO_SAMPLES
from cdite_core.data.build import Study, build_study
from cdite_core.data.checks.drop_outs import LEAVE_OUT
from cdite_core.data.columns.further import further_roles
from cdite_core.data.concern import Concern, Refusal, Remedy
from cdite_core.data.reading.table import Table, as_read
from cdite_core.data.roles import LISTS, unnamed
from cdite_core.data.words import Words
from cdite_core.decisions.plan import TreatmentPlan, planned_effect, treatment_plan
from cdite_core.diagnostics.assumptions.covariate_shift import differences
from cdite_core.diagnostics.assumptions.overlap import check_overlap
from cdite_core.diagnostics.checks import failed_at
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.verdict import Verdict, unanswered
from cdite_core.errors import InputError
from cdite_core.lazy import cached_property, most_recent
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.models.inputs.option import without
from cdite_core.models.propensity import People
from cdite_core.parallel import Progress
from cdite_core.wording import quoted

NO_META_LEARNER = "CM-DR is not offered, as it cannot allow for drop-outs or censored times."
_NARROWED = Concern(
    (),
    "only one arm passes the checks",
    "The checks fail for everyone together, so do not rely on the other arm's intervals, on new "
    "people's, or on a plan.",
    kind="note",
    evidence="The checks pass only for the people asked about, and fail for everyone together.",
)


@dataclass(frozen=True, eq=False)
class FittedStudy:
    """Of several arms, `model` is one contrast: at first, the second arm against the control."""

    study: Study
    fit_settings: FitSettings
    model: ConformalITE

    @classmethod
    def fit(
        cls,
        study: Study,
        settings: FitSettings | None = None,
        progress: Progress = None,
    ) -> Self:
        settings = settings or FitSettings()
        settings.check()
        model = ConformalITE(
            reference=settings.reference,
            classifier=settings.classifier,
            outcome_type=settings.outcome_type,
            horizon=study.roles.horizon,
            **shared_parameters(study, settings),
        )
        given = arms_given(study) | study.design
        model.fit(study.covariates, outcome=study.outcome, progress=progress, **given)
        return cls(study, settings, model.contrast(study.arms[1]) if study.several else model)

    def further(self, name: str) -> Self:
        """The same study and contrast, with that as its outcome. It is fitted on first use."""
        if (key := ("further", name)) not in self._kept:
            table = as_read(self.study.table) if self.study.panel else self.study.table
            study = build_study(table, further_roles(table, self.study.roles, name))
            settings = without(self.fit_settings, "outcome_type", "outcome_min", "outcome_max")
            if study.arms != self.study.arms:
                raise InputError(f"The arms are not the same where {quoted(name)} is known.")
            model = arms_of(every_arm(self.model)).remember(
                key, lambda: FittedStudy.fit(study, settings).model
            )
            self._kept[key] = type(self)(study, settings, model)
        return self._kept[key].between(*self.pair)

    @property
    def pair(self) -> tuple[int, int]:
        """The places in `study.arms` of the control and the treated arm."""
        control, treated = map(keys(self.study).index, self.model.arms_)
        return control, treated

    def between(self, control: int, treated: int) -> Self:
        """Another contrast of the same fit."""
        if (control, treated) == self.pair:
            return self
        labels = keys(self.study)
        other = replace(self, model=self.model.contrast(labels[treated], labels[control]))
        vars(other)["_kept"] = self._kept
        return other

    def asked(self, query: Query) -> Self:
        """The contrast that the query names, if it names one."""
        return self.between(*pair_asked(self.study, query.contrast)) if query.contrast else self

    @cached_property
    def compared(self) -> pd.Index:
        """The fitted rows in the contrast's two arms."""
        return self.study.treatment.index[self.study.treatment.isin(self.pair)]

    @cached_property
    def true_effect(self) -> pd.Series | None:
        truths, (control, treated) = self.study.true_effects, self.pair
        return self.study.true_effect if truths is None else truths[treated] - truths[control]

    def answering(self, study: Study, settings: FitSettings) -> Self | None:
        """The same fit for `study`, if that differs only in what enters no model."""
        now, then = (
            (
                each.table.digest,
                each.table.options,
                without(unnamed(each.roles), *LISTS),
            )
            for each in (study, self.study)
        )
        return replace(self, study=study) if (now, settings) == (then, self.fit_settings) else None

    def estimator(self, query: Query) -> ConformalITE:
        """The fit under the query's choices.

        Its expected effect is the plan's if there is one, and else averages to the query's answer.
        """
        query = as_offered(self.study, query)
        model = self.asked(query).model.with_score(query.score)
        model.set_params(
            lower_is_better=query.lower_is_better, within=query.within, empty_sets=query.empty_sets
        )
        model._warns = not self.study.panel  # whose controls' intervals are never shown
        return expecting(model, partial(self._expected, query))

    def _expected(self, query: Query, contrast: Fitted, people: People | None) -> np.ndarray:
        if has_plan(self, query):
            return planned_effect(plan_of(self, query), contrast, people)
        return contrast.expected_among(query.among, people)

    @cached_property
    def _meta_learner(self) -> ConformalMetaLearner:
        study = self.study
        parameters, design = shared_parameters(study, self.fit_settings), study.design
        fitted = fit_of(self.model)
        rows = fitted.training.compared
        if study.several:  # it takes two arms, whose rows are weighted to stand for everyone
            design["sample_weight"] = fitted.training.design.weights / fitted.paired
            chance = np.unique(fitted.propensity)
            parameters["propensity"] = float(chance[0]) if len(chance) == 1 else None
        given = (study.covariates, fitted.training.treatment, study.outcome)
        design = {name: values[rows] for name, values in design.items()}
        learner = ConformalMetaLearner(**parameters)
        return learner.fit(*(each[rows] for each in given), **design)

    def explain(self, position: int, query: Query) -> Person:
        """The densities and the set of the row at `position` among those `compared`."""
        model = self.estimator(query)
        return model.explain_observed(position, query.alpha, side=query.side, gamma=query.gamma)

    def predict(self, people: pd.DataFrame, query: Query) -> pd.DataFrame:
        """Intervals of people who have only covariates, by `query.method`."""
        refuse_if(not_offered(self.study, NEW_INTERVALS))
        people = people[self.study.covariates.columns]
        if query.method != META_LEARNER:
            return self.estimator(query).predict_interval(
                people, query.method, query.alpha, side=query.side, rho=query.rho, above=query.above
            )
        check_answerable(self.study, query, new_people=True)
        found = self.asked(query)._meta_learner.predict_interval(people, query.alpha)
        model = self.estimator(query)
        return found.assign(expected_effect=expected_of(model, people_of(model, people)))

    @cached_property
    def words(self) -> Words:
        return Words(self.study, self.pair)

    def people(self, among: str) -> pd.Index:
        """The fitted rows that an answer is about."""
        return self.study.outcome.index[fit_of(self.model).population(among).members]

    @property
    def review(self) -> Review:
        return self.review_among(EVERYONE)

    def review_among(self, among: str) -> Review:
        among = as_offered(self.study, Query(among=among)).among
        if (key := (self.pair, among)) not in self._kept:
            refit = partial(_refit, self.study, self.fit_settings, self.pair)
            assignment = assignment_of(self.study.roles, self.fit_settings)
            if assignment == DATE and (self.study.panel or self.study.roles.reached):
                assignment = PANEL if self.study.panel else TWO_SAMPLES
            self._kept[key] = Review(self.study, self.model, refit, among, self.words, assignment)
        return self._kept[key]

    def other_arms(self, among: str = EVERYONE) -> list[Concern]:
        """The other arms whose own checks put their figure against the control in doubt."""
        others = (self.between(0, arm) for arm in range(1, len(self.study.arms)))
        reviews = (other.review_among(among) for other in others if other is not self)
        return [concern for review in reviews if (concern := review.from_elsewhere)]

    @cached_property
    def _kept(self) -> dict[Any, Any]:
        """Reviews, plans and further outcomes, which its contrasts share."""
        return {}

    def verdict(self, query: Query | None = None, people: Table | None = None) -> Verdict:
        """On the file and the fit; on the answer and intervals of `query`; and on new `people`.

        New people may go to either arm, so with them it is about everyone.
        """
        if query and (other := self.asked(query)) is not self:
            return other.verdict(query, people)
        review = self.review_among(query.among) if query and not people else self.review
        if review.unanswered:
            return review.verdict()
        failed = self.unlike(people) if people else []
        if query and not review.of_another_study:
            model, covariates = self.estimator(query), self.study.covariates
            failed += failed_at(model, covariates, query.alpha, review.among)
        narrowed = [_NARROWED] * (self.review.in_doubt and not review.in_doubt)
        return review.verdict(
            *(finding.concern for finding in failed), *narrowed, *self.other_arms(review.among)
        )

    def unlike(self, people: Table) -> list[Finding]:
        return differences(fit_of(self.model), self.study.covariates, people.frame)

    def check_enough_rows(self, query: Query) -> None:
        """Refuse an α at which nobody's interval would say anything, for want of rows."""
        if check_overlap(self.asked(query).model).finding.grave or unanswered(self.study.concerns):
            return  # more rows are not the remedy, and the results say what is
        model = self.estimator(replace(query, within=None))  # a small group is named elsewhere
        found = model.observed_interval(alpha=query.alpha, side=query.side)
        if found["note"].str.startswith(UNBOUNDED_NOTE).all():
            study, design = self.study, self.study.design
            units = units_of(study)
            arms = design.get("groups", study.outcome.index.to_series()).groupby(study.treatment)
            control, treated = arms.nunique().iloc[list(self.asked(query).pair)]
            needed = units_needed(query.alpha, fit_of(model).is_split)
            raise InputError(
                f"Too few {units} for α = {query.alpha:g}: with {treated:,} treated and "
                f"{control:,} control {units}, every interval is unbounded. Raise α, or add "
                f"{units}: this α needs at least {needed:,} in each arm, and "
                "more if the arms differ."
            )


def has_plan(analysis: FittedStudy, query: Query) -> bool:
    """Whether one is asked for with a direction, and the verdict allows it."""
    return query.wants_plan and query.has_direction and not analysis.review.no_plan


def _check_plan(study: Study, query: Query) -> None:
    refuse_if(not_offered(study, PLAN))
    if not query.has_direction:
        raise Refusal(
            f"A plan needs to know which direction is good. Say whether higher or lower "
            f"{quoted(study.roles.outcome)} is better.",
            [
                Remedy("Higher is better", asks={"higher_is_better": True}),
                Remedy("Lower is better", asks={"lower_is_better": True}),
            ],
        )


def plan_of(analysis: FittedStudy, query: Query) -> TreatmentPlan:
    """The plan at the query's cost and budget: 0 and 1 where they are unset."""
    _check_plan(analysis.study, query)
    study, budget = analysis.study, 1.0 if query.budget is None else query.budget
    model, costs = every_arm(analysis.model), costs_asked(study, query)
    model.set_params(lower_is_better=query.lower_is_better)
    more: dict = {"value": query.value, "rule": query.rule}
    plan = partial(treatment_plan, model, study.covariates, costs, budget, **more)
    asked = (query.lower_is_better, budget, *costs.values(), *more.values())
    return most_recent(analysis._kept.setdefault("plans", {}), asked, 2, plan)


def offers_meta_learner(study: Study) -> bool:
    return study.roles.status is None and not study.seen.loss


def check_answerable(study: Study, query: Query, new_people: bool) -> None:
    """Refuse, before any fit, what none could answer."""
    if query.wants_plan:
        _check_plan(study, query)
    refuse_if(not_offered(study, NEW_INTERVALS) * new_people)
    if query.within is not None:
        check_covariate(query.within, list(study.covariates))
    if new_people:
        check_offered(query.method, query.side, query.within is not None)
        if query.method == META_LEARNER and not offers_meta_learner(study):
            if study.roles.status is not None:
                raise InputError(NO_META_LEARNER)
            raise Refusal(NO_META_LEARNER, [LEAVE_OUT])


def _refit(
    study: Study, settings: FitSettings, pair: tuple[int, int], names: list[str]
) -> ConformalITE:
    covariates = study.table.frame.loc[study.outcome.index, names]
    if not names:  # a fit needs a covariate, and noise adjusts for nothing
        covariates = covariates.assign(noise=np.random.default_rng(0).random(len(covariates)))
    return FittedStudy.fit(replace(study, covariates=covariates), settings).between(*pair).model

"""Refusals of a query that no fit of the study could answer, or that this one cannot."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from cdite_core.analysis.enough_rows import units_needed, units_of
from cdite_core.analysis.offered import (
    NEW_INTERVALS,
    NO_META_LEARNER,
    check_plan,
    offers_meta_learner,
)
from cdite_core.analysis.options import Query
from cdite_core.conformal.flags import Flag, has_flag
from cdite_core.conformal.stage_two.registry import META_LEARNER, check_offered
from cdite_core.conformal.stage_two.within import check_covariate
from cdite_core.data.build import Study
from cdite_core.data.checks.drop_outs import LEAVE_OUT
from cdite_core.data.concern import Refusal
from cdite_core.diagnostics.assumptions.overlap import check_overlap
from cdite_core.diagnostics.verdict import unanswered
from cdite_core.errors import InputError

if TYPE_CHECKING:
    from cdite_core.analysis.analysis import Analysis


def check_answerable(study: Study, query: Query, new_people: bool) -> None:
    """Refuse, before any fit, what none could answer."""
    if query.wants_plan:
        check_plan(study, query)
    if new_people:
        study.design.check_offered(NEW_INTERVALS)
    if query.within is not None:
        check_covariate(query.within, list(study.covariates))
    if new_people:
        check_offered(query.method, query.side, query.within is not None)
        if query.method == META_LEARNER and not offers_meta_learner(study):
            if study.roles.status is not None:
                raise InputError(NO_META_LEARNER)
            raise Refusal(NO_META_LEARNER, [LEAVE_OUT])


def check_enough_rows(analysis: Analysis, query: Query) -> None:
    """Refuse an α at which nobody's interval would say anything, for want of rows."""
    analysis, study = analysis.about(query), analysis.study
    if check_overlap(analysis.estimand.everyone).finding.grave or unanswered(study.concerns):
        return  # more rows are not the remedy, and the results say what is
    model = analysis.estimator(replace(query, within=None))  # a small group is named elsewhere
    found = model.observed_interval(alpha=query.alpha, side=query.side)
    if has_flag(found, Flag.UNBOUNDED).all():
        units = units_of(study)
        labels = study.fit_arguments.get("groups", study.outcome.index.to_series())
        control, treated = labels.groupby(study.treatment).nunique().iloc[list(analysis.pair)]
        needed = units_needed(query.alpha, analysis.fitted.is_split)
        raise InputError(
            f"Too few {units} for α = {query.alpha:g}: with {treated:,} treated and {control:,} "
            f"control {units}, every interval is unbounded. Raise α, or add {units}: this α needs "
            f"at least {needed:,} in each arm, and more if the arms differ."
        )

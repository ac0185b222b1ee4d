"""Refusals of a query that no fit of the study could answer."""

from __future__ import annotations

from cdite_core.analysis.offered import (
    NEW_INTERVALS,
    NO_META_LEARNER,
    check_plan,
    offers_meta_learner,
)
from cdite_core.analysis.options import Query
from cdite_core.conformal.stage_two.registry import META_LEARNER, check_offered
from cdite_core.conformal.stage_two.within import check_covariate
from cdite_core.data.build import Study
from cdite_core.data.checks.drop_outs import LEAVE_OUT
from cdite_core.data.concern import Refusal
from cdite_core.errors import InputError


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

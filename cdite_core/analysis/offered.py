"""What a study can be asked, as far as that is known before its fit."""

import math
from dataclasses import replace

import numpy as np

from cdite_core.analysis.options import FitSettings, Query, states_propensity
from cdite_core.data.assignment import LOT
from cdite_core.data.build import Study
from cdite_core.data.concern import Refusal, Remedy
from cdite_core.data.designs.choice import design_of
from cdite_core.data.roles import Roles
from cdite_core.models.inputs.option import without
from cdite_core.wording import quoted

PLAN, NEW_INTERVALS = "A plan", "An interval for a new person"
A_CHECK = "A check on later outcomes"
NO_META_LEARNER = "CM-DR is not offered, as it cannot allow for drop-outs or censored times."


def assignment_of(roles: Roles, settings: FitSettings) -> str | None:
    """As the analyst answered, or as their other choices imply."""
    implied = LOT if states_propensity(roles, settings) else None
    return design_of(roles).assignment(roles.assignment or implied)


def as_offered(study: Study, query: Query) -> Query:
    """Without what the design does not allow, and with what its answer needs."""
    design = study.design
    if design.not_offered(PLAN):
        query = without(query, "cost", "budget", "costs", "value")
    if design.treated_group:
        named = dict.fromkeys((design.treated_group[0], *query.prespecified))
        query = replace(query, prespecified=tuple(named))
    return replace(query, among=design.only_among or query.among)


def check_plan(study: Study, query: Query) -> None:
    study.design.check_offered(PLAN)
    if not query.has_direction:
        raise Refusal(
            f"A plan needs to know which direction is good. Say whether higher or lower "
            f"{quoted(study.roles.outcome)} is better.",
            [
                Remedy("Higher is better", asks={"higher_is_better": True}),
                Remedy("Lower is better", asks={"lower_is_better": True}),
            ],
        )


def offers_meta_learner(study: Study) -> bool:
    return study.roles.status is None and not study.seen.loss


def impossible_cost(study: Study, settings: FitSettings, query: Query) -> str:
    """Why a cost cannot be in the outcome's units, as money would be mistaken for them; or ""."""
    cost = max([query.cost or 0.0, *query.costs.values()], key=abs)
    if query.value is not None or not cost:
        return ""
    low, high, values = settings.outcome_min, settings.outcome_max, study.outcome.dropna()
    most = math.inf if low is None or high is None else high - low
    if study.roles.status is not None:
        most = float(study.roles.horizon or most)
    elif values.nunique() == 2:
        most = float(np.ptp(values))
    if abs(cost) <= most:
        return ""
    is_risk = most == 1 and study.roles.status is None
    units = "a chance, so that 0.03 is 3 points" if is_risk else "in the outcome's units"
    return (
        f"A cost of {cost:,.10g} is impossible: it is {units}, and no treatment can change the "
        f"outcome by more than {most:,.10g}. If it is money, say what "
        f"{'a yes' if is_risk else 'a unit of the outcome'} is worth."
    )

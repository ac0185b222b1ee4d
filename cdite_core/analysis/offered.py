"""What a study of before and after can be asked, and why not the rest."""

from dataclasses import replace

from cdite_core.analysis.options import Query
from cdite_core.data.build import Study
from cdite_core.errors import InputError
from cdite_core.models.inputs.among import TREATED
from cdite_core.models.inputs.option import without

PLAN, NEW_INTERVALS = "A plan", "An interval for a new person"
A_CHECK = "A check on later outcomes"
_OF_PLAN = ("cost", "budget", "costs", "value")


def not_offered(study: Study, what: str) -> str:
    """Why the study cannot give `what`, which needs the effect for anyone; or "" if it can."""
    if study.roles.reached:
        return f"{what} is not offered, since other people were seen before and after."
    return bool(study.panel) * (
        f"{what} is not offered. Before and after shows what the treatment did for the treated, "
        "and not what it would do for others."
    )


def refuse_if(why: str) -> None:
    if why:
        raise InputError(why)


def as_offered(study: Study, query: Query) -> Query:
    if study.panel:
        return replace(without(query, *_OF_PLAN), among=TREATED)
    if study.roles.reached:
        named = tuple(dict.fromkeys((*study.roles.reached, *query.prespecified)))
        return replace(without(query, *_OF_PLAN), prespecified=named)
    return query

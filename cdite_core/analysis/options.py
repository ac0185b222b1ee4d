"""The options of a fit, of a query and of one run; and all options by their keywords."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.roles import ARMS, ROLES, Roles, known_propensities
from cdite_core.errors import InputError
from cdite_core.models.inputs.option import (
    ANY_NUMBER,
    NEW_FILE,
    NEW_OUTCOME,
    NEW_PEOPLE,
    OBSERVED,
    THE_ARMS,
    Option,
    check_options,
    keyword_of,
    option,
    options_of,
)
from cdite_core.wording import listed

LARGEST_SEED = 2**53 - 1  # the largest whole number that JSON and a browser keep exactly
INTERVALS, GOAL, WHOM = "intervals", "which direction is good", "whom the answer is about"
GROUPS = "for whom it works"
PLAN = "whom to treat (a cost, a budget or a value adds a column, treat)"
LATER = "whether it still holds"
MODEL, FILES = "model", "files"
NEW_READING = "reading the files of --new and --check (default: as FILE, where that fits)"
_OF_THE_ARMS = (*THE_ARMS, "treated", NEW_FILE)
_ITS_SCALE = (NEW_FILE, NEW_OUTCOME, "event")  # counting the other value turns the outcome round
_FEWER_ARMS = ("merge_arms", "drop_arms")


@dataclass(frozen=True)
class FitSettings:
    """The choices that need a new fit.

    Parameters
    ----------
    reference, classifier, outcome_type
        As in `ConformalITE`, but by name only.
    propensity : float, optional
        In a randomised trial, the known chance of each treated arm.
    chances : dict, optional
        The same by each arm's label, where those chances differ.
    outcome_min, outcome_max : float, optional
        Known bounds of the outcome.
    seed : int, default 0
        Fixes every split and model. A small study's fit does not depend on it.

    Examples
    --------
    >>> FitSettings(propensity=0.5, outcome_min=0).check()  # raises InputError if one is amiss
    """

    reference: str = option(
        "conditional", "text", MODEL, "conditional (default) or gaussian",
        choices="models.density.smooth:REFERENCES",
    )  # fmt: skip
    classifier: str = option(
        "xgboost", "text", MODEL, "xgboost (default), forest or logistic",
        choices="models.density.ratio:CLASSIFIERS",
    )  # fmt: skip
    # One number for every treated arm means something else once there are more arms, or fewer.
    propensity: float | None = option(
        None, "number", MODEL, keyword=None, between=(0, 1),
        resets_with=("cut", "arm_columns", *_FEWER_ARMS, "arm count", "chance_columns"),
    )  # fmt: skip
    outcome_type: str = option(
        "auto", "text", MODEL, "auto (default), continuous, discrete or heaped",
        choices="models.inputs.outcome:OUTCOME_TYPES", resets_with=(NEW_OUTCOME,),
    )  # fmt: skip
    outcome_min: float | None = option(
        None, "number", MODEL, "the lowest possible outcome", between=ANY_NUMBER,
        resets_with=(NEW_OUTCOME,),
    )  # fmt: skip
    outcome_max: float | None = option(
        None, "number", MODEL, "the highest possible outcome", between=ANY_NUMBER,
        resets_with=(NEW_OUTCOME,),
    )  # fmt: skip
    seed: int = option(
        0,
        "whole",
        MODEL,
        "fixes every split and model, unless the study is small (default: 0)",
        up_to=(0, LARGEST_SEED),
    )
    chances: Mapping[str, float] = option(
        dict, "number", MODEL, keyword=None, by="arm", between=(0, 1),
        resets_with=(*THE_ARMS, "propensity"),
    )  # fmt: skip

    def check(self) -> None:
        check_options(self)


def states_propensity(roles: Roles, settings: FitSettings) -> bool:
    return settings.propensity is not None or bool(settings.chances or known_propensities(roles))


@dataclass(frozen=True)
class Query:
    """The choices that one fit can answer. Each field's declaration has its own line of help.

    Parameters
    ----------
    alpha, side, gamma, within
        As in `ConformalITE.observed_interval`, whose `rho` is `own_rho` here.
    method, rho, above
        As in `ConformalITE.predict_interval`. The method may also be "cm-dr".
    score, empty_sets
        As in `ConformalITE`.
    among : {"everyone", "treated", "control"}, default "everyone"
        Whom the averages are about.
    contrast : tuple of labels, optional
        Of several arms, one; and then another, if it is not set against the control.
    cost, costs, budget, value, rule
        As in `treatment_plan`. `costs` are by arm, and any other treated arm's is `cost`.
    higher_is_better, lower_is_better : bool, default False
        A plan needs one of them, or a `value`, which by itself says that higher is better.
    prespecified, by : tuple of columns, and one column, optional
        Groups chosen beforehand, and after a look. The test of `by` allows for all other columns.

    Examples
    --------
    >>> Query(alpha=0.2, cost=2, higher_is_better=True).wants_plan
    True
    """

    alpha: float = option(
        0.1, "number", INTERVALS, "the share of intervals that may miss (default: 0.1)",
        between=(0, 1),
    )  # fmt: skip
    score: str = option(
        "cd", "text", INTERVALS, "cd (default), cd-local, wcp-qr (WCP as published) or wcp",
        choices="conformal.stage_one.scores:SCORES",
    )  # fmt: skip
    side: str = option(
        "both", "text", INTERVALS, "both (default), lower or upper",
        choices="conformal.stage_two.intervals:SIDES",
    )  # fmt: skip
    gamma: float = option(
        1.0, "number", INTERVALS, "allowance for hidden confounding (default: 1, none)",
        up_to=(1, 1e6), only_for=OBSERVED,
        hint="New people's intervals assume no hidden confounding.",
    )  # fmt: skip
    lower_is_better: bool = option(
        False, "switch", GOAL, "a fall is a benefit", resets_with=("higher_is_better", *_ITS_SCALE)
    )
    method: str = option(
        "naive", "text", NEW_PEOPLE, "naive (default), exact, copula, inexact, x or cm-dr",
        choices="conformal.stage_two.registry:FOR_NEW_PEOPLE", only_for=NEW_PEOPLE,
    )  # fmt: skip
    rho: float = option(
        0.0, "number", NEW_PEOPLE, "the copula's correlation (default: 0)", up_to=(-1, 1),
        only_for=NEW_PEOPLE, needs=("method", "copula"),
        hint="For the people in FILE, use --own-rho.",
    )  # fmt: skip
    above: float | None = option(
        None, "number", NEW_PEOPLE, "with the copula, add P(effect > X)", between=ANY_NUMBER,
        only_for=NEW_PEOPLE, needs=("method", "copula"), resets_with=_ITS_SCALE,
    )  # fmt: skip
    higher_is_better: bool = option(
        False, "switch", GOAL, "a rise is a benefit", resets_with=("lower_is_better", *_ITS_SCALE)
    )
    cost: float | None = option(
        None, "number", PLAN, "of treating one person: in the outcome's units, or in money",
        between=ANY_NUMBER, resets_with=(*_ITS_SCALE, "treatment"),
    )  # fmt: skip
    budget: float | None = option(
        None, "number", PLAN, "the largest share that may be treated, from 0 to 1",
        up_to=(0, 1), resets_with=(NEW_FILE, "treatment"),
    )  # fmt: skip
    within: str | None = option(
        None, "column", INTERVALS, "hold the guarantee within each group of this covariate"
    )
    own_rho: float | None = option(
        None, "number", INTERVALS, "add the interval if luck carries over at this correlation",
        up_to=(-1, 1), only_for=OBSERVED, hint="For new people, use --rho.",
    )  # fmt: skip
    among: str = option(
        "everyone", "text", WHOM, "everyone (default), treated or control",
        choices="models.inputs.among:ARMS", resets_with=(NEW_FILE,),
    )  # fmt: skip
    by: str | None = option(None, "column", GROUPS, keyword=None, resets_with=(NEW_FILE,))
    contrast: tuple[str, ...] = option(
        (), "labels", ARMS, "the arm that leads the output, and its control", metavar="ARM[,ARM]",
        resets_with=(*_OF_THE_ARMS, "control", *_FEWER_ARMS),
    )  # fmt: skip
    costs: Mapping[str, float] = option(
        dict, "number", PLAN, "one arm's own cost", by="arm", keyword="arm_cost",
        between=ANY_NUMBER, resets_with=(*_OF_THE_ARMS, *_ITS_SCALE),
    )  # fmt: skip
    prespecified: tuple[str, ...] = option(
        (), "columns", GROUPS, "columns chosen beforehand: each one's groups, and its own test",
        keyword="by", resets_with=(NEW_FILE,),
    )  # fmt: skip
    value: float | None = option(
        None, "number", PLAN, "what a yes, or a unit of the outcome, is worth in money",
        between=(0, math.inf), resets_with=_ITS_SCALE,
    )  # fmt: skip
    rule: str = option(
        "share", "text", PLAN, "share (default): the budget caps each file; or threshold: the "
        "study's own, whoever else is scored", choices="decisions.plan:RULES",
        resets_with=(NEW_FILE,),
    )  # fmt: skip
    empty_sets: str = option(
        "core", "text", INTERVALS, "core (default): CD with a floor on each person's coverage; "
        "mode: the paper's CD; or even", choices="conformal.stage_one.sets:FILLS",
    )  # fmt: skip

    @property
    def has_direction(self) -> bool:
        return self.lower_is_better or self.higher_is_better or self.value is not None

    @property
    def wants_plan(self) -> bool:
        return any(e is not None for e in (self.cost, self.budget, self.value)) or bool(self.costs)

    def check(self) -> None:
        check_options(self)
        if self.lower_is_better and self.higher_is_better:
            raise InputError("Lower and higher cannot both be better. Choose one.")
        if len(self.contrast) > 2:
            raise InputError(f"A contrast names one arm or two, not {listed(self.contrast)}.")


def valued(query: Query, value: float | None) -> Query:
    """With another value. Costs that go into money, or out of it, are converted."""
    if (value is None) == (query.value is None):
        return replace(query, value=value)

    def converted(cost: float) -> float:
        return float(f"{cost * (value or 1) / (query.value or 1):.12g}")

    costs = {arm: converted(cost) for arm, cost in query.costs.items()}
    return replace(query, value=value, cost=query.cost and converted(query.cost), costs=costs)


@dataclass(frozen=True)
class Run:
    """The options that are not stored."""

    exclude_from: str | None = option(
        None, "column", ROLES, "leave out this column and all after it"
    )
    new: Any = option(None, "path", NEW_PEOPLE, "write these people's intervals instead")
    settings: Any = option(None, "path", FILES, "saved settings; other flags override them")
    out: Any = option(None, "path", FILES, "CSV or .xlsx (default: standard output)")
    export: Any = option(
        None, "path", FILES, "also write intervals, report, settings, script", metavar="ZIP"
    )
    save: Any = option(
        None, "path", FILES, "also write data, settings and results (.cdite)", metavar="STUDY"
    )
    summary: Any = option(None, "path", FILES, "also write the answer, verdict and advice as JSON")
    stored: bool = option(
        False, "switch", FILES, "write a saved study's stored rows, with no refit"
    )
    check: Any = option(None, "path", LATER, "judge the study on these people's later outcomes")
    check_propensity: Any = option(
        None, "column or number", LATER, "their known chance of treatment (default: estimated)"
    )
    check_chance: Mapping[str, Any] = option(
        dict, "column or number", LATER, "their known chance of one arm", by="arm"
    )
    strict: bool = option(
        False, "switch", LATER, "with any doubt or open question, write no rows and exit with 3"
    )


class Keyword(NamedTuple):
    """It sets the field `name` of one `part` of a run's options."""

    part: str
    name: str
    option: Option


def _keywords() -> dict[str, Keyword]:
    parts = {"roles": Roles, "query": Query, "fit": FitSettings, "run": Run, "reading": ReadOptions}
    found = {
        keyword_of(name, each): Keyword(part, name, each)
        for part, kind in parts.items()
        for name, each in options_of(kind).items()
        if each.keyword is not None
    }
    for name, each in options_of(ReadOptions).items():
        opposite = each.opposite and f"new_{each.opposite}"
        own = replace(each, section=NEW_READING, opposite=opposite, only_for=NEW_PEOPLE)
        found[f"new_{keyword_of(name, each)}"] = Keyword("new reading", name, own)
    return found


KEYWORDS = _keywords()

"""The lines of the table of results: each arm's mean, and the measures of an effect."""

from collections.abc import Iterator
from dataclasses import asdict, astuple, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.factorial import factor_effects
from cdite_core.analysis.take_up import compliers_of, took_up
from cdite_core.conformal.person.risks import usual_value
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.data.build import Study
from cdite_core.decisions.averages.average import average_of, effect_mean, plain_mean
from cdite_core.decisions.averages.estimate import Estimate, Mean
from cdite_core.decisions.averages.ratios import ArmMeans, number_needed
from cdite_core.decisions.averages.sensitivity import bounds
from cdite_core.models.inputs.horizon import KaplanMeier
from cdite_core.wording import people_count

MEAN, RISK, DIFFERENCE, RISK_DIFFERENCE = "mean", "risk", "difference", "risk difference"
RISK_RATIO, ODDS_RATIO, RATIO_OF_MEANS = "risk ratio", "odds ratio", "ratio of means"
NEEDED, BOUNDS = "number needed to treat", "bounds on the difference"
TAKE_UP, COMPLIERS = "difference in take-up", "difference among compliers"
IN_GROUP, GAP, INTERACTION = "difference in a group", "gap between groups", "test of interaction"
MAIN_EFFECT, OF_FACTORS = "main effect", "interaction"
# The measures in the outcome's units.
IN_UNITS = (MEAN, DIFFERENCE, BOUNDS, COMPLIERS, IN_GROUP, GAP, MAIN_EFFECT, OF_FACTORS)
FEWER, MORE = "for one event fewer", "for one event more"


@dataclass(frozen=True)
class TableLine:
    """`estimate` is adjusted for the covariates. A line of one arm has no `control`.

    Where there is no figure, the `note` says why.
    """

    outcome: str
    arm: str
    measure: str
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    p: float = np.nan
    standard_error: float = np.nan
    unadjusted: float = np.nan
    people: int | None = None
    events: int | None = None
    control: str = ""
    column: str = ""
    group: str = ""
    note: str = ""

    def of(self, value: Estimate, **more: Any) -> "TableLine":
        return replace(self, **(asdict(value) | more))


def blank_line(analysis: Analysis, measure: str) -> TableLine:
    control, treated = (analysis.study.arms[arm] for arm in analysis.pair)
    return TableLine(analysis.study.roles.outcome, treated, measure, control=control)


def outcome_lines(contrasts: list[Analysis], gamma: float) -> list[TableLine]:
    """An arm's mean is given again only where another contrast is about other people."""
    lines: list[TableLine] = []
    for kind in (_of_outcome, _of_event_in_time):
        for line in (line for each in contrasts for line in kind(each, gamma)):
            same = (e for e in lines if (e.arm, e.measure) == (line.arm, line.measure))
            if line.control or not any(
                np.isclose(e.estimate, line.estimate, 1e-6, 0) for e in same
            ):
                lines.append(line)
    return lines


def factor_lines(analysis: Analysis) -> Iterator[TableLine]:
    """The `column` names the factor, or the two that interact."""
    for each in factor_effects(analysis):
        measure = OF_FACTORS if each.columns[1:] else MAIN_EFFECT
        line = TableLine(analysis.study.roles.outcome, "", measure, column=" × ".join(each.columns))
        figures = {"standard_error": each.mean.error, "unadjusted": each.unadjusted}
        yield line.of(each.mean.interval, p=each.mean.p_value(), **figures)


def _of_outcome(analysis: Analysis, gamma: float) -> Iterator[TableLine]:
    fitted, estimand = analysis.fitted, analysis.estimand
    average = average_of(estimand)
    lowest, is_event = analysis.study.outcome.min(), analysis.words.points
    means = (ArmMeans.of_event if is_event else ArmMeans.of_outcome)(estimand)
    plain = np.array([plain_mean(fitted.training, arm) for arm in (0, 1)]) - lowest * is_event
    events = fitted.training.seen.value > lowest if is_event else None
    arms = _of_arms(analysis, means, plain, events)
    difference = blank_line(analysis, DIFFERENCE).of(
        Estimate(average.estimate, average.lower, average.upper),
        p=effect_mean(estimand).p_value(analysis.estimand.comparisons),
        standard_error=average.standard_error,
        unadjusted=average.unadjusted,
    )
    yield from (*arms, difference)
    if gamma > 1:
        found = bounds(estimand, gamma)
        ends = Estimate(np.nan, found.lower, found.upper)
        yield blank_line(analysis, BOUNDS).of(ends, note=f"Γ = {gamma:g}")
    if is_event:
        yield from _of_risks(analysis, means, arms, difference)
    elif has_ratio_of_means(analysis.study):
        yield _ratio(analysis, RATIO_OF_MEANS, means, arms, difference.p)
    if analysis.study.roles.received is not None:
        yield from _of_compliers(analysis, difference)


def has_ratio_of_means(study: Study) -> bool:
    """A rating's scores have no true zero, and nor has a change."""
    is_amount = study.table.types[study.roles.outcome] == "number"
    return bool(is_amount and not study.design.outcome_is_change and study.outcome.min() >= 0)


def _of_event_in_time(analysis: Analysis, _: float) -> Iterator[TableLine]:
    fitted = analysis.fitted
    if fitted.training.seen.horizon is None or usual_value(fitted) is None:
        return
    means, plain = (
        ArmMeans.of_event(analysis.estimand),
        [_plain_risk(fitted, arm) for arm in (0, 1)],
    )
    arms = _of_arms(analysis, means, np.array(plain), fitted.training.seen.ended)
    mean, count = means.difference, analysis.estimand.comparisons
    difference = blank_line(analysis, RISK_DIFFERENCE).of(
        _within_one(mean.one_of(count)),
        p=mean.p_value(count),
        standard_error=mean.error,
        unadjusted=plain[1] - plain[0],
    )
    yield from (*arms, difference, *_of_risks(analysis, means, arms, difference))


def _within_one(value: Estimate) -> Estimate:
    return Estimate(*np.clip(astuple(value), -1, 1).tolist())


def _plain_risk(fitted: Fitted, arm: int) -> float:
    training = fitted.training
    own = (training.treatment == arm) & ~training.seen.left
    seen = training.seen[own]
    return 1 - float(KaplanMeier.of(seen.value, seen.ended, training.design[own].weights).share[-1])


def _of_arms(
    analysis: Analysis, means: ArmMeans, plain: np.ndarray, events: np.ndarray | None
) -> list[TableLine]:
    training, study, lines = analysis.fitted.training, analysis.study, []
    for arm, place in enumerate(analysis.pair):
        own, (mean, error) = (training.treatment == arm) & ~training.seen.left, means.arm(arm)
        line = TableLine(study.roles.outcome, study.arms[place], MEAN if events is None else RISK)
        counts = {
            "people": int(study.design.once_each(pd.Series(own, study.outcome.index)).sum()),
            "events": None if events is None else int(events[own].sum()),
        }
        lines.append(line.of(mean, standard_error=error, unadjusted=float(plain[arm]), **counts))
    return lines


def _of_risks(
    analysis: Analysis, means: ArmMeans, arms: list[TableLine], difference: TableLine
) -> Iterator[TableLine]:
    yield from (
        _ratio(analysis, measure, means, arms, difference.p) for measure in (RISK_RATIO, ODDS_RATIO)
    )
    gap = Estimate(difference.estimate, difference.lower, difference.upper)
    same_way = difference.unadjusted * gap.estimate > 0
    yield blank_line(analysis, NEEDED).of(
        number_needed(gap),
        unadjusted=1 / abs(difference.unadjusted) if same_way else np.nan,
        note=FEWER if gap.estimate < 0 else MORE,
    )


def _ratio(
    analysis: Analysis, measure: str, means: ArmMeans, arms: list[TableLine], p: float
) -> TableLine:
    """`p` is the difference's."""
    line, of_odds = blank_line(analysis, measure), measure == ODDS_RATIO
    for place, arm in zip(analysis.pair, arms, strict=True):
        name = analysis.words.arm_title(place)
        if arm.unadjusted <= 0:
            lack = "nothing but zeros" if arm.events is None else "no events"
            return replace(line, note=f"{lack} with {name}")
        if of_odds and arm.unadjusted >= 1:
            return replace(line, note=f"nothing but events with {name}")
    mean: Mean | None = means.log_ratio(of_odds)
    if mean is None:
        return replace(line, note="an arm's adjusted figure is at the end of its range")
    control, treated = (a.unadjusted / (1 - a.unadjusted * of_odds) for a in arms)
    count = analysis.estimand.comparisons
    mean = mean.no_clearer_than(p, count)
    with np.errstate(over="ignore"):
        ratio = Estimate(*np.exp(astuple(mean.one_of(count))).tolist())
    return line.of(ratio, p=mean.p_value(count), unadjusted=treated / control)


def _of_compliers(analysis: Analysis, offer: TableLine) -> Iterator[TableLine]:
    fitted, line = analysis.fitted, blank_line(analysis, COMPLIERS)
    if isinstance(found := compliers_of(analysis.study, analysis.estimand), str):
        yield replace(line, note=found)
        return
    took, training, count = took_up(analysis.study), fitted.training, analysis.estimand.comparisons
    known = ((training.treatment == arm) & ~np.isnan(took) for arm in (0, 1))
    control, treated = (training.design[own].mean(took[own])[0] for own in known)
    blank = int((np.isnan(took) & training.compared).sum())
    yield blank_line(analysis, TAKE_UP).of(
        _within_one(found.take_up.one_of(count)),
        standard_error=found.take_up.error,
        unadjusted=treated - control,
        note=f"blank for {people_count(blank)}, who are taken to be like the rest" if blank else "",
    )
    if np.isnan(found.effect.estimate):
        yield line.of(found.effect, p=offer.p, note="the offer may not have moved take-up at all")
        return
    plain = offer.unadjusted / (treated - control or np.nan)
    yield line.of(found.effect, p=offer.p, standard_error=found.standard_error, unadjusted=plain)

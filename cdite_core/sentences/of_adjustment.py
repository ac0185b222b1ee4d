"""What is said of the plain gap between the arms, and of what adjusting it changed."""

from cdite_core.analysis.adjustment import influence
from cdite_core.analysis.analysis import Analysis
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.average import AverageEffect, average_of


def gaps(analysis: Analysis) -> str:
    average, words = average_of(analysis.estimand), analysis.words
    plain, adjusted = (words.beside(e, average) for e in (average.unadjusted, average.estimate))
    arms = "the arms' changes" if analysis.study.design.outcome_is_change else "the arms"
    return f"The plain gap between {arms} is {plain}, and adjusted it is {adjusted}"


def leaning_sentence(analysis: Analysis) -> str:
    """The two gaps, and the covariates that made the difference."""
    average, words, loss = average_of(analysis.estimand), analysis.words, analysis.study.seen.loss
    parts = [f"{words.in_sentence(name)} {effect}" for name, effect, _ in influence(analysis)]
    if loss and abs(moved := _moved_by_loss(analysis.fitted, average)) > average.standard_error:
        parts.append(f"allowing for the {loss} moves it by {words.beside(moved, average)}")
    leans = "; ".join(parts) or "no one covariate matters much"
    if average.set_aside:
        leans += f"; and it leaves out {average.set_aside:,} people whose kind is in one arm only"
    return f"{gaps(analysis)}: {leans}."


def _moved_by_loss(fitted: Fitted, average: AverageEffect) -> float:
    design, arms = fitted.training.design, (fitted.training.treatment == a for a in (0, 1))
    control, treated = (design[own].mean(fitted.outcome[own])[0] for own in arms)
    return treated - control - average.unadjusted

"""What is said of hidden confounding and the average."""

import math

import pandas as pd

from cdite_core.analysis.options import Query, assignment_of
from cdite_core.analysis.run import Analysis
from cdite_core.conformal.estimator import fit_of
from cdite_core.data.assignment import LOT
from cdite_core.decisions.averages.average import contrast_average
from cdite_core.decisions.averages.sensitivity import bounds, tipping_gamma
from cdite_core.diagnostics.assumptions.benchmark_gamma import covariate_gammas
from cdite_core.diagnostics.assumptions.leaning import find_leaning

MOST_STATED = 20.0  # beyond it, the quantiles lie in the densities' far tails
_MEANING = " (a factor on the odds of treatment)"


def gamma_text(gamma: float) -> str:
    """Rounded down, so that a finding holds at the Γ that is stated.

    >>> [gamma_text(g) for g in (1.079, 1.79, 12.6, 40, float("inf"))]
    ['Γ = 1.07', 'Γ = 1.7', 'Γ = 12', 'Γ = 20 or more', 'Γ = 20 or more']
    """
    if gamma >= MOST_STATED:
        return f"Γ = {MOST_STATED:g} or more"
    steps = 100 if gamma < 1.2 else 10 if gamma < 10 else 1
    return f"Γ = {math.floor(gamma * steps) / steps:g}"


def is_trial(analysis: Analysis) -> bool:
    return assignment_of(analysis.study.roles, analysis.fit_settings) == LOT


def yardsticks(analysis: Analysis, among: str) -> pd.Series:
    """The covariates' own Γ: first of the one that moves the answer most, then the largest."""
    gammas, leaning = covariate_gammas(fit_of(analysis.model)), find_leaning(analysis.model, among)
    first = [name for name in leaning.table.query("moves")["covariate"] if name in gammas][:1]
    return gammas[list(dict.fromkeys([*first, *gammas.index]))]


def tipping_sentence(analysis: Analysis, among: str) -> str:
    words, tipping = analysis.words, tipping_gamma(fit_of(analysis.model), among)
    told = f"The average stays clear under hidden confounding of up to {gamma_text(tipping)}"
    beside = "".join(
        f"; something as strong as {words.say(str(name))} would be {gamma_text(gamma)}"
        for name, gamma in yardsticks(analysis, among).head(1).items()
    )
    if tipping < 1.01:
        told = "Almost any hidden confounding would leave the average unclear"
        told = "Hidden confounding could also be masking an effect" if tipping == 1 else told
        return words.of_contrast(f"{told}{beside}{_MEANING * bool(beside)}.")
    return words.of_contrast(f"{told}{_MEANING}{beside}.")


def bounds_sentence(analysis: Analysis, query: Query) -> str:
    words, average = analysis.words, contrast_average(analysis.model, query.among)
    found = bounds(fit_of(analysis.model), query.gamma, query.among)
    return words.of_contrast(
        f"Under hidden confounding of up to Γ = {query.gamma:g}, the average effect lies "
        f"{words.between(found.lower, found.upper, average)} (95% limits). The individual "
        "intervals allow for it too, and all else here assumes no hidden confounding."
    )

"""What is said of hidden confounding and the average."""

import math

import pandas as pd

from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.options import Query
from cdite_core.decisions.averages.average import average_of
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


def benchmark_gammas(analysis: Analysis) -> pd.Series:
    """The covariates' own Γ: first of the one that moves the answer most, then the largest."""
    gammas, leaning = covariate_gammas(analysis.fitted), find_leaning(analysis.estimand)
    first = [name for name in leaning.table.query("moves")["covariate"] if name in gammas][:1]
    return gammas[list(dict.fromkeys([*first, *gammas.index]))]


def tipping_sentence(analysis: Analysis) -> str:
    words, tipping = analysis.words, tipping_gamma(analysis.estimand)
    opening = f"The average stays clear under hidden confounding of up to {gamma_text(tipping)}"
    beside = "".join(
        f"; something as strong as {words.in_sentence(str(name))} would be {gamma_text(gamma)}"
        for name, gamma in benchmark_gammas(analysis).head(1).items()
    )
    if tipping < 1.01:
        opening = "Almost any hidden confounding would leave the average unclear"
        opening = "Hidden confounding could also be masking an effect" if tipping == 1 else opening
        return words.of_contrast(f"{opening}{beside}{_MEANING if beside else ''}.")
    return words.of_contrast(f"{opening}{_MEANING}{beside}.")


def bounds_sentence(analysis: Analysis, query: Query) -> str:
    words, average = analysis.words, average_of(analysis.estimand)
    found = bounds(analysis.estimand, query.gamma)
    return words.of_contrast(
        f"Under hidden confounding of up to Γ = {query.gamma:g}, the average effect lies "
        f"{words.between(found.lower, found.upper, average)} (95% limits). The individual "
        "intervals allow for it too, and all else here assumes no hidden confounding."
    )

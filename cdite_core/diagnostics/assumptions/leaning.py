"""What the average effect leans on: the covariates that moved it, or narrowed it.

The plain gap exceeds the adjusted one by the arms' gap in (1 − π)μ₁ + πμ₀; for the treated, in μ₀;
and for the controls, in μ₁. That splits over the covariates as the function itself does.
Among several arms, everyone's effect also differs from that of the two arms' people.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.data.concern import leave_out
from cdite_core.decisions.averages.average import AverageEffect, average_of
from cdite_core.decisions.averages.estimate import FALSE_ALARM
from cdite_core.decisions.estimand import Estimand
from cdite_core.diagnostics.assumptions.overlap import pockets_in_words
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.surrogate import Surrogate
from cdite_core.wording import listed

MOST_NAMED = 6
NARROWS = 0.23  # of the noise's variance: without the covariate, the interval is a tenth wider
MINOR = 0.1  # of the average, of the largest move, or of the variance explained
ROUNDS, MOST_ROWS, MOST_CELLS = 60, 50_000, 25_000_000


@dataclass(frozen=True, eq=False)
class Leaning:
    """`table` has a line for each covariate that matters, the largest move first.

    `moved` is what adjusting for it adds to the plain gap. `moves` and `narrows` say why it is
    there, and if neither, it sets a pocket apart. `trial` checks a study said to be randomised.
    """

    average: AverageEffect
    table: pd.DataFrame
    trial: Finding | None


def find_leaning(estimand: Estimand) -> Leaning:
    return estimand.remember("leaning", lambda: _leaning(estimand))


def check_randomisation(estimand: Estimand) -> Finding | None:
    randomised = estimand.fitted.training.people.known_propensity is not None
    return find_leaning(estimand.everyone).trial if randomised else None


def _leaning(estimand: Estimand) -> Leaning:
    fitted, average = estimand.fitted, average_of(estimand)
    propensity, (control, treated) = fitted.propensity, fitted.means.T
    mix = propensity if estimand.is_everyone else estimand.arms[0]
    level = fitted.centred_by_fold((1 - mix) * treated + mix * control)
    surrogate = Surrogate(fitted, level, ROUNDS)
    rows = surrogate.sample(MOST_ROWS, MOST_CELLS)
    parts, design = surrogate.parts(rows), fitted.training.design[rows]
    parts -= design.weights @ parts / design.weights.sum()
    inside = design.weights * fitted.training.compared[rows]
    share = np.clip(np.average(fitted.training.treatment[rows], weights=inside), 1e-6, 1 - 1e-6)
    moved, noise = _gaps(fitted, parts, rows, share, inside.sum() / design.weights.sum())
    if estimand.is_everyone and not inside.all():
        gains = Surrogate(fitted, fitted.centred_by_fold(treated - control)).parts(rows)
        shift = (design.weights / design.weights.sum() - inside / inside.sum()) @ gains
        moved += shift.reindex(moved.index, fill_value=0)
    explained = parts.mul(design.weights * parts.sum(axis=1), axis=0).sum() / design.weights.sum()
    unexplained = fitted.paired_design.mean(fitted.residuals**2)[0]

    sampled = 3 * noise * np.sqrt(1 - len(rows) / len(level))
    table = _influential(moved, moved.abs() > sampled, explained / (unexplained or 1), average)
    for names, _ in pockets_in_words(estimand.everyone):
        table |= {name: (moved.get(name, 0.0), False, False) for name in names if name not in table}
    trial = None
    if fitted.training.people.known_propensity is not None:
        gaps = _gaps(fitted, parts, rows, propensity[rows], fitted.paired[rows])
        trial = _check_trial(fitted, *gaps, average)
    lines = [(name, *line) for name, line in table.items()]
    columns = ["covariate", "moved", "moves", "narrows"]
    return Leaning(average, pd.DataFrame(lines, columns=columns), trial)


def _influential(
    moved: pd.Series, measured: pd.Series, explained: pd.Series, average: AverageEffect
) -> dict[Any, tuple[float, bool, bool]]:
    """`explained` is each covariate's part of the outcome's variance, over the noise's."""
    material = max(average.standard_error, MINOR * abs(average.estimate)) or 1.0
    size = moved.abs() * measured / material
    moves = size >= max(1, MINOR * size.max())
    if abs(rest := moved[~moves].sum()) > material:  # many small moves, all one way
        notable = size > max(1, MINOR * size.max()) / 4
        moves[size[notable & ~moves & (moved * rest > 0)].nlargest(2).index] = True
    narrows = (explained >= NARROWS) & (explained >= MINOR * explained.sum())
    weight = (moves * size).clip(lower=narrows * explained / NARROWS)
    named = weight[moves | narrows].nlargest(MOST_NAMED).index
    named = sorted(named, key=lambda name: -size[name] * moves[name])
    return {name: (moved[name], bool(moves[name]), bool(narrows[name])) for name in named}


def _gaps(
    fitted: Fitted, parts: pd.DataFrame, rows: np.ndarray, propensity: Any, paired: Any
) -> tuple[pd.Series, pd.Series]:
    """Each part's mean among the controls less that among the treated, and its standard error."""
    design, arm = fitted.training.design[rows], fitted.training.treatment[rows]
    variance = propensity * (1 - propensity) * paired
    contrast = fitted.training.compared[rows] * (propensity - arm) / variance
    spread = variance**-0.5
    found = np.empty((2, parts.shape[1]))
    for at, part in enumerate(parts.to_numpy().T):
        gap, error = design.mean(contrast * part)
        # The error that randomising implies, since a rare label may have met one arm only.
        implied = np.linalg.norm(design.weights * spread * part) / design.weights.sum()
        found[:, at] = gap, max(error, implied)
    return pd.Series(found[0], parts.columns), pd.Series(found[1], parts.columns)


def _check_trial(
    fitted: Fitted, moved: pd.Series, noise: pd.Series, average: AverageEffect
) -> Finding:
    tail = FALSE_ALARM / 2 / len(fitted.encoder.columns)
    critical = -stdtrit(fitted.training.smaller_arm - 1, tail) * noise
    size = moved.abs().sort_values(ascending=False)
    names = tuple(n for n in size.index if size[n] > max(critical[n], average.standard_error))
    name, title = "randomisation", "Randomisation"
    if not names:
        return Finding(name, title, True, "No covariate moves the answer by more than chance.")
    message = (
        f"Adjusting for {listed(names)} moves the answer by more than chance allows in a trial."
    )
    advice = "Leave out what was measured after the treatment; or else it was not randomised."
    return Finding(name, title, False, message, advice, True, names, leave_out(names))

"""Whether weighting makes the two arms alike in every covariate."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cdite_core.conformal.means.population import Population
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.estimate import FALSE_ALARM
from cdite_core.diagnostics.finding import Finding
from cdite_core.parallel import slices
from cdite_core.wording import listed, quoted

TOLERATED_GAP = 0.1  # standard deviations: the usual rule of thumb
WIDE_GAP = 0.25  # Rubin's, beyond which adjustment cannot be trusted
CHUNK_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Balance:
    """Treated minus control, in standard deviations, with the widest gap after weighting first."""

    table: pd.DataFrame  # covariate, label, before, after, standard_error, unbalanced, tolerated
    finding: Finding


def check_balance(fitted: Fitted, people: Population) -> Balance:
    propensity, treatment, design = people.propensity, people.treatment, people.design
    plain = np.array([treatment == 0, treatment == 1]) * design.weights
    weighted = plain * people.target_weight / [1 - propensity, propensity]
    plain, weighted = (each / each.sum(axis=1, keepdims=True) for each in (plain, weighted))
    firsts, seconds = _sums(np.array([plain, weighted, weighted**2]), fitted)
    before, after = firsts[:2, 1] - firsts[:2, 0]
    spread = np.sqrt(np.maximum(seconds[0] - firsts[0] ** 2, 0).mean(axis=0))
    # A column that is constant within each arm has no pooled spread, yet may part the two.
    spread = np.where(spread > 1e-6, spread, np.maximum(np.abs(before) / 2, 1e-6))

    # Each estimate of the error is too small for some rare category, so the larger is used.
    squares = (weighted**2).sum(axis=1, keepdims=True)
    own = seconds[2] - 2 * firsts[1] * firsts[2] + firsts[1] ** 2 * squares
    error = np.sqrt(np.maximum(own.sum(axis=0) / spread**2, squares.sum()))
    if design.clusters is not None:
        error *= np.sqrt(_inflation(weighted[1] - weighted[0], firsts[1], fitted))
    columns = {"before": before / spread, "after": after / spread, "standard_error": error}
    names = {"covariate": fitted.encoder.sources, "label": fitted.encoder.labels}
    table = pd.DataFrame(names | columns)
    table = table.dropna(subset="label").sort_values("after", key=abs, ascending=False)
    noise = -ndtri(FALSE_ALARM / 2 / max(len(table), 1)) * table["standard_error"]
    tolerated = np.maximum(noise, TOLERATED_GAP)
    table = table.assign(unbalanced=table["after"].abs() > tolerated, tolerated=tolerated)
    return Balance(table.reset_index(drop=True), _finding(table))


def _sums(weights: np.ndarray, fitted: Fitted) -> np.ndarray:
    """Weighted sums of the encoded covariates and of their squares."""
    features, flat = fitted.training.people.features, weights.reshape(-1, weights.shape[-1])
    sums = np.zeros((2, len(flat), features.shape[1]))
    for rows in slices(len(features), CHUNK_CELLS // max(features.shape[1], 1)):
        chunk = features[rows].astype(float)
        sums += [flat[:, rows] @ chunk, flat[:, rows] @ chunk**2]
    return sums.reshape(2, *weights.shape[:-1], features.shape[1])


def _inflation(contrast: np.ndarray, means: np.ndarray, fitted: Fitted) -> np.ndarray:
    """How many times clusters multiply the variance of each column's weighted gap."""
    training = fitted.training
    columns = zip(training.people.features.T, means.T, strict=True)
    return np.array(
        [
            training.design.inflation(contrast * (x - mean.take(training.treatment, mode="clip")))
            for x, mean in columns
        ]
    )


def _finding(table: pd.DataFrame) -> Finding:
    name, title, bad = "balance", "Covariate balance", table[table["unbalanced"]]
    if bad.empty:
        before, after = (np.abs(table[c].to_numpy()).max(initial=0) for c in ("before", "after"))
        message = (
            f"The widest gap between the arms is {before:.2f} standard deviations before "
            f"weighting and {after:.2f} after, which is "
            f"{'small' if after <= TOLERATED_GAP else 'within chance'}."
        )
        if inconclusive := bool(after > WIDE_GAP):
            message += " So few effective rows can neither show balance nor rule it out."
        return Finding(name, title, True, message, grave=True, inconclusive=inconclusive)
    worst = bad.iloc[0]
    level = worst["label"].removeprefix(str(worst["covariate"]))
    if level.startswith(" = "):
        level = f" = {quoted(level[3:])}"
    elif level:
        level = ", where it is missing"
    message = (
        f"After weighting, the arms still differ in {listed(bad['covariate'].unique(), 4)}. The "
        f"widest gap is {abs(worst['after']):.2f} standard deviations, in "
        f"{quoted(worst['covariate'])}{level}; up to {TOLERATED_GAP} is usual."
    )
    advice = (
        "If these covariates affect the outcome, the intervals and the average effect may be "
        "biased. If you gave the chance of treatment, check it or let it be estimated. Otherwise "
        "limit the file to values of these covariates that both arms share."
    )
    return Finding(name, title, False, message, advice, True, tuple(bad["covariate"].unique()))

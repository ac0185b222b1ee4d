"""A few columns that settle a target between them: by a sum, a rule, or a difference."""

from collections.abc import Iterator

import numpy as np

from cdite_core.data.checks.leaks.alone import FEWEST_ROWS, explained, standardised

EXACT = 0.995  # of the variance; honest predictors all but never reach it
_MOST_TERMS, _MOST_PAIRS, _MOST_CROSSED = 40, 60, 150

Columns = dict[str, np.ndarray]


def close_pairs(numbers: Columns) -> list[tuple[str, str]]:
    """Columns worth subtracting are on one scale, and so tend to move together."""
    names = [name for name, x in numbers.items() if len(np.unique(x[:200])) > 5]
    if len(names) < 2:
        return []
    scores = np.column_stack([standardised(numbers[name]) for name in names])
    first, second = np.triu_indices(len(names), 1)
    closeness = np.abs(scores.T @ scores / len(scores))[first, second]
    best = np.argsort(-closeness)[:_MOST_PAIRS]
    best = best if len(names) <= 6 else best[closeness[best] > 0.2]
    return [(names[first[at]], names[second[at]]) for at in best]


def contrasts(one: np.ndarray, other: np.ndarray) -> Iterator[np.ndarray]:
    with np.errstate(all="ignore"):
        found = (one - other, one + other, one / other)
    for values in found:
        yield np.where(np.isfinite(values), values, np.nan)


def weighted_sum(numbers: Columns, y: np.ndarray, pairs: list[tuple[str, str]]) -> dict[str, float]:
    """The fewest columns of which `y` is all but a linear function, with their weights.

    Terms join one at a time, and the rows with a gap in them leave. A pair may join as one,
    because neither before nor after need say anything of a small change.
    """
    names = list(numbers)
    if len(names) < 2:
        return {}
    usual = np.arange(len(y)) != np.abs(y - np.median(y)).argmax()  # an outlier fits anything
    known = np.column_stack([np.isfinite(x[usual]) for x in numbers.values()])
    scores = np.column_stack([standardised(x[usual]) for x in numbers.values()])
    target = standardised(y[usual])
    twos = [[names.index(a), names.index(b)] for a, b in pairs if a in numbers and b in numbers]
    gaps = [standardised(numbers[names[a]][usual] - numbers[names[b]][usual]) for a, b in twos]
    terms, offers = [[at] for at in range(len(names))] + twos, np.column_stack([scores, *gaps])
    open_terms, left = np.ones(len(terms), bool), target
    chosen: list[int] = []
    unexplained = 1.0

    def fit(columns: list[int]) -> tuple[float, np.ndarray, np.ndarray]:
        rows = known[:, columns].all(axis=1)
        if rows.sum() < max(FEWEST_ROWS, 4 * len(columns), len(target) / 10):
            return 1.0, np.zeros(len(columns)), target
        design = np.column_stack([scores[rows][:, columns], np.ones(rows.sum())])
        weights = np.linalg.lstsq(design, target[rows], rcond=None)[0]
        residual = np.zeros(len(target))
        residual[rows] = target[rows] - design @ weights
        spread = target[rows].var() * (rows.sum() - len(columns))
        return (residual @ residual / spread if spread > 1e-9 else 1.0), weights[:-1], residual

    basis, norms = np.empty((len(target), 0)), (offers**2).sum(axis=0)
    for _ in range(_MOST_TERMS):
        gains = np.where(open_terms, (left @ offers) ** 2 / np.maximum(norms, 1e-6 * len(left)), 0)
        best = int(gains.argmax())
        if gains[best] <= 8 * np.mean(left**2):  # no more than noise would offer
            break
        open_terms[best] = False
        trial = list(dict.fromkeys(chosen + terms[best]))
        share, _, residual = fit(trial)
        if share >= unexplained:
            continue
        for at in trial[len(chosen) :]:
            fresh = scores[:, at] - basis @ (basis.T @ scores[:, at])
            fresh /= np.linalg.norm(fresh) or 1
            basis, norms = np.column_stack([basis, fresh]), norms - (fresh @ offers) ** 2
        chosen, unexplained, left = trial, share, residual
        if unexplained < 1e-9:
            break
    if unexplained > 1 - EXACT:
        return {}
    for at in chosen[::-1]:
        fewer = [other for other in chosen if other != at]
        if fewer and fit(fewer)[0] <= min(1 - EXACT, 2 * unexplained + 1e-6):
            chosen = fewer
    # A column that nearly does it alone must not drag in others that merely help.
    if len(chosen) > 1 and min(fit([at])[0] for at in chosen) < 10 * unexplained:
        return {}
    weights = zip(chosen, fit(chosen)[1], strict=True)
    return {names[at]: w / (np.nanstd(numbers[names[at]][usual]) or 1) for at, w in weights}


def cut_off(numbers: Columns, flag: np.ndarray, least: float) -> list[str]:
    """Up to six columns whose weighted sum, cut at some value, explains `least` of a yes or no."""
    if len(numbers) < 2:
        return []
    names, rarer = list(numbers), min(flag.sum(), len(flag) - flag.sum())
    scores = np.column_stack([standardised(x) for x in numbers.values()])
    chosen: list[int] = []
    left = flag - flag.mean()
    # With few people in one arm, enough columns separate anything.
    for _ in range(min(6, len(names), int(rarer // 12))):
        correlation = np.abs(left @ scores)
        correlation[chosen] = -1
        chosen.append(int(correlation.argmax()))
        before, left = left @ left, flag - _chance(_log_odds(scores[:, chosen], flag))
        if left @ left < (1 - least) * len(flag) * flag.var():
            return [names[at] for at in chosen]
        if left @ left > 0.95 * before:
            break
    return []


def log_odds(columns: list[np.ndarray], flag: np.ndarray) -> np.ndarray:
    """The weighted sum that best tells a yes or no."""
    return _log_odds(np.column_stack([*map(standardised, columns)]), flag)


def _chance(log_odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def _log_odds(scores: np.ndarray, flag: np.ndarray) -> np.ndarray:
    """By Newton's method: importing scikit-learn would cost the page a second."""
    design = np.column_stack([np.clip(scores, -6, 6), np.ones(len(flag))])
    weights, ridge = np.zeros(design.shape[1]), 1e-4 * np.eye(design.shape[1])
    for _ in range(12):
        chance = _chance(design @ weights)
        curvature = (design.T * (chance * (1 - chance))) @ design + ridge
        weights += np.linalg.solve(curvature, design.T @ (flag - chance) - ridge @ weights)
    return design @ weights


def rule(groups: Columns, scores: np.ndarray, least: float) -> list[str]:
    """Up to four columns of few values whose combinations explain `least` of the scores."""
    few = {name: codes for name, codes in groups.items() if codes.max() <= 12}
    alone = {name: explained(codes, scores) for name, codes in few.items()}
    names = sorted(few, key=lambda name: -alone[name])[:_MOST_CROSSED]
    # In "one or the other, but not both", neither says anything alone, so try several starts.
    for start in names[: 20 if len(names) <= 20 else 3]:
        chosen, cells, share = [start], few[start], alone[start]
        while len(chosen) < min(4, len(names)):
            others = [name for name in names if name not in chosen]
            best, name = max((explained(13 * cells + few[n], scores), n) for n in others)
            if best < share + 0.05:
                break
            chosen, cells, share = [*chosen, name], 13 * cells + few[name], best
            if share > least:
                return _needed(chosen, few, scores, least)
    return []


def _needed(chosen: list[str], groups: Columns, scores: np.ndarray, least: float) -> list[str]:
    for name in chosen.copy():
        rest = [other for other in chosen if other != name]
        cells = sum(groups[other] * 13**at for at, other in enumerate(rest))
        if rest and explained(np.asarray(cells), scores) > least:
            chosen = rest
    return chosen

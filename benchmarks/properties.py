"""Measure the statistical properties that docs/methods.md reports, as Markdown tables.

Each figure is a mean over seeded simulations at α = 0.1, on people whom no model saw.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr, ndtri, stdtrit
from scipy.stats import ttest_ind

from cdite_core import ConformalITE, UnboundedIntervalWarning
from cdite_core.conformal.estimator import fit_of
from cdite_core.decisions import effect_summary
from cdite_core.diagnostics import average_effect
from cdite_core.experiments.noise import NoiseName
from cdite_core.experiments.simulations import Population, simulate

ALPHA, HORIZON = 0.1, 2.0
TEST_ROWS = 2000
SMALL_SIZES = (30, 60, 120, 200, 300, 302, 400, 600)
OUTCOME_KINDS = ("binary", "count", "zero-heavy", "heavy-tailed")

Row = tuple[str, dict[str, float]]


def with_outcome_kind(kind: str, n: int, seed: int) -> Population:
    """The paper's simulation with another kind of outcome. Only `y0` and `y1` follow the kind."""
    if kind == "heavy-tailed":
        return simulate(n, noise="heavy-tailed", seed=seed)
    people, rng = simulate(n, seed=seed), np.random.default_rng([seed, 1])
    index = np.array([people.mean0, people.mean1]) + 2 * people.covariates["x3"].to_numpy() - 1
    if kind == "binary":
        y0, y1 = rng.binomial(1, expit(2 * index - 2))
    elif kind == "count":
        y0, y1 = rng.poisson(np.exp(index / 2))
    else:
        y0, y1 = rng.binomial(1, expit(index - 0.5)) * rng.lognormal(index / 4, 0.7)
    return replace(people, y0=y0.astype(float), y1=y1.astype(float))


def with_hidden_confounder(gamma: float, n: int, seed: int) -> Population:
    """Luck that raises both outcomes multiplies the odds of treatment by Γ; bad luck divides."""
    people = simulate(n, rho=1, confounding=0, seed=seed)
    chance = expit(np.log(gamma) * np.sign(people.y0 - people.mean0))
    return replace(people, treatment=np.random.default_rng([seed, 1]).binomial(1, chance))


def fitted(people: Population, seed: int) -> tuple[ConformalITE, Population]:
    """A model of all but the first `TEST_ROWS` people, and those people."""
    model = ConformalITE(n_jobs=1, random_state=seed)
    return model.fit(*seen(people[TEST_ROWS:])), people[:TEST_ROWS]


def seen(people: Population) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    return people.covariates, people.treatment, people.outcome


def covered(intervals: pd.DataFrame, people: Population) -> np.ndarray:
    lower, upper = intervals[["lower", "upper"]].to_numpy().T
    return (lower <= people.effect) & (people.effect <= upper)


def in_pieces(intervals: pd.DataFrame, effects: np.ndarray) -> np.ndarray:
    pairs = zip(intervals["pieces"], effects, strict=True)
    return np.array([any(a <= effect <= b for a, b in pieces) for pieces, effect in pairs])


def length(intervals: pd.DataFrame) -> float:
    """Infinite if any interval is, so that none is hidden."""
    return float((intervals["upper"] - intervals["lower"]).mean())


def evenness(seed: int) -> Iterator[Row]:
    """For whom it holds: the fitted rows, heteroscedastic noise, n = 5,000"""
    # The fitted rows use all three folds' thresholds, so lengths are less noisy than on new rows.
    test = simulate(5000, heteroscedastic=True, seed=seed)
    model = ConformalITE(n_jobs=1, random_state=seed).fit(*seen(test))
    quietest = test.sd0 <= np.quantile(test.sd0, 0.1)
    noisiest = test.sd0 >= np.quantile(test.sd0, 0.9)
    models = {
        "cd": model,
        "the paper's cd": model.with_score("cd").set_params(empty_sets="mode"),
        "cd, within fifths of x1": model.with_score("cd").set_params(within="x1"),
        "cd-local": model.with_score("cd-local"),
    }
    for name, own in models.items():
        intervals = own.observed_interval()
        hit, error = covered(intervals, test), own.own_coverage() - true_own(intervals, test)
        figures = {"Coverage": hit.mean(), "Quietest tenth": hit[quietest].mean()}
        figures |= {"Noisiest tenth": hit[noisiest].mean(), "Length": length(intervals)}
        yield name, figures | {"Error of own coverage": error.abs().mean()}


def true_own(intervals: pd.DataFrame, people: Population) -> np.ndarray:
    """The chance that the unseen outcome lies in its range, under normal noise."""
    treated = people.treatment == 1
    mean, sd = np.where(treated, [people.mean0, people.sd0], [people.mean1, people.sd1])
    ends = people.outcome + np.where(treated, -1, 1) * intervals[["lower", "upper"]].to_numpy().T
    return np.ptp(ndtr((ends - mean) / sd), axis=0)


def luck(seed: int) -> Iterator[Row]:
    """Own luck: the fitted rows, when it carries over at 0.8, n = 5,000"""
    test = simulate(5000, rho=0.8, seed=seed)
    model = ConformalITE(n_jobs=1, random_state=seed).fit(*seen(test))
    own = np.abs(test.outcome - np.where(test.treatment, test.mean1, test.mean0))
    for rho in (None, 0.5, 0.8, 0.95):
        intervals = model.observed_interval(rho=rho)
        hit = covered(intervals, test)
        figures = {"Coverage": hit.mean(), "Most unusual tenth": hit[own > ndtri(0.95)].mean()}
        yield f"`rho={rho}`" if rho else "guaranteed", figures | {"Length": length(intervals)}


def shapes(seed: int) -> Iterator[Row]:
    """CD and WCP: observed sets by the shape of the noise, n = 3,000"""
    noises: tuple[NoiseName, ...] = ("normal", "skewed", "two-peaked")
    for noise in noises:
        model, test = fitted(simulate(3000 + TEST_ROWS, noise=noise, seed=seed), seed)
        cd = model.observed_interval(*seen(test), pieces=True)
        wcp, same = (model.with_score(s).observed_interval(*seen(test)) for s in ("wcp-qr", "wcp"))
        size = cd["size"].mean()
        figures = {"CD coverage": in_pieces(cd, test.effect).mean(), "CD size": size}
        figures |= {"CD end to end": length(cd), "WCP coverage": covered(wcp, test).mean()}
        figures |= {"WCP length": length(wcp), "On CD's density": length(same)}
        yield noise, figures | {"CD ÷ WCP": size / length(wcp)}


def outcomes(seed: int) -> Iterator[Row]:
    """Coverage of the effect by kind of outcome, n = 2,000"""
    for kind in OUTCOME_KINDS:
        model, test = fitted(with_outcome_kind(kind, 2000 + TEST_ROWS, seed), seed)
        found = {
            f"Observed, {score}": model.with_score(score).observed_interval(*seen(test))
            for score in ("cd", "cd-local", "wcp")
        }
        found["Naive"] = model.predict_interval(test.covariates)
        found["Copula"] = model.predict_interval(test.covariates, "copula")
        yield kind, {name: covered(intervals, test).mean() for name, intervals in found.items()}


def copula(seed: int) -> Iterator[Row]:
    """Copula against its closed form, and its coverage by true correlation, n = 3,000"""
    for design, confounding in (("paper's propensity", None), ("strong confounding", 3.0)):
        settings: dict[str, Any] = {"confounding": confounding, "seed": seed}
        worlds = {rho: simulate(3000 + TEST_ROWS, rho=rho, **settings) for rho in (-0.5, 0, 0.5)}
        model, test = fitted(worlds[0], seed)  # the observed data are the same in each world
        for rho in worlds:
            intervals = model.predict_interval(test.covariates, "copula", rho=rho)
            spread = np.sqrt(2 - 2 * rho)
            error = intervals["p_benefit"] - ndtr((test.mean1 - test.mean0) / spread)
            figures = {
                "Length": length(intervals),
                "Closed form": 2 * ndtri(1 - ALPHA / 2) * spread,
                "Mean error in P(benefit)": error.abs().mean(),
            }
            for truth, world in worlds.items():
                figures[f"Coverage at {truth:g}"] = covered(intervals, world[:TEST_ROWS]).mean()
            yield f"{design}, `rho={rho:g}`", figures


def sensitivity(seed: int) -> Iterator[Row]:
    """Observed intervals under a hidden confounder of strength Γ, n = 3,000"""
    for gamma in (1.5, 2, 3):
        model, test = fitted(with_hidden_confounder(gamma, 3000 + TEST_ROWS, seed), seed)
        figures = {}
        for name, assumed in (("Plain", 1), ("Adjusted", gamma)):
            intervals = model.observed_interval(*seen(test), gamma=assumed)
            figures[f"{name} coverage"] = covered(intervals, test).mean()
            figures[f"{name} length"] = length(intervals)
        yield f"Γ = {gamma:g}", figures


def loss(seed: int) -> Iterator[Row]:
    """Outcomes not fully seen: the fitted rows, n = 2,000"""
    people, rng = simulate(2000, seed=seed), np.random.default_rng([seed, 2])
    crowd, x1 = simulate(200_000, seed=10**6), people.covariates["x1"].to_numpy()
    left = rng.random(2000) < expit(3 * x1 - 3 + people.treatment / 2)
    lost = rng.exponential(10 * np.exp(-x1 - people.treatment / 2))
    time, outcome = np.exp(people.outcome / 2), np.where(left, np.nan, people.outcome)
    last, timed = np.minimum(time, lost), {"horizon": HORIZON, "event": time <= lost}
    cases = {"Drop-out": (outcome, {}), "Censoring": (last, timed)}
    for name, (values, more) in (cases | {"Both": (np.where(left, np.nan, last), timed)}).items():
        model = ConformalITE(horizon=more.get("horizon"), n_jobs=1, random_state=seed)
        model.fit(people.covariates, people.treatment, values, event=more.get("event"))
        own, everyone = (as_times(each) if more else each for each in (people, crowd))
        intervals, average = model.observed_interval(), effect_summary(model).average
        held, known = covered(intervals, own), fit_of(model).training.seen.known
        figures = {
            "Known": known.mean(),
            "Their coverage": held[known].mean(),
            "The others'": held[~known].mean(),
            "Average's error": average.estimate - everyone.effect.mean(),
            "Its 95% interval holds": 1.0
            * (average.lower <= everyone.effect.mean() <= average.upper),
        }
        yield name, figures


def as_times(people: Population) -> Population:
    y0, y1 = np.minimum(np.exp(np.array([people.y0, people.y1]) / 2), HORIZON)
    return replace(people, y0=y0, y1=y1)


def trial(n: int, curved: bool, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Covariates, an even random treatment, and both outcomes. The average effect is 1."""
    X, noise = rng.normal(size=(n, 5 if curved else 8)), rng.normal(size=n)
    x = X.T
    line = 1.2 * x[0] + 0.5 * x[1] + 0.3 * x[2]
    mean = np.sin(2 * x[0]) + 0.7 * x[1] * x[2] + (x[3] > 0) if curved else line
    return X, rng.permutation(n) % 2, mean + noise, mean + 1 + 0.3 * x[1] - noise


def ancova_width(X: np.ndarray, treatment: np.ndarray, outcome: np.ndarray) -> float:
    columns = np.column_stack([treatment, np.ones(len(X)), X])
    solve, free = np.linalg.pinv(columns), len(X) - columns.shape[1]
    variance = np.square(outcome - columns @ solve @ outcome).sum() / free
    return float(2 * stdtrit(free, 0.975) * np.sqrt(variance * solve[0] @ solve[0]))


def sizes(seed: int) -> Iterator[Row]:
    """Small trials, on a line and on a curved surface: the fitted rows"""
    for curved, n in product((False, True), SMALL_SIZES):
        X, treatment, y0, y1 = trial(n, curved, np.random.default_rng([seed, n]))
        outcome, began = np.where(treatment, y1, y0), perf_counter()
        model = ConformalITE(propensity=0.5, n_jobs=1, random_state=seed).fit(X, treatment, outcome)
        rows = model.observed_interval()
        seconds, average = perf_counter() - began, average_effect(model)
        figures = {
            "Coverage": ((rows["lower"] <= y1 - y0) & (y1 - y0 <= rows["upper"])).mean(),
            "Length ÷ oracle's": length(rows) / (2 * ndtri(1 - ALPHA / 2)),
            "Average's width ÷ ANCOVA's": (average.upper - average.lower)
            / ancova_width(X, treatment, outcome),
            "It holds": 1.0 * (average.lower <= 1 <= average.upper),
        }
        yield f"{'Curved' if curved else 'Line'}, {n}", figures | {"Seconds": seconds}


def seeds(seed: int) -> Iterator[Row]:
    """How far another seed moves the results: trials on the line"""
    for n in (300, 400, 1000, 5000):
        X, treatment, y0, y1 = trial(n, False, np.random.default_rng([seed, n]))
        models = [ConformalITE(propensity=0.5, n_jobs=1, random_state=2 * seed + k) for k in (0, 1)]
        fits = [model.fit(X, treatment, np.where(treatment, y1, y0)) for model in models]
        first, second = (each.observed_interval()[["lower", "upper"]] for each in fits)
        one, other = map(average_effect, fits)
        figures = {
            "An end, in widths": (first - second).abs().to_numpy().mean() / length(first),
            "The average, in standard errors": abs(one.estimate - other.estimate)
            / one.standard_error,
        }
        yield f"{n:,} rows", figures


def tails(seed: int) -> Iterator[Row]:
    """Heavy tails: trials in which the treatment triples the outcome"""
    for n in (100, 1000):
        rng = np.random.default_rng([seed, n])
        X, treatment = rng.normal(size=(n, 2)), rng.permutation(n) % 2
        amounts = {
            "Lognormal, SD 1": (rng.lognormal(0, 1, n), np.exp(0.5)),
            "Lognormal, SD 2": (rng.lognormal(0, 2, n), np.exp(2)),
            "Pareto, shape 1.5": (rng.pareto(1.5, n), 2.0),
            "Gamma, shape 0.3": (rng.gamma(0.3, size=n), 0.3),
        }
        for name, (amount, mean) in amounts.items():
            outcome = 3.0**treatment * amount
            model = ConformalITE(propensity=0.5, n_jobs=1, random_state=seed)
            average = average_effect(model.fit(X, treatment, outcome))
            arms = outcome[treatment == 1], outcome[treatment == 0]
            low, high = ttest_ind(*arms, equal_var=False).confidence_interval()
            figures = {
                "It holds": 1.0 * (average.lower <= 2 * mean <= average.upper),
                "Welch's holds": 1.0 * (low <= 2 * mean <= high),
                "Width ÷ Welch's": (average.upper - average.lower) / (high - low),
            }
            yield f"{name}, {n:,} rows", figures


# Each table with its number of seeds. The noisiest tenth is few people, so it needs the most.
TABLES: dict[str, tuple[Callable[[int], Iterator[Row]], int]] = {
    "evenness": (evenness, 48),
    "luck": (luck, 16),
    "shapes": (shapes, 24),
    "outcomes": (outcomes, 16),
    "loss": (loss, 100),
    "copula": (copula, 4),
    "sensitivity": (sensitivity, 4),
    "sizes": (sizes, 40),
    "seeds": (seeds, 10),
    "tails": (tails, 100),
}


def print_table(measure: Callable[[int], Iterator[Row]], count: int) -> None:
    names, figures = zip(*(row for seed in range(count) for row in measure(seed)), strict=True)
    runs = pd.DataFrame(list(figures), list(names)).groupby(level=0, sort=False)
    means, errors = runs.mean(), runs.sem()
    rows = [["", *means.columns], ["---"] * (1 + means.shape[1])]
    for name in means.index:
        pairs = zip(means.loc[name], errors.loc[name], strict=True)
        rows.append([name, *(f"{m:.3f}" + (f" ({e:.3f})" if e > 1e-9 else "") for m, e in pairs)])
    print(f"### {measure.__doc__}, {count} seeds\n")
    print(*(f"| {' | '.join(row)} |" for row in rows), sep="\n", end="\n\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--seeds", type=int, help="simulations a row, in place of the table's own")
    args = parser.parse_args()
    if args.seeds is not None and args.seeds < 1:
        parser.error("--seeds must be 1 or more")
    warnings.simplefilter("ignore", UnboundedIntervalWarning)
    for name in args.tables:
        measure, count = TABLES[name]
        print_table(measure, args.seeds or count)


if __name__ == "__main__":
    main()

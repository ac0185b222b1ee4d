"""Measure the statistical properties that docs/methods.md reports, as Markdown tables.

Each figure is a mean over seeded simulations at α = 0.1, on people whom no model saw.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr, ndtri

from cdite_core import ConformalITE, UnboundedIntervalWarning
from cdite_core.decisions import effect_summary
from cdite_core.estimator import fit_of
from cdite_core.experiments.noise import NoiseName
from cdite_core.experiments.simulations import Population, simulate

ALPHA, HORIZON = 0.1, 2.0
TEST_ROWS = 2000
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
        "cd, empty sets filled": model.with_score("cd").set_params(empty_sets="even"),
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


# Each table with its number of seeds. The noisiest tenth is few people, so it needs the most.
TABLES: dict[str, tuple[Callable[[int], Iterator[Row]], int]] = {
    "evenness": (evenness, 48),
    "luck": (luck, 16),
    "shapes": (shapes, 24),
    "outcomes": (outcomes, 16),
    "loss": (loss, 100),
    "copula": (copula, 4),
    "sensitivity": (sensitivity, 4),
}


def print_table(measure: Callable[[int], Iterator[Row]], seeds: int) -> None:
    names, figures = zip(*(row for seed in range(seeds) for row in measure(seed)), strict=True)
    runs = pd.DataFrame(list(figures), list(names)).groupby(level=0, sort=False)
    means, errors = runs.mean(), runs.sem()
    rows = [["", *means.columns], ["---"] * (1 + means.shape[1])]
    for name in means.index:
        pairs = zip(means.loc[name], errors.loc[name], strict=True)
        rows.append([name, *(f"{m:.3f}" + (f" ({e:.3f})" if e > 1e-9 else "") for m, e in pairs)])
    print(f"### {measure.__doc__}, {seeds} seeds\n")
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
        measure, seeds = TABLES[name]
        print_table(measure, args.seeds or seeds)


if __name__ == "__main__":
    main()

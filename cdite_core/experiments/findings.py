"""A benchmark's settings and findings in words, computed from its results."""

from dataclasses import asdict
from itertools import product
from typing import Any

import pandas as pd
from scipy.stats import norm, t

from cdite_core.conformal.stage_two.registry import title_of
from cdite_core.experiments.benchmark_settings import DATASETS, SIMULATIONS, Settings
from cdite_core.experiments.results import Results
from cdite_core.wording import joined

NAMES = {
    "homo": "even noise with an effect",
    "hetero": "uneven noise with an effect",
    "homo-null": "even noise with no effect",
    "hetero-null": "uneven noise with no effect",
} | DATASETS
NOTICEABLE = 0.01  # of a length, or of all people
RULES = (
    "A difference counts when it is over 1% (one point, for coverage) and outside its 95% margin "
    "of error. CD and WCP are compared within each replication, where they share the splits, the "
    "weights and the second stage. Lengths leave out unbounded intervals."
)


def describe(settings: Settings) -> str:
    simulations = sum(case in SIMULATIONS for case in settings.cases)
    datasets = [DATASETS[case] for case in settings.cases if case in DATASETS]
    parts = []
    if simulations:
        which = f"each of {simulations} simulations" if simulations > 1 else "one simulation"
        parts.append(
            f"{settings.simulation_replications} replications of {which}, with "
            f"{settings.train_rows:,} people to learn from and {settings.test_rows:,} to test on."
        )
    if datasets:
        which = f"each of {joined(datasets)}" if len(datasets) > 1 else datasets[0]
        parts.append(f"{settings.dataset_replications} replications of {which}.")
    target = f"Target coverage {1 - settings.alpha:.0%} (α = {settings.alpha:g})"
    return f"{' '.join(parts)} {target}, seed {settings.seed}."


def command(settings: Settings) -> str:
    values = asdict(settings) | {"cases": ",".join(settings.cases)}
    flags = [f"--{name.replace('_', '-')} {value}" for name, value in values.items()]
    return " ".join(
        ["cdite benchmark", *flags, *(["--nslm FILE"] if "nslm" in settings.cases else [])]
    )


def _margin(error: Any, replications: Any) -> Any:
    """Student's, because a live study has very few replications."""
    return error * t.ppf(0.975, replications - 1)


def length_changes(results: Results, wcp_name: str) -> pd.DataFrame:
    """A line for each stage-two `method` and `case`: CD's `change` in length, and its `margin`.

    `wcp_name` is "WCP-QR" or "WCP". A `verdict` of "none" has too few bounded intervals.
    """
    frame, lines = results.frame.query("correlation == 0"), []
    lengths = frame.pivot(index=["case", "replication"], columns="method", values="length")
    methods = ("Naive", "Exact", "Inexact") if f"{wcp_name}-Naive" in lengths else ()
    for method, case in product(methods, results.settings.cases):
        pairs = lengths.loc[case, [f"CD-{method}", f"{wcp_name}-{method}"]].dropna()
        cd, wcp = (pairs[column] for column in pairs)
        change, error = (cd - wcp).mean() / wcp.mean(), (cd - wcp).sem() / wcp.mean()
        margin, verdict = _margin(error, len(pairs)), "shorter" if change < 0 else "longer"
        verdict = "tie" if abs(change) <= max(NOTICEABLE, margin) else verdict
        lines.append((method, NAMES[case], change, margin, verdict if len(pairs) > 1 else "none"))
    return pd.DataFrame(lines, columns=["method", "case", "change", "margin", "verdict"])


def headline(changes: pd.DataFrame) -> str:
    """Of Naive, the default for new people."""
    own = changes[changes["method"] == "Naive"]
    parts = [
        f"{way}{_share_of_cases(len(rows), len(own))}, by {_span(rows['change'].abs())}"
        for way in ("shorter", "longer")
        if len(rows := own[own["verdict"] == way])
    ]
    if not parts:
        return "CD's Naive intervals are not clearly shorter or longer than the published WCP's."
    return f"Against the published WCP's, CD's Naive intervals are {', and '.join(parts)}."


def cd_against_wcp(results: Results, wcp_name: str) -> list[str]:
    """A sentence for each stage-two method."""
    sentences = []
    for method, rows in length_changes(results, wcp_name).groupby("method", sort=False):
        verdicts: dict[str, list[str]] = {"shorter": [], "longer": [], "tie": [], "none": []}
        for case, change, verdict in rows[["case", "change", "verdict"]].to_numpy():
            size = f" (by {abs(change):.0%})" if verdict in ("shorter", "longer") else ""
            verdicts[verdict].append(case + size)
        openings = {
            "shorter": "CD is shorter on",
            "longer": "CD is longer on",
            "none": "Too few bounded intervals to compare on",
        }
        parts = [f"{text} {joined(verdicts[k])}." for k, text in openings.items() if verdicts[k]]
        if verdicts["tie"]:
            parts.append(f"No clear difference{' elsewhere' if parts else ''}.")
        sentences.append(f"**{method}.** {' '.join(parts)}")
    return sentences or ["These results do not include it."]


def _span(values: pd.Series, decimals: int = 0) -> str:
    return " to ".join(dict.fromkeys(f"{v:.{decimals}%}" for v in (values.min(), values.max())))


def _share_of_cases(some: int, count: int) -> str:
    if count == 1:
        return ""
    return " in every case" if some == count else f" in {some} of {count} cases"


def coverage_findings(results: Results) -> list[str]:
    summary, target = results.summary, 1 - results.settings.alpha
    margin = _margin(summary["coverage_se"], summary["replications"]).clip(lower=NOTICEABLE)
    summary["method"] = summary["method"].map(title_of)
    summary["short"] = summary["coverage"] < target - margin
    independent = summary[summary["correlation"] == 0]
    count, sentences = len(results.settings.cases), []

    short = independent[independent["short"]]
    for method, rows in short.groupby("method", sort=False):
        sentences.append(
            f"**{method}** falls short{_share_of_cases(len(rows), count)}, covering "
            f"{_span(rows['coverage'])}."
        )
    rest = independent[~independent["method"].isin(short["method"])]
    low = rest[rest["coverage"] < target]
    for opening, rows in (
        ("Below the target somewhere, but by too little to count", low),
        ("At or above the target", rest[~rest["method"].isin(low["method"])]),
    ):
        if len(rows):
            methods = joined([*rows["method"].unique()])
            sentences.append(f"{opening}: {methods} ({_span(rows['coverage'], 1)}).")
    opposed = summary[(summary["method"] == "CD-Copula") & (summary["correlation"] < 0)]
    if opposed["short"].any():
        sentences.append(
            f"When its assumption fails (true ρ = −{-opposed['correlation'].min():g}), "
            f"**CD-Copula** falls short{_share_of_cases(opposed['short'].sum(), len(opposed))}, "
            f"down to {opposed['coverage'].min():.0%}."
        )
    worst = independent.loc[independent["unbounded"].idxmax()]
    if worst["unbounded"] >= NOTICEABLE:
        same = independent[independent["unbounded"] == worst["unbounded"]]
        methods = joined([*same.loc[same["case"] == worst["case"], "method"]])
        sentences.append(
            "Unbounded intervals count as covering, which flatters a method: they are up to "
            f"{worst['unbounded']:.0%} of all ({methods} on {NAMES[worst['case']]})."
        )
    return sentences


def cd_x_against_the_paper(results: Results) -> str:
    """Nothing, unless CD-X falls short here."""
    summary, alpha = results.summary, results.settings.alpha
    own = summary[summary["method"] == "CD-X"]
    independent, shared = (own.loc[own["correlation"] == rho, "coverage"] for rho in (0, 0.5))
    if not independent.max() < 1 - alpha:
        return ""
    perfect = 2 * norm.cdf(norm.ppf(1 - alpha / 2) / 2**0.5) - 1
    return (
        f"**CD-X covers less here than in the paper**: {_span(independent)}, where the paper's "
        "simulations come close to their target. It is as wide as one outcome's noise, and an "
        f"effect holds two, so with unrelated normal noise a perfect model covers {perfect:.0%}. A "
        "looser fit would widen it, and luck that carries over would narrow the effects"
        + (f": at a true ρ of 0.5 it covers {_span(shared)} here" if len(shared) else "")
        + ". The paper does not give the settings that would tell which."
    )

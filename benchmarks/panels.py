"""Before and after: its false findings on a real file, and its time and memory on a large one.

With a path to mpdta.csv, the counties' adoption dates are shuffled, so every finding is false.
Without one, `cdite analyze` runs on a simulated file with staggered adoption.
"""

import argparse
import resource
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.export import seconds
from benchmarks.speed import hardware, print_row
from cdite_core import analyze


def findings(counties: pd.DataFrame, seed: int) -> dict[str, float]:
    paths = counties.pivot_table("raised", "countyreal", "year").to_numpy()
    shuffled = counties.assign(raised=np.random.default_rng(seed).permutation(paths).ravel())
    result = analyze(shuffled, treatment="raised", outcome="lemp", id="countyreal", period="year")
    average, trends = result.average, result.analysis.trends
    assert average and trends
    table, rows = trends.table, result.rows.dropna(subset="lower")
    clear = table["lower"] * table["upper"] > 0
    return {
        "An average effect": average.lower * average.upper > 0,
        "A drift, which puts it in doubt": trends.drifts,
        "A drift, or a hint of one": not trends.is_steady,
        "An effect in an earlier period": clear[table["periods_since"] < 0].mean(),
        "An effect in a later period": clear[table["periods_since"] >= 0].mean(),
        "Any doubt": result.verdict.name == "in doubt",
        "A county's interval excludes zero": (rows["lower"] * rows["upper"] > 0).mean(),
    }


def simulated(people: int, periods: int) -> pd.DataFrame:
    """Half of them start, in any period from the fourth on. Starting adds 1."""
    rng = np.random.default_rng(0)
    traits, level = rng.normal(size=(people, 5)).round(2), rng.normal(size=people)
    starts = rng.integers(3, periods, people)
    starts[rng.random(people) > expit(level + traits[:, 0] / 2)] = periods
    who, when = np.repeat(np.arange(people), periods), np.tile(np.arange(periods), people)
    treated = 1 * (when >= starts[who])
    outcome = 2 * level[who] + (0.3 + traits[who, 0] / 10) * when + rng.normal(size=len(who))
    frame = pd.DataFrame(traits[who]).add_prefix("x")
    return frame.assign(id=who + 1, month=when + 1, t=treated, y=(outcome + treated).round(3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mpdta", type=Path, nargs="?")
    parser.add_argument("--shuffles", type=int, default=400)
    parser.add_argument("--people", type=int, default=100_000)
    parser.add_argument("--periods", type=int, default=12)
    args = parser.parse_args()
    if args.mpdta:
        counties = pd.read_csv(args.mpdta).sort_values(["countyreal", "year"])
        shares = pd.DataFrame([findings(counties, seed) for seed in range(args.shuffles)]).mean()
        print_row("Finding", f"Of {args.shuffles} shuffles")
        print_row("---", "---")
        for finding, share in shares.items():
            print_row(str(finding), f"{share:.1%}")
        return
    with tempfile.TemporaryDirectory() as folder:
        simulated(args.people, args.periods).to_csv(path := Path(folder, "panel.csv"), index=False)
        took = seconds(path, "--id", "id", "--period", "month")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(
        f"{args.people:,} people over {args.periods} periods take {took:.1f} s and {peak:,.0f} MB."
        f"\n{hardware(['scikit-learn'])}"
    )


if __name__ == "__main__":
    main()

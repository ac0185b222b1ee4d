"""Time a fit plus an interval for every row, as the covariates grow in number."""

import argparse
import time

from benchmarks.contenders import WARM_UP_ROWS, cdite
from benchmarks.speed import print_row
from cdite_core.experiments.simulations import simulate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=2000)
    parser.add_argument("--columns", type=int, nargs="+", default=[200, 2000])
    args = parser.parse_args()
    cdite(simulate(WARM_UP_ROWS))
    print_row("Columns", "Seconds", "× the first", "Coverage", "Length")
    print_row(*["---"] * 5)
    times = []
    for columns in args.columns:
        people = simulate(args.rows, heteroscedastic=True, dimensions=columns)
        start = time.perf_counter()
        lower, upper, _ = cdite(people)
        times.append(time.perf_counter() - start)
        coverage = ((lower <= people.effect) & (people.effect <= upper)).mean()
        figures = (times[-1], times[-1] / times[0], coverage, (upper - lower).mean())
        print_row(f"{columns:,}", *(f"{figure:.2f}" for figure in figures))


if __name__ == "__main__":
    main()

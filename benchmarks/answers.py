"""Time the answers beside the fit that they read, and see what `expected_effect` adds to it.

The data are the heteroscedastic simulation with 20 covariates, as it is and cut into yes and no.
"""

import argparse
import time
from collections.abc import Callable

from benchmarks.contenders import WARM_UP_ROWS
from benchmarks.speed import hardware, print_row
from cdite_core import ConformalITE
from cdite_core.conformal.estimator import fit_of
from cdite_core.decisions import confirmed, effect_summary, treatment_plan
from cdite_core.experiments.simulations import simulate

COLUMNS = (
    "Rows", "Outcome", "Fit and intervals, s", "Of which expected effect", "Answers, s", "× fit",
    "New cost, s",
)  # fmt: skip


def measure(rows: int, yes_or_no: bool, clock: Callable[[], float]) -> list[str]:
    people = simulate(rows, heteroscedastic=True, dimensions=20)
    X, model = people.covariates, ConformalITE(random_state=0)
    outcome = people.outcome > 1 if yes_or_no else people.outcome

    def seconds(work: Callable[[], object]) -> float:
        start = clock()
        work()
        return clock() - start

    fit = seconds(lambda: model.fit(X, people.treatment, outcome))
    column = seconds(lambda: fit_of(model).expected_effect)
    fit += column + seconds(model.observed_interval)
    answers = seconds(
        lambda: (effect_summary(model), treatment_plan(model, X).treat(X), confirmed(model))
    )
    again = seconds(lambda: treatment_plan(model, X, cost=0.2, budget=0.3).treat(X))
    figures = f"{fit:.2f} {column / fit:.0%} {answers:.2f} {answers / fit:.2f} {again:.2f}"
    return [f"{rows:,}", "yes or no" if yes_or_no else "a number", *figures.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--cpu", action="store_true", help="count processor time, not the clock's")
    args = parser.parse_args()
    clock = time.process_time if args.cpu else time.perf_counter
    measure(WARM_UP_ROWS, False, clock)
    print_row(*COLUMNS)
    print_row(*["---"] * len(COLUMNS))
    for rows in args.rows:
        for yes_or_no in (False, True):
            print_row(*measure(rows, yes_or_no, clock))
    print(f"\n{hardware(['scikit-learn'])}")


if __name__ == "__main__":
    main()

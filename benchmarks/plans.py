"""Time a fit and a plan for three arms, against EconML's CausalForestDML if it is installed.

Each run has its own process. The gain is that over the best single arm, on fresh people, as a
share of what knowing everyone's expected outcomes would gain.
"""

import argparse
import json
import subprocess
import sys
import time
from importlib.util import find_spec

import numpy as np
import pandas as pd
from scipy.special import softmax

from benchmarks.speed import ROOT, TITLES, hardware, print_row

COSTS = np.array([0, 0.2, 0.4])
COVARIATES, FRESH, WARM_UP_ROWS = 10, 20_000, 600


def covariates(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(rng.normal(size=(rows, COVARIATES))).add_prefix("x")


def means(x: pd.DataFrame) -> np.ndarray:
    """One arm's effect is a slope, and the other's a step."""
    level = x["x0"] + np.sin(x["x1"])
    return np.column_stack([level, level + 0.4 + 0.5 * x["x1"], level + 1.1 * (x["x2"] > 0)])


def study(rows: int, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    x = covariates(rows, rng)
    propensities = softmax(np.column_stack([np.zeros(rows), 0.5 * x["x0"], 0.5 * x["x1"]]), axis=1)
    arm = (rng.random((rows, 1)) > propensities.cumsum(axis=1)[:, :-1]).sum(axis=1)
    return x, arm, np.choose(arm, means(x).T) + rng.normal(size=rows)


def cdite(x: pd.DataFrame, arm: np.ndarray, y: np.ndarray, fresh: pd.DataFrame) -> np.ndarray:
    from cdite_core import ConformalITE
    from cdite_core.decisions import treatment_plan

    model = ConformalITE(random_state=0).fit(x, arm, y, control=0)
    return treatment_plan(model, x, dict(enumerate(COSTS))).assign(fresh)


def econml(x: pd.DataFrame, arm: np.ndarray, y: np.ndarray, fresh: pd.DataFrame) -> np.ndarray:
    from econml.dml import CausalForestDML

    forest = CausalForestDML(discrete_treatment=True, random_state=0).fit(y, arm, X=x.to_numpy())
    effects = forest.const_marginal_effect(fresh.to_numpy())
    return (np.column_stack([np.zeros(len(fresh)), effects]) - COSTS).argmax(axis=1)


def measure(name: str, rows: int, seed: int) -> dict[str, float]:
    plan, rng = {"cdite": cdite, "econml": econml}[name], np.random.default_rng(seed)
    plan(*study(WARM_UP_ROWS, rng), covariates(10, rng))  # takes the imports out of the timing
    data, fresh = study(rows, rng), covariates(FRESH, rng)
    start = time.perf_counter()
    given = plan(*data, fresh)
    seconds, net = time.perf_counter() - start, means(fresh) - COSTS
    single = net.mean(axis=0).max()
    gain = (np.choose(given, net.T).mean() - single) / (net.max(axis=1).mean() - single)
    return {"seconds": seconds, "gain": gain}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000, help="(default: 20,000)")
    parser.add_argument("--draws", type=int, default=3, help="studies for each (default: 3)")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        print(json.dumps(measure(args.one[0], args.rows, int(args.one[1]))))
        return
    names, lines = ["cdite", *(["econml"] if find_spec("econml") else [])], []
    command = [sys.executable, "-W", "ignore", "-m", "benchmarks.plans", "--rows", str(args.rows)]
    for seed in range(args.draws):
        for name in names:
            said = subprocess.check_output([*command, "--one", name, str(seed)], cwd=ROOT)
            lines.append({"name": name, **json.loads(said.splitlines()[-1])})
    print_row("Contender", "Seconds", "Gain captured")
    print_row(*["---"] * 3)
    for name, own in pd.DataFrame(lines).groupby("name"):
        print_row(TITLES[str(name)], f"{own['seconds'].mean():.1f}", f"{own['gain'].mean():.3f}")
    print(f"\n{hardware(['scikit-learn', *names[1:]])}")


if __name__ == "__main__":
    main()

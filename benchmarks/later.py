"""How often a check on later outcomes fails: where nothing has changed, and where something has.

Each simulated study is checked on later files from the same world, and from one in which the
treatment does nothing. Each real file in the folder is fitted on a random half and checked on the
other, as it is and with its arms shuffled.
"""

import argparse
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.speed import print_row
from cdite_core import Result, analyze


@dataclass(frozen=True)
class World:
    """Later, the plan is followed but for a `hold_out`; or with none, arms go as in the study."""

    rows: int = 2000
    later: int = 1500
    arms: int = 2
    outcome: str = "number"
    by_choice: bool = False
    clustered: bool = False
    hold_out: float | None = None
    options: dict = field(default_factory=dict)

    def draw(
        self, rng: np.random.Generator, count: int, effect: float = 1, plan: Result | None = None
    ) -> pd.DataFrame:
        X = pd.DataFrame(rng.normal(size=(count, 4)), columns=["x0", "x1", "x2", "x3"])
        arm, shared = rng.integers(self.arms, size=count), np.zeros(count)
        if self.by_choice:
            arm = 1 * (rng.random(count) < expit(0.8 * X.x0))
        if self.clustered:
            X["site"], X["w"] = (site := np.arange(count) // 10), rng.uniform(0.4, 2.5, count)
            arm, shared = rng.integers(2, size=count)[site], 0.6 * rng.normal(size=count)[site]
        if plan is not None and self.hold_out is not None:
            offers = plan.new(X)
            given = offers["give"].astype(int) if self.arms > 2 else offers["treat"] == "yes"
            arm = np.where(rng.random(count) < self.hold_out, arm, given)
        gain = np.select([arm == 1, arm == 2], [0.5 + X.x1, 0.6 - X.x1])
        mean = X.x0 + effect * gain + shared
        spread = np.exp(0.5 * X.x1) if self.outcome == "uneven" else 1
        y = mean + spread * rng.normal(size=count)
        if self.outcome in ("yes or no", "rare"):
            y = 1 * (rng.random(count) < expit(mean - 5 * (self.outcome == "rare")))
        if self.outcome == "drop-outs":
            y = y.mask(rng.random(count) < expit(X.x0 - 1.5))
        if self.outcome == "time":
            end = rng.exponential(8 * np.exp(0.3 * X.x2))
            X["ended"], y = 1 * (np.exp(y / 2) <= end), np.minimum(np.exp(y / 2), end)
        return X.assign(t=arm, y=y)


WORLDS = {
    "A trial": World(),
    "A budget, in money": World(options={"value": 20, "cost": 10, "budget": 0.2}),
    "Records": World(by_choice=True),
    "Uneven noise": World(outcome="uneven"),
    "The plan, with 20% held out": World(later=3000, hold_out=0.2, outcome="uneven"),
    "The plan, with none held out": World(hold_out=0, outcome="uneven"),
    "A yes or no": World(outcome="yes or no", options={"cost": 0.08}),
    "A rare yes, with 20% held out": World(
        6000, 4000, outcome="rare", hold_out=0.2, options={"cost": 0.01}
    ),
    "Three arms": World(arms=3, options={"control": 0}),
    "Clusters and weights": World(clustered=True, options={"cluster": "site", "weight": "w"}),
    "Drop-outs": World(outcome="drop-outs"),
    "Censored times": World(outcome="time", options={"status": "ended", "horizon": 3, "cost": 0.2}),
    "A small study": World(120, 120),
}
FILES: dict[str, dict] = {
    "hillstrom.csv": {
        "treatment": "segment",
        "outcome": "visit",
        "exclude": ["conversion", "spend"],
        "value": 10,
        "cost": 0.5,
    },
    "401k.csv": {
        "treatment": "e401",
        "outcome": "net_tfa",
        "covariates": "age,inc,educ,fsize,marr,twoearn,db,pira,hown",
    },
    "NHEFS.csv": {
        "treatment": "qsmk",
        "outcome": "wt82_71",
        "covariates": "sex,race,age,education,smokeintensity,smokeyrs,exercise,active,wt71",
    },
    "gbsg.csv": {"treatment": "hormon", "outcome": "rfstime", "status": "status", "horizon": 1460},
}


def simulated(world: World, fits: int) -> list[str]:
    found: list[tuple] = []
    causes: Counter = Counter()
    for seed in range(fits):
        rng = np.random.default_rng(seed)
        options = {"higher_is_better": True, "cost": 0.5} | world.options
        result = analyze(world.draw(rng, world.rows), treatment="t", outcome="y", **options)
        same, flat = (result.check(world.draw(rng, world.later, e, result)) for e in (1, 0))
        found.append((not same.holds, not flat.holds, same.gain is None))
        causes.update(set(same.table.loc[~same.table["holds"].fillna(True), "check"]))
    return [*(f"{share:.1%}" for share in np.mean(found, axis=0)), str(dict(causes))]


def halves(path: Path, options: dict, fits: int) -> list[str]:
    frame, found, arm = pd.read_csv(path), [], options["treatment"]
    for seed in range(fits):
        first = (rng := np.random.default_rng(seed)).random(len(frame)) < 0.5
        result, later = analyze(frame[first], **options), frame[~first]
        same = result.check(later)
        shuffled = result.check(later.assign(**{arm: rng.permutation(later[arm].to_numpy())}))
        found.append((not same.holds, not shuffled.holds))
    return [f"{share:.1%}" for share in np.mean(found, axis=0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of worlds or files (default: all)")
    parser.add_argument("--folder", type=Path, default=Path(), help="with the real files")
    parser.add_argument("--fits", type=int, default=100)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print_row("Study", "Fails, unchanged", "Fails, with no effect", "Gain not judged", "Causes")
    for name in args.names or (*WORLDS, *FILES):
        if name in WORLDS:
            print_row(name, *simulated(WORLDS[name], args.fits))
        elif (args.folder / name).exists():
            print_row(name, *halves(args.folder / name, FILES[name], args.fits))


if __name__ == "__main__":
    main()

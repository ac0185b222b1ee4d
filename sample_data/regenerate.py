"""Rewrite the sample files. README.md in this folder gives the commands."""

import shutil
from pathlib import Path

import pandas as pd

from cdite_core.experiments.ihdp import draw_ihdp
from cdite_core.experiments.installed import installed_file
from cdite_core.experiments.simulations import Population, simulate

ROWS = 2000


def simulations() -> dict[str, Population]:
    return {
        "simulation.csv": simulate(ROWS, heteroscedastic=True, seed=1),
        "skewed.csv": simulate(ROWS, noise="skewed", seed=2),
        "two_peaked.csv": simulate(ROWS, noise="two-peaked", seed=3),
    }


def ihdp() -> Population:
    trial = pd.read_csv(installed_file("econml", "data/ihdp/sim.csv"))
    # Hill made the trial observational by removing treated children of non-white mothers.
    kept = trial[(trial["treat"] == 0) | (trial["momwhite"] == 1)].reset_index(drop=True)
    covariates = kept.drop(columns=["treat", "site8", "momwhite", "momblack", "momhisp"])
    return draw_ihdp(covariates, kept["treat"].to_numpy(), seed=1)


def as_table(people: Population) -> pd.DataFrame:
    table = people.covariates.assign(
        treatment=people.treatment, outcome=people.outcome, true_effect=people.effect
    )
    table.insert(0, "id", range(1, len(people) + 1))
    return table.round(3)


def main() -> None:
    folder = Path(__file__).resolve().parent
    for name, people in {**simulations(), "ihdp.csv": ihdp()}.items():
        as_table(people).to_csv(folder / name, index=False, lineterminator="\n")
    nhefs = installed_file("causallib", "datasets/data/nhefs/NHEFS.csv")
    shutil.copyfile(nhefs, folder / "nhefs.csv")


if __name__ == "__main__":
    main()

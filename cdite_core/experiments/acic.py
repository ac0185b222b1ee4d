"""Ten instances of the 2016 Atlantic Causal Inference Conference competition, from causallib."""

import numpy as np
import pandas as pd

from cdite_core.experiments.installed import installed_file
from cdite_core.experiments.simulations import Population

_INSTANCES = 10


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(installed_file("causallib", f"datasets/data/acic_challenge_2016/{name}"))


def load_acic() -> list[Population]:
    covariates = _read("x.csv")
    return [_instance(covariates, _read(f"zymu_{k + 1}.csv")) for k in range(_INSTANCES)]


def _instance(covariates: pd.DataFrame, table: pd.DataFrame) -> Population:
    z, y0, y1, mean0, mean1 = (table[name].to_numpy() for name in ("z", "y0", "y1", "mu0", "mu1"))
    # The files do not describe their noise, so the oracle takes it as normal with this spread.
    sd = np.full(len(z), np.std([y0 - mean0, y1 - mean1]))
    return Population(covariates, z, y0, y1, np.full(len(z), np.nan), mean0, mean1, sd, sd)

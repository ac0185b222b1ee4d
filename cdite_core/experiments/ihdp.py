"""The Infant Health and Development Program's covariates, with Hill's (2011) surface B."""

import io

import numpy as np
import pandas as pd

from cdite_core.experiments.simulations import Population
from cdite_core.study.samples import SAMPLES

_MEAN_EFFECT_ON_TREATED = 4


def load_ihdp() -> tuple[pd.DataFrame, np.ndarray]:
    """The covariates and the treatment of the bundled sample."""
    sample = SAMPLES["ihdp"]
    table = pd.read_csv(io.BytesIO(sample.read_bytes()))
    roles = sample.roles
    others = [roles.id, roles.treatment, roles.outcome, roles.true_effect]
    return table.drop(columns=others), table[roles.treatment].to_numpy()


def draw_ihdp(
    covariates: pd.DataFrame, treatment: np.ndarray, *, seed: int, rho: float = 0.0
) -> Population:
    """Draw the surface's coefficients, then both outcomes of every child."""
    rng = np.random.default_rng(seed)
    standardised = (covariates - covariates.mean()) / covariates.std()
    is_binary = covariates.nunique().to_numpy() <= 2
    x = np.where(is_binary, covariates, standardised)
    beta = rng.choice([0, 0.1, 0.2, 0.3, 0.4], x.shape[1], p=[0.6, 0.1, 0.1, 0.1, 0.1])
    mean0, linear = np.exp((x + 0.5) @ beta), x @ beta
    omega = (linear - mean0)[treatment == 1].mean() - _MEAN_EFFECT_ON_TREATED
    sd = np.ones(len(x))
    return Population.draw(
        covariates,
        treatment,
        np.full(len(x), np.nan),
        means=(mean0, linear - omega),
        sds=(sd, sd),
        rho=rho,
        rng=rng,
    )

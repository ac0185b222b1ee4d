"""People whose two potential outcomes are both known, and the paper's simulation of them."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betainc, expit

from cdite_core.errors import InputError
from cdite_core.experiments.noise import NOISES, NoiseName, draw_noises


@dataclass(frozen=True, eq=False, repr=False)
class Population:
    """One entry a person, with Y(arm) = mean + sd × noise. An unknown `propensity` is NaN."""

    covariates: pd.DataFrame
    treatment: np.ndarray
    y0: np.ndarray
    y1: np.ndarray
    propensity: np.ndarray
    mean0: np.ndarray
    mean1: np.ndarray
    sd0: np.ndarray
    sd1: np.ndarray
    noise: NoiseName = "normal"

    @classmethod
    def draw(
        cls,
        covariates: pd.DataFrame,
        treatment: np.ndarray,
        propensity: np.ndarray,
        *,
        means: tuple[np.ndarray, np.ndarray],
        sds: tuple[np.ndarray, np.ndarray],
        rho: float,
        rng: np.random.Generator,
        noise: NoiseName = "normal",
    ) -> Population:
        """Draw both outcomes. `means` and `sds` hold the control arm's, then the treated arm's."""
        noise0, noise1 = draw_noises(treatment, noise, rho, rng)
        y0, y1 = means[0] + sds[0] * noise0, means[1] + sds[1] * noise1
        return cls(covariates, treatment.astype(int), y0, y1, propensity, *means, *sds, noise)

    @property
    def outcome(self) -> np.ndarray:
        """The one outcome that a study would see."""
        return np.where(self.treatment == 1, self.y1, self.y0)

    @property
    def effect(self) -> np.ndarray:
        return self.y1 - self.y0

    def density(self, y: ArrayLike, arm: int) -> np.ndarray:
        """The true f(y | x, arm), a row a person. `y` is one grid for all, or a row a person."""
        mean, sd = (self.mean1, self.sd1) if arm else (self.mean0, self.sd0)
        standardised = (np.asarray(y, float) - mean[:, None]) / sd[:, None]
        return NOISES[self.noise].density(standardised) / sd[:, None]

    @property
    def chances(self) -> np.ndarray:
        """Rows × arms."""
        return np.column_stack([1 - self.propensity, self.propensity])

    def __len__(self) -> int:
        return len(self.treatment)

    def __getitem__(self, rows: int | slice | list[int] | np.ndarray) -> Population:
        """The people at these positions. Their covariates keep their index."""
        positions = np.atleast_1d(np.arange(len(self))[rows])
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: dict[str, Any] = {
            name: v[positions] for name, v in values.items() if isinstance(v, np.ndarray)
        }
        return replace(self, covariates=self.covariates.iloc[positions], **arrays)

    def __repr__(self) -> str:
        return f"Population({len(self)} people, {self.treatment.sum()} treated)"


def simulate(
    n: int,
    *,
    heteroscedastic: bool = False,
    effect: bool = True,
    noise: NoiseName = "normal",
    rho: float = 0.0,
    confounding: float | None = None,
    dimensions: int = 10,
    seed: int = 0,
) -> Population:
    """Draw people from the paper's simulation, with both of their potential outcomes.

    The covariates are uniform on (0, 1). The mean under treatment is g(x1)·g(x2), with
    g(x) = 2·expit(12(x − 0.5)). For one seed, a setting changes only what it governs: `rho`, for
    one, leaves the observed data as they are.

    Parameters
    ----------
    n : int
        The number of people.
    heteroscedastic : bool, default False
        Whether the noise's standard deviation is −log(x1), and not 1.
    effect : bool, default True
        If True, the mean under control is 0. If False, it equals the mean under treatment.
    noise : {"normal", "skewed", "two-peaked", "heavy-tailed"}, default "normal"
        The shape of the noise. Each has mean 0 and variance 1.
    rho : float, default 0.0
        The correlation, from −1 to 1, of the Gaussian copula that joins the two arms' noises.
    confounding : float, optional
        With a value c, the propensity is expit(c·(2·x1 − 1)), so 0 is a randomised trial. By
        default it is the paper's, which rises with x1 from 0.25 to 0.5.
    dimensions : int, default 10
        The number of covariates, at least 2. Only x1 and x2 matter.
    seed : int, default 0
        Fixes every draw.

    Returns
    -------
    Population
        What a study would see, in `covariates`, `treatment` and `outcome`; and the truth, in `y0`,
        `y1`, `effect` and `propensity`. Index it by position to take some of the people.

    Examples
    --------
    >>> people = simulate(1000, rho=0.5)
    >>> people[:800].covariates.shape
    (800, 10)
    >>> bool((people.outcome == simulate(1000, rho=-0.5).outcome).all())
    True
    """
    if n < 1 or dimensions < 2:
        raise InputError("A simulation needs at least one person and two covariates.")
    x_rng, treatment_rng, noise_rng = np.random.default_rng(seed).spawn(3)
    # A covariate at a time, so that adding one leaves the others as they are.
    x = x_rng.uniform(size=(dimensions, n))
    if confounding is None:
        propensity = (1 + betainc(2, 4, x[0])) / 4
    else:
        propensity = expit(confounding * (2 * x[0] - 1))
    mean1 = np.prod(2 * expit(12 * (x[:2] - 0.5)), axis=0)
    sd = -np.log(x[0]) if heteroscedastic else np.ones(n)
    return Population.draw(
        pd.DataFrame(x.T, columns=[f"x{j + 1}" for j in range(dimensions)]),
        treatment_rng.uniform(size=n) < propensity,
        propensity,
        means=(np.zeros(n) if effect else mean1, mean1),
        sds=(sd, sd),
        rho=rho,
        rng=noise_rng,
        noise=noise,
    )

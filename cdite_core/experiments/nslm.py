"""The National Study of Learning Mindsets, made semi-synthetic as by Lei and Candès (2021)."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

from cdite_core.errors import InputError
from cdite_core.experiments.simulations import Population

_COVARIATES = ["schoolid", "S3", "C1", "C2", "C3", "XC", "X1", "X2", "X3", "X4", "X5"]
_MIN_ARM = 100
_REMEDY = (
    "Give the CSV file of the 2018 Atlantic Causal Inference Conference workshop "
    f"(Carvalho et al., 2019), with the columns Z, Y, {', '.join(_COVARIATES)}."
)


def read_nslm(path: Path | None) -> pd.DataFrame:
    if path is None:
        raise InputError(f"NSLM's terms do not let us bundle it, and no file was given. {_REMEDY}")
    try:
        table = pd.read_csv(path, usecols=["Z", "Y", *_COVARIATES], dtype=float)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read NSLM from {path}: {error}. {_REMEDY}") from error
    if not np.isfinite(table).all(axis=None) or set(table["Z"]) != {0, 1}:
        raise InputError(f"{path} has missing values, or a Z that is not 0 and 1. {_REMEDY}")
    if table["Z"].value_counts().min() < _MIN_ARM:
        raise InputError(f"{path} has fewer than {_MIN_ARM} rows in one arm. {_REMEDY}")
    return table


def fit_surface(table: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Fit forests on a fifth of the rows, and give the rest their means, SDs and propensity."""
    rng = np.random.default_rng(seed)
    fitting = table.sample(frac=0.2, random_state=rng)
    x = table.drop(index=fitting.index)[_COVARIATES]
    surface = x.copy()
    for arm in (0, 1):
        rows = fitting[fitting["Z"] == arm]
        forest = RandomForestRegressor(200, min_samples_leaf=5, max_features=1 / 3)
        forest.set_params(random_state=seed).fit(rows[_COVARIATES], rows["Y"])
        surface[f"sd{arm}"] = _interquartile_range(forest, rows, x) / 2
        if arm == 0:
            surface["mean0"] = forest.predict(x)
    classifier = RandomForestClassifier(200, random_state=seed)
    classifier.fit(fitting[_COVARIATES], fitting["Z"])
    surface["propensity"] = classifier.predict_proba(x)[:, 1].clip(0.1, 0.9)

    schools, school_of = np.unique(x["schoolid"], return_inverse=True)
    effect = (
        0.228
        + 0.05 * (x["X1"] < 0.07)
        - 0.05 * (x["X2"] < -0.69)
        - 0.08 * x["C1"].isin([1, 13, 14])
        + rng.normal(0, 0.105, len(schools))[school_of]
    )
    return surface.assign(mean1=surface["mean0"] + effect)


def _interquartile_range(
    forest: RandomForestRegressor, fitted: pd.DataFrame, x: pd.DataFrame
) -> np.ndarray:
    """Meinshausen's quantile forest: weight the fitted outcomes by the leaves shared with x."""
    fitted = fitted.sort_values("Y")
    members = _leaf_indicators(forest, fitted[_COVARIATES])
    shares = members.multiply(1 / np.maximum(members.sum(axis=0), 1))
    cdf = (_leaf_indicators(forest, x) @ shares.T).toarray().cumsum(axis=1) / forest.n_estimators
    outcomes = fitted["Y"].to_numpy()
    return outcomes[(cdf < 0.75).sum(axis=1)] - outcomes[(cdf < 0.25).sum(axis=1)]


def _leaf_indicators(forest: RandomForestRegressor, x: pd.DataFrame) -> sparse.csr_array:
    is_leaf = np.concatenate([tree.tree_.children_left < 0 for tree in forest.estimators_])
    return sparse.csr_array(forest.decision_path(x)[0])[:, is_leaf]


def draw_nslm(surface: pd.DataFrame, n: int, *, seed: int, rho: float = 0.0) -> Population:
    """Draw n students, their treatments and both of their outcomes."""
    if n > len(surface):
        raise InputError(f"NSLM has {len(surface):,} rows to draw from. Ask for fewer than {n:,}.")
    rng = np.random.default_rng(seed)
    rows = surface.sample(n, random_state=rng).reset_index(drop=True)
    propensity = rows["propensity"].to_numpy()
    return Population.draw(
        rows[_COVARIATES],
        rng.uniform(size=n) < propensity,
        propensity,
        means=(rows["mean0"].to_numpy(), rows["mean1"].to_numpy()),
        sds=(rows["sd0"].to_numpy(), rows["sd1"].to_numpy()),
        rho=rho,
        rng=rng,
    )

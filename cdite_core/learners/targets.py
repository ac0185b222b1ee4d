"""An outcome made fit to learn from: free of its unit, and of gross outliers."""

import numpy as np


def standardised(outcome: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The outcome in a typical distance from its median; then that median, and that distance."""
    centre = float(np.median(outcome))
    distance = np.abs(outcome - centre)
    unit = float(np.median(distance[distance > 0])) if distance.any() else 1.0
    # Rounding to single precision makes a fit the same whatever the outcome's unit.
    standard = np.clip((outcome - centre) / unit, -1e12, 1e12).astype(np.float32)
    return standard.astype(float), centre, unit


def tamed(values: np.ndarray) -> np.ndarray:
    """Gross outliers pulled in, so that they cannot steer a least-squares fit."""
    skipped = max(len(values) // 100, int(len(values) > 3))
    low, high = np.sort(values)[[skipped, -1 - skipped]]
    return np.clip(values, 2 * low - high, 2 * high - low)

"""Time one contender in this process, and print its figures as JSON. speed.py starts this."""

import json
import sys
import time
from collections.abc import Callable

import numpy as np

from cdite_core.experiments.simulations import Population, simulate

ALPHA, HORIZON = 0.1, 2.0
WARM_UP_ROWS = 600

# The lower ends, the upper ends, and a way to get intervals at another α without a refit.
Answer = tuple[np.ndarray, np.ndarray, Callable[[float], object] | None]


def cdite(people: Population) -> Answer:
    from cdite_core import ConformalITE

    model = ConformalITE(random_state=0).fit(people.covariates, people.treatment, people.outcome)
    intervals = model.observed_interval(alpha=ALPHA)
    lower, upper = intervals["lower"].to_numpy(), intervals["upper"].to_numpy()
    return lower, upper, lambda alpha: model.observed_interval(alpha=alpha)


def censored(people: Population) -> Answer:
    """The same people's outcomes as times. The treated, and those high in x3, are lost sooner."""
    from cdite_core import ConformalITE

    rate = np.exp(people.covariates["x3"].to_numpy() + people.treatment / 2) / (6 * HORIZON)
    time, lost = as_time(people.outcome), np.random.default_rng(1).exponential(1 / rate)
    model = ConformalITE(horizon=HORIZON, random_state=0)
    model.fit(people.covariates, people.treatment, np.minimum(time, lost), event=time <= lost)
    intervals = model.observed_interval(alpha=ALPHA)
    lower, upper = intervals["lower"].to_numpy(), intervals["upper"].to_numpy()
    return lower, upper, lambda alpha: model.observed_interval(alpha=alpha)


def three_arms(people: Population) -> Answer:
    """A random half of the treated get another name. Both contrasts are computed."""
    from cdite_core import ConformalITE

    arm = people.treatment * np.random.default_rng(1).integers(1, 3, len(people))
    model = ConformalITE(random_state=0).fit(people.covariates, arm, people.outcome, control=0)

    def at(alpha: float) -> np.ndarray:
        first, second = (model.contrast(each).observed_interval(alpha=alpha) for each in (1, 2))
        return first[["lower", "upper"]].combine_first(second[["lower", "upper"]]).to_numpy()

    lower, upper = at(ALPHA).T
    return lower, upper, at


def as_time(outcome: np.ndarray) -> np.ndarray:
    return np.exp(outcome / 2)


def baseline(people: Population) -> Answer:
    from benchmarks.baseline import cqr_intervals

    x = people.covariates.to_numpy()
    return *cqr_intervals(x, people.treatment, people.outcome, ALPHA), None


def econml(people: Population) -> Answer:
    from econml.dml import CausalForestDML

    x = people.covariates.to_numpy()
    forest = CausalForestDML(discrete_treatment=True, random_state=0)
    lower, upper = forest.fit(people.outcome, people.treatment, X=x).effect_interval(x, alpha=ALPHA)
    return lower, upper, None


CONTENDERS = {
    "cdite": cdite,
    "censored": censored,
    "three-arms": three_arms,
    "baseline": baseline,
    "econml": econml,
}


def peak_megabytes() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def measure(name: str, rows: int, design: str) -> dict[str, float | None]:
    def draw(n: int) -> Population:
        return (
            simulate(n, heteroscedastic=True, dimensions=20) if design == "speed" else simulate(n)
        )

    # A small run first takes imports, lazy ones included, out of the timing.
    CONTENDERS[name](draw(WARM_UP_ROWS))
    people = draw(rows)
    start = time.perf_counter()
    lower, upper, at_alpha = CONTENDERS[name](people)
    fitted = time.perf_counter()
    if at_alpha:
        at_alpha(ALPHA / 2)
    moved = time.perf_counter()
    lengths, effect = upper - lower, people.effect
    if name == "censored":
        effect = np.diff(np.minimum(as_time(np.array([people.y0, people.y1])), HORIZON), axis=0)
    return {
        "seconds": fitted - start,
        "new_alpha_seconds": moved - fitted if at_alpha else None,
        "megabytes": peak_megabytes(),
        "coverage": np.mean((lower <= effect) & (effect <= upper)),
        "length": lengths[np.isfinite(lengths)].mean(),
        "unbounded": np.isinf(lengths).mean(),
    }


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], int(sys.argv[2]), sys.argv[3])))

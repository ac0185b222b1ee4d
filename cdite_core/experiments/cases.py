"""Each case's training and test people, for any replication."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from cdite_core.experiments.benchmark_settings import Settings
from cdite_core.experiments.nslm import draw_nslm, fit_surface, read_nslm
from cdite_core.experiments.semi_synthetic import draw_ihdp, load_acic, load_ihdp
from cdite_core.experiments.simulations import Population, simulate

_CORRELATIONS = (-0.5, 0.0, 0.5)


@dataclass(frozen=True)
class Case:
    """`draw` takes `seed` and `rho`. Without `test_rows`, a fifth of the people are tested."""

    name: str
    draw: Callable[..., Population]
    test_rows: int | None = None
    correlations: tuple[float, ...] = _CORRELATIONS

    def split(self, seed: int) -> tuple[Population, dict[float, Population]]:
        """The training people, and the same test people under each true correlation."""
        by_rho = {rho: self.draw(seed=seed, rho=rho) for rho in self.correlations}
        people = by_rho[0.0]
        # A stream of its own, so that the split is independent of what `draw` made of the seed.
        order = np.random.default_rng([seed, 1]).permutation(len(people))
        test, train = np.split(order, [self.test_rows or len(people) // 5])
        return people[train], {rho: population[test] for rho, population in by_rho.items()}


def open_case(name: str, settings: Settings, nslm: Path | None = None) -> Case:
    """Do the reading and fitting that all of a case's replications share."""
    rows = settings.train_rows + settings.test_rows
    if name == "ihdp":
        return Case(name, partial(draw_ihdp, *load_ihdp()))
    if name == "acic":
        instances = load_acic()
        # Its outcomes come ready drawn, with independent noise.
        return Case(name, lambda seed, rho: instances[seed % len(instances)], correlations=(0.0,))
    if name == "nslm":
        surface = fit_surface(read_nslm(nslm), settings.seed)
        return Case(name, partial(draw_nslm, surface, rows), settings.test_rows)
    draw = partial(
        simulate, rows, heteroscedastic=name.startswith("hetero"), effect=not name.endswith("null")
    )
    return Case(name, draw, settings.test_rows)

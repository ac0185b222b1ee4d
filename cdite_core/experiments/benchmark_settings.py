"""The benchmark's cases and methods, and the settings that fix a run."""

from dataclasses import dataclass

from cdite_core.errors import InputError

SIMULATIONS = {
    "homo": "Homoscedastic, with an effect",
    "hetero": "Heteroscedastic, with an effect",
    "homo-null": "Homoscedastic, no effect",
    "hetero-null": "Heteroscedastic, no effect",
}
DATASETS = {"nslm": "NSLM", "acic": "ACIC", "ihdp": "IHDP"}
CASES = SIMULATIONS | DATASETS

# Names from `stage_two.registry.CONTENDERS`, in the order of the paper's tables. WCP-QR is the
# paper's WCP, and plain WCP takes its quantiles from CD's density.
METHODS = (
    "CM-DR",
    "WCP-QR-Inexact",
    "WCP-QR-Exact",
    "WCP-QR-Naive",
    "WCP-Inexact",
    "WCP-Exact",
    "WCP-Naive",
    "CD-X",
    "CD-Inexact",
    "CD-Exact",
    "CD-Naive",
    "CD-Copula",
)


@dataclass(frozen=True)
class Settings:
    """`train_rows` and `test_rows` size the simulations and NSLM.

    ACIC and IHDP use every row and test on a fifth: 960 of 4,802, and 149 of 747.
    """

    cases: tuple[str, ...] = tuple(SIMULATIONS)
    simulation_replications: int = 100
    dataset_replications: int = 10
    train_rows: int = 2000
    test_rows: int = 500
    alpha: float = 0.1
    seed: int = 0

    def __post_init__(self) -> None:
        unknown = [case for case in self.cases if case not in CASES]
        if unknown or not self.cases:
            cause = f"There is no case called {unknown[0]!r}." if unknown else "No case is chosen."
            raise InputError(f"{cause} Choose from {', '.join(CASES)}.")
        # In one order and without repeats, so that equal studies compare equal.
        object.__setattr__(self, "cases", tuple(case for case in CASES if case in self.cases))
        for name in ("simulation_replications", "dataset_replications", "train_rows", "test_rows"):
            if getattr(self, name) < 1:
                raise InputError(f"The number of {name.replace('_', ' ')} must be 1 or more.")
        if not 0 < self.alpha < 1:
            raise InputError(f"α must be between 0 and 1, not {self.alpha}.")
        if self.seed < 0:
            raise InputError(f"The seed must be 0 or more, not {self.seed}.")

    def replications(self, case: str) -> int:
        return self.simulation_replications if case in SIMULATIONS else self.dataset_replications

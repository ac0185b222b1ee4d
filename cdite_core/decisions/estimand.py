"""What an answer estimates: one contrast of two arms, over one population."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from cdite_core.conformal.estimator import ConformalITE, fit_of
from cdite_core.conformal.means.population import Population
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.models.inputs.among import ARMS, EVERYONE, check_among, needed_arms

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Estimand:
    """`fitted` is the fit as its contrast sees it, and `among` names the population.

    For everyone, the average is the ATE; and for the treated, the ATT.
    """

    fitted: Fitted
    among: str = EVERYONE
    labels: tuple[Hashable, ...] = (0, 1)  # of the control, and of the treated arm

    @classmethod
    def of(cls, model: ConformalITE, among: str = EVERYONE) -> "Estimand":
        fitted = fit_of(model)
        check_among(among)
        return cls(fitted, among, tuple(model.arms_))

    @property
    def everyone(self) -> "Estimand":
        """The same contrast, over all the people."""
        return replace(self, among=EVERYONE)

    @property
    def is_everyone(self) -> bool:
        return self.among == EVERYONE

    @property
    def arms(self) -> tuple[int, ...]:
        """Those that its people are in."""
        return ARMS[self.among]

    @property
    def needed_arms(self) -> list[int]:
        """Those in which its people need others like them."""
        return needed_arms(self.among)

    @property
    def population(self) -> Population:
        return self.fitted.population(self.among)

    @property
    def rows_with_intervals(self) -> np.ndarray:
        """Its people who are in one of the two arms."""
        return self.population.members & self.fitted.training.compared

    @property
    def aipw_scores(self) -> np.ndarray:
        """Each row's doubly robust score, for `mean_of`."""
        return self.fitted.aipw_scores(self.among)

    @property
    def comparisons(self) -> int:
        """How many contrasts its intervals allow for, by Bonferroni's correction.

        Two treated arms are picked after seeing the rest, so theirs allow for every pair.
        """
        training = self.fitted.training
        arms = len(training.all_arms)
        return arms * (arms - 1) // 2 if training.arms[0] else arms - 1

    def remember(self, name: Hashable, compute: Callable[[], T]) -> T:
        """A figure of this estimand, which is computed once and stored with the fit."""
        return self.fitted.remember((name, self.among), compute)

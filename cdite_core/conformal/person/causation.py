"""Where the data prove that the treatment decided a yes or no, or a rare event.

A set that holds only the usual outcome tells everyone who had the other one that the treatment
decided it, even if it does nothing. So a person's own outcome stays in their set, unless Tian and
Pearl's lower bound on that claim, 1 − b/a, reaches 1 − α. Here a is the probability of what
happened in their own arm, and b is the same in the other arm.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import betaincinv

from cdite_core.conformal.person.risks import NEARLY_ALL, risks_of, usual_value
from cdite_core.conformal.stage_one.forecast import Forecast
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.models.inputs.design import effective_rows
from cdite_core.models.inputs.observed_outcome import ObservedOutcome

ERROR = 0.05  # of each arm's one-sided confidence limit


def _needs_proof(fitted: Fitted) -> bool:
    if (usual := usual_value(fitted)) is None:
        return False
    seen = fitted.training.seen
    if seen.horizon is None or fitted.training.space.is_binary:
        return True
    return np.average(seen.value == usual, weights=fitted.censoring_weights.weight) >= NEARLY_ALL


@dataclass(frozen=True)
class Causation:
    """`fitted` is the fit of every arm."""

    fitted: Fitted
    usual: float

    @classmethod
    def of(cls, fitted: Fitted) -> "Causation | None":
        """None for an outcome that is spread over many values."""
        usual = usual_value(fitted)
        if usual is None or not fitted.remember("needs proof", partial(_needs_proof, fitted)):
            return None
        return cls(fitted, usual)

    def proven_gammas(
        self, people: Forecast, seen: ObservedOutcome, own: int, other: int, alpha: float
    ) -> np.ndarray:
        """For people in the arm `own`: the largest Γ at which the bound reaches 1 − α, or 0.

        It must hold for the person's estimated risks, and for the observed rates of such people.
        """
        found = np.zeros(len(people))
        for event in (True, False):
            key = ("causation", own, other, event, alpha)
            shown = self.fitted.remember(key, partial(self._gamma_shown, own, other, event, alpha))
            rows = seen.known & ((seen.value != self.usual) == event)
            if shown >= 1 and rows.any():
                ratios = self._stated_ratios(people[rows], own, other, event)
                found[rows] = np.minimum(alpha * ratios, shown)
        return found

    def _stated_ratios(
        self, people: Forecast | None, own: int, other: int, event: bool
    ) -> np.ndarray:
        """a/b by the risks that a card states: for these people, or else for every fitted row."""
        contrast = self.fitted.contrast(*sorted((own, other)))
        table = risks_of(contrast).fitted
        if people is not None and people.source is contrast.training.people:
            table = table.iloc[people.rows]
        elif people is not None:
            others = people.source[people.rows]
            effect = partial(contrast.expected_effect_of, others)
            table = risks_of(contrast).of(contrast, others, effect)
        risks = table[["control", "treated"]].to_numpy().T
        a, b = (risks if event else 1 - risks)[:: 1 if own < other else -1]
        return a / b

    def _gamma_shown(self, own: int, other: int, event: bool, alpha: float) -> float:
        """The Γ that confidence limits support, among rows whose held-out risks reach the bound."""
        fitted, training = self.fitted, self.fitted.training
        of_usual = fitted.remember("usual masses", self._usual_masses)[:, [own, other]].T
        a, b = 1 - of_usual if event else of_usual
        # The outcome models rule out nearly every study, before the stated risks need a fit.
        if not (b <= alpha * a).any():
            return 0.0
        likely = alpha * self._stated_ratios(None, own, other, event) >= 1
        happened = (training.seen.value != self.usual) == event
        least = self._least_share(happened, likely, own)
        most = 1 - self._least_share(~happened, likely, other)
        return alpha * least / most

    def _usual_masses(self) -> np.ndarray:
        atom = np.searchsorted(self.fitted.training.space.atoms, self.usual)
        return self.fitted.each_row(
            lambda fold: np.column_stack([arm.masses[:, atom] for arm in fold.held.arms])
        )

    def _least_share(self, marked: np.ndarray, among: np.ndarray, arm: int) -> float:
        """Clopper and Pearson's lower limit, on the effective count of the arm's units."""
        fitted, training = self.fitted, self.fitted.training
        rows = among & (training.arm == arm) & training.seen.known
        if not marked[rows].any():
            return 0.0
        design = training.design[rows]
        weight = design.weights * fitted.censoring_weights.weight[rows]
        weight /= fitted.propensities[rows, arm]
        units, share = effective_rows(design.totals(weight)), weight @ marked[rows] / weight.sum()
        return float(betaincinv(units * share, units * (1 - share) + 1, ERROR))

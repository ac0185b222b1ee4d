"""The average effect, the shares helped and harmed, and whether the effect varies."""

from dataclasses import dataclass
from functools import partial

from cdite_core.decisions.average import AverageEffect, average_effect
from cdite_core.decisions.shares import Share, shares_raised_and_lowered
from cdite_core.decisions.variation import LEVEL, variation_p
from cdite_core.effects.among import EVERYONE
from cdite_core.estimator import ConformalITE, fit_of


@dataclass(frozen=True)
class EffectSummary:
    """`average` is of Y(1) − Y(0). `helped` and `harmed` follow the model's `lower_is_better`."""

    average: AverageEffect
    helped: Share
    harmed: Share
    varies_p: float

    @property
    def varies(self) -> bool:
        """Whether the covariates predict who gains more, at the 5% level."""
        return self.varies_p < LEVEL


def effect_summary(model: ConformalITE, among: str = EVERYONE) -> EffectSummary:
    """Did the treatment work, for how many, and more for some than for others?

    `among` is "everyone", "treated" or "control".
    """
    fitted, average = fit_of(model), average_effect(model, among)
    shares = partial(shares_raised_and_lowered, fitted, among)
    raised, lowered = fitted.remember(("shares", among), shares)
    helped, harmed = (lowered, raised) if model.lower_is_better else (raised, lowered)
    return EffectSummary(average, helped, harmed, variation_p(fitted, among))

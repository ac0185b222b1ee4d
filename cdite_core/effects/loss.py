"""The notes on rows whose outcome is not known, or whose like were seldom followed."""

import numpy as np

from cdite_core.conformal.follow_up import Following
from cdite_core.effects.intervals import CENSORED_NOTE, DROP_OUT_NOTE, SELDOM_NOTE, Flags
from cdite_core.effects.observed import needing
from cdite_core.inputs.seen import Seen

NO_LUCK_NOTE = "no interval: their own outcome is not known, and so neither is their luck"


def loss_flags(
    following: Following | None,
    treatment: np.ndarray | None = None,
    seen: Seen | None = None,
    of_luck: bool = False,
) -> Flags:
    """Without `seen`, for new people."""
    if treatment is None or seen is None:
        return [(np.logical_or(*following.seldom.T), SELDOM_NOTE)] if following else []
    flags = [(needing(following.seldom.T, treatment, seen), SELDOM_NOTE)] if following else []
    if of_luck:
        return [*flags, (~seen.known, NO_LUCK_NOTE)]
    return [*flags, (seen.left, DROP_OUT_NOTE), (seen.censored, CENSORED_NOTE)]

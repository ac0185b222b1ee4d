"""A study's effect among compliers, where it can have one, and the warning of a weak offer."""

import numpy as np

from cdite_core.data.build import Study
from cdite_core.data.columns.recorded import marks
from cdite_core.data.concern import Concern
from cdite_core.decisions.averages.compliers import Compliers, complier_effect
from cdite_core.decisions.estimand import Estimand
from cdite_core.wording import fixed


def took_up(study: Study) -> np.ndarray:
    """1, 0 or NaN for each fitted row. If every control's is blank, none could take it."""
    flags = marks(study.table.frame[study.roles.received])
    assert flags is not None
    took, control = flags.loc[study.outcome.index], study.treatment == 0
    return (took.mask(control, 0) if took[control].isna().all() else took).to_numpy(float)


def compliers_of(study: Study, estimand: Estimand) -> Compliers | str:
    """Or why there is no such effect."""

    def find() -> Compliers | str:
        took, (control, treated) = took_up(study), estimand.fitted.training.arms
        if control:
            return "both arms were offered something"
        if np.isnan(took[study.treatment == treated]).all():
            return "take-up is blank for all who were offered it"
        if study.several and np.nansum(took[study.treatment == 0]):
            return "some controls took up an arm, and the file does not say which"
        return complier_effect(estimand, took)

    return estimand.remember(("compliers", study.roles.received), find)


def weak_offer(study: Study, estimand: Estimand) -> Concern | None:
    found = compliers_of(study, estimand) if study.roles.received else ""
    if isinstance(found, str) or not found.is_weak:
        return None
    sentence = (
        f"The offer barely moved take-up: by {fixed(100 * found.take_up.value, 1)} points, with a "
        f"standard error of {fixed(100 * found.take_up.error, 1)}. The effect among compliers "
        "then rests on few people, and magnifies any other way in which the offer acted."
    )
    brief = "the offer barely moved take-up, so the effect among compliers is fragile"
    return Concern(
        "weak_offer", (str(study.roles.received),), brief, sentence, kind="scope"
    ).advising()

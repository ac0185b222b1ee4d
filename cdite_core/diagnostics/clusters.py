"""Whether clusters drive both treatment and outcome, which grouping the rows does not mend."""

import numpy as np
from scipy.special import stdtrit

from cdite_core.decisions.average import average_of
from cdite_core.diagnostics.finding import FALSE_ALARM, Finding
from cdite_core.effects.among import EVERYONE
from cdite_core.effects.fitted import Fitted
from cdite_core.inputs.design import FEWEST_CLUSTERS
from cdite_core.wording import rounded


def check_clusters(fitted: Fitted, among: str = EVERYONE) -> Finding | None:
    """Hausman's test: the effect within clusters, against the effect over all rows.

    None unless enough clusters hold both arms.
    """
    design, arm, chance = fitted.paired_design, fitted.training.treatment, fitted.propensity
    if design.clusters is None:
        return None
    precision = design.weights / (chance * (1 - chance))
    surprise = arm - chance
    own_rate = design.totals(precision * surprise) / design.totals(precision).clip(1e-300)
    mixed = (design.totals(arm == 0) > 0) & (design.totals(arm == 1) > 0)
    if mixed.sum() < FEWEST_CLUSTERS:
        return None
    within = (surprise - own_rate[design.units]) * mixed[design.units]
    slopes, influences = [], []
    for contrast in (precision * within, precision * surprise):
        slopes.append(contrast @ fitted.residuals / (contrast @ surprise))
        rest = fitted.residuals - slopes[-1] * surprise
        influences.append(design.totals(contrast * rest) / (contrast @ surprise))
    gap, error = slopes[0] - slopes[1], np.linalg.norm(influences[0] - influences[1])
    average = average_of(fitted, among)
    bar = max(-stdtrit(mixed.sum() - 1, FALSE_ALARM / 2) * error, average.standard_error)
    name, title = "clusters", "Clusters"
    if abs(gap) <= bar:
        return Finding(name, title, True, "The effect is much the same within clusters as overall.")
    message = (
        "The clusters differ both in how many they treat and in their outcomes. Compared within "
        f"each, the effect is about {rounded(average.estimate + gap, 2)}, and not "
        f"{rounded(average.estimate, 2)}."
    )
    advice = "Grouping the rows does not adjust for that, and a covariate would."
    return Finding(name, title, False, message, advice, grave=True)

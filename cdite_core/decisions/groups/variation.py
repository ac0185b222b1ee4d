"""The one test of whether the covariates predict who gains more."""

import numpy as np
from scipy.special import stdtr

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.estimand import Estimand
from cdite_core.decisions.groups.covariate_tests import covariate_tests
from cdite_core.models.learners.sparse import ScoreStatistics

LEVEL = 0.05
SINGLY = 0.1  # of the level
TRIMMED = 0.01  # of the scores at each end, so that a few extreme ones cannot carry the test


def variation_p(estimand: Estimand) -> float:
    return estimand.remember("variation", lambda: _variation_p(estimand))


def _variation_p(estimand: Estimand) -> float:
    """Simes' rule joins a test that finds any shape with one that finds a faint slope.

    The covariates' own tests take a part of the level, so that a clear one is always enough.
    For the treated or the controls they take all of it, since the other two are about everyone.
    """
    singly = float(min(covariate_tests(estimand)["p"], default=1))
    if not estimand.is_everyone:
        return singly
    jointly = _simes([_ranking_p(estimand.fitted), _slopes_p(estimand.fitted)])
    return min(jointly / (1 - SINGLY), singly / SINGLY, 1.0)


def _ranking_p(fitted: Fitted) -> float:
    """Do those whom earlier blocks rank higher gain more?"""
    ranking, precision, pseudo = fitted.ranking, fitted.precision, fitted.pseudo_outcomes
    agreement = np.zeros(len(pseudo))
    for block in range(1, ranking.blocks.max() + 1):
        own = ranking.blocks == block
        scores, design = ranking.scores[own], precision[own]
        scores = np.clip(scores, *np.quantile(scores, [TRIMMED, 1 - TRIMMED]))
        scores -= design.mean(scores)[0]
        agreement[own] = scores * (pseudo[own] - precision.mean(pseudo)[0])
    mean, error = precision.mean(agreement)
    return float(stdtr(fitted.training.smaller_arm - 1, -mean / error)) if error else 1.0


def _slopes_p(fitted: Fitted) -> float:
    """Does the effect rise or fall with any one column? Nothing is fitted, so all rows count."""
    pseudo, features = fitted.pseudo_outcomes, fitted.training.people.features
    strength = ScoreStatistics.of(features, pseudo / (pseudo.std() or 1), fitted.precision).strength
    return _simes(2 * stdtr(fitted.training.smaller_arm - 1, -strength))


def _simes(p_values: np.ndarray | list[float]) -> float:
    ordered = np.sort(p_values)
    return float(np.min(ordered * len(ordered) / np.arange(1, len(ordered) + 1), initial=1))

"""Whether the models left measured confounding unadjusted, or clusters add their own."""

import numpy as np
from scipy.special import ndtri, stdtrit
from sklearn.metrics.pairwise import euclidean_distances

from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.decisions.averages.average import average_of
from cdite_core.decisions.averages.estimate import FALSE_ALARM
from cdite_core.decisions.estimand import Estimand
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.surrogate import covariate_shares, leading
from cdite_core.models.inputs.design import FEWEST_CLUSTERS, effective_rows
from cdite_core.models.learners.screening import product_strength, strongest
from cdite_core.models.learners.structure import WIDE
from cdite_core.parallel import slices
from cdite_core.wording import quoted, rounded

TOLERATED_GAP = 0.1  # standard deviations
CONVINCING = 3.0  # standard errors; high, as a penalised propensity always leaves a trace
MOST_ROWS, MOST_COLUMNS = 10_000, 100  # in the search of products
FEWEST_MARKED = 3  # clusters
# Neighbours' residuals show a missed pattern of any shape, but lose that power in many columns.
NEIGHBOURS, MOST_COMPARED, ROWS_AT_ONCE = 10, 4000, 500
TOLERATED_COVARIANCE = 0.025  # of the noise; small, as neighbours show only part of the pattern
# Confounding spread thinly over p columns shows in n rows only once n is some multiple of √p.
ROWS_PER_ROOT_COLUMN, FEW_COLUMNS = 24, 20

_ALIKE = (
    "Once weighted, the arms are alike in their predicted outcome, and in the covariates' "
    "squares and products."
)
_ADVICE = (
    "The intervals may miss more often than α, and the average effect may be biased. Keep only "
    "the covariates that could affect both treatment and outcome, combine related ones into a "
    "score, or add rows."
)


def check_confounding(fitted: Fitted) -> Finding:
    found = fitted.remember("confounding", lambda: _first_sign(fitted))
    advice = _ADVICE if found else ""
    if found and fitted.training.people.known_propensity is None:
        advice += " If the treatment was given by lot, say so."
    return Finding("confounding", "Confounding left", not found, found or _ALIKE, advice, True)


def _first_sign(fitted: Fitted) -> str:
    searches = (_product_gap, _outcome_gap, _neighbour_gap, _too_many_columns)
    return next(filter(None, (search(fitted) for search in searches)), "")


def _residuals(fitted: Fitted) -> tuple[np.ndarray, np.ndarray]:
    """The held-out residuals of the treatment, and of the outcome."""
    kept = ~fitted.set_aside
    return kept * (fitted.training.treatment - fitted.propensity), kept * fitted.residuals


def _some_rows(fitted: Fitted, purpose: str, most: int) -> np.ndarray:
    rows = np.flatnonzero(fitted.training.compared)
    return fitted.training.rng(purpose).permutation(rows)[:most]


def _outcome_gap(fitted: Fitted) -> str:
    """Many small gaps that all lean one way pass a check of each covariate by itself."""
    design, chance = fitted.paired_design, fitted.propensity
    predicted = fitted.centred_by_fold(fitted.means.mean(axis=1))
    arm_residual, noise = _residuals(fitted)
    covariance, error = design.mean(arm_residual * predicted)
    gap = abs(covariance) / design.mean(chance * (1 - chance))[0]
    spread = max(predicted.std(), noise[fitted.training.compared].std())
    if abs(covariance) <= CONVINCING * error or gap <= TOLERATED_GAP * spread:
        return ""
    # The weights' error biases the answer only by the share that the outcome model missed too.
    centred = chance - design.mean(chance)[0]
    missed, found = (abs(design.mean(centred * each)[0]) for each in (noise, predicted))
    if gap * missed < found * average_of(Estimand(fitted)).standard_error:
        return ""
    return (
        f"After weighting, the arms still differ in their predicted outcome, by "
        f"{gap / predicted.std():.2f} of its standard deviation. It rests most on "
        f"{leading(covariate_shares(fitted, predicted))}."
    )


def _product_gap(fitted: Fitted) -> str:
    """A product that parts the arms, and that the outcome model has missed too."""
    training = fitted.training
    rows = _some_rows(fitted, "products", MOST_ROWS)
    design, columns = training.design[rows], training.people.features[rows, :MOST_COLUMNS]
    evidence, columns = [], columns - columns.mean(axis=0)
    if design.clusters is not None:  # a column that marks a few clusters has only their noise
        squares = (design.totals(column.astype(float) ** 2 + 1e-12) for column in columns.T)
        columns = columns * [effective_rows(each) >= FEWEST_MARKED for each in squares]
    gram = (columns.T @ columns).astype(float)
    for residual in _residuals(fitted):
        weighted = design.weights * residual[rows] / (residual.std() or 1)
        # Main effects are the balance check's, and two labels' product is nothing else.
        weighted -= columns @ np.linalg.lstsq(gram, weighted @ columns, rcond=1e-5)[0]
        found = product_strength(columns, weighted)
        evidence.append(found / np.sqrt(design.inflation(weighted - weighted.mean())))
    in_arms = np.where(evidence[1] > 2, evidence[0], 0)
    width = columns.shape[1]
    needed = max(-ndtri(FALSE_ALARM / width / (width + 1)), TOLERATED_GAP * len(rows) ** 0.5 / 2)
    if not (pair := strongest(in_arms, needed)):
        return ""
    first, second = (quoted(fitted.encoder.sources[column]) for column in pair)
    term = f"the square of {first}" if first == second else f"{first} and {second} taken together"
    return f"After weighting, the arms still differ in {term}, which also bears on the outcome."


def _neighbour_gap(fitted: Fitted) -> str:
    """A pattern of any shape that both models missed is shared by people who are alike.

    A person's treatment then follows their neighbours' noise, which it cannot have caused.
    """
    training = fitted.training
    rows = _some_rows(fitted, "neighbours", MOST_COMPARED)
    design, chance = training.design[rows], fitted.propensity[rows]
    arm_residual, noise = (residual[rows] for residual in _residuals(fitted))
    if design.unit_count <= NEIGHBOURS or training.people.features.shape[1] > WIDE:
        return ""
    nearest = _nearest_in_other_units(training.people.features[rows], design.units)
    covariance, error = design.mean(arm_residual * (noise - noise.mean())[nearest].mean(axis=1))
    tolerated = TOLERATED_COVARIANCE * noise.std() * design.mean(chance * (1 - chance))[0]
    if abs(covariance) <= max(CONVINCING * error, tolerated):
        return ""
    return (
        "Where more people were treated than predicted, similar people's outcomes were also "
        f"{'higher' if covariance > 0 else 'lower'} than predicted. So the covariates hold a "
        "pattern that bears on both, and that the models missed."
    )


def _nearest_in_other_units(features: np.ndarray, units: np.ndarray) -> np.ndarray:
    nearest = np.empty((len(units), NEIGHBOURS), dtype=int)
    for rows in slices(len(units), ROWS_AT_ONCE):
        distances = euclidean_distances(features[rows], features, squared=True)
        distances[units[rows, None] == units] = np.inf
        nearest[rows] = np.argpartition(distances, NEIGHBOURS, axis=1)[:, :NEIGHBOURS]
    return nearest


def _too_many_columns(fitted: Fitted) -> str:
    training = fitted.training
    rows, columns = training.compared.sum(), sum(map(bool, fitted.encoder.labels))
    enough = rows >= ROWS_PER_ROOT_COLUMN * np.sqrt(columns) or columns <= FEW_COLUMNS
    if enough or training.people.known_propensity is not None:
        return ""
    return (
        f"{rows:,} rows are too few for {columns:,} columns: if many of those confound a little "
        "each, neither the models nor this check can see it."
    )


def check_clusters(estimand: Estimand) -> Finding | None:
    """Hausman's test: the effect within clusters, against the effect over all rows.

    None unless enough clusters hold both arms.
    """
    fitted = estimand.fitted
    design, arm, chance = fitted.paired_design, fitted.training.treatment, fitted.propensity
    if design.clusters is None:
        return None
    precision = design.weights / (chance * (1 - chance))
    arm_residual = arm - chance
    own_rate = design.totals(precision * arm_residual) / design.totals(precision).clip(1e-300)
    mixed = (design.totals(arm == 0) > 0) & (design.totals(arm == 1) > 0)
    if mixed.sum() < FEWEST_CLUSTERS:
        return None
    within = (arm_residual - own_rate[design.units]) * mixed[design.units]
    slopes, influences = [], []
    for contrast in (precision * within, precision * arm_residual):
        slopes.append(contrast @ fitted.residuals / (contrast @ arm_residual))
        rest = fitted.residuals - slopes[-1] * arm_residual
        influences.append(design.totals(contrast * rest) / (contrast @ arm_residual))
    gap, error = slopes[0] - slopes[1], np.linalg.norm(influences[0] - influences[1])
    average = average_of(estimand)
    critical = max(-stdtrit(mixed.sum() - 1, FALSE_ALARM / 2) * error, average.standard_error)
    name, title = "clusters", "Clusters"
    if abs(gap) <= critical:
        return Finding(name, title, True, "The effect is much the same within clusters as overall.")
    message = (
        "The clusters differ both in how many they treat and in their outcomes. Compared within "
        f"each, the effect is about {rounded(average.estimate + gap, 2)}, and not "
        f"{rounded(average.estimate, 2)}."
    )
    advice = "Grouping the rows does not adjust for that, and a covariate would."
    return Finding(name, title, False, message, advice, grave=True)

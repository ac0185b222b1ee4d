"""The checks that fail, for the badge beside the intervals: `diagnose` without its figures."""

from typing import Any

from cdite_core.diagnostics.balance import check_balance
from cdite_core.diagnostics.calibration_size import check_calibration_size
from cdite_core.diagnostics.clusters import check_clusters
from cdite_core.diagnostics.confounding import check_confounding
from cdite_core.diagnostics.coverage import coverage_finding, summarise, trials
from cdite_core.diagnostics.density_fit import check_density_fit
from cdite_core.diagnostics.evenness import check_evenness
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.follow_up import check_follow_up, check_unequal_loss
from cdite_core.diagnostics.leaning import find_leaning
from cdite_core.diagnostics.overlap import check_overlap
from cdite_core.diagnostics.reliability import check_chances, check_own_coverage
from cdite_core.effects.among import EVERYONE
from cdite_core.estimator import ConformalITE, fit_of, question_of


def checks_of_design(model: ConformalITE, among: str = EVERYONE) -> tuple[Finding, ...]:
    """Those for a trial, for clusters and for unequal loss, where they apply."""
    fitted = fit_of(model)
    randomised = fitted.training.people.known_propensity is not None
    found = (find_leaning(model).trial if randomised else None, check_clusters(fitted, among))
    return tuple(filter(None, (*found, check_unequal_loss(fitted, among))))


def failed_for_fit(model: ConformalITE, among: str = EVERYONE) -> list[Finding]:
    """Those that hold for every score and α. One that names a cause comes before its symptoms."""
    fitted = fit_of(model)

    def failed() -> list[Finding]:
        found = [*checks_of_design(model, among), check_overlap(model, among).finding]
        found += [followed.finding] if (followed := check_follow_up(fitted, among)) else []
        found += [check_balance(fitted, among).finding, check_density_fit(fitted).finding]
        found += [chances.finding] if (chances := check_chances(fitted)) else []
        return [finding for finding in (*found, check_confounding(fitted)) if not finding.ok]

    return fitted.remember(("failed", among), failed)


def failed_at(model: ConformalITE, X: Any, alpha: float, among: str = EVERYONE) -> list[Finding]:
    """The rest, under the model's score. Kept, as the report and a saved study ask again."""
    asked = ("failed", model.score, alpha, model.within, model.empty_sets, among)
    return fit_of(model).remember(asked, lambda: _failed_at(model, X, alpha, among))


def _failed_at(model: ConformalITE, X: Any, alpha: float, among: str) -> list[Finding]:
    fitted, tested = fit_of(model), trials(model, alpha, stated=True)
    question = question_of(model, alpha)
    intervals = fitted.observed(question)
    found = [
        check_calibration_size(fitted, question, among).finding,
        coverage_finding(summarise(tested, alpha), alpha),
        check_evenness(model, fitted.covariates(X), tested, intervals, alpha).finding,
        check_own_coverage(fitted, tested).finding,
    ]
    return [finding for finding in found if not finding.ok]

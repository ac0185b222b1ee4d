"""The checks that fail, for the badge beside the intervals: `diagnose` without its figures."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cdite_core.diagnostics.balance import check_balance
from cdite_core.diagnostics.calibration_size import check_calibration_size
from cdite_core.diagnostics.confounding import check_confounding
from cdite_core.diagnostics.coverage import coverage_finding, summarise, trials
from cdite_core.diagnostics.density_fit import check_density_fit
from cdite_core.diagnostics.finding import THREATS, Finding
from cdite_core.diagnostics.groups import check_evenness
from cdite_core.diagnostics.overlap import check_overlap
from cdite_core.effects.standing import IN_DOUBT, Standing
from cdite_core.estimator import ConformalITE, fit_of, question_of
from cdite_core.parallel import single_threaded_algebra


@single_threaded_algebra()
def failed_for_fit(model: ConformalITE) -> list[Finding]:
    """Those that hold for every score and α."""
    fitted = fit_of(model)
    found = [check(fitted).finding for check in (check_balance, check_density_fit)]
    found = [check_overlap(model).finding, *found, check_confounding(fitted)]
    return [finding for finding in found if not finding.ok]


@single_threaded_algebra()
def failed_at(model: ConformalITE, X: Any, alpha: float) -> list[Finding]:
    """The rest, under the model's score."""
    fitted, tested = fit_of(model), trials(model, alpha)
    intervals = fitted.observed(question_of(model, alpha))
    found = [
        check_calibration_size(fitted, alpha).finding,
        coverage_finding(summarise(tested, alpha), alpha),
        check_evenness(model, fitted.covariates(X), tested, intervals, alpha).finding,
    ]
    return [finding for finding in found if not finding.ok]


def checked(standing: Standing, failed: Sequence[Finding]) -> Standing:
    """A method's standing on this study."""
    if not failed:
        return standing
    count = "A check" if len(failed) == 1 else f"{len(failed)} checks"
    line = f"{count} failed: {', '.join(finding.title.lower() for finding in failed)}."
    if any(finding.name in THREATS for finding in failed):
        return replace(
            standing, name=IN_DOUBT, line=f"{line} Distrust the intervals and the answer."
        )
    return replace(standing, name=f"{standing.name}, with a warning", line=line)

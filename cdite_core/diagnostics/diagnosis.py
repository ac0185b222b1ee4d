"""Every check on one fit, and the verdict that they add up to."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from cdite_core.conformal.estimator import ConformalITE
from cdite_core.conformal.stage_one.training import Training
from cdite_core.data.assignment import LOT
from cdite_core.data.designs.cross_section import CrossSection
from cdite_core.decisions.averages.average import AverageEffect, average_of
from cdite_core.decisions.estimand import Estimand
from cdite_core.diagnostics.assumptions.attrition import FollowUp
from cdite_core.diagnostics.assumptions.balance import Balance
from cdite_core.diagnostics.assumptions.overlap import Overlap
from cdite_core.diagnostics.calibration.conditional_coverage import Evenness
from cdite_core.diagnostics.calibration.coverage import Coverage, coverage_curve
from cdite_core.diagnostics.calibration.density_fit import DensityFit
from cdite_core.diagnostics.calibration.effective_size import CalibrationSize
from cdite_core.diagnostics.calibration.reliability import Reliability
from cdite_core.diagnostics.calibration.width import Width, explain_width
from cdite_core.diagnostics.checks import CHECKS, Checking
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.surrogate import Drivers
from cdite_core.diagnostics.verdict import Verdict
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.parallel import single_threaded_algebra


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """From `diagnose`, the `verdict` is on the fit alone. A `Result`'s is on the file too."""

    verdict: str
    findings: tuple[Finding, ...]
    alpha: float
    score: str
    overlap: Overlap
    balance: Balance
    calibration_size: CalibrationSize
    coverage: Coverage
    coverage_curve: pd.DataFrame
    evenness: Evenness
    density_fit: DensityFit
    drivers: Drivers
    average_effect: AverageEffect
    width: Width
    own_coverage: Reliability
    chances: Reliability | None
    follow_up: FollowUp | None

    @property
    def width_reason(self) -> str:
        return self.width.reason

    def __repr__(self) -> str:
        return f"Diagnosis({self.verdict!r})"


def diagnose(model: ConformalITE, X: Any, alpha: float = 0.1, among: str = EVERYONE) -> Diagnosis:
    """Run every check on the fit, and on the fitted rows' two-sided intervals.

    Parameters
    ----------
    model : ConformalITE
        A fit of two arms, or a contrast.
    X : array or table
        The covariates that the model was fitted on.
    alpha : float, default 0.1
        The share of intervals that may miss.
    among
        As in `average_effect`.

    Returns
    -------
    Diagnosis
        The `verdict`, the `findings` and their tables. It cannot see a file's own warnings, which
        `Result.verdict` includes.

    Examples
    --------
    >>> findings = diagnose(model, X).findings  # with the `model` and `X` of `ConformalITE`
    >>> findings[0].title, findings[0].ok
    ('Overlap', True)
    """
    estimand = Estimand.of(model, among)
    estimand.fitted.covariates(X)
    return diagnosis_of(Checking(model, estimand, X, alpha))


@single_threaded_algebra()
def diagnosis_of(checking: Checking) -> Diagnosis:
    estimand, alpha = checking.estimand, checking.alpha
    overlap, size = checking["overlap"], checking["calibration size"]
    findings = tuple(filter(None, map(checking.finding, CHECKS)))
    return Diagnosis(
        verdict=_verdict(findings, estimand.fitted.training),
        findings=findings,
        alpha=alpha,
        score=checking.model.score,
        overlap=overlap,
        balance=checking["balance"],
        calibration_size=size,
        coverage=checking.coverage,
        coverage_curve=coverage_curve(checking.model, alpha, checking.coverage),
        evenness=checking["groups"],
        density_fit=checking["density fit"],
        drivers=checking["drivers"],
        average_effect=average_of(estimand),
        width=explain_width(estimand, checking.question, checking.intervals, overlap, size),
        own_coverage=checking["own coverage"],
        chances=checking["chances"],
        follow_up=checking["follow-up"],
    )


def _verdict(findings: tuple[Finding, ...], training: Training) -> str:
    failed = [finding for finding in findings if not finding.ok]
    assignment = None if training.people.known_propensity is None else LOT
    basis = CrossSection.basis(assignment, training.seen.loss)
    sentence = Verdict(tuple(finding.concern for finding in failed), basis).sentence
    if limits := [finding.title.lower() for finding in failed if not finding.grave]:
        sentence += f" Mind the notes on {', '.join(limits)}."
    return sentence

"""Every check on one fit, and the verdict that they add up to."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from cdite_core.decisions.average import AverageEffect, average_effect
from cdite_core.diagnostics.balance import Balance, check_balance
from cdite_core.diagnostics.calibration_size import CalibrationSize, check_calibration_size
from cdite_core.diagnostics.confounding import check_confounding
from cdite_core.diagnostics.coverage import (
    Coverage,
    coverage_curve,
    coverage_finding,
    summarise,
    trials,
)
from cdite_core.diagnostics.density_fit import DensityFit, check_density_fit
from cdite_core.diagnostics.drivers import Drivers, find_drivers
from cdite_core.diagnostics.evenness import Evenness, check_evenness
from cdite_core.diagnostics.failures import checks_of_design
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.follow_up import FollowUp, check_follow_up
from cdite_core.diagnostics.overlap import Overlap, check_overlap
from cdite_core.diagnostics.reliability import Reliability, check_chances, check_own_coverage
from cdite_core.diagnostics.verdict import Verdict
from cdite_core.diagnostics.width import Width, explain_width
from cdite_core.effects.among import EVERYONE
from cdite_core.estimator import ConformalITE, fit_of, question_of
from cdite_core.parallel import single_threaded_algebra


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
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
    confounding: Finding
    of_design: tuple[Finding, ...]
    own_coverage: Reliability
    chances: Reliability | None
    follow_up: FollowUp | None = None
    loss: str = ""

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (
            self.overlap.finding,
            self.balance.finding,
            self.calibration_size.finding,
            coverage_finding(self.coverage, self.alpha),
            self.evenness.finding,
            self.density_fit.finding,
            self.drivers.finding,
            self.confounding,
            *self.of_design,
            *(each.finding for each in (*self.reliabilities, self.follow_up) if each),
        )

    @property
    def reliabilities(self) -> list[Reliability]:
        return [each for each in (self.own_coverage, self.chances) if each]

    @property
    def width_reason(self) -> str:
        return self.width.reason

    @property
    def verdict(self) -> str:
        """From the fit's checks alone. `Analysis.verdict` knows the file too."""
        failed = [finding for finding in self.findings if not finding.ok]
        limits = ", ".join(finding.title.lower() for finding in failed if not finding.grave)
        sentence = Verdict(tuple(finding.concern for finding in failed), loss=self.loss).sentence
        return sentence + f" Mind the notes on {limits}." * bool(limits)

    def __repr__(self) -> str:
        return f"Diagnosis({self.verdict!r})"


@single_threaded_algebra()
def diagnose(model: ConformalITE, X: Any, alpha: float = 0.1, among: str = EVERYONE) -> Diagnosis:
    """Check the two-sided intervals of the fitted rows. X is what the model was fitted on."""
    fitted, question = fit_of(model), question_of(model, alpha)
    frame, average = fitted.covariates(X), average_effect(model, among)
    tested, intervals = trials(model, alpha, stated=True), fitted.observed(question)
    coverage = summarise(tested, alpha)
    overlap, size = check_overlap(model, among), check_calibration_size(fitted, question, among)
    return Diagnosis(
        alpha,
        model.score,
        overlap,
        check_balance(fitted, among),
        size,
        coverage,
        coverage_curve(model, alpha, coverage),
        check_evenness(model, frame, tested, intervals, alpha),
        check_density_fit(fitted),
        find_drivers(fitted, among),
        average,
        explain_width(fitted, question, intervals, overlap, size, among),
        check_confounding(fitted),
        checks_of_design(model, among),
        check_own_coverage(fitted, tested),
        check_chances(fitted),
        check_follow_up(fitted, among),
        fitted.training.seen.loss,
    )

"""Every check on one fit, and the verdict that they add up to."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from cdite_core.conformal.estimator import ConformalITE
from cdite_core.data.assignment import LOT
from cdite_core.decisions.averages.average import AverageEffect, average_effect
from cdite_core.diagnostics.assumptions.attrition import FollowUp
from cdite_core.diagnostics.assumptions.balance import Balance
from cdite_core.diagnostics.assumptions.overlap import Overlap
from cdite_core.diagnostics.calibration.conditional_coverage import Evenness
from cdite_core.diagnostics.calibration.coverage import (
    Coverage,
    coverage_curve,
)
from cdite_core.diagnostics.calibration.density_fit import DensityFit
from cdite_core.diagnostics.calibration.effective_size import CalibrationSize
from cdite_core.diagnostics.calibration.reliability import Reliability
from cdite_core.diagnostics.calibration.width import Width, explain_width
from cdite_core.diagnostics.checks import CHECKS, OF_DESIGN, Checking
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.surrogate import Drivers
from cdite_core.diagnostics.verdict import Verdict
from cdite_core.models.inputs.among import EVERYONE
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
    _findings: tuple[Finding, ...] = ()
    _assignment: str | None = None

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self._findings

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
        concerns = tuple(finding.concern for finding in failed)
        sentence = Verdict(concerns, loss=self.loss, _assignment=self._assignment).sentence
        return sentence + f" Mind the notes on {limits}." * bool(limits)

    def __repr__(self) -> str:
        return f"Diagnosis({self.verdict!r})"


@single_threaded_algebra()
def diagnose(model: ConformalITE, X: Any, alpha: float = 0.1, among: str = EVERYONE) -> Diagnosis:
    """Check the two-sided intervals of the fitted rows. X is what the model was fitted on."""
    found = Checking(model, among, X, alpha)
    fitted = found.fitted
    fitted.covariates(X)
    limits = (found["overlap"], found["calibration size"])
    return Diagnosis(
        alpha,
        model.score,
        coverage=found.coverage,
        coverage_curve=coverage_curve(model, alpha, found.coverage),
        average_effect=average_effect(model, among),
        width=explain_width(fitted, found.question, found.intervals, *limits, among),
        of_design=tuple(found.findings(OF_DESIGN)),
        loss=fitted.training.seen.loss,
        _findings=tuple(found.findings()),
        _assignment=None if fitted.training.people.known_propensity is None else LOT,
        **{check.kept_as: found[name] for name, check in CHECKS.items() if check.kept_as},
    )

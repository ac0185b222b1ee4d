"""The one table of a fit's checks, which the verdict, the Diagnostics page and the report read."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from cdite_core.conformal.estimator import ConformalITE, question_of
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.intervals import Intervals, Question
from cdite_core.decisions.estimand import Estimand
from cdite_core.diagnostics.assumptions.attrition import check_follow_up, check_unequal_loss
from cdite_core.diagnostics.assumptions.balance import check_balance
from cdite_core.diagnostics.assumptions.confounding import check_clusters, check_confounding
from cdite_core.diagnostics.assumptions.leaning import check_randomisation
from cdite_core.diagnostics.assumptions.overlap import check_overlap
from cdite_core.diagnostics.calibration.conditional_coverage import check_evenness
from cdite_core.diagnostics.calibration.coverage import (
    Coverage,
    coverage_finding,
    summarise,
    trials,
)
from cdite_core.diagnostics.calibration.density_fit import check_density_fit
from cdite_core.diagnostics.calibration.effective_size import check_calibration_size
from cdite_core.diagnostics.calibration.reliability import check_own_coverage, check_risks
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.surrogate import find_drivers
from cdite_core.lazy import cached_property

# When a check can fail. Those of the fit hold for every score and α.
OF_DESIGN, OF_FIT, AT_ALPHA, NEVER = "design", "fit", "α", "never"


STACKED = (
    "In these checks a control counts once for each cohort, so chances of treatment are lower than "
    "in the file."
)


@dataclass(frozen=True, eq=False)
class Checking:
    """What the checks share, and what each has found. Only those `AT_ALPHA` need X, α and Γ.

    Γ enters the figures that describe the rows, such as their lengths, and no test of coverage.
    """

    model: ConformalITE
    estimand: Estimand
    X: Any = None
    alpha: float = 0.1
    gamma: float = 1.0
    _found: dict[str, Any] = field(default_factory=dict)

    @property
    def fitted(self) -> Fitted:
        return self.estimand.fitted

    @cached_property
    def question(self) -> Question:
        return question_of(self.model, self.alpha, gamma=self.gamma)

    @cached_property
    def tested(self) -> pd.DataFrame:
        return trials(self.model, self.alpha, stated=True)

    @cached_property
    def coverage(self) -> Coverage:
        return summarise(self.tested, self.alpha)

    @cached_property
    def intervals(self) -> Intervals:
        return self.fitted.observed(self.question)

    def __getitem__(self, name: str) -> Any:
        if name not in self._found:
            self._found[name] = CHECKS[name].run(self)
        return self._found[name]

    def finding(self, name: str) -> Finding | None:
        return getattr(self[name], "finding", self[name])


@dataclass(frozen=True)
class Check:
    """`run` gives a `Finding`, or its tables with a `finding`; or None where it does not apply.

    `about` explains it on the page.
    """

    kind: str
    run: Callable[[Checking], Any]
    about: str


CHECKS = {
    "overlap": Check(
        OF_FIT,
        lambda c: check_overlap(c.estimand),
        "Whether each person has people like them in both arms, the treated and the controls. The "
        "propensity is their chance of being treated, given their covariates.",
    ),
    "balance": Check(
        OF_FIT,
        lambda c: check_balance(c.fitted, c.estimand.population),
        "Weighting counts some rows more than others, so that the two arms resemble each other. "
        "Gaps are in standard deviations (SDs), so that any two covariates can be compared.",
    ),
    "calibration size": Check(
        AT_ALPHA,
        lambda c: check_calibration_size(c.estimand, c.question, c.intervals),
        "Calibration rows set the intervals' width, each by how far it lies from a model that "
        "left it out. Unequal "
        "weights make them worth fewer. With too few, an interval is unbounded.",
    ),
    "coverage": Check(
        AT_ALPHA,
        lambda c: coverage_finding(c.coverage, c.alpha),
        "Coverage is the share of true values that fall inside their interval. A held-out row "
        "played no part in its own range. Effects are never seen, so outcomes are tested instead.",
    ),
    "groups": Check(
        AT_ALPHA,
        lambda c: check_evenness(c.model, c.fitted.covariates(c.X), c.tested, c.intervals, c.alpha),
        "Coverage is the share of true values that fall inside their interval. Every covariate is "
        "searched for a group where it falls short.",
    ),
    "density fit": Check(
        OF_FIT,
        lambda c: check_density_fit(c.fitted),
        "A density is the predicted distribution of a person's outcome. This check is also known "
        "as the probability integral transform (PIT).",
    ),
    "drivers": Check(
        NEVER,
        lambda c: find_drivers(c.model, c.estimand),
        "The expected effect is the model's mean effect for people with the same covariates.",
    ),
    "confounding": Check(
        OF_FIT,
        lambda c: check_confounding(c.fitted),
        "A confounder affects both treatment and outcome. This check looks for what the covariates "
        "hold and the models missed. It cannot see what the file lacks.",
    ),
    "randomisation": Check(
        OF_DESIGN,
        lambda c: check_randomisation(c.estimand),
        "In a trial the arms differ only by chance, so adjusting for what came before the "
        "treatment can move the answer only a little.",
    ),
    "clusters": Check(
        OF_DESIGN,
        lambda c: check_clusters(c.estimand),
        "Grouping rows allows for their likeness. It does not adjust for clusters that treat more "
        "people and also fare differently.",
    ),
    "unequal loss": Check(
        OF_DESIGN,
        lambda c: check_unequal_loss(c.estimand),
        "Trimming bounds suppose that the extra people whom one arm kept were its best, or its "
        "worst. They assume that the treatment moved everyone's staying the same way.",
    ),
    "own coverage": Check(
        AT_ALPHA,
        lambda c: check_own_coverage(c.fitted, c.tested),
        "Each person's card says how often their interval holds for people like them. This tests "
        "those figures on outcomes that played no part in their own range.",
    ),
    "chances": Check(
        OF_FIT,
        lambda c: check_risks(c.fitted),
        "Of the people given a chance of 20 in 100, it should happen to about 20 in 100. The "
        "chances that are tested come from models that never saw the person's outcome.",
    ),
    "follow-up": Check(
        OF_FIT,
        lambda c: check_follow_up(c.estimand),
        "Known outcomes stand in for those that were lost, each weighted by one over the estimated "
        "chance that someone like them is followed that long.",
    ),
}


def failed_for_fit(model: ConformalITE, estimand: Estimand) -> list[Finding]:
    """Those of the design come first, since they name causes and the others their symptoms."""
    checking, names = Checking(model, estimand), (*_of_kind(OF_DESIGN), *_of_kind(OF_FIT))
    return estimand.remember("failed", lambda: _failed(map(checking.finding, names)))


def failed_at(checking: Checking) -> list[Finding]:
    """The rest, under the model's score. A new Γ repeats only the check that it enters."""
    model, findings = checking.model, []
    for name in _of_kind(AT_ALPHA):
        gamma = checking.gamma if name == "calibration size" else 1
        key = (name, model.score, checking.alpha, model.within, model.empty_sets, gamma)
        findings.append(checking.estimand.remember(key, partial(checking.finding, name)))
    return _failed(findings)


def _of_kind(kind: str) -> list[str]:
    return [name for name, check in CHECKS.items() if check.kind == kind]


def _failed(findings: Iterable[Finding | None]) -> list[Finding]:
    return [each for each in findings if each and not each.ok]

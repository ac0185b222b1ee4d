"""The one table of a fit's checks, which the verdict, the Diagnostics page and the report read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cdite_core.conformal.estimator import ConformalITE, fit_of, question_of
from cdite_core.conformal.stage_two.fitted import Fitted
from cdite_core.conformal.stage_two.intervals import Intervals, Question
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
from cdite_core.models.inputs.among import EVERYONE

# When a check can fail. Those of the fit hold for every score and α.
OF_DESIGN, OF_FIT, AT_ALPHA, NEVER = "design", "fit", "α", "never"


@dataclass(frozen=True, eq=False)
class Checking:
    """What the checks share, and what each has found. Only those `AT_ALPHA` need X and α."""

    model: ConformalITE
    among: str
    X: Any = None
    alpha: float = 0.1
    _found: dict[str, Any] = field(default_factory=dict)

    @property
    def fitted(self) -> Fitted:
        return fit_of(self.model)

    @cached_property
    def question(self) -> Question:
        return question_of(self.model, self.alpha)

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

    def findings(self, *kinds: str) -> list[Finding]:
        """Kind by kind; or with none named, all in the table's order."""
        names = [name for kind in kinds for name, check in CHECKS.items() if check.kind == kind]
        found = (self[name] for name in (names if kinds else CHECKS))
        return [getattr(each, "finding", each) for each in found if each is not None]


@dataclass(frozen=True)
class Check:
    """`run` gives a `Finding`, or its tables with a `finding`; or None where it does not apply.

    `about` explains it on the page. `kept_as` is the member of `Diagnosis` that holds it, if any.
    """

    kind: str
    run: Callable[[Checking], Any]
    about: str
    kept_as: str = ""


CHECKS = {
    "overlap": Check(
        OF_FIT,
        lambda c: check_overlap(c.model, c.among),
        "Whether each person has people like them in both arms, the treated and the controls. The "
        "propensity is their chance of being treated, given their covariates.",
        "overlap",
    ),
    "balance": Check(
        OF_FIT,
        lambda c: check_balance(c.fitted, c.among),
        "Weighting counts some rows more than others, so that the two arms resemble each other. "
        "Gaps are in standard deviations (SDs), so that any two covariates can be compared.",
        "balance",
    ),
    "calibration size": Check(
        AT_ALPHA,
        lambda c: check_calibration_size(c.fitted, c.question, c.among),
        "Calibration rows set the intervals' width, each by how far it lies from a model that "
        "left it out. Unequal "
        "weights make them worth fewer. With too few, an interval is unbounded.",
        "calibration_size",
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
        "evenness",
    ),
    "density fit": Check(
        OF_FIT,
        lambda c: check_density_fit(c.fitted),
        "A density is the predicted distribution of a person's outcome. This check is also known "
        "as the probability integral transform (PIT).",
        "density_fit",
    ),
    "drivers": Check(
        NEVER,
        lambda c: find_drivers(c.model, c.among),
        "The expected effect is the model's mean effect for people with the same covariates.",
        "drivers",
    ),
    "confounding": Check(
        OF_FIT,
        lambda c: check_confounding(c.fitted),
        "A confounder affects both treatment and outcome. This check looks for what the covariates "
        "hold and the models missed. It cannot see what the file lacks.",
        "confounding",
    ),
    "randomisation": Check(
        OF_DESIGN,
        lambda c: check_randomisation(c.model),
        "In a trial the arms differ only by chance, so adjusting for what came before the "
        "treatment can move the answer only a little.",
    ),
    "clusters": Check(
        OF_DESIGN,
        lambda c: check_clusters(c.fitted, c.among),
        "Grouping rows allows for their likeness. It does not adjust for clusters that treat more "
        "people and also fare differently.",
    ),
    "unequal loss": Check(
        OF_DESIGN,
        lambda c: check_unequal_loss(c.fitted, c.among),
        "Trimming bounds suppose that the extra people whom one arm kept were its best, or its "
        "worst. They assume that the treatment moved everyone's staying the same way.",
    ),
    "own coverage": Check(
        AT_ALPHA,
        lambda c: check_own_coverage(c.fitted, c.tested),
        "Each person's card says how often their interval holds for people like them. This tests "
        "those figures on outcomes that played no part in their own range.",
        "own_coverage",
    ),
    "chances": Check(
        OF_FIT,
        lambda c: check_risks(c.fitted),
        "Of the people given a chance of 20 in 100, it should happen to about 20 in 100. The "
        "chances that are tested come from models that never saw the person's outcome.",
        "chances",
    ),
    "follow-up": Check(
        OF_FIT,
        lambda c: check_follow_up(c.fitted, c.among),
        "Known outcomes stand in for those that were lost, each weighted by one over the estimated "
        "chance that someone like them is followed that long.",
        "follow_up",
    ),
}


def failed_for_fit(model: ConformalITE, among: str = EVERYONE) -> list[Finding]:
    """Those of the design come first, since they name causes and the others their symptoms."""
    return _failed(Checking(model, among), (OF_DESIGN, OF_FIT), ())


def failed_at(model: ConformalITE, X: Any, alpha: float, among: str = EVERYONE) -> list[Finding]:
    """The rest, under the model's score."""
    asked = (model.score, alpha, model.within, model.empty_sets)
    return _failed(Checking(model, among, X, alpha), (AT_ALPHA,), asked)


def _failed(checking: Checking, kinds: tuple[str, ...], asked: tuple) -> list[Finding]:
    return checking.fitted.remember(
        ("failed", checking.among, *asked),
        lambda: [finding for finding in checking.findings(*kinds) if not finding.ok],
    )

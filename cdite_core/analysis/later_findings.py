"""A fitted study, with its plan, set against later outcomes."""

from dataclasses import dataclass, replace

import numpy as np

from cdite_core.analysis import review
from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.offered import A_CHECK
from cdite_core.analysis.options import Query
from cdite_core.analysis.planning import has_plan, plan_of, planned
from cdite_core.conformal.estimator import arms_of, every_arm, fit_of, people_of, question_of
from cdite_core.conformal.person.risks import usual_value
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import known_propensities
from cdite_core.data.second_file.later_outcomes import LaterOutcomes, as_people
from cdite_core.decisions.averages.average import average_of
from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.decisions.plan import TreatmentPlan
from cdite_core.diagnostics.assumptions.covariate_shift import differences
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.validation import ComparedFigure, Validation, hold_out_needed
from cdite_core.errors import InputError
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.models.inputs.arrays import FEWEST_PER_ARM
from cdite_core.models.inputs.option import without
from cdite_core.parallel import single_threaded_algebra


@dataclass(frozen=True, eq=False)
class Findings:
    """`average` is the contrast's. `retention` is the share who got the plan's arm, if it chose.

    `hold_out` counts the people with whom a gain that cannot be judged could be. `unlike` says how
    the later people differ from the study's. `left_out` counts the file's other rows.
    """

    lines: list[ComparedFigure]
    average: Estimate | None
    people: int
    set_aside: int
    left_out: int
    knows_propensities: bool
    propensities_misfit: bool
    plan: TreatmentPlan | None
    retention: float | None
    hold_out: float | None
    unlike: list[Finding]

    @property
    def holds(self) -> bool:
        return all(line.holds is not False for line in self.lines)


def check_has_answer(analysis: Analysis) -> None:
    analysis.study.design.check_offered(A_CHECK)
    if why := review.why_no_answer(analysis.everyone):
        raise InputError(f"The study has no answer for everyone to check: {why.brief}.")


@single_threaded_algebra()
def findings_of(analysis: Analysis, query: Query, later: LaterOutcomes) -> Findings:
    """They are for everyone, and of each arm against the control."""
    check_has_answer(analysis)
    study, pair = analysis.study, analysis.pair
    query = replace(without(query, "contrast", "side", "gamma"), among=EVERYONE)
    analysis, table = analysis.between(0, 1).everyone, as_people(later, study)
    model, frame = analysis.estimator(query), table.frame.loc[later.kept, study.covariates.columns]
    plan = plan_of(analysis, query) if has_plan(analysis, query) else None
    now, ranks = _plan_for(analysis, query, table)
    then = _plan_for(analysis, query, None)[0]
    rows = (people_of(model, frame), later.arm, later.seen, later.design)
    fitted, decided = arms_of(every_arm(model)), (now[later.kept], then, ranks[later.kept])
    validation = Validation(fitted, *rows, *decided, later.propensities)
    if misfit := later.propensities is not None and not validation.fits_stated:
        validation = replace(validation, stated=None)
    counted = ~validation.set_aside
    if (counted & later.seen.known).sum() < FEWEST_PER_ARM:
        raise InputError("Nearly all of the later people are of a kind that the study set aside.")

    others = [name for name in frame if name not in known_propensities(study.roles)]
    sides = (study.covariates, study.treatment.to_numpy()), (frame, later.arm)
    by_arm = (X[others].assign(**{study.roles.treatment: np.take(study.arms, a)}) for X, a in sides)
    lines = validation.coverage(question_of(model, query.alpha), *by_arm)
    contrasts = {arm: analysis.between(0, arm) for arm in validation.arms[1:]}
    lines += [validation.average(a, average_of(each.estimand)) for a, each in contrasts.items()]
    if (usual := usual_value(fit_of(model))) is not None:
        tables = [each.estimator(query).chances(frame) for each in contrasts.values()]
        stated = np.array([tables[0]["control"], *(table["treated"] for table in tables)])
        lines += validation.risks(stated[later.arm, np.arange(len(frame))], usual)
    retention = hold_out = None
    if plan and plan.budget:
        lines.append(gain := validation.gain(plan, -1 if query.lower_is_better else 1))
        hold_out = None if gain.later else hold_out_needed(validation, gain, plan)
        if plan.kind != "anyone":
            retention = float((later.arm == now[later.kept])[counted].mean())
    effect = validation.effect(*pair)
    return Findings(
        lines,
        effect.one_of(analysis.between(*pair).estimand.comparisons) if effect else None,
        int(counted.sum()),
        int((~counted).sum()),
        int((~later.kept).sum()),
        validation.stated is not None,
        misfit,
        plan,
        retention,
        hold_out,
        differences(fitted, study.covariates[others], frame, "later"),
    )


def _plan_for(
    analysis: Analysis, query: Query, people: Table | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's arm by any plan that is no lot, and its place in the queue, from 0 to 1."""
    study = analysis.study
    nobody = np.zeros(len(people.frame if people else study.outcome), dtype=int)
    if not has_plan(analysis, query) or plan_of(analysis, query).kind == "anyone":
        return nobody, nobody
    table = planned(analysis, query, people)
    places = {label: at for at, label in enumerate(study.arms)}
    arm = table["give"].map(places) if study.several else table["treat"]
    ranks = table["priority"].fillna(len(table)) / len(table) if "priority" in table else nobody
    return arm.fillna(0).to_numpy(int), np.asarray(ranks, float)

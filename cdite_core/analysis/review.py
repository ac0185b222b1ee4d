"""The verdict: a file's concerns and a fit's failed checks as one list, for one estimand.

All but `verdict` hold for every score and α.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TYPE_CHECKING, TypeVar

from cdite_core.analysis.adjustment import influence_on_every_arm, lords_paradox, with_and_without
from cdite_core.analysis.options import Query
from cdite_core.analysis.take_up import weak_offer
from cdite_core.data.assignment import CHOICE, NO_CHANCE
from cdite_core.data.build import Study
from cdite_core.data.checks.design_signs.split import split_concern
from cdite_core.data.concern import Concern, Remedy, leave_out, vouch_for
from cdite_core.data.further import as_outcomes
from cdite_core.data.reading.limits import MAX_CATEGORIES
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import always_covariates
from cdite_core.data.strata import are_strata, as_strata, could_be_strata
from cdite_core.diagnostics.assumptions.covariate_shift import differences
from cdite_core.diagnostics.assumptions.overlap import check_overlap, thinly_matched_share
from cdite_core.diagnostics.checks import Checking, failed_at, failed_for_fit
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.verdict import Verdict, unanswered
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.wording import capitalised, joined, listed, quoted

if TYPE_CHECKING:
    from cdite_core.analysis.analysis import Analysis

T = TypeVar("T")
NEARLY_EVERYONE = 0.9  # with so many thinly matched, an average is the models' guess
_NARROWED = Concern(
    "one_arm_passes",
    (),
    "only one arm passes the checks",
    "The checks fail for everyone together, so do not rely on the other arm's intervals, on new "
    "people's, or on a plan.",
    kind="note",
    evidence="The checks pass only for the people asked about, and fail for everyone together.",
)


def _cached(compute: Callable[[Analysis], T]) -> Callable[[Analysis], T]:
    @wraps(compute)
    def found(analysis: Analysis) -> T:
        estimand = (analysis.pair, analysis.among)
        return analysis.cached(compute.__name__, estimand, lambda: compute(analysis))

    return found


def verdict(analysis: Analysis, query: Query | None, people: Table | None = None) -> Verdict:
    """With a `query`, its intervals are checked too.

    New `people` may go to either arm, so with them it is about everyone.
    """
    analysis = analysis.everyone if people else analysis
    if why_no_answer(analysis):
        return verdict_on_fit(analysis)
    failed = unlike_the_study(analysis, people) if people else []
    if query and not _is_of_another_study(analysis):
        failed += failed_at(checking(analysis, query))
    more = [finding.concern for finding in failed]
    if is_in_doubt(analysis.everyone) and not is_in_doubt(analysis):
        more.append(_NARROWED)
    return verdict_on_fit(analysis, *more, *doubts_of_other_arms(analysis))


def verdict_on_fit(analysis: Analysis, *more: Concern) -> Verdict:
    """Without the checks that follow α, so that a page need not wait for them."""
    study, words = analysis.study, analysis.words
    concerns = tuple(each.reworded(words.reword) for each in (*_concerns(analysis), *more))
    basis = study.design.basis(analysis.assignment, study.seen.loss)
    whom = "" if analysis.among == EVERYONE else words.whom(analysis.among)
    return Verdict(concerns, basis, whom, words.reword)


def checking(analysis: Analysis, query: Query) -> Checking:
    model, covariates = analysis.estimator(query), analysis.study.covariates
    return Checking(model, analysis.estimand, covariates, query.alpha, query.gamma)


def unlike_the_study(analysis: Analysis, people: Table) -> list[Finding]:
    return differences(analysis.fitted, analysis.study.covariates, people.frame)


@_cached
def why_no_answer(analysis: Analysis) -> Concern | None:
    if found := unanswered(_of_file(analysis)):
        return found
    if thinly_matched_share(analysis.estimand) < NEARLY_EVERYONE:
        return None
    overlap = _concern_of(analysis, check_overlap(analysis.estimand).finding)
    causes = [each for each in _of_file(analysis) if each.kind == "doubt"]
    causes = [c for c in causes if c.of_another_study or {*c.columns} & {*overlap.columns}]
    instead = (
        "An answer needs people who could have had either treatment. If a score decided it, a "
        "regression discontinuity analysis can estimate the effect near the cut-off."
    )
    if causes:
        instead = "The warning below may be the cause."
    elif overlap.remedy and overlap.remedy.asks:
        instead = f"It can answer for {analysis.words.whom(overlap.remedy.asks['among'])}."
    brief = "for nearly everyone, almost nobody like them is in the other arm"
    return replace(causes[0] if causes else overlap, brief=brief, instead=instead)


def why_no_plan(analysis: Analysis) -> Concern | None:
    """There is no answer for everyone, or an arm may not be one that can be given."""
    everyone = analysis.everyone
    strays = (each for each in _of_file(everyone) if each.sets("drop_arms"))
    return why_no_answer(everyone) or next(strays, None)


def doubts(analysis: Analysis) -> list[Concern]:
    """They are known without the refits that the verdict's sentences need."""
    return [each for each in _of_file_and_fit(analysis) if each.kind == "doubt"]


def is_in_doubt(analysis: Analysis) -> bool:
    return any(each.kind == "doubt" for each in _of_file(analysis)) or bool(doubts(analysis))


def is_provisional(analysis: Analysis) -> bool:
    return bool(open_question(analysis))


def doubts_of_other_arms(analysis: Analysis) -> list[Concern]:
    """The other arms whose own checks put their figure against the control in doubt."""
    others = (analysis.between(0, arm) for arm in range(1, len(analysis.study.arms)))
    return [*filter(None, (_doubt_of_arm(each) for each in others if each is not analysis))]


@_cached
def influences(analysis: Analysis) -> dict[str, str]:
    """What each covariate that the answer leans on does to it. The design's own are left out."""
    study = analysis.study
    if why_no_answer(analysis) or any(c.design and c.kind == "doubt" for c in _of_file(analysis)):
        return {}
    given = (*always_covariates(study.roles), *study.design.own_covariates, *study.derived)
    found = influence_on_every_arm(analysis)
    return {name: effect for name, effect in found.items() if name not in given}


@_cached
def open_question(analysis: Analysis) -> Concern | None:
    """Of the covariates that the answer leans on, and that nobody has vouched for."""
    study = analysis.study
    known = {*study.roles.settled, *study.design.baseline_covariates}
    known |= _blamed([*_of_file_and_fit(analysis), *study.concerns])
    if not (names := [name for name in influences(analysis) if name not in known]):
        return None
    named = listed(names, len(names))
    return Concern(
        "leans_on_covariates",
        tuple(names),
        "the answer leans on it",
        f"Was {'each of ' if names[1:] else ''}{named} settled before the treatment?",
        keep=vouch_for(names),
        kind="question",
        evidence=f"It is not confirmed that {named} came before the treatment, and the answer "
        "leans on that.",
    )


@_cached
def _of_file(analysis: Analysis) -> list[Concern]:
    """With the check of a trial's split, which needs the chance that the fit was given."""
    study = analysis.study
    found = list(study.concerns)
    propensities = analysis.fitted.training.people.known_propensity
    is_explained = any(
        each.of_another_study or (each.kind == "doubt" and each.sets("keep_drop_outs"))
        for each in found
    )
    is_reweighted = study.design.stacking or study.design.exposure is not None
    if propensities is None or is_explained or is_reweighted:
        return found
    everyone = replace(study.kept_rows, treatment=study.treatment, outcome=study.outcome)
    lost = int((study.left_out == "no outcome").sum())
    split = split_concern(everyone, propensities, study.arms, lost)
    return [split, *found] if split else found


def _is_of_another_study(analysis: Analysis) -> bool:
    """Whether the design is in doubt. The fit's failed checks are then only its symptoms."""
    return any(each.of_another_study for each in _of_file(analysis))


@_cached
def _of_file_and_fit(analysis: Analysis) -> list[Concern]:
    found = _of_file(analysis).copy()
    if why := why_no_answer(analysis):
        return [why, *(c for c in found if c.key != why.key)]
    if _is_of_another_study(analysis):
        return found
    for finding in failed_for_fit(analysis.model, analysis.estimand):
        # One cause gets one warning.
        if finding.grave and finding.columns and _blamed(found).issuperset(finding.columns):
            at = next(at for at, each in enumerate(found) if finding.columns[0] in each.columns)
            found[at] = found[at].adding(f"It fails the check of {finding.title.lower()}.")
        else:
            found.append(_concern_of(analysis, finding))
    drift = trends.concerns(analysis.words) if (trends := analysis.trends) else []
    return [*drift, *found, *filter(None, [lords_paradox(analysis)])]


@_cached
def _concerns(analysis: Analysis) -> tuple[Concern, ...]:
    found = _of_file_and_fit(analysis).copy()
    if why_no_answer(analysis):
        return tuple(found)
    calls = {at: c for at, c in enumerate(found) if c.remedy and c.asks_when and not c.suggested}
    # Together, since each would stand in for the others.
    if gone := list(dict.fromkeys(name for each in calls.values() for name in each.columns)):
        found[max(calls)] = found[max(calls)].adding(with_and_without(analysis, gone))
    weak = weak_offer(analysis.study, analysis.estimand)
    return (*found, *filter(None, [weak, open_question(analysis)]))


def _doubt_of_arm(analysis: Analysis) -> Concern | None:
    """Its grave failures, for the verdict on another contrast."""
    if _is_of_another_study(analysis):
        return None
    failed = failed_for_fit(analysis.model, analysis.estimand)
    if not (titles := [each.title.lower() for each in failed if each.grave]):
        return None
    words, label = analysis.words, analysis.study.arms[analysis.pair[1]]
    brief = f"the figure for {words.treatment} is in doubt"
    sentence = f"{capitalised(brief)} (it fails the check of {joined(titles)})."
    look = Remedy(f"Look at {words.treatment}", asks={"contrast": (label,)})
    return Concern("other_arm", (), brief, sentence, look, kind="scope").advising()


def _concern_of(analysis: Analysis, finding: Finding) -> Concern:
    study, concern = analysis.study, finding.concern
    roles, is_trial = study.roles, analysis.is_trial
    if finding.name == "clusters" and (name := roles.cluster) is not None:
        return _within_clusters(study, concern, name)
    open_ = [name for name in concern.columns if name not in roles.settled]
    answers = [leave_out(open_), vouch_for(open_)] if open_ and concern.keep else []
    if is_trial and finding.name in ("randomisation", "balance", "confounding"):
        # What parts the arms of a trial shows how the lot was drawn, or that none was.
        no_lot = Remedy("It was given by choice", roles=NO_CHANCE | {"assignment": CHOICE})
        columns = [] if roles.strata else [c for c in concern.columns if c in study.covariates]
        strata = (c for c in columns if could_be_strata(study.covariates[c], study.treatment))
        later = as_outcomes(study.table, roles, open_) if answers else None
        answers = [
            *filter(None, [later]),
            *answers[:1],
            no_lot,
            *map(as_strata, strata),
            *answers[1:],
        ]
    elif concern.keep is None:
        return concern
    keep = vouch_for(open_) if open_ and concern.keep else None
    return replace(concern, remedy=next(iter(answers), None), keep=keep, answers=tuple(answers))


def _within_clusters(study: Study, concern: Concern, name: str) -> Concern:
    """It is offered only while they are no strata, so the advice cannot loop."""
    labels, concern = study.fit_arguments["groups"], replace(concern, columns=(name,))
    few = labels.nunique() <= min(MAX_CATEGORIES, len(labels) / 2)
    roles = study.roles
    if few and name not in (roles.id, roles.strata) and are_strata(labels, study.treatment):
        within = {"strata": name, "cluster": None}
        remedy = Remedy(f"Compare within each {quoted(name)}", roles=within, include=(name,))
        return replace(concern, remedy=remedy)
    step = "Add each cluster's share treated to the file, as a covariate that stands for it."
    return replace(concern, sentence=f"{concern.sentence} {step}")


def _blamed(concerns: list[Concern]) -> set[str]:
    """The columns that the analyst is already asked to leave out, or to vouch for."""
    leaks = (
        c
        for c in concerns
        if c.asks_when or (c.suggested and c.remedy and c.remedy.exclude) or c.sets("arm_columns")
    )
    return {name for concern in leaks for name in concern.columns}

"""The table of columns: each that may have come after the treatment, and what it could be."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from statistics import NormalDist

from cdite_core.data.assignment import CHOICE, LOT
from cdite_core.data.checks.censoring import restating_status
from cdite_core.data.checks.dependent_rows import in_blocks
from cdite_core.data.checks.design_signs.assignment_rules import is_calendar
from cdite_core.data.checks.influence import Influence
from cdite_core.data.checks.leaks.alone import FEWEST_ROWS
from cdite_core.data.checks.leaks.search import Suspect, further_leaks, leaks
from cdite_core.data.checks.leaks.which_first import is_earlier, is_later
from cdite_core.data.checks.totals import as_exposure, could_be_exposure
from cdite_core.data.columns import name_hints as hints
from cdite_core.data.columns.profile import unbalanced
from cdite_core.data.concern import Concern, Remedy, leave_out, vouch_for
from cdite_core.data.designs.cross_section import CrossSection
from cdite_core.data.further import as_outcomes
from cdite_core.data.kept_rows import KeptRows, beside_control
from cdite_core.data.roles import known_propensities
from cdite_core.data.strata import could_be_strata
from cdite_core.wording import quoted

UNLIKE_ARMS, TIMING = "unlike_arms", "timing"
_FALSE_ALARM = 0.004  # for each test of a trial
_NARROWS = 0.15  # of the noise's variance
_MOST_ROUNDS, _MOST_SOURCES, _MOST_NUMBERED = 5, 40, 30


def column_concerns(
    study: KeptRows, design: CrossSection, cluster: str | None, skip: set[str]
) -> list[Concern]:
    """`cluster` may be only suspected. The columns in `skip` have a concern already."""
    contrasts, settled = study.contrasts(), {*study.roles.settled}
    restating = restating_status(study)
    found = [Suspect(name, "restates the status", True, "restated_status") for name in restating]
    later = design.later_columns(study).items()
    found += [Suspect(name, reason, True, "recorded_for_treated") for name, reason in later]
    for contrast in contrasts:
        found += leaks(contrast, cluster, skip | {each.name for each in found})
    found += further_leaks(study, cluster, skip | {each.name for each in found})
    influences = [Influence(each) for each in contrasts if len(each.sample) >= FEWEST_ROWS]
    skip = skip | {str(cluster), *design.baseline_covariates}
    found += _by_influence(study, influences, skip | settled)
    # What all but proves a leak is not dismissed by vouching for every column.
    found = [
        each
        for each in sorted(found, key=lambda each: not each.later)
        if each.name not in settled or (each.later and each.name not in study.roles.as_is)
    ]
    if found:  # the file holds later measurements, and the run waits in any case
        found += _leant_on(study, influences, skip, {each.name for each in found})
    first = {e.name: e for e in reversed(found) if e.code != TIMING or e.name not in settled}
    by_lot = not any(e.code == UNLIKE_ARMS and is_earlier(study, e.name) for e in found)
    return [_concern(study, first[name], by_lot) for name in study.table.types if name in first]


def _by_influence(
    study: KeptRows, influences: list[Influence], skip: set[str]
) -> Iterator[Suspect]:
    """Those that move the answer, where a trial's lot or their own name says they should not."""
    is_even = study.is_trial and not known_propensities(study.roles)
    # To leave out a stratum does not make the arms alike.
    evidence = [name for name in study.evidence if name not in study.roles.also]
    strata = [name for name in evidence if is_even and _is_grouping(study, name)]
    names = [name for name in dict.fromkeys((*study.covariates, *strata)) if name not in skip]
    tests = len(names) * len(influences) or 1
    for name, each in product((name for name in names if is_even or is_later(name)), influences):
        move, gap, explains = each.alone(name, name in strata)
        # Few columns predict the outcome closely, and those matter most, so they are not pooled.
        is_close = explains > _NARROWS and not is_earlier(study, name)
        moves = move > 1 and gap > _critical(1 if is_close else tests)
        is_covariate = name in study.covariates
        differs = moves or (is_covariate and each.imbalance(name) > _critical(20 * tests))
        if is_even and differs and not _only_by_loss(study, name):
            yield Suspect(name, "differs between the arms", False, UNLIKE_ARMS)
        elif is_covariate and is_later(name) and is_close:
            yield Suspect(name, "is named like a later measurement", False)


def _only_by_loss(study: KeptRows, name: str) -> bool:
    """Whether the arms are alike in it once their drop-outs are counted."""
    if study.assigned is None or len(study.assigned) == len(study.outcome):
        return False
    column = study.table.frame[[name]]
    return not any(unbalanced(column.loc[a.index], a) for a in beside_control(study.assigned))


def _critical(tests: int) -> float:
    return -NormalDist().inv_cdf(_FALSE_ALARM / 2 / tests)


def _is_grouping(study: KeptRows, name: str) -> bool:
    """By its name; or the file is sorted by it; or its several labels are about equally common."""
    values = study.column(name)
    if study.roles.strata or study.roles.cluster or not 2 <= values[:2000].nunique() <= 500:
        return False
    named = hints.named(name, f"{hints.GROUP}|{hints.STRATUM}")
    sizes = study.sample[name].value_counts()
    is_even = len(sizes) >= 5 and sizes.std() < 0.25 * sizes.mean() and sizes.mean() >= 20
    is_sorted = in_blocks(values.factorize()[0])
    return (named or is_even or is_sorted) and could_be_strata(values, study.treatment)


def _leant_on(
    study: KeptRows, influences: list[Influence], skip: set[str], listed: set[str]
) -> Iterator[Suspect]:
    """With those `listed` put aside, what else the answer would lean on, until nothing does."""
    earlier, found = [n for n in study.covariates if is_earlier(study, n)], dict[str, str]()
    for influence in influences:
        strength = {n: influence.alone(n)[2] for n in study.covariates if n not in skip | listed}
        for _ in range(_MOST_ROUNDS):
            names = sorted(strength.keys() - found.keys(), key=lambda n: (-strength[n], n))
            for name, (move, gap, explains) in influence.together(names).items():
                if move > 0.5 and gap > 3:
                    found[name] = "differs between the arms, and predicts the outcome"
                elif explains > _NARROWS:
                    found[name] = "predicts the outcome closely"
            if found.keys().isdisjoint(names):
                break
    for name, reason in found.items():
        sources = [*found, *earlier][:_MOST_SOURCES]
        if not any(influences[0].is_made_from(name, other) for other in sources):
            yield Suspect(name, reason, False, TIMING, earlier=True)


def _concern(study: KeptRows, suspect: Suspect, by_lot: bool) -> Concern:
    """A trial is not `by_lot` if its arms differ in something that plainly came first."""
    name, own = suspect.name, (suspect.name,)
    before = Remedy("Measured before", settled=own, as_is=own if suspect.later else ())
    later = [Remedy("Measured after", exclude=own, as_is=own if _is_grouping(study, name) else ())]
    if as_outcomes(study.table, study.roles, own):
        later.append(Remedy("Another outcome", also=own))
    answers = [before, *later] if suspect.earlier else [*later, before]
    if suspect.code == UNLIKE_ARMS:
        # It is evidence of how the trial was run, so leaving it out never comes first.
        chosen = Remedy("Not randomised", roles=study.given_by(CHOICE), settled=own)
        is_date = is_calendar(study, name) and not hints.mentions(name, hints.LAST_DATE)
        came_first = is_date or not by_lot
        answers = [chosen, before, *later] if came_first else [*reversed(later), before, chosen]
        if could_be_exposure(study, name):
            answers.append(replace(as_exposure(name), label="An exposure"))
        values, is_grouping = study.column(name), _is_grouping(study, name)
        are_labels = study.table.types[name] == "category" and values.nunique() > 2
        is_few = is_grouping or are_labels or values.nunique() <= _MOST_NUMBERED
        if is_few and not study.roles.strata and could_be_strata(values, study.treatment):
            stratum = Remedy("A stratum", roles={"strata": name} | study.given_by(LOT))
            answers.insert(0 if is_grouping or are_labels or is_date else len(answers), stratum)
    return Concern(
        suspect.code,
        own,
        suspect.reason,
        f"{quoted(name)} {suspect.reason}.",
        answers[0] if answers[0].roles else leave_out(own),
        suspect.later,
        replace(before, label=vouch_for(own).label),
        kind="note" if suspect.code == TIMING else "doubt",
        answers=tuple(answers),
        presumed=suspect.code != UNLIKE_ARMS and (is_earlier(study, name) or not suspect.earlier),
        before_fit="ask of a column",
    ).advising("Say whether it was measured before the treatment.")

"""Whom a figure is about, as data and in words."""

from dataclasses import dataclass

from cdite_core.analysis.analysis import Analysis
from cdite_core.data.notes import UNMATCHED, gap_in
from cdite_core.models.inputs.among import EVERYONE


@dataclass(frozen=True)
class Whom:
    """`people` counts them, short of those `set_aside`. `arm` is theirs, if they share one.

    `phrase` is "" if they are everyone in the file.
    """

    among: str
    arm: str | None
    people: int
    set_aside: int
    phrase: str

    def __str__(self) -> str:
        return self.phrase or EVERYONE

    @property
    def are_some(self) -> bool:
        """Whether they are fewer than the people who were fitted."""
        return self.among != EVERYONE or bool(self.set_aside)


def whom_of(analysis: Analysis, aside: int | None = None) -> Whom:
    """`aside` counts those in pockets, if it is not the contrast's own count."""
    study, people = analysis.study, analysis.estimand.population
    among, aside = analysis.among, people.members_aside if aside is None else aside
    all_, count = among == EVERYONE, int(people.members.sum()) - aside
    arm = None if all_ else analysis.pair[analysis.estimand.arms[0]]
    reasons = set(study.left_out.unique())
    traits = {
        f"in these {'' if study.several else 'two '}arms": all_ and "another arm" in reasons,
        "with a known treatment": all_ and "no treatment" in reasons,
        "with an outcome": bool(reasons & {"no outcome", "infinite outcome"}),
    }
    for name in study.roles.complete:
        traits[f"whose {analysis.words.in_sentence(name)} is known"] = gap_in(name) in reasons
    traits["in matched sets with both arms"] = UNMATCHED in reasons
    traits[f"where {analysis.words.reword(study.selection.where)}"] = bool(study.selection.where)
    held = [trait for trait, holds in traits.items() if holds]
    some = " and ".join(filter(None, (*held, study.design.inclusion(analysis.words))))
    which = "any" if study.several else "either"
    some = (some + (f" who could have had {which} treatment" if aside else "")).strip()
    noun = {EVERYONE: "people", "treated": "treated people", "control": "controls"}[among]
    if study.several and arm is not None:
        noun = f"people given {analysis.words.arm_in_sentence(arm)}"
    kept = " (drop-outs included)" if study.seen.left.any() else ""
    phrase = f"the {count:,} {noun} {some}".strip() + kept
    if study.roles.weight is not None:
        phrase = f"the population that {phrase} stand for"
    elif all_ and not (some or kept):
        phrase = ""
    return Whom(among, None if arm is None else study.arms[arm], count, aside, phrase)


def not_only(analysis: Analysis, subject: str) -> str:
    """For what cannot follow the population, such as "The plan is"; or "" if that is everyone."""
    if analysis.among == EVERYONE:
        return ""
    return f"{subject} for everyone, and not only for {analysis.words.whom(analysis.among)}."

"""Whom a figure is about, as data and in words."""

from dataclasses import dataclass

from cdite_core.analysis.run import Analysis
from cdite_core.conformal.estimator import fit_of
from cdite_core.data.designs.adoption import FROM_THE_START, NO_START
from cdite_core.models.inputs.among import ARMS, EVERYONE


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


def whom_of(analysis: Analysis, among: str = EVERYONE, aside: int | None = None) -> Whom:
    """`aside` counts those in pockets, if it is not the contrast's own count."""
    study, people = analysis.study, fit_of(analysis.model).population(among)
    aside = people.members_aside if aside is None else aside
    all_, count = among == EVERYONE, int(people.members.sum()) - aside
    arm = None if all_ else analysis.pair[ARMS[among][0]]
    reasons = set(study.left_out.unique())
    traits = {
        f"in these {'two ' * (not study.several)}arms": all_ and "another arm" in reasons,
        "with a known treatment": all_ and "no treatment" in reasons,
        "with a period before the treatment": bool(reasons & {FROM_THE_START, NO_START}),
        "with an outcome": bool(reasons & {"no outcome", "infinite outcome"}),
        f"still followed at {analysis.words.landmark}": study.roles.wait is not None,
    }
    some = " and ".join(trait for trait, holds in traits.items() if holds)
    which = "any" if study.several else "either"
    some = (some + f" who could have had {which} treatment" * bool(aside)).strip()
    noun = {EVERYONE: "people", "treated": "treated people", "control": "controls"}[among]
    if study.several and arm is not None:
        noun = f"people given {analysis.words.said(arm)}"
    kept = " (drop-outs included)" * bool(study.seen.left.any())
    phrase = f"the {count:,} {noun} {some}".strip() + kept
    if study.roles.weight is not None:
        phrase = f"the population that {phrase} stand for"
    elif all_ and not (some or kept):
        phrase = ""
    return Whom(among, None if arm is None else study.arms[arm], count, aside, phrase)


def not_only(analysis: Analysis, among: str, subject: str) -> str:
    """For what cannot follow `among`, such as "The plan is"; or "" if that is everyone."""
    return f"{subject} for everyone, and not only for {analysis.words.whom(among)}." * (
        among != EVERYONE
    )

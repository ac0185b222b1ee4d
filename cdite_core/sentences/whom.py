"""Whom an answer is about, in words."""

from cdite_core.analysis.run import Analysis
from cdite_core.decisions.average import average_effect
from cdite_core.effects.among import EVERYONE


def whom_about(analysis: Analysis, among: str = EVERYONE, aside: int | None = None) -> str:
    """Whom the answer is about, or "" if that is everyone in the file.

    `aside` counts those in pockets, if it is not the contrast's own count.
    """
    study = analysis.study
    aside = average_effect(analysis.model, among).set_aside if aside is None else aside
    all_, count = among == EVERYONE, len(analysis.people(among)) - aside
    reasons = set(study.left_out)
    traits = {
        f"in these {'two ' * (not study.several)}arms": all_ and "another arm" in reasons,
        "with a known treatment": all_ and "no treatment" in reasons,
        "with an outcome": bool(reasons & {"no outcome", "infinite outcome"}),
    }
    some = " and ".join(trait for trait, holds in traits.items() if holds)
    which = "any" if study.several else "either"
    some = (some + f" who could have had {which} treatment" * bool(aside)).strip()
    noun = {EVERYONE: "people", "treated": "treated people", "control": "controls"}[among]
    people = f"the {count:,} {noun} {some}".strip()
    kept = " (drop-outs included)" * bool(study.seen.left.any())
    if study.roles.weight is not None:
        return f"the population that {people}{kept} stand for"
    return people + kept if some or kept or not all_ else ""

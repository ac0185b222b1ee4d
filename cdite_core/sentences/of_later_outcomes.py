"""What is said of a check on later outcomes."""

import math
from dataclasses import dataclass

from cdite_core.analysis.later_findings import Findings
from cdite_core.data.words import Words
from cdite_core.decisions.averages.estimate import Estimate
from cdite_core.diagnostics.finding import roughly
from cdite_core.diagnostics.validation import AVERAGE, COVERAGE, GAIN, GROUP, RISK, ComparedFigure
from cdite_core.sentences.printed_tables import Printed, Row
from cdite_core.wording import capitalised, counted, joined, people_count, percent, quoted

FOLLOWED = 0.9  # the share who got the plan's arm, from which that is why a figure is missing
FEW = 200  # later people, under whom a pass says little
_GAIN = "the plan's gain"
_RIVALS = {"best": "the best blanket policy", "no one": "treating no one"}
HOLDS, UNCLEAR, FAILS = "holds", "unclear", "does not hold"


@dataclass(frozen=True)
class LaterWords:
    """`value` is what a unit of the outcome is worth, if gains are in money."""

    found: Findings
    words: Words
    value: float | None

    def of(self, kind: str) -> list[ComparedFigure]:
        return [line for line in self.found.lines if line.kind == kind]

    def units(self, line: ComparedFigure) -> Words:
        return self.words.of_gains(self.value) if line.kind == GAIN else self.words

    @property
    def sentence(self) -> str:
        return ": ".join(self.judgement)

    @property
    def judgement(self) -> tuple[str, str]:
        """Whether the study holds, and the evidence."""
        answer, clauses = self._answer_and_clauses
        evidence = f"{'; '.join(map(self.clause, clauses))}."
        if count := self.found.left_out:
            evidence += f" That leaves out {counted(count, 'row')} of their file."
        return answer, evidence

    @property
    def _answer_and_clauses(self) -> tuple[str, list[ComparedFigure]]:
        lines, people = self.found.lines, f"these {self.found.people:,} later people"
        if failed := [line for line in lines if line.holds is False]:
            # One cause fails several lines, so each kind speaks once, and the plan first.
            kinds = {line.kind: line for line in sorted(failed, key=lambda line: -line.p)}
            kinds.pop(GROUP if COVERAGE in kinds else "", None)
            told = [kinds[k] for k in (GAIN, COVERAGE, GROUP, AVERAGE, RISK) if k in kinds]
            return f"The study does not hold for {people}", told[:2]
        is_whole = all(line.later and not self._is_vague(line) for line in lines)
        is_whole &= not self._apart
        is_whole &= self.found.people >= FEW and all(
            e.later and e.later.lower > 0 for e in self.of(GAIN)
        )
        opening = f"for {people}" if is_whole else f"as far as {people} can show"
        return f"The study holds {opening}", self._main

    @property
    def _main(self) -> list[ComparedFigure]:
        return [*self.of(COVERAGE), *(self.of(GAIN) or self.of(AVERAGE)[:1])]

    @property
    def _apart(self) -> list[ComparedFigure]:
        """Those that pass, though the two files' intervals do not even meet."""
        return [
            e
            for e in self.found.lines
            if e.later
            and e.is_unclear
            and (e.later.upper < e.promised.lower or e.promised.upper < e.later.lower)
        ]

    @property
    def _why(self) -> str:
        if (retention := self.found.retention or 0) < FOLLOWED:
            return "too few people like each other had different arms"
        return ("nearly " if retention < 1 else "") + "everyone followed the plan"

    def clause(self, line: ComparedFigure) -> str:
        promised, later, words = line.promised, line.later, self.units(line)
        if later is None:
            return f"{self._subject(line)} cannot be judged, since {self._why}"
        if line.kind in (AVERAGE, GAIN):
            before = words.amounts(promised)[0]
            if line.kind == AVERAGE:
                now = f"{self._subject(line)} was {words.with_interval(later)}"
                return f"{now}, against {before} in the study"
            size, ends = words.amounts(later)
            gained = f"the plan gained {size} a person ({ends}) over {self._rival(line)}"
            return f"{gained}, against {before} promised"
        seen, stated = self._shares(line)
        if line.kind == COVERAGE:
            return f"the sets covered {seen} of their outcomes, against {stated} promised"
        if line.kind == GROUP:
            where = f"where {words.in_sentence(line.column)} is {line.group},"
            return f"{where} the sets covered {seen}, against {stated} in the study"
        who = (f"the {line.group} of chances in " if line.group else "") + self._arm(line)
        return f"in {who}, the chance of {words.event} was {seen}, against {stated} stated"

    def _shares(self, line: ComparedFigure) -> tuple[str, str]:
        assert line.later
        seen, promised = line.later.estimate, line.promised.estimate
        if line.kind == RISK and min(seen, promised) > 0.001:
            return f"{seen:.1%}", f"{promised:.1%}"
        is_round = line.kind == COVERAGE and round(promised, 4) == round(promised, 9)
        return roughly(seen), percent(promised) if is_round else roughly(promised)

    def _arm(self, line: ComparedFigure) -> str:
        return f"the arm {quoted(self.words.arm_title(line.arm or 0))}"

    def _subject(self, line: ComparedFigure) -> str:
        if line.kind == GAIN:
            return _GAIN
        if line.kind == COVERAGE:
            return "the coverage"
        several = self.words.study.several
        return "the average effect" + (
            f" of {self.words.arm_in_sentence(line.arm or 0)}" if several else ""
        )

    def _rival(self, line: ComparedFigure) -> str:
        plan = self.found.plan
        if line.group in _RIVALS or plan is None:
            return _RIVALS[line.group]
        whom = "everyone" if plan.budget == 1 else f"{percent(plan.budget)} at random"
        if not self.words.study.several:
            return f"treating {whom}"
        if line.group == "any arm":
            return f"treating {whom} with the best arm"
        return (
            f"treating {whom} with {self.words.arm_in_sentence(list(plan.shares).index(plan.arm))}"
        )

    def _is_vague(self, line: ComparedFigure) -> bool:
        """Whether the study showed something that the later file cannot tell from nothing."""
        shown = line.promised.lower > 0 or line.promised.upper < 0
        blurred = line.later is not None and line.later.lower <= 0 <= line.later.upper
        return line.kind in (AVERAGE, GAIN) and shown and blurred and bool(line.holds)

    @property
    def caveats(self) -> list[str]:
        """What the file cannot show, and what would let it."""
        found, holds, caveats = self.found, self.found.holds, []
        unjudged = [line for line in found.lines if line.later is None]
        if open_ := [self._subject(e) for e in unjudged if not (holds and e in self._main)]:
            subjects = _together(open_)
            caveats.append(
                f"Nor can {subjects}."
                if len(open_) < len(unjudged)
                else f"{capitalised(subjects)} cannot be judged, since {self._why}."
            )
        if found.hold_out is not None:
            caveats.append(self._hold_out(found.hold_out))
        if found.propensities_misfit:
            caveats.append("Their arms do not fit the chance that was stated, so it is not used.")
        if vague := [self._subject(line) for line in found.lines if holds and self._is_vague(line)]:
            caveats.append(f"They are too few to tell {_together(vague)} from zero.")
        if holds and self._apart:
            gaps = [self._subject(e) if e in self._main else self.clause(e) for e in self._apart]
            caveats.append(f"Worth watching, though the gap could be chance: {'; '.join(gaps)}.")
        is_targeted = found.plan is not None and found.plan.kind == "targeted"
        if is_targeted and any(line.group == "no one" and line.later for line in found.lines):
            caveats.append(
                "Too few whom the plan passed over were treated, so it cannot be set against "
                "treating everyone."
            )
        return caveats

    def _hold_out(self, needed: float) -> str:
        size = round(needed, 1 - int(math.log10(needed)))
        share = math.ceil(100 * size / self.found.people)
        where = f"{share}% of a file like this" if share <= 50 else "over several files if need be"
        return (
            f"To judge the gain, hold out about {size:,.0f} people at random ({where}), and give "
            "each an arm by lot, whatever the plan says."
        )

    @property
    def basis(self) -> list[str]:
        found = self.found
        chance = "Their chance of treatment was taken as known."
        if not found.knows_propensities:
            chance = (
                "Their chance of treatment was estimated, which is sound if a lot, the plan or "
                "the covariates decided it."
            )
        aside = f"It leaves out {people_count(found.set_aside)} of a kind that the study set aside."
        unlike = [self.words.reword(each.message) for each in found.unlike]
        return [chance, *([aside] if found.set_aside else []), *unlike]

    def label(self, line: ComparedFigure) -> str:
        words = self.words
        if line.kind == GROUP:
            return f"Weakest group: {words.name(line.column)} is {line.group}"
        if line.kind == RISK:
            return f"Chance with {words.arm_title(line.arm or 0)}" + (
                f", {line.group}" if line.group else ""
            )
        if line.kind == AVERAGE:
            return "Average effect" + (
                f" of {words.arm_name(line.arm or 0)}" if words.study.several else ""
            )
        return "Coverage" if line.kind == COVERAGE else f"Gain over {self._rival(line)}"

    def printed(self) -> Printed:
        def cell(line: ComparedFigure, value: Estimate | None) -> str:
            if value is None:
                return ""
            if line.kind in (AVERAGE, GAIN):
                return self.units(line).with_interval(value)
            ends = f" ({100 * value.lower:.1f} to {100 * value.upper:.1f})"
            return f"{value.estimate:.1%}" + ends * (value.lower < value.upper)

        rows = [
            Row((self.label(e), cell(e, e.promised), cell(e, e.later), result_of(e)))
            for e in self.found.lines
        ]
        note = (
            "Intervals are at 95%. Each test allows for the noise of both files, and a study that "
            "still holds passes them all at least 19 times in 20. A line is unclear if its gap "
            "would matter, but could be chance."
        )
        header = ("", "The study", "Later", "Result")
        return Printed("The study against the later outcomes", header, rows, [note])


def result_of(line: ComparedFigure) -> str:
    if line.holds is None:
        return "cannot be judged"
    if line.is_unclear:
        return UNCLEAR
    return HOLDS if line.holds else FAILS


def _together(subjects: list[str]) -> str:
    """Several arms' averages are named as one."""
    averages = [each for each in subjects if each != _GAIN]
    averages = [f"the average effects of {len(averages)} arms"] if averages[1:] else averages
    return joined([*averages, *([_GAIN] if _GAIN in subjects else [])])

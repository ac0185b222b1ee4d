"""A file's concerns and a fit's failed checks as one list, with what the answer leans on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from cdite_core.decisions.arms import contrast_average
from cdite_core.decisions.average import AverageEffect
from cdite_core.diagnostics.checks import failed_for_fit
from cdite_core.diagnostics.finding import Finding
from cdite_core.diagnostics.leaning import Leaning, find_leaning
from cdite_core.diagnostics.verdict import Verdict
from cdite_core.estimator import ConformalITE, every_arm, fit_of
from cdite_core.study.build import Study
from cdite_core.study.checks.leaks.timing import starting_level
from cdite_core.study.concern import Concern, Remedy, leave_out, vouch_for
from cdite_core.study.roles import known_chances
from cdite_core.study.words import Words
from cdite_core.tables.limits import MAX_CATEGORIES
from cdite_core.wording import listed, quoted

DISAGREEMENT = 2.0  # standard errors


@dataclass(frozen=True)
class Review:
    """What holds for every score and α. `refit` fits the study on other covariates."""

    study: Study
    model: ConformalITE
    refit: Callable[[list[str]], ConformalITE]
    among: str
    words: Words

    def verdict(self, *more: Concern) -> Verdict:
        reword = self.words.reword
        concerns = tuple(c.reworded(reword) for c in (*self.concerns, *more))
        return Verdict(concerns, self.among, reword, self._loss, self.words.whom(self.among))

    @cached_property
    def _loss(self) -> str:
        return self.study.seen.loss

    @property
    def leant_on(self) -> Leaning:
        """With the covariates under the analyst's names."""
        found = find_leaning(self.model, self.among)
        names = found.table["covariate"].map(self.words.name)
        average = contrast_average(self.model, self.among)
        return replace(found, average=average, table=found.table.assign(covariate=names))

    @cached_property
    def _of_file(self) -> list[Concern]:
        return [each for each in self.study.concerns if each.arm in (None, *self.words.pair)]

    @cached_property
    def _found(self) -> list[Concern]:
        found = self._of_file.copy()
        for finding in failed_for_fit(self.model, self.among):
            # One cause gets one warning.
            blamed = _blamed(found)
            if finding.grave and finding.columns and blamed.issuperset(finding.columns):
                at = next(at for at, each in enumerate(found) if finding.columns[0] in each.columns)
                also = f"{found[at].sentence} It fails the check of {finding.title.lower()}."
                found[at] = replace(found[at], sentence=also)
            else:
                found.append(self._concern_of(finding))
        return [*found, *self._change()]

    @property
    def in_doubt(self) -> bool:
        """Known without the refits that `concerns` makes."""
        of_file = any(each.kind == "doubt" for each in self._of_file)
        return of_file or any(each.kind == "doubt" for each in self._found)

    @property
    def from_elsewhere(self) -> Concern | None:
        """Its grave failures, for the verdict on another contrast."""
        failed = [
            each.title.lower() for each in failed_for_fit(self.model, self.among) if each.grave
        ]
        causes = [each.in_brief for each in self._of_file if each.arm]
        causes += [f"it fails the check of {' and '.join(failed)}"] * bool(failed)
        if not causes:
            return None
        arm, label = self.words.treatment, self.study.arms[self.words.pair[1]]
        return Concern(
            (),
            f"the figure for {arm} is in doubt",
            f"The figure for {arm} is in doubt ({self.words.reword('; '.join(causes))}).",
            Remedy(f"Look at {arm}", asks={"contrast": (label,)}),
            kind="scope",
        )

    @cached_property
    def concerns(self) -> tuple[Concern, ...]:
        found = self._found.copy()
        calls = {at: c.remedy for at, c in enumerate(found) if c.remedy and _asks_when(c)}
        # Together, since each would stand in for the others.
        if gone := list(dict.fromkeys(n for remedy in calls.values() for n in remedy.exclude)):
            last = found[max(calls)]
            found[max(calls)] = replace(last, sentence=f"{last.sentence} {self._both_ways(gone)}")
        return (*found, *filter(None, [self.question]))

    def _concern_of(self, finding: Finding) -> Concern:
        concern, roles = finding.concern, self.study.roles
        if finding.name == "clusters" and (name := roles.cluster) is not None:
            labels = self.study.design["groups"]
            remedy = Remedy(
                f"Adjust for {quoted(name)} instead", types={name: "category"}, ungroup=name
            )
            usable = labels.nunique() <= min(MAX_CATEGORIES, len(labels) / 2) and name != roles.id
            return replace(concern, columns=(name,), remedy=remedy if usable else None)
        if concern.keep is None:
            return concern
        if open_ := [name for name in concern.columns if name not in roles.settled]:
            return replace(concern, remedy=leave_out(open_), keep=vouch_for(open_))
        return replace(concern, remedy=None, keep=None)

    def _with(self, names: Sequence[str]) -> AverageEffect:
        same = list(names) == list(self.study.covariates)
        return contrast_average(self.model if same else self.refit(list(names)), self.among)

    def _both_ways(self, gone: list[str]) -> str:
        """No data can tell a leak from a strong confounder, so the analyst sees both answers."""
        names, words = list(self.study.covariates), self.words
        kept = words.with_interval(self._with(names))
        without = words.with_interval(self._with([name for name in names if name not in gone]))
        return f"With {listed(gone, 4)} the average effect is {kept}, and without, {without}."

    def _change(self) -> Iterator[Concern]:
        """Lord's paradox: outside a trial, to adjust a change for its start is an assumption."""
        study, words = self.study, self.words
        if fit_of(self.model).training.people.known_propensity is not None:
            return
        if (start := starting_level(study.kept_rows)) is None:
            return
        names = list(study.covariates)
        adjusted = self._with(names if start in names else [*names, start])
        parallel = self._with([name for name in names if name != start])
        noise = max(adjusted.standard_error, parallel.standard_error)
        if abs(adjusted.estimate - parallel.estimate) > DISAGREEMENT * noise:
            yield Concern(
                (start,),
                "the answer depends on whether to adjust a change for its start",
                f"The outcome is a change from {quoted(start)}, in which the arms differ. If "
                "people were treated because of their value before, keep it as a covariate: the "
                f"effect is {words.with_interval(adjusted)}. If the arms are different kinds of "
                "people, who would have moved in parallel, leave it out: it is "
                f"{words.with_interval(parallel)}. The data cannot tell which, so report both.",
                leave_out([start]) if start in names else None,
            )

    @property
    def leaning(self) -> str:
        """The plain gap, the adjusted one, and the covariates that made the difference."""
        found, words = find_leaning(self.model, self.among), self.words
        average, parts = contrast_average(self.model, self.among), []
        for name, moved, moves, narrows in found.table.itertuples(index=False):
            deeds = [f"moves it by {words.beside(moved, average)}"] * moves
            deeds += ["narrows it"] * narrows
            parts.append(f"{words.say(name)} {' and '.join(deeds) or 'sets some people apart'}")
        if self._loss and abs(moved := self._moved_by_loss(average)) > average.standard_error:
            parts.append(
                f"allowing for the {self._loss} moves it by {words.beside(moved, average)}"
            )
        plain, adjusted = (words.beside(v, average) for v in (average.unadjusted, average.estimate))
        leans = "; ".join(parts) or "no one covariate matters much"
        if average.set_aside:
            leans += (
                f"; and it leaves out {average.set_aside:,} people whose kind is in one arm only"
            )
        return f"The plain gap between the arms is {plain}, and adjusted it is {adjusted}: {leans}."

    def _moved_by_loss(self, average: AverageEffect) -> float:
        fitted = fit_of(self.model)
        design, arms = fitted.training.design, (fitted.training.treatment == a for a in (0, 1))
        control, treated = (design[own].mean(fitted.outcome[own])[0] for own in arms)
        return treated - control - average.unadjusted

    @cached_property
    def question(self) -> Concern | None:
        """The answer gives every arm's figure, so it asks about all that those lean on."""
        roles, whole = self.study.roles, every_arm(self.model)
        models = (self.model, *map(whole.contrast, whole.arms_[1:]))
        leant_on = (n for each in models for n in find_leaning(each, self.among).table["covariate"])
        known = {
            *roles.settled,
            *_blamed([*self._found, *self.study.concerns]),
            *known_chances(roles),
        }
        if not (names := [name for name in dict.fromkeys(leant_on) if name not in known]):
            return None
        verb = "Were" if names[1:] else "Was"
        return Concern(
            tuple(names),
            "the answer leans on it",
            f"{verb} {listed(names, len(names))} settled before the treatment?",
            keep=vouch_for(names),
            kind="question",
        )


def _asks_when(concern: Concern) -> bool:
    """Whether it turns on when its columns were settled."""
    return bool(concern.keep and concern.keep.settled)


def _blamed(concerns: list[Concern]) -> set[str]:
    """The columns that the analyst is already asked to leave out, or to vouch for."""
    leaks = (
        c
        for c in concerns
        if _asks_when(c)
        or (c.remedy and ((c.suggested and c.remedy.exclude) or "arm_columns" in c.remedy.roles))
    )
    return {name for concern in leaks for name in concern.columns}

"""A file's concerns and a fit's failed checks as one list, with what the answer leans on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from cdite_core.analysis.event_study import Trends, trends_of
from cdite_core.analysis.take_up import weak_offer
from cdite_core.conformal.estimator import ConformalITE, every_arm, fit_of
from cdite_core.data.assignment import CHOICE
from cdite_core.data.build import Study, is_stacked
from cdite_core.data.checks.design_signs.split import NO_CHANCE, split_concern
from cdite_core.data.checks.leaks.which_first import starting_level
from cdite_core.data.columns.design_roles import are_strata
from cdite_core.data.concern import Concern, Remedy, leave_out, vouch_for
from cdite_core.data.reading.limits import MAX_CATEGORIES
from cdite_core.data.roles import always_covariates
from cdite_core.data.words import Words
from cdite_core.decisions.averages.average import AverageEffect, contrast_average
from cdite_core.diagnostics.assumptions.leaning import Leaning, find_leaning
from cdite_core.diagnostics.assumptions.overlap import check_overlap, extrapolated_share
from cdite_core.diagnostics.checks import failed_for_fit
from cdite_core.diagnostics.finding import Finding, roughly
from cdite_core.diagnostics.verdict import Verdict, unanswered
from cdite_core.lazy import cached_property
from cdite_core.wording import joined, listed, quoted

DISAGREEMENT = 2.0  # standard errors
NEARLY_EVERYONE = 0.9  # with so many extrapolated, an average is the models' guess


@dataclass(frozen=True)
class Review:
    """What holds for every score and α. `refit` fits the study on other covariates."""

    study: Study
    model: ConformalITE
    refit: Callable[[list[str]], ConformalITE]
    among: str
    words: Words
    assignment: str | None

    def verdict(self, *more: Concern) -> Verdict:
        reword, whom = self.words.reword, self.words.whom(self.among)
        concerns = tuple(c.reworded(reword) for c in (*self.concerns, *more))
        return Verdict(concerns, self.among, reword, self._loss, whom, self.assignment)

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
        """With the check of a trial's split, which needs the chance that the fit was given."""
        study = self.study
        found = [each for each in study.concerns if each.arm in (None, *self.words.pair)]
        propensities = fit_of(self.model).training.people.known_propensity
        if (
            is_stacked(study)
            or propensities is None
            or any(
                each.of_another_study or (each.kind == "doubt" and each.sets("keep_drop_outs"))
                for each in found
            )
        ):
            return found
        everyone = replace(study.kept_rows, treatment=study.treatment, outcome=study.outcome)
        lost = int((study.left_out == "no outcome").sum())
        return [*filter(None, [split_concern(everyone, propensities, study.arms, lost)]), *found]

    @cached_property
    def of_another_study(self) -> bool:
        """Whether the design is in doubt. The fit's failed checks are then only its symptoms."""
        return any(each.of_another_study for each in self._of_file)

    @cached_property
    def unanswered(self) -> Concern | None:
        """Why the study has no answer, if it has none."""
        if found := unanswered(self._of_file):
            return found
        if (share := extrapolated_share(fit_of(self.model), self.among)) < NEARLY_EVERYONE:
            return None
        overlap = self._concern_of(check_overlap(self.model, self.among).finding)
        causes = [each for each in self._of_file if each.kind == "doubt"]
        causes = [c for c in causes if c.of_another_study or {*c.columns} & {*overlap.columns}]
        instead = (
            "An answer needs people who could have had either treatment. If a score decided it, "
            "a regression discontinuity analysis can estimate the effect near the cut-off."
        )
        if causes:
            instead = "The warning below may be the cause."
        elif overlap.remedy and overlap.remedy.asks:
            instead = f"It can answer for {self.words.whom(overlap.remedy.asks['among'])}."
        brief = f"for {roughly(share)} of people, almost nobody like them is in the other arm"
        return replace(causes[0] if causes else overlap, brief=brief, instead=instead)

    @cached_property
    def _found(self) -> list[Concern]:
        found = self._of_file.copy()
        if why := self.unanswered:
            return [why, *(each for each in found if each.sentence != why.sentence)]
        if self.of_another_study:
            return found
        for finding in failed_for_fit(self.model, self.among):
            # One cause gets one warning.
            blamed = _blamed(found)
            if finding.grave and finding.columns and blamed.issuperset(finding.columns):
                at = next(at for at, each in enumerate(found) if finding.columns[0] in each.columns)
                found[at] = found[at].adding(f"It fails the check of {finding.title.lower()}.")
            else:
                found.append(self._concern_of(finding))
        drift = self.trends.concerns(self.words) if self.trends else []
        return [*drift, *found, *self._change()]

    @property
    def trends(self) -> Trends | None:
        panel = self.study.panel
        return trends_of(panel, fit_of(self.model)) if panel else None

    @property
    def no_plan(self) -> Concern | None:
        """Why there is none: no answer, or an arm that may not be one that can be given."""
        return self.unanswered or next((c for c in self._of_file if c.sets("drop_arms")), None)

    @property
    def is_provisional(self) -> bool:
        return bool(self.question) or any(each.kind == "question" for each in self._of_file)

    @property
    def doubts(self) -> list[Concern]:
        """Known without the refits that `concerns` makes."""
        return [each for each in self._found if each.kind == "doubt"]

    @property
    def in_doubt(self) -> bool:
        return any(each.kind == "doubt" for each in self._of_file) or bool(self.doubts)

    @property
    def from_elsewhere(self) -> Concern | None:
        """Its grave failures, for the verdict on another contrast."""
        if self.of_another_study:
            return None
        failed = [
            each.title.lower() for each in failed_for_fit(self.model, self.among) if each.grave
        ]
        causes = [each.in_brief for each in self._of_file if each.arm]
        causes += [f"it fails the check of {joined(failed)}"] if failed else []
        if not causes:
            return None
        arm, label = self.words.treatment, self.study.arms[self.words.pair[1]]
        sentence = f"The figure for {arm} is in doubt ({self.words.reword('; '.join(causes))})."
        look = Remedy(f"Look at {arm}", asks={"contrast": (label,)})
        brief = f"the figure for {arm} is in doubt"
        return Concern((), brief, sentence, look, kind="scope").advising()

    @cached_property
    def concerns(self) -> tuple[Concern, ...]:
        found = self._found.copy()
        calls = {at: c.remedy for at, c in enumerate(found) if c.remedy and c.asks_when}
        # Together, since each would stand in for the others.
        gone = list(dict.fromkeys(n for remedy in calls.values() for n in remedy.exclude))
        if gone and not self.unanswered:
            found[max(calls)] = found[max(calls)].adding(self._both_ways(gone))
        weak = None if self.unanswered else weak_offer(self.study, fit_of(self.model), self.among)
        return (*found, *filter(None, [weak, self.question]))

    def _concern_of(self, finding: Finding) -> Concern:
        concern, roles = finding.concern, self.study.roles
        if finding.name == "clusters" and (name := roles.cluster) is not None:
            return self._within_clusters(concern, name)
        if concern.keep is None:
            return concern
        if open_ := [name for name in concern.columns if name not in roles.settled]:
            return replace(concern, remedy=leave_out(open_), keep=vouch_for(open_))
        # What came first, and still parts the arms, shows that there was no lot.
        no_lot = Remedy("It was given by choice", roles=NO_CHANCE | {"assignment": CHOICE})
        return replace(
            concern, remedy=no_lot if finding.name == "randomisation" else None, keep=None
        )

    def _within_clusters(self, concern: Concern, name: str) -> Concern:
        """It is offered only while they are no strata, so the advice cannot loop."""
        labels, concern = self.study.design["groups"], replace(concern, columns=(name,))
        few = labels.nunique() <= min(MAX_CATEGORIES, len(labels) / 2)
        roles = self.study.roles
        if (
            few
            and name not in (roles.id, roles.strata)
            and are_strata(labels, self.study.treatment)
        ):
            within = {"strata": name, "cluster": None}
            remedy = Remedy(f"Compare within each {quoted(name)}", roles=within, include=(name,))
            return replace(concern, remedy=remedy)
        step = "Add each cluster's share treated to the file, as a covariate that stands for it."
        return replace(concern, sentence=f"{concern.sentence} {step}")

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
            change = f"The outcome is a change from {quoted(start)}, in which the arms differ."
            kept, without = map(words.with_interval, (adjusted, parallel))
            yield Concern(
                (start,),
                "the answer depends on whether to adjust a change for its start",
                f"{change} If people were treated because of their value before, keep it as a "
                f"covariate: the effect is {kept}. If the arms are different kinds of people, who "
                f"would have moved in parallel, leave it out: it is {without}. The data cannot "
                "tell which, so report both.",
                leave_out([start]) if start in names else None,
                evidence=f"{change} Adjusted for it, the effect is {kept}, and otherwise "
                f"{without}. The data cannot tell which is right.",
            )

    @property
    def leaning(self) -> str:
        """The plain gap, the adjusted one, and the covariates that made the difference."""
        average, words = contrast_average(self.model, self.among), self.words
        parts = [f"{words.say(name)} {deed}" for name, deed, _ in self._deeds(self.model, "it")]
        if self._loss and abs(moved := self._moved_by_loss(average)) > average.standard_error:
            parts.append(
                f"allowing for the {self._loss} moves it by {words.beside(moved, average)}"
            )
        leans = "; ".join(parts) or "no one covariate matters much"
        if average.set_aside:
            leans += (
                f"; and it leaves out {average.set_aside:,} people whose kind is in one arm only"
            )
        return f"{self.gaps}: {leans}."

    @property
    def gaps(self) -> str:
        average = contrast_average(self.model, self.among)
        both = (self.words.beside(each, average) for each in (average.unadjusted, average.estimate))
        arms = "the arms' changes" if self.study.panel else "the arms"
        return "The plain gap between {} is {}, and adjusted it is {}".format(arms, *both)

    def _moved_by_loss(self, average: AverageEffect) -> float:
        fitted = fit_of(self.model)
        design, arms = fitted.training.design, (fitted.training.treatment == a for a in (0, 1))
        control, treated = (design[own].mean(fitted.outcome[own])[0] for own in arms)
        return treated - control - average.unadjusted

    @cached_property
    def deeds(self) -> dict[str, str]:
        """What each covariate does to the answer, which gives every arm's figure."""
        if self.unanswered or any(each.design and each.kind == "doubt" for each in self._of_file):
            return {}
        whole, given = every_arm(self.model), always_covariates(self.study.roles)
        given += (self.study.panel.cohort,) if self.study.panel else ()
        found = [*self._deeds(self.model, "it")]
        for at, arm in enumerate(whole.arms_[1:], 1):
            if (0, at) != self.words.pair:
                found += self._deeds(whole.contrast(arm), f"the figure for {self.words.said(at)}")
        told: dict[str, str] = {}
        for name, deed, _ in sorted(found, key=lambda each: not each[2]):  # a move says most
            told.setdefault(name, deed)
        return {name: deed for name, deed in told.items() if name not in given}

    def _deeds(self, model: ConformalITE, figure: str) -> Iterator[tuple[str, str, bool]]:
        """Each covariate that matters, what it does to the `figure`, and whether it moves it."""
        average, table = contrast_average(model, self.among), find_leaning(model, self.among).table
        for name, moved, moves, narrows in table.itertuples(index=False):
            deeds = [f"moves {figure} by {self.words.beside(moved, average)}"] * moves
            deeds += [f"narrows {'it' if moves else figure}"] * narrows
            yield name, " and ".join(deeds) or "sets some people apart", moves

    @property
    def vouched(self) -> list[str]:
        """The covariates that the answer leans on, and that the analyst says came first."""
        return [name for name in self.deeds if name in self.study.roles.settled]

    @cached_property
    def question(self) -> Concern | None:
        known = {*self.study.roles.settled, *_blamed([*self._found, *self.study.concerns])}
        known.update(self.study.panel.early if self.study.panel else ())
        if not (names := [name for name in self.deeds if name not in known]):
            return None
        each = "each of " * bool(names[1:])
        return Concern(
            tuple(names),
            "the answer leans on it",
            f"Was {each}{listed(names, len(names))} settled before the treatment?",
            keep=vouch_for(names),
            kind="question",
            evidence=f"It is not confirmed that {listed(names, len(names))} came before the "
            "treatment, and the answer leans on that.",
        )


def _blamed(concerns: list[Concern]) -> set[str]:
    """The columns that the analyst is already asked to leave out, or to vouch for."""
    leaks = (
        c
        for c in concerns
        if c.asks_when or (c.suggested and c.remedy and c.remedy.exclude) or c.sets("arm_columns")
    )
    return {name for concern in leaks for name in concern.columns}

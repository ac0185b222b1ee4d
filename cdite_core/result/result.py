"""The one result of a fit and a query."""

from __future__ import annotations

import html
import os
import warnings
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeVar

import pandas as pd
import plotly.graph_objects as go

from cdite_core.analysis import review
from cdite_core.analysis.analysis import Analysis
from cdite_core.analysis.answerable import check_answerable
from cdite_core.analysis.keywords.given import Given, keywords_of
from cdite_core.analysis.later_findings import check_has_answer, findings_of
from cdite_core.analysis.offered import NEW_INTERVALS, as_offered
from cdite_core.analysis.options import GOAL, GROUPS, INTERVALS, PLAN, WHOM, Query
from cdite_core.analysis.planning import has_plan
from cdite_core.data.concern import Remedy
from cdite_core.data.files import check_not_input, located, same_file, write_file
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles
from cdite_core.data.second_file.later_outcomes import LaterOutcomes
from cdite_core.data.second_file.new_people import read_new_people, unused_outcomes
from cdite_core.decisions.averages.average import AverageEffect, average_of
from cdite_core.decisions.averages.sensitivity import Bounds, bounds, tipping_gamma
from cdite_core.decisions.plan import TreatmentPlan
from cdite_core.diagnostics.verdict import Verdict
from cdite_core.errors import InDoubtError, InputError
from cdite_core.lazy import cached_property
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.models.inputs.arrays import check_whole
from cdite_core.models.inputs.option import (
    NEW_PEOPLE,
    options_of,
)
from cdite_core.result.checks import Checks
from cdite_core.result.comparison import Comparison
from cdite_core.result.files import Files
from cdite_core.result.groups import Averages
from cdite_core.result.individuals import Individuals
from cdite_core.result.later_check import LaterCheck
from cdite_core.result.part import BUT_AMONG, PEOPLE, NotYet, cached
from cdite_core.result.planning import Planning
from cdite_core.result.tables import Tables
from cdite_core.sentences.answer import answer, new_people_answer, no_answer
from cdite_core.sentences.of_later_outcomes import LaterWords
from cdite_core.sentences.of_plan import rule_sentence
from cdite_core.sentences.of_sensitivity import bounds_sentence, tipping_sentence
from cdite_core.sentences.whom import Whom, not_only, whom_of
from cdite_core.takeaway.archive import export
from cdite_core.takeaway.saved import SavedStudy, open_study
from cdite_core.takeaway.summary import ends_of, summary_of
from cdite_core.wording import one_line

T = TypeVar("T")
_NEEDS_A_FIT = "That needs a new fit, so call analyze again."


@dataclass(frozen=True)
class Origin:
    """What `analyze` was given.

    `roles` are as they were asked, which advice builds on. `index` is a DataFrame's. `opened` is
    the path of a saved study. `inputs` are the files that any result of the fit has read.
    """

    data: bytes = field(default=b"", repr=False)
    roles: Roles | None = None
    index: pd.Index | None = None
    opened: Path | None = None
    inputs: set[Path] = field(default_factory=set)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The answer, the verdict, the rows and the rest, each computed on first use.

    `analysis` is turned to the query's estimand. With `people`, the rows are theirs. If the study
    fails its check on the `later` outcomes, new people's figures are in doubt. `notes` say what
    was made of the file and of the options.

    Examples
    --------
    Its methods' examples use this `result`, of the `analysis` and `query` of `Analysis`.

    >>> result = Result(analysis, query)
    >>> len(result.rows), result.whom.people
    (150, 150)
    """

    analysis: Analysis
    query: Query
    people: Table | None = None
    _: KW_ONLY
    later: LaterOutcomes | None = None
    notes: tuple[str, ...] = ()
    origin: Origin = field(default_factory=Origin)
    waits: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "query", as_offered(self.analysis.study, self.query))
        object.__setattr__(self, "analysis", self.analysis.about(self.query))

    def if_ready(self, read: Callable[[Self], T]) -> T | None:
        """What `read` gives, unless that would have to be computed."""
        try:
            return read(replace(self, waits=False))
        except NotYet:
            return None

    def under(self, **changes: Any) -> Self:
        """With these fields of the query changed, and not checked as `ask` checks them."""
        return replace(self, query=replace(self.query, **changes))

    @property
    def individuals(self) -> Individuals:
        return Individuals(self)

    @property
    def groups(self) -> Averages:
        return Averages(self)

    @property
    def policy(self) -> Planning:
        return Planning(self.under(among=EVERYONE))

    @property
    def checks(self) -> Checks:
        return Checks(self)

    @property
    def comparison(self) -> Comparison:
        return Comparison(self.under(among=EVERYONE))

    @property
    def tables(self) -> Tables:
        return Tables(replace(self, people=None))

    @property
    def files(self) -> Files:
        return Files(self)

    def not_only(self, subject: str) -> str:
        """Says that `subject`, such as "The plan is", is for everyone, if the query is not."""
        return not_only(self.analysis, subject)

    @property
    @cached(*BUT_AMONG)
    def whom(self) -> Whom:
        """Whom the average is about."""
        return whom_of(self.analysis)

    @property
    def average(self) -> AverageEffect | None:
        """None where the study has no answer."""
        return None if review.why_no_answer(self.analysis) else average_of(self.analysis.estimand)

    @property
    def verdict(self) -> Verdict:
        found = self._verdict()
        if self.people and (checked := self.checked) and not checked.holds:
            return replace(found, concerns=(checked.concern, *found.concerns))
        return found

    @cached(GOAL, PLAN, NEW_PEOPLE, GROUPS, "side", "own_rho", most=4)
    def _verdict(self) -> Verdict:
        return review.verdict(self.analysis, self.query, self.people)

    @property
    def checked(self) -> LaterCheck | None:
        """The check on the later outcomes, if any were given."""
        return self._checked(self.later.key) if self.later else None

    @cached(WHOM, NEW_PEOPLE, PEOPLE, GROUPS, "side", "gamma", "own_rho")
    def _checked(self, _: tuple) -> LaterCheck:
        assert self.later
        found = findings_of(self.analysis, self.query, self.later)
        return LaterCheck(
            LaterWords(found, self.analysis.words, self.query.value), self.later.notes
        )

    @property
    def table(self) -> pd.DataFrame:
        """A line for each arm and each measure of an effect. See docs/write-up.md."""
        return self.tables.results

    @property
    def baseline(self) -> pd.DataFrame:
        """The covariates by arm, with their standardised gaps."""
        return self.tables.baseline.copy()

    @property
    def flow(self) -> pd.DataFrame:
        """From the file's rows to those analysed."""
        return self.tables.flow.copy()

    @property
    def trends(self) -> pd.DataFrame | None:
        """Of a study of before and after: the effect by periods since the start."""
        found = self.analysis.trends
        return found.table.copy() if found and self.average else None

    def bounds(self, gamma: float | None = None) -> Bounds | None:
        """Limits on the average under hidden confounding.

        Parameters
        ----------
        gamma : float, optional
            How far it may move the odds of treatment. By default it is the query's.

        Returns
        -------
        Bounds or None
            `lower` and `upper`, at 95%. None where the study has no answer.

        Examples
        --------
        >>> result.bounds(2).lower < result.average.lower
        True
        """
        gamma = self.query.gamma if gamma is None else gamma
        options_of(self.query)["gamma"].check("gamma", gamma)
        return bounds(self.analysis.estimand, gamma) if self.average else None

    @property
    def tipping_gamma(self) -> float | None:
        """The least Γ at which the bounds hold zero."""
        return tipping_gamma(self.analysis.estimand) if self.average else None

    @property
    def sensitivity(self) -> str:
        """That Γ beside a covariate's; or "" in a trial, and where worse is already suspected."""
        analysis = self.analysis
        if self.people or analysis.is_trial or review.is_in_doubt(analysis):
            return ""
        return tipping_sentence(analysis) if self._is_bounded else ""

    @property
    def _is_bounded(self) -> bool:
        """The bounds are on an average, and not on an answer that is a gap between two groups."""
        return self.analysis.study.design.treated_group is None

    @property
    def answer(self) -> list[str]:
        """Sentences, of which the first leads."""
        if self.average is None:
            return no_answer(self.analysis)
        if self.people is not None:
            first, *rest = new_people_answer(self.analysis, self.query, self.individuals.rows)
            rule = rule_sentence(self.plan, self.analysis.words) if self.plan else ""
            return [first, *filter(None, [rule]), *rest]
        if self.query.gamma > 1 and self._is_bounded:
            return [*self._findings(), bounds_sentence(self.analysis, self.query)]
        return [*self._findings()]

    @cached(INTERVALS, NEW_PEOPLE, PEOPLE)
    def _findings(self) -> list[str]:
        return answer(self.analysis, self.query)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """As the command writes them. It is a copy, so changing it changes no file."""
        rows, index = self.individuals.rows.copy(), self.origin.index
        if index is not None and "file_row" in rows and rows["file_row"].is_unique:
            index = index[rows["file_row"] - 1] if self.analysis.study.selection.rows else index
        return rows.set_axis(index) if index is not None and len(index) == len(rows) else rows

    @property
    def plan(self) -> TreatmentPlan | None:
        """With a cost or a budget, unless the verdict rules one out."""
        return self.policy.plan if has_plan(self.analysis, self.query) else None

    @property
    def advice(self) -> list[dict[str, Any]]:
        """The keywords of each remedy, then those of a yes to the open question, and the rest."""
        verdict = self.verdict
        remedies = [each.remedy for each in verdict.concerns if each.remedy]
        remedies += [each.keep for each in verdict.of_kind("question") if each.keep]
        remedies += [answer for each in verdict.concerns for answer in each.answers]
        found = [self.keywords_of(remedy) for remedy in remedies]
        return [each for at, each in enumerate(found) if each not in found[:at]]

    def keywords_of(self, remedy: Remedy) -> dict[str, Any]:
        study = self.analysis.study
        return keywords_of(
            remedy, self.origin.roles or study.roles, study.table.options, self.query
        )

    def ask(self, **options: Any) -> Self:
        """Another result of the same fit.

        Parameters
        ----------
        **options
            Those of `analyze` that need no refit. None puts one back to its default.

        Returns
        -------
        Result

        Examples
        --------
        >>> result.ask(among="treated").whom.arm
        '1'
        """
        given = Given(options)
        given.only(("query",), _NEEDS_A_FIT)
        return self._given(given)

    def new(self, people: Any, **options: Any) -> pd.DataFrame:
        """Intervals for people who have only covariates.

        Parameters
        ----------
        people : DataFrame or path
            They need the study's covariates.
        **options
            As in `ask`, such as `method`; and those for reading their file.

        Returns
        -------
        DataFrame
            Their rows. A study that has failed its later check raises `InDoubtError` instead.

        Examples
        --------
        >>> len(result.new(study.covariates.head(3), method="copula"))
        3
        """
        self.origin.inputs.update(located(people))
        given = Given(options)
        given.only(("query", "new reading"), _NEEDS_A_FIT)
        self.analysis.study.design.check_offered(NEW_INTERVALS)
        reading = given.reading(ReadOptions(), "new reading")
        table = read_new_people(people, "", self.analysis.study, reading)
        origin = replace(self.origin, index=index_of(people))
        result = replace(self, people=table, origin=origin)._given(given)
        if (checked := result.checked) and not checked.holds:
            raise InDoubtError(checked.refusal)
        unlike = (each.concern.sentence for each in review.unlike_the_study(self.analysis, table))
        for line in filter(None, (*unlike, unused_outcomes(table, self.analysis.study))):
            warnings.warn(self.analysis.words.reword(line), stacklevel=2)
        return result.rows

    def check(
        self, later: Any, *, propensity: Any = None, chance: Any = None, **options: Any
    ) -> LaterCheck:
        """Whether the study holds for later people.

        Parameters
        ----------
        later : DataFrame or path
            They need the study's covariates, treatment and outcome.
        propensity, chance : optional
            Their known chance of treatment, or a dict of each arm's: a column or a number.
        **options
            As in `new`.

        Returns
        -------
        LaterCheck
            With `holds`, `sentence` and the figures of docs/later.md.

        Examples
        --------
        >>> from cdite_core.experiments.simulations import simulate
        >>> people = simulate(150, dimensions=2, confounding=0, seed=1)
        >>> result.check(people.covariates.assign(arm=people.treatment, y=people.outcome)).holds
        True
        """
        self.origin.inputs.update(located(later))
        known = {"check": later, "check_propensity": propensity, "check_chance": chance}
        given = Given(options)
        given.only(("query", "new reading"), _NEEDS_A_FIT)
        given = Given(options | known)
        check_has_answer(self.analysis)
        asked = replace(self, people=None, later=given.later(self.analysis.study))._given(given)
        assert asked.checked
        return asked.checked

    def _given(self, given: Given) -> Self:
        study, has_people = self.analysis.study, self.people is not None
        query = given.query(self.query, study)
        for line in given.unused(query, study, self.analysis.fit_settings, has_people, True):
            warnings.warn(line, stacklevel=3)
        check_answerable(study, query, has_people)
        returns = self.query.contrast and not query.contrast
        analysis = self.analysis.between(0, 1) if returns else self.analysis
        return replace(self, analysis=analysis, query=query)

    def plot(self, row: int | None = None) -> go.Figure:
        """Everyone's intervals or chances, or one person's densities.

        Parameters
        ----------
        row : int, optional
            That person's `row`, counted from 1.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> figure = result.plot(row=12)
        """
        people = self.individuals
        if row is None:
            picture = people.picture(people.drawn.loc[people.listed])
            return picture.figure.update_layout(template="plotly_white")
        check_whole("row", row, 1, len(people.roster))
        study, label = self.analysis.study, people.roster.index[row - 1]
        if self.people is None and label in study.left_out.index:
            raise InputError(f"Row {row:,} was left out of the fit: {study.left_out[label]}.")
        if self.people is None and (why := people.why_no_interval(label)):
            raise InputError(f"Row {row:,} is {why}.")
        if self.people is None and label not in self.analysis.compared:
            own = (study.arms[study.treatment[label]], study.arms[self.analysis.pair[0]])
            people = self.under(contrast=own).individuals
        picture = people.card(label).densities(lower_is_better=self.query.lower_is_better)
        return picture.figure.update_layout(template="plotly_white")

    def summary(self) -> dict[str, Any]:
        """The answer, the verdict and the advice, for a program.

        Returns
        -------
        dict
            Plain values, with the keys of docs/settings.md.

        Examples
        --------
        >>> result.summary()["alpha"]
        0.2
        """
        return summary_of(self)

    def save(self, path: str | os.PathLike) -> None:
        """Write a saved study, which contains the data and any later outcomes.

        Parameters
        ----------
        path : path
            Where to write it. It must not be an input.

        Examples
        --------
        >>> result.save("study.cdite")  # doctest: +SKIP
        """
        origin = self.origin
        if not origin.data:
            raise InputError("This result does not hold its data file. Give that to save_study.")
        study = SavedStudy.of(replace(self, people=None), origin.data)
        if origin.opened and origin.opened.is_file() and same_file(path, origin.opened):
            study.check_keeps(open_study(path))
        else:
            check_not_input(path, origin.inputs)
        study.write(path)

    def export(self, path: str | os.PathLike) -> None:
        """Write a zip file of the rows, the tables, the reports, the settings and a script.

        Parameters
        ----------
        path : path
            Where to write it. It must not be an input.

        Examples
        --------
        >>> result.export("analysis.zip")  # doctest: +SKIP
        """
        held = [self.origin.data, self.later.data if self.later else b""]
        check_not_input(path, self.origin.inputs, held)
        write_file(path, export(replace(self, people=None)))

    def _printed(self) -> tuple[list[str], list[str]]:
        plan = self.policy.sentences[:2] if not self.people and self.plan else []
        later = [self.checked.sentence] if self.checked else []
        return [
            *self.answer,
            *filter(None, [self.sensitivity]),
            *plan,
            *later,
        ], self.verdict.lines()

    def __repr__(self) -> str:
        return "\n".join(one_line(line) for part in self._printed() for line in part)

    def _repr_html_(self) -> str:
        (first, *rest), (verdict, *concerns) = (
            [html.escape(one_line(line)) for line in part] for part in self._printed()
        )
        words, whom = self.analysis.words, self.whom
        line = {"effect of": words.contrast, "among": str(whom), "people": whom.people}
        table = pd.DataFrame([line | (ends_of(self.average) if self.average else {})])
        items = "".join(f"<li>{each}</li>" for each in concerns)
        # A notebook would take what lies between two dollar signs for a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{first}</b> {" ".join(rest)}</p>'
            + table.to_html(index=False, float_format="{:.4g}".format)
            + f"<p><b>{verdict}</b></p><ul>{items}</ul></div>"
        )


def index_of(data: Any) -> pd.Index | None:
    return data.index if isinstance(data, pd.DataFrame) else None

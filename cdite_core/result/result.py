"""The one result of a fit and a query."""

from __future__ import annotations

import html
import math
import warnings
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd
import plotly.graph_objects as go

from cdite_core.analysis.fitted_study import check_answerable, has_plan
from cdite_core.analysis.given import Given
from cdite_core.analysis.later_findings import check_offered
from cdite_core.analysis.offered import NEW_INTERVALS, not_offered, refuse_if
from cdite_core.analysis.options import INTERVALS
from cdite_core.analysis.rows import CONTROL_NOTE
from cdite_core.conformal.estimator import fit_of
from cdite_core.data.concern import Remedy
from cdite_core.data.files import located
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.roles import Roles
from cdite_core.data.second_file.new_people import read_new_people, unused_outcomes
from cdite_core.decisions import TreatmentPlan
from cdite_core.decisions.averages.sensitivity import Bounds, bounds, tipping_gamma
from cdite_core.errors import InDoubtError, InputError
from cdite_core.lazy import cached_property
from cdite_core.models.inputs.among import EVERYONE
from cdite_core.models.inputs.arrays import check_whole
from cdite_core.models.inputs.option import (
    NEW_OUTCOME,
    NEW_PEOPLE,
    after,
    changes,
    keyword_of,
    options_of,
)
from cdite_core.result.asked import PEOPLE, Asked, kept
from cdite_core.result.individuals import Individuals
from cdite_core.result.later_check import FIT_AGAIN, LaterCheck
from cdite_core.result.parts import Averages, Checks, Comparison, Planning
from cdite_core.result.tables import Tables
from cdite_core.sentences.answer import answer, new_people_answer, no_answer
from cdite_core.sentences.of_plan import rule_sentence
from cdite_core.sentences.of_sensitivity import bounds_sentence, is_trial, tipping_sentence
from cdite_core.wording import one_line

FORMAT, VERSION = "cdite-summary", 1
_NEEDS_A_FIT = "That needs a new fit, so call analyze again."


@dataclass(frozen=True, eq=False, repr=False)
class Result(Asked):
    """The answer, the verdict, the rows and the rest, each computed on first use.

    `_asked` are the roles as they were given, which advice builds on. `_index` is a DataFrame's.
    `_inputs` are the files that it, or a result that shares its fit, has read.
    """

    _asked: Roles | None = field(default=None, kw_only=True)
    _index: pd.Index | None = field(default=None, kw_only=True)
    _inputs: set[Path] = field(default_factory=set, kw_only=True)

    @property
    def individuals(self) -> Individuals:
        return self._part(Individuals)

    @property
    def groups(self) -> Averages:
        return self._part(Averages)

    @property
    def policy(self) -> Planning:
        return self._part(Planning, among=EVERYONE)

    @property
    def checks(self) -> Checks:
        return self._part(Checks)

    @property
    def comparison(self) -> Comparison:
        return self._part(Comparison, among=EVERYONE)

    @property
    def tables(self) -> Tables:
        return replace(self._part(Tables), people=None)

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
        found = self.checks.review.trends
        return found.table.copy() if found and self.average else None

    def bounds(self, gamma: float | None = None) -> Bounds | None:
        """On the average, under that much hidden confounding. By default it is the query's."""
        gamma = self.query.gamma if gamma is None else gamma
        options_of(self.query)["gamma"].check("gamma", gamma)
        fitted = fit_of(self.analysis.model)
        return bounds(fitted, gamma, self.query.among) if self.average else None

    @property
    def tipping_gamma(self) -> float | None:
        """The least Γ at which the bounds hold zero."""
        fitted = fit_of(self.analysis.model)
        return tipping_gamma(fitted, self.query.among) if self.average else None

    @property
    def sensitivity(self) -> str:
        """That Γ beside a covariate's; or "" in a trial, and where worse is already suspected."""
        of_a_gap = self.analysis.study.roles.reached  # which the bounds are not about
        if self.people or of_a_gap or is_trial(self.analysis) or self.checks.review.in_doubt:
            return ""
        return tipping_sentence(self.analysis, self.query.among)

    @property
    def answer(self) -> list[str]:
        """Sentences, of which the first leads."""
        if self.average is None:
            return no_answer(self.analysis, self.query.among)
        if self.people is not None:
            first, *rest = new_people_answer(self.analysis, self.query, self.individuals.rows)
            rule = rule_sentence(self.plan, self.analysis.words) if self.plan else ""
            return [first, *filter(None, [rule]), *rest]
        # With other people before and after, the answer is a gap, which the bounds are not about.
        bounded = self.query.gamma > 1 and not self.analysis.study.roles.reached
        allowing = [bounds_sentence(self.analysis, self.query)] if bounded else []
        return self._findings() + allowing

    @kept(INTERVALS, NEW_PEOPLE, PEOPLE)
    def _findings(self) -> list[str]:
        return answer(self.analysis, self.query)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """As the command writes them. It is a copy, so changing it changes no file."""
        rows, index = self.individuals.rows.copy(), self._index
        return rows.set_axis(index) if index is not None and len(index) == len(rows) else rows

    @property
    def plan(self) -> TreatmentPlan | None:
        """With a cost or a budget, unless the verdict rules one out."""
        return self.policy.plan if has_plan(self.analysis, self.query) else None

    @property
    def advice(self) -> list[dict[str, Any]]:
        """The keywords of each remedy, and last those of a yes to the open question."""
        verdict = self.verdict
        remedies = [each.remedy for each in verdict.concerns if each.remedy]
        remedies += [each.keep for each in verdict.of_kind("question") if each.keep]
        return [self._keywords(remedy) for remedy in remedies]

    def _keywords(self, remedy: Remedy) -> dict[str, Any]:
        study = self.analysis.study
        found = remedy.keywords(self._asked or study.roles, study.table.options)
        if "outcome" in remedy.roles:
            lapsed = changes(self.query, after(self.query, NEW_OUTCOME))
            found |= {keyword_of(name, options_of(self.query)[name]): None for name in lapsed}
        return found

    def ask(self, **options: Any) -> Self:
        """Another result of the same fit. None puts an option back to its default."""
        given = Given(options)
        given.only(("query",), _NEEDS_A_FIT)
        return self._under(given)

    def new(self, people: Any, **options: Any) -> pd.DataFrame:
        """The rows of people who have only covariates: a DataFrame, or the path of a file.

        A study that has failed its check on later outcomes raises `InDoubtError`.
        """
        self._inputs.update(located(people))
        given = Given(options)
        given.only(("query", "new reading"), _NEEDS_A_FIT)
        refuse_if(not_offered(self.analysis.study, NEW_INTERVALS))
        reading = given.reading(ReadOptions(), "new reading")
        table = read_new_people(people, "", self.analysis.study, reading)
        result = replace(self, people=table, _index=index_of(people))._under(given)
        if (checked := result.checked) and not checked.holds:
            raise InDoubtError(f"No new people are scored. {checked.sentence} {FIT_AGAIN}")
        unlike = (finding.concern.sentence for finding in self.analysis.unlike(table))
        for line in filter(None, (*unlike, unused_outcomes(table, self.analysis.study))):
            warnings.warn(self.analysis.words.reword(line), stacklevel=2)
        return result.rows

    def check(
        self, later: Any, *, propensity: Any = None, chance: Any = None, **options: Any
    ) -> LaterCheck:
        """Whether the study holds for later people, who have a treatment and an outcome.

        `propensity`, or each arm's `chance`, is their own known one: a column or a number.
        """
        self._inputs.update(located(later))
        known = {"check": later, "check_propensity": propensity, "check_chance": chance}
        given = Given(options)
        given.only(("query", "new reading"), _NEEDS_A_FIT)
        given = Given(options | known)
        check_offered(self.analysis)
        asked = replace(self, people=None, _later=given.later(self.analysis.study))._under(given)
        assert asked.checked
        return asked.checked

    def _under(self, given: Given) -> Self:
        study, has_people = self.analysis.study, self.people is not None
        query = given.query(self.query, study)
        for line in given.unused(query, study, self.analysis.fit_settings, has_people, True):
            warnings.warn(line, stacklevel=3)
        check_answerable(study, query, has_people)
        returns = self.query.contrast and not query.contrast
        analysis = self.analysis.between(0, 1) if returns else self.analysis
        return replace(self, analysis=analysis, query=query)

    def plot(self, row: int | None = None) -> go.Figure:
        """Everyone's intervals or chances; or the densities of the person whose `row` is that."""
        people = self.individuals
        if row is None:
            picture = people.picture(people.drawn.loc[people.listed])
            return picture.figure.update_layout(template="plotly_white")
        check_whole("row", row, 1, len(people.roster))
        study, label = self.analysis.study, people.roster.index[row - 1]
        if self.people is None and label in study.left_out.index:
            raise InputError(f"Row {row:,} was left out of the fit: {study.left_out[label]}.")
        if study.panel and not study.treatment[label]:
            raise InputError(f"Row {row:,} is {CONTROL_NOTE}.")
        if self.people is None and label not in self.analysis.compared:
            own = (study.arms[study.treatment[label]], study.arms[self.analysis.pair[0]])
            people = self._part(Individuals, contrast=own)
        picture = people.card(label).densities(lower_is_better=self.query.lower_is_better)
        return picture.figure.update_layout(template="plotly_white")

    def summary(self) -> dict[str, Any]:
        """The answer, the verdict and the advice, as plain values. See docs/settings.md."""
        study, verdict, plan = self.analysis.study, self.verdict, self.plan
        control, treated = (study.arms[arm] for arm in self.analysis.pair)
        has_arms = study.several and self.average is not None
        concerns = [
            {
                "kind": each.kind,
                "sentence": each.sentence,
                "columns": list(each.columns),
                "remedy": each.remedy and self._keywords(each.remedy),
                "if_nothing_is_amiss": each.keep and self._keywords(each.keep),
            }
            for each in verdict.concerns
        ]
        return _finite(
            {
                "format": FORMAT,
                "version": VERSION,
                "data": {"name": study.table.name, "sha256": study.table.digest},
                "outcome": study.roles.outcome,
                "treated": treated,
                "control": control,
                "answer": self.answer,
                "whom": asdict(self.whom),
                "average": self.average and _ends(self.average),
                "arms": self.groups.by_arm.to_dict("records") if has_arms else None,
                "plan": plan and _of_plan(plan, study.arms, self.policy.sentences[:2]),
                "new_people": self.people and _of_new_people(self.individuals.rows),
                "alpha": self.query.alpha,
                "standing": self.individuals.standing.name,
                "verdict": {
                    "name": verdict.name,
                    "sentence": verdict.sentence,
                    "concerns": concerns,
                },
                "advice": self.advice,
                "table": self.table.to_dict("records"),
                "tipping_gamma": self.tipping_gamma,
                "later": self.checked and self.checked.summary(),
            }
        )

    def _said(self) -> tuple[list[str], list[str]]:
        plan = self.policy.sentences[:2] if not self.people and self.plan else []
        later = [self.checked.sentence] if self.checked else []
        return [
            *self.answer,
            *filter(None, [self.sensitivity]),
            *plan,
            *later,
        ], self.verdict.lines()

    def __repr__(self) -> str:
        return "\n".join(one_line(line) for part in self._said() for line in part)

    def _repr_html_(self) -> str:
        (first, *rest), (verdict, *concerns) = (
            [html.escape(one_line(line)) for line in part] for part in self._said()
        )
        words, whom = self.analysis.words, self.whom
        line = {"effect of": words.contrast, "among": str(whom), "people": whom.people}
        table = pd.DataFrame([line | (_ends(self.average) if self.average else {})])
        items = "".join(f"<li>{each}</li>" for each in concerns)
        # A notebook would take what lies between two dollar signs for a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{first}</b> {" ".join(rest)}</p>'
            + table.to_html(index=False, float_format="{:.4g}".format)
            + f"<p><b>{verdict}</b></p><ul>{items}</ul></div>"
        )


def index_of(data: Any) -> pd.Index | None:
    return data.index if isinstance(data, pd.DataFrame) else None


def _ends(value: Any) -> dict[str, float]:
    return {name: float(getattr(value, name)) for name in ("estimate", "lower", "upper")}


def _of_plan(plan: TreatmentPlan, arms: tuple[str, ...], sentences: list[str]) -> dict[str, Any]:
    return {
        "sentences": sentences,
        "kind": plan.kind,
        "shares": dict(zip(arms, plan.shares.values(), strict=True)),
        "gain": _ends(plan.gain),
        "set_aside": plan.set_aside,
        "value": plan.value,
        "rule": plan.rule,
    }


def _of_new_people(rows: pd.DataFrame) -> dict[str, Any]:
    expected = rows["expected_effect"]
    return {
        "people": int(expected.count()),
        "set_aside": int(expected.isna().sum()),
        "expected_effect": float(expected.mean()),
        "treated": int((rows["treat"] == "yes").sum()) if "treat" in rows else None,
    }


def _finite(value: Any) -> Any:
    """JSON has no infinity, so an open end is null."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""A result as lines of text: what the command says, and what a saved study stores."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from cdite_core.conformal.stage_two.registry import STANDINGS
from cdite_core.conformal.stage_two.standing import ESTIMATED, GUARANTEED
from cdite_core.data.roles import Roles
from cdite_core.sentences.column_labels import COLUMNS, declared_as
from cdite_core.sentences.of_groups import Groups
from cdite_core.sentences.of_intervals import cautions, outcome_notes
from cdite_core.sentences.printed_tables import results_table
from cdite_core.sentences.whom import not_only
from cdite_core.wording import one_line, percent

if TYPE_CHECKING:
    from cdite_core.result.result import Result

SMALL_STUDY = "As a small study, it rests on a Bayesian line, and no seed changes its answers."


def transcript(result: Result, asked: Roles | None = None, only_check: bool = False) -> list[str]:
    """With the roles that a command `asked` for, each warning ends with its flags."""
    return [one_line(line) for line in _lines(result, asked, only_check) if line]


def _lines(result: Result, asked: Roles | None, only_check: bool) -> Iterator[str]:
    analysis, query, people = result.analysis, result.query, result.individuals
    if result.average is None:
        yield from (*result.answer, *result.verdict.lines(asked))
        if analysis.fitted.training.small:
            yield SMALL_STUDY
        return
    if result.people or only_check:
        yield from _of_others(result, asked)
        return
    yield from _of_the_study(result)
    if checked := result.checked:
        yield checked.sentence if checked.holds else f"Warning: {checked.sentence}"
    yield from (f"Warning: {each.warning}" for each in _groups(result) if each.warning)

    lines, held, verdict = people.rows.loc[people.listed], result.checks.coverage, result.verdict
    yield from (*people.overview(lines), *outcome_notes(analysis))
    yield (
        f"Held-out coverage of the observed outcomes: {held.share:.1%} (standard error "
        f"{held.standard_error:.1%}), for a target of {percent(1 - query.alpha)}."
    )
    yield from (_standing(result), *verdict.lines(asked))
    if analysis.fitted.training.small:
        yield SMALL_STUDY
    if query.within is not None:
        covariate = analysis.words.in_sentence(query.within)
        yield f"The intervals are calibrated within each group of {covariate}."
    held_columns = {declared_as(name)[0] for name in lines if name != lines.attrs["id"]}
    remarks = dict.fromkeys(each.remark for name, each in COLUMNS.items() if name in held_columns)
    risks = verdict.basis.standing(ESTIMATED)
    yield from (remark.format(risks=risks) for remark in remarks)
    yield from (f"Note: {caution}" for caution in cautions(lines))


def _standing(result: Result) -> str:
    people = result.individuals
    usual, name = result.verdict.basis.standing(STANDINGS[people.method]), people.standing.name
    withdrawn = usual.name == GUARANTEED.name != name
    line = "" if withdrawn else usual.line
    return f"Individual intervals, method {people.method}: {name}. {line}"


def _of_others(result: Result, asked: Roles | None) -> Iterator[str]:
    """A few lines on the later or the new people. Of the study, only what is open is repeated."""
    analysis, verdict = result.analysis, result.verdict
    if checked := result.checked:
        yield from (checked.sentence, *checked.notes, not_only(analysis, "The check is"))
    if result.people:
        yield from (" ".join(result.answer), _standing(result))
        yield not_only(analysis, "New people's intervals are checked")
    own = result.individuals.unlike if result.people else []
    open_ = [c for c in verdict.concerns if c.kind != "note" or c in own]
    open_ = [each for each in open_ if each.code != "later_outcomes"]  # it was told above
    if verdict.name or result.people:
        yield verdict.lines()[0]
    yield from replace(verdict, concerns=tuple(open_)).lines(asked)[1:]
    if result.people:
        yield from (f"Note: {caution}" for caution in cautions(result.individuals.rows))


def _groups(result: Result) -> list[Groups]:
    names = dict.fromkeys((*result.query.prespecified, result.query.by))
    return [result.groups.by(name) for name in names if name is not None]


def _of_the_study(result: Result) -> Iterator[str]:
    query = result.query
    checks, tables = result.checks, result.tables
    yield from filter(None, (*result.answer, result.sensitivity, checks.leaning, checks.vouched))
    if (trends := result.analysis.trends) and trends.is_steady:
        yield trends.sentence(result.analysis.words)
    # The groups have sentences of their own, and the first note only explains the columns.
    table = results_table(result.analysis, replace(query, prespecified=()), tables.outcomes())
    yield from (*table.as_lines(), *table.notes[1:])
    for groups in _groups(result):
        if groups.sentence not in result.answer:
            yield groups.sentence
        yield from (*groups.lines(), *groups.caveats)
    if result.plan:
        scope = not_only(result.analysis, "The plan, and the expected effects, are")
        yield from filter(None, (scope, *result.policy.sentences))

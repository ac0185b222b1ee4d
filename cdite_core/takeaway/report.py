"""The report, for a reader who did not make the analysis and cannot change it.

It is passed around, so it holds no id, and nothing that is one person's alone.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING

from cdite_core.conformal.stage_two.standing import ESTIMATED
from cdite_core.data.arm_curves import arm_curves
from cdite_core.data.notes import BEFORE_TREATMENT
from cdite_core.plots.diagnostics import titled_figures
from cdite_core.plots.pooled import pooled_intervals, pooled_reading, pooled_risks
from cdite_core.plots.style import Picture
from cdite_core.plots.survival import SURVIVAL_READING, at_round_times, survival_figure
from cdite_core.sentences.methods import kind_of_study, methods, settings_in_words
from cdite_core.sentences.of_groups import Groups
from cdite_core.sentences.of_intervals import cautions, has_risks, outcome_notes
from cdite_core.sentences.printed_tables import Printed, Row
from cdite_core.sentences.whom import not_only
from cdite_core.takeaway import anonymous
from cdite_core.takeaway.document import Block, Figure, Heading, Paragraph, as_html
from cdite_core.wording import capitalised, joined, shareable

if TYPE_CHECKING:
    from cdite_core.result.result import Result

BASELINE_LINES, APPENDIX_LINES = 30, 300
Blocks = Iterator[Block]


def report(result: Result) -> str:
    return as_html(report_blocks(result))


def report_blocks(result: Result) -> list[Block]:
    result = anonymous.without_groups_of_ids(result)
    if result.average is None:
        parts = [_opening(result), _who(result), _appendix(result)]
    else:
        body = (_opening, _results, _who, _individuals, _plan, _later, _basis, _appendix, _charts)
        parts = [part(result) for part in body]
    blocks = anonymous.without_ids((b for part in parts for b in part), result.analysis.study)
    return [*_numbered(b for b in blocks if not isinstance(b, Paragraph) or b.text or b.lead)]


def title_of(result: Result) -> str:
    words, (control, treated) = result.analysis.words, result.analysis.pair
    if len(arms := range(1, len(words.study.arms))) > 1 and not control:
        named = joined([*map(words.arm_title, arms)]) if len(arms) <= 4 else f"{len(arms)} arms"
    else:
        named = words.arm_title(treated)
    outcome = words.name(words.study.roles.outcome)
    if group := words.study.design.treated_group:
        column, label = group
        return f"The effect of a policy on {outcome}, where {words.name(column)} is {label}"
    return f"The effect of {named} against {words.arm_title(control)} on {outcome}"


def _numbered(blocks: Iterable[Block]) -> Blocks:
    tables, figures, prefix = count(1), count(1), ""
    for block in blocks:
        if isinstance(block, Heading) and block.is_appendix:
            tables, figures, prefix = count(1), count(1), "A"
        if isinstance(block, Printed):
            block = replace(block, title=f"Table {prefix}{next(tables)}. {block.title}")
        if isinstance(block, Figure):
            caption = f"Figure {prefix}{next(figures)}. {block.caption}"
            block = replace(block, caption=caption, in_word=not prefix)
        yield block


def _figure(title: str, picture: Picture, height: int | None = None) -> Figure:
    if height:
        picture.figure.update_layout(height=height)
    return Figure(picture.figure, f"{title}. {picture.reading}")


def _opening(result: Result) -> Blocks:
    analysis, verdict, (first, *rest) = result.analysis, result.verdict, result.answer
    yield Heading(title_of(result), 1)
    source = f"{capitalised(kind_of_study(analysis))}, from {analysis.study.table.name}."
    yield Paragraph(source, "subtitle")
    yield Paragraph(" ".join(rest), "answer", first)
    yield Paragraph(result.sensitivity)
    yield Paragraph(f"Verdict: {verdict.sentence}", "warning" if verdict.name else "text")
    if result.checked and not result.checked.holds:
        yield Paragraph(result.checked.sentence, "warning")
    for kind in ("doubt", "scope", "question"):
        for concern in verdict.of_kind(kind):
            yield Paragraph(analysis.words.reword(concern.stated), "warning")


def _results(result: Result) -> Blocks:
    analysis, averages = result.analysis, result.groups
    yield Heading("Results")
    yield result.tables.printed_results()
    if trends := result.individuals.trends():
        drift, courses, effects = trends
        yield Paragraph(drift, lead="Trends.")
        yield _figure("The arms over time", courses, 280)
        yield _figure("The effect over time", effects, 280)
    if analysis.study.several:
        yield Paragraph(f"Unless it names other arms, the rest is about {analysis.words.contrast}.")
    if named := averages.prespecified:
        yield _figure("The groups chosen beforehand", averages.prespecified_picture())
    yield from (Paragraph(each.warning, "warning") for each in named)
    yield Paragraph(" ".join(dict.fromkeys(c for each in named for c in each.caveats)), "note")
    if groups := _groups_explored(result):
        unsaid = [] if groups.sentence in result.answer else [groups.sentence]
        yield Paragraph(" ".join([averages.lead, *unsaid, *groups.caveats]))
        yield Paragraph(groups.warning, "warning")
        if not named:
            yield _explored(result, groups)


def _groups_explored(result: Result) -> Groups | None:
    groups = result.groups.explored
    if groups and anonymous.names_people(result.analysis.study, groups.column):
        return None
    return groups


def _explored(result: Result, groups: Groups) -> Figure:
    title = f"The effect by {groups.words.name(groups.column)}, which was not chosen beforehand"
    return _figure(title, result.groups.pictures(groups.column)[0], 80 + 34 * len(groups.table))


def _who(result: Result) -> Blocks:
    yield Heading("Who was studied")
    yield from (result.tables.printed_flow(), _baseline(result, BASELINE_LINES))


def _baseline(result: Result, lines: int) -> Printed:
    return result.tables.printed_baseline(lines, anonymous.id_covariates(result.analysis.study))


def _individuals(result: Result) -> Blocks:
    analysis, people = result.analysis, result.individuals
    lines, words = people.rows.loc[people.listed], analysis.words
    yield Heading("Individuals")
    told = [*people.overview(lines), *cautions(lines, advise=False)]
    yield Paragraph(" ".join(told), lead=f"Individual intervals: {people.standing.name}.")
    if has_risks(lines):
        figure = pooled_risks(lines, words)
    else:
        figure = pooled_intervals(lines, words.level_axis)
    yield _figure("Everyone", Picture(figure, pooled_reading(has_risks(lines))))
    if curves := arm_curves(analysis.study):
        figure = survival_figure(at_round_times(curves), words).update_traces(line_shape="linear")
        yield _figure("The arms over time", Picture(figure, SURVIVAL_READING), 320)


def _plan(result: Result) -> Blocks:
    if result.plan:
        policy = result.policy
        scope = not_only(result.analysis, "The plan is")
        first, *rest = policy.sentences
        yield Heading("Whom to treat")
        yield Paragraph(" ".join(filter(None, [*rest, scope])), lead=first)


def _later(result: Result) -> Blocks:
    if checked := result.checked:
        later, scope = checked.words, not_only(result.analysis, "It is")
        yield Heading("Later outcomes")
        assert result.later
        table, of_file = result.later.table, result.later.notes
        notes = [*later.caveats, *later.basis, *anonymous.without_cells(of_file, table), scope]
        yield Paragraph(" ".join(filter(None, notes)), lead=checked.sentence)
        yield _figure("The later outcomes", checked.picture())
        yield later.printed()


def _basis(result: Result) -> Blocks:
    analysis, checks, words = result.analysis, result.checks, result.analysis.words
    findings, verdict = checks.diagnosis.findings, result.verdict
    yield Heading("What it rests on")
    yield Paragraph(f"{checks.leaning} {checks.vouched}")
    if bounded := bool(result.sensitivity) or result.query.gamma > 1:
        yield _figure("Hidden confounding", result.tables.sensitivity_picture())
    promise = f"What an individual interval promises, at α = {result.query.alpha:g}."
    estimated = f" {ESTIMATED.meaning}" if checks.diagnosis.chances is not None else ""
    yield Paragraph(result.individuals.standing.meaning + estimated, lead=promise)
    failed = [each.title.lower() for each in findings if not each.ok]
    passed = "The appendix lists them. " + (
        f"The fit did not pass these: {joined(failed)}." if failed else "None raised a warning."
    )
    notes = [words.reword(each.stated) for each in verdict.of_kind("note")]
    yield Paragraph(" ".join([passed, *notes]), lead="Checks.")
    yield from _check_charts(result, grave=True)
    yield Heading("Methods", 3)
    yield Paragraph(methods(analysis, result.query, _groups_explored(result) is not None, bounded))


def _check_charts(result: Result, grave: bool) -> Blocks:
    diagnosis, words = result.checks.diagnosis, result.analysis.words
    failed = {each.name for each in diagnosis.findings if each.grave and not each.ok}
    if grave and not failed:
        return
    study, covariate = result.analysis.study, str(diagnosis.evenness.covariate)
    gaps, ids = diagnosis.balance.table, anonymous.id_covariates(study)
    balance = replace(diagnosis.balance, table=gaps[~gaps["covariate"].isin(ids)])
    figures = titled_figures(replace(diagnosis, balance=balance), words.axis, words.name(covariate))
    if covariate in ids:
        del figures["group coverage"], figures["group length"]
    for name, (title, *picture) in figures.items():
        if (name.replace("group coverage", "groups") in failed) == grave:
            yield _figure(title, Picture(*picture))


def _appendix(result: Result) -> Blocks:
    analysis, tables, words = result.analysis, result.tables, result.analysis.words
    study = analysis.study
    yield Heading("Appendix", is_appendix=True)
    if result.average:
        rows = []
        for each in sorted(result.checks.diagnosis.findings, key=lambda each: each.ok):
            mark = ("Warning. " if each.grave else "Note. ") * (not each.ok)
            rows.append(Row((each.title, mark + words.reword(each.message))))
        charts = "Their charts are in the HTML report's appendix."
        yield Printed("The checks", (), rows, [charts, *result.checks.caveats])
    settings = settings_in_words(analysis, result.query)
    of_file = anonymous.without_cells(study.table.notes, study.table)
    taken = (each.as_taken for each in study.taken)
    notes = [*of_file, *taken, *map(shareable, study.notes), *outcome_notes(analysis)[:1]]
    notes = [note for note in notes if note != BEFORE_TREATMENT]
    yield Printed("The data and the settings", (), [*map(Row, settings.items())], notes)
    if len(tables.baseline) > BASELINE_LINES and study.covariates.shape[1] > 1:
        yield replace(_baseline(result, APPENDIX_LINES), title="The covariates, in full")
    if result.average and (groups := _groups_explored(result)):
        yield Paragraph(" ".join(groups.lines()), lead=f"By {words.name(groups.column)}.")


def _charts(result: Result) -> Blocks:
    averages = result.groups
    if groups := _groups_explored(result):
        yield from [_explored(result, groups)] if averages.prespecified else ()
        for curve in averages.pictures(groups.column)[1:]:
            yield _figure(f"The effect along {groups.words.name(groups.column)}", curve, 280)
    yield _figure("What the answer leans on", result.checks.leaning_picture())
    if result.plan:
        yield _figure("The plan's gain", result.policy.gain_picture())
    if result.plan and result.analysis.study.several:
        yield _figure("The plan's arms", result.policy.shares_picture())
    yield from _check_charts(result, grave=False)

"""What `cdite analyze` reads, fits, writes and says."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cdite_app.cli import analyze_flags as flags
from cdite_app.cli.console import put, say, show_progress
from cdite_core.analysis import Analysis, Query, Settings, size_advice
from cdite_core.data import (
    MAX_BYTES,
    Roles,
    Table,
    build_study,
    read_new_people,
    read_table,
    to_csv,
    to_xlsx,
)
from cdite_core.diagnostics import held_out_coverage
from cdite_core.effects.registry import STANDINGS
from cdite_core.effects.standing import ASSUMES_LUCK, ESTIMATED
from cdite_core.errors import InputError
from cdite_core.files import write_file
from cdite_core.sentences.answer import answer, new_people_answer
from cdite_core.sentences.groups import Groups
from cdite_core.sentences.intervals import (
    cautions,
    has_chances,
    outcome_notes,
    overview,
    rows_among,
)
from cdite_core.sentences.plan import plan_sentences
from cdite_core.study.roles import unnamed
from cdite_core.tables.limits import check_size
from cdite_core.takeaway import SavedStudy, open_study
from cdite_core.takeaway.archive import export
from cdite_core.takeaway.container import is_study
from cdite_core.takeaway.results import Results
from cdite_core.wording import percent

_STORED_HINT = "--stored writes the rows as they were saved."
_OF_ARMS = (
    "Each line's interval is for treated_arm against control_arm, and --contrast picks others. "
    "lower_if_ARM and upper_if_ARM bound the change in their outcome, had they been in that arm."
)
_OF_NEW_ARMS = "lower_if_ARM and upper_if_ARM bound each arm's effect against control_arm."


def analyze(args: Namespace) -> None:
    source = _open(args.file)
    flags.check_flags(args, isinstance(source, SavedStudy))
    if isinstance(source, bytes):
        _run(args, source, None)
    elif args.stored:
        as_workbook = _is_workbook(args.out)
        _write(args.out, to_xlsx(source.rows) if as_workbook else source.intervals)
        say(source.stored_words)
    else:
        try:
            _run(args, source.data, source)
        except InputError as error:
            if not flags.is_bare(args):
                raise
            raise InputError(f"The study cannot be refitted. {error} {_STORED_HINT}") from error


def _open(path: Path) -> bytes | SavedStudy:
    if is_study(path.name, b""):
        return open_study(path)
    data = _read(path)
    return SavedStudy.from_bytes(data, path.name) if is_study(path.name, data) else data


def _run(args: Namespace, data: bytes, stored: SavedStudy | None) -> None:
    saved = stored.settings if stored else None
    name = saved.data.name if saved else args.file.name
    if args.settings:
        saved = Settings.from_json(_read(args.settings))
    query = flags.query_of(args, saved)
    table = read_table(data, name, flags.reading(args, saved))
    say(table.notes)
    say(saved.differences(table) if saved and args.settings else (), "Warning: ")
    roles, fit = flags.roles_and_fit(args, saved, table)
    study = build_study(table, roles)
    query = flags.with_columns(args, query, study)
    say(study.notes)
    say(filter(None, [size_advice(study, query.alpha)]), "Note: ")
    people = None
    if args.new:
        people = read_new_people(_read(args.new), args.new.name, study, flags.new_reading(args))
        say(people.notes, "New people: ")

    try:
        analysis = Analysis.fit(study, fit, show_progress).asked(query)
        analysis.check_enough_rows(query)
    except InputError:
        say(study.warnings, "Warning: ")  # one of them may be the cause
        raise
    results = Results(analysis, query)
    rows = analysis.new_rows(people, query) if people else results.rows
    if _is_workbook(args.out):
        _write(args.out, to_xlsx(rows))
    else:
        _write(args.out, to_csv(rows) if people else results.csv)
    if args.save:
        SavedStudy.of(results, data).write(args.save)
        say([f"Wrote {args.save}. It contains the data."])
    if args.export:
        _write(args.export, export(results))
    _say_results(analysis, query, rows, people, roles)
    if stored:
        _say_agreement(
            stored, results, replace(stored.settings, roles=roles, reading=table.options, fit=fit)
        )


def _say_agreement(stored: SavedStudy, results: Results, asked: Settings) -> None:
    now, then = (replace(each, roles=unnamed(each.roles)) for each in (asked, stored.settings))
    if now != then:
        say(
            ["These flags make another fit than the study's, so its stored rows were not compared."]
        )
        return
    if results.query != asked.query:
        results = Results(results.analysis, asked.query)
    if differences := stored.compare(results):
        say([" ".join([*differences, _STORED_HINT])], "Warning: ")
    else:
        say(["Under the study's own settings, this refit agrees with its stored results."])


def _say_results(
    analysis: Analysis, query: Query, rows: pd.DataFrame, people: Table | None, asked: Roles
) -> None:
    of_study = "The study: " * bool(people)
    say([new_people_answer(analysis, rows)] if people else ())
    say([*answer(analysis, query), analysis.review_among(query.among).leaning], of_study)
    if query.by is not None:
        groups = Groups(analysis, query.by, query)
        say([groups.sentence, *groups.lines(), *groups.caveats], of_study)
        say(filter(None, [groups.warning]), "Warning: ")
    rows = rows if people else rows_among(rows, analysis, query)
    say(plan_sentences(analysis, query) if query.wants_plan else (), of_study)
    say([*overview(rows, analysis, query), *outcome_notes(analysis)])
    held = held_out_coverage(analysis.estimator(query), query.alpha)
    method, verdict = query.method if people else "observed", analysis.verdict(query, people)
    standing = verdict.standing(STANDINGS[method])
    line = standing.line.removeprefix(verdict.sentence).strip()
    say(
        [
            f"Held-out coverage of the observed outcomes: {held.share:.1%} (standard error "
            f"{held.standard_error:.1%}), for a target of {percent(1 - query.alpha)}.",
            f"Individual intervals, method {method}: {standing.name}. {line}".strip(),
            *verdict.lines(asked),
        ]
    )
    if analysis.study.several:
        say([_OF_NEW_ARMS if people else _OF_ARMS])
    if query.within is not None:
        name = analysis.words.say(query.within)
        say([f"The intervals are calibrated within each group of {name}."])
    if "rho_lower" in rows:
        say([f"rho_lower and rho_upper: {ASSUMES_LUCK.name}. {ASSUMES_LUCK.line}"])
    if has_chances(rows) or "event_control" in rows:
        say([f"The chances: {ESTIMATED.name}. {ESTIMATED.line}"])
    say(cautions(rows), "Note: ")


def _is_workbook(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".xlsx"


def _read(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _write(path: Path | None, content: bytes) -> None:
    if path is None:
        put(content)
        return
    write_file(path, content)
    say([f"Wrote {path}."])

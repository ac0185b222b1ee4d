"""What `cdite analyze` does with its flags."""

import csv
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from cdite_core.analysis import Analysis, FitSettings, Query, Settings
from cdite_core.analysis.summary import cautions, outcome_notes, overview
from cdite_core.data import (
    MAX_BYTES,
    ReadOptions,
    Roles,
    Table,
    build_study,
    read_new_people,
    read_table,
    to_csv,
    to_xlsx,
)
from cdite_core.data.limits import check_size
from cdite_core.data.wording import no_such_column, percent
from cdite_core.diagnostics import held_out_coverage
from cdite_core.effects.registry import STANDINGS
from cdite_core.errors import InputError


def analyze(args: Namespace) -> None:
    _check_flags(args)
    saved = Settings.from_json(_read(args.settings)) if args.settings else None
    query = _overridden(saved.query if saved else Query(), args)
    query.check()
    table = read_table(_read(args.file), args.file.name, _reading(args, saved))
    _say(table.notes)
    _say(saved.differences(table) if saved else (), "Warning: ")
    roles, fit = _roles_and_fit(args, saved, table)
    study = build_study(table, roles)
    _say(study.notes)
    _say(study.warnings, "Warning: ")
    people = read_new_people(_read(args.new), args.new.name, study) if args.new else None
    _say(people.notes if people else (), "New people: ")

    analysis = Analysis.fit(study, fit, _show_progress)
    analysis.check_enough_rows(query)
    rows = analysis.new_rows(people, query) if people else analysis.rows(query)
    is_workbook = args.out and args.out.suffix.lower() == ".xlsx"
    _write(args.out, to_xlsx(rows) if is_workbook else to_csv(rows))
    if args.export:
        from cdite_core.takeaway import bundle

        _write(args.export, bundle(analysis, query))

    _say([*outcome_notes(analysis), *overview(rows, analysis, query)])
    held = held_out_coverage(analysis.estimator(query), query.alpha)
    method = query.method if people else "observed"
    _say(
        [
            f"Held-out coverage of the observed outcomes: {held.share:.1%} (standard error "
            f"{held.standard_error:.1%}), for a target of {percent(1 - query.alpha)}.",
            f"Method {method}: {STANDINGS[method].name}. {STANDINGS[method].meaning}",
        ]
    )
    _say(cautions(rows, analysis), "Warning: ")


def _check_flags(args: Namespace) -> None:
    """Before the fit, so that a slip costs no time and overwrites no input."""
    if not args.settings and (args.treatment is None or args.outcome is None):
        raise InputError("Name the columns with --treatment and --outcome, or give --settings.")
    if args.covariates is not None and args.exclude is not None:
        raise InputError("Give --covariates or --exclude, not both.")
    for flag in ("method", "rho", "above"):
        if getattr(args, flag) is not None and not args.new:
            raise InputError(f"--{flag} is for new people. Give their file with --new.")
    if args.new and args.gamma not in (None, 1):
        raise InputError("--gamma is for people with an outcome, so it cannot go with --new.")
    if not args.settings and args.method != "copula" and (args.rho, args.above) != (None, None):
        raise InputError("--rho and --above are the copula's. Add --method copula.")
    taken = [path for path in (args.file, args.new, args.settings) if path]
    for path in filter(None, (args.out, args.export)):
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"Cannot write {path}. Name a file in a folder that exists.")
        if any(_same_file(path, other) for other in taken):
            raise InputError(f"Writing {path} would overwrite a file of this run. Rename it.")
        taken.append(path)


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return one.resolve() == other.resolve()


def _overridden(settings: Any, args: Namespace, **parsed: Any) -> Any:
    given = vars(args) | parsed
    names = [each.name for each in fields(settings) if given.get(each.name) is not None]
    return replace(settings, **{name: given[name] for name in names})


def _reading(args: Namespace, saved: Settings | None) -> ReadOptions:
    options = saved.reading if saved else ReadOptions()
    return _overridden(
        options,
        args,
        delimiter="\t" if args.delimiter in ("tab", r"\t") else args.delimiter,
        column_types={**options.column_types, **dict(args.type or ())},
    )


def _roles_and_fit(
    args: Namespace, saved: Settings | None, table: Table
) -> tuple[Roles, FitSettings]:
    roles, fit = (saved.roles, saved.fit) if saved else (Roles("", ""), FitSettings())
    # A flag displaces the saved choices that hung on the old value.
    if args.treated or args.control or args.treatment not in (None, roles.treatment):
        roles = replace(roles, treated=None, control=None)
    if args.outcome not in (None, roles.outcome):
        roles = replace(roles, event=None)
    if args.covariates is not None:
        roles = replace(roles, exclude=())
    if args.propensity in table.types:
        roles, fit = replace(roles, propensity=args.propensity), replace(fit, propensity=None)
    elif args.propensity is not None:
        try:
            chance = float(args.propensity)
        except ValueError:
            raise InputError(no_such_column(args.propensity, table.types)) from None
        roles, fit = replace(roles, propensity=None), replace(fit, propensity=chance)
    lists = {name: _columns(getattr(args, name), table) for name in ("covariates", "exclude")}
    roles = _overridden(roles, args, propensity=None, **lists)
    return roles, _overridden(fit, args, propensity=None)


def _columns(text: str | None, table: Table) -> tuple[str, ...] | None:
    """A name with a comma goes in double quotes, unless it stands alone."""
    if text is None:
        return None
    if text in table.types:
        return (text,)
    names = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return tuple(name.strip() for name in names if name.strip())


def _read(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _write(path: Path | None, content: bytes) -> None:
    if path is None:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
        return
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another file.") from None
    _say([f"Wrote {path}."])


def _say(lines: Iterable[str], prefix: str = "") -> None:
    for line in lines:
        # A value in a file must not steer the terminal.
        print(prefix + "".join(c if c.isprintable() else " " for c in line), file=sys.stderr)


def _show_progress(share: float) -> None:
    end = "\r" if sys.stderr.isatty() and share < 1 else "\n"
    print(f"Fitting: {share:.0%}", end=end, file=sys.stderr, flush=True)

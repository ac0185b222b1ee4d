"""A second file, read so that its covariates mean what the study's do."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from cdite_core.data.build import Study
from cdite_core.data.columns.name_hints import ID, named
from cdite_core.data.kept_rows import is_whole
from cdite_core.data.reading.cells.column import Expected
from cdite_core.data.reading.cells.labels import as_number, decoded, find_label, label_key, levels
from cdite_core.data.reading.contents import contents
from cdite_core.data.reading.formats.archives import unpack
from cdite_core.data.reading.formats.decoding import evident_encoding
from cdite_core.data.reading.limits import MAX_CATEGORIES
from cdite_core.data.reading.read_options import ColumnType, ReadOptions
from cdite_core.data.reading.reader import read_expecting
from cdite_core.data.reading.table import Table, as_read, folded
from cdite_core.data.roles import Roles, single_roles
from cdite_core.errors import InputError
from cdite_core.models.inputs.text_type import TEXT
from cdite_core.wording import listed, quoted

_LAYOUT = ("encoding", "delimiter", "header_row", "sheet")
_NEW = "new people's"


def read_new_people(
    data: Any, name: str, study: Study, options: ReadOptions | None = None
) -> Table:
    """Read a file of people to predict for, with the study's types, labels and codes for missing.

    Parameters
    ----------
    data, name
        As in `read_table`.
    study : Study
        The file must have its covariates. Its reading options apply wherever they fit.
    options : ReadOptions, optional
        Those that differ from the study's must fit.

    Returns
    -------
    Table
        All of the file's columns, for `Analysis.new_rows`.

    Examples
    --------
    >>> people = read_new_people(b"x1,x2\\n0.2,0.9\\n0.7,0.4", "new.csv", study)  # as in `Analysis`
    >>> people.frame["x1"].tolist()
    [0.2, 0.7]
    """
    table = read_like_study(data, name, study, options)
    return replace(table, notes=(*table.notes, *filter(None, [unused_outcomes(table, study)])))


def unused_outcomes(people: Table, study: Study) -> str:
    given = {folded(name): name for name in people.types}
    columns = [given.get(folded(c)) for c in (study.roles.treatment, study.roles.outcome)]
    if not all(name and people.frame[name].notna().any() for name in columns):
        return ""
    return (
        f"The file has {listed(columns)}, which scoring does not use. To see whether the study "
        "still holds, check it on them as later outcomes."
    )


def read_like_study(
    data: Any, name: str, study: Study, options: ReadOptions | None, further: Sequence[str] = ()
) -> Table:
    """It must have the covariates, and the study's `further` columns."""
    data, own_name = contents(data)
    name, expected, earlier = name or own_name, _expected(study, further), study.table.options
    own = _beyond(options or ReadOptions(), earlier)
    for given, kind in own.column_types.items():
        for column, known in expected.types.items():
            if folded(column) == folded(given) and known != kind:
                raise InputError(
                    f"Column {quoted(column)} is a {known} in the study, so it cannot be a "
                    f"{kind} here. Change its type in the study instead."
                )
    shared = {key: getattr(earlier, key) for key in _LAYOUT if getattr(own, key) is None}
    shared = {key: value for key, value in shared.items() if value is not None}
    if "encoding" in shared and evident_encoding(unpack(data)):
        del shared["encoding"]
    # All of them, else the encoding alone, since a wrong guess at that raises no error.
    for keys in dict.fromkeys([tuple(shared), tuple(shared.keys() & {"encoding"})]):
        if keys:
            with suppress(InputError):
                taken = replace(own, **{key: shared[key] for key in keys})
                return _read(data, name, study, taken, expected)
    return _read(data, name, study, own, expected)


def _beyond(options: ReadOptions, earlier: ReadOptions) -> ReadOptions:
    """The options that are not simply the study's own."""
    types = {folded(column): kind for column, kind in earlier.column_types.items()}
    gaps = {folded(column): set(codes) for column, codes in earlier.missing.items()}
    return replace(
        options,
        **{key: None for key in _LAYOUT if getattr(options, key) == getattr(earlier, key)},
        column_types={c: k for c, k in options.column_types.items() if types.get(folded(c)) != k},
        missing={c: v for c, v in options.missing.items() if gaps.get(folded(c)) != set(v)},
    )


def _expected(study: Study, further: Sequence[str]) -> Expected:
    table, roles = study.table, study.roles
    covariates = {column: table.types[column] for column in study.file_covariates}
    types = {column: _type_of(as_read(table), column, roles) for column in further} | covariates
    optional = (roles.id, *((roles.weight, roles.count, *roles.where) if further else ()))
    coded = {
        column: {label: n for code, label in codes.items() if (n := as_number(code)) is not None}
        for column, codes in table.codes.items()
    }
    # A decimal mark that was only detected says nothing of a file with another delimiter.
    delimiter = None if table.options.decimal else table.detected.delimiter or ""
    return Expected(
        types,
        labels={c: levels(table, c) for c, kind in covariates.items() if kind == "category"},
        options=replace(table.detected, delimiter=delimiter),
        lenient=frozenset(types.keys() & table.options.column_types.keys()),
        codes=table.codes,
        scales=coded | table.scales,
        names=(*types, *table.options.missing, *filter(None, optional)),
    )


def _type_of(table: Table, column: str, roles: Roles) -> ColumnType:
    """A study's 0 and 1 may come later as no and yes."""
    is_flag = column in (roles.treatment, roles.outcome, roles.status) and not roles.cut
    is_flag = is_flag and column not in table.codes and table.frame[column].nunique() == 2
    return "category" if is_flag else table.types[column]


def _read(data: bytes, name: str, study: Study, options: ReadOptions, expected: Expected) -> Table:
    table, types = read_expecting(data, name, options, expected), expected.types
    if absent := [column for column in types if column not in table.types]:
        is_later = study.roles.outcome in types
        raise InputError(
            f"The {'later' if is_later else _NEW} file lacks {listed(absent, 20)}. Add "
            f"{'each' if is_later else 'every covariate of the study'} under the same name. The "
            f"file has {listed(table.types)}."
        )
    for column in types:
        if column in table.problems:
            raise InputError(table.problems[column])

    frame, notes = table.frame.copy(deep=False), list(table.notes)
    for column, known in expected.labels.items():
        found = levels(table, column)
        if len(found) > 2 * MAX_CATEGORIES:
            raise InputError(
                f"Column {quoted(column)} has {len(found):,} categories, against "
                f"{len(known):,} in the study. Check that it holds the same thing."
            )
        by_key = {label_key(label): label for label in known}
        spelling = {
            label: by_key.get(label_key(label))
            or find_label(decoded(study.table, column, label), known)
            or label
            for label in found
        }
        frame[column] = frame[column].map(spelling).astype(TEXT)
        if unseen := sorted(set(spelling.values()) - set(study.covariates[column].unique())):
            notes.append(f"Column {quoted(column)} has labels new to the study: {listed(unseen)}.")
    return _with_derived(replace(table, frame=frame, notes=tuple(notes)), study)


def _with_derived(table: Table, study: Study) -> Table:
    types = table.types | {name: study.table.types[name] for name in study.derived}
    return replace(table, frame=table.frame.assign(**study.derived), types=types)


def typed_in(person: pd.DataFrame, study: Study) -> Table:
    """Covariates that already have the study's types, as a table of new people."""
    digest = hashlib.sha256(person.to_csv(index=False).encode()).hexdigest()
    types = {name: study.table.types[name] for name in person}
    table = Table("typed in", digest, person, ReadOptions(), ReadOptions(), types)
    return _with_derived(table, study)


def id_of(people: Table, study: Study) -> str | None:
    """The study's id column; or else the first other that is named like one or tells them apart."""
    if study.roles.id in people.types:
        return study.roles.id
    used = {*study.covariates, *single_roles(study.roles, follows_treatment=True).values()}
    others = [name for name in people.types if name not in used]

    def tells_apart(name: str) -> bool:
        values = people.frame[name].dropna()
        whole = people.types[name] == "category" or is_whole(values)
        return whole and len(values) > len(people.frame) / 2 and values.is_unique

    return next((c for c in others if named(c, ID)), None) or next(
        filter(tells_apart, others), None
    )

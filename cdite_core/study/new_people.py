"""A second file, read so that its covariates mean what the study's do."""

from contextlib import suppress
from dataclasses import replace

from cdite_core.errors import InputError
from cdite_core.study.build import Study
from cdite_core.tables.cells.column import Expected
from cdite_core.tables.cells.labels import as_number, decoded, find_label, label_key, levels
from cdite_core.tables.formats.archives import unpack
from cdite_core.tables.formats.decoding import evident_encoding
from cdite_core.tables.limits import MAX_CATEGORIES
from cdite_core.tables.reader import read_expecting
from cdite_core.tables.table import ReadOptions, Table, folded
from cdite_core.text_type import TEXT
from cdite_core.wording import listed, quoted

_LAYOUT = ("encoding", "delimiter", "header_row", "sheet")


def read_new_people(
    data: bytes, name: str, study: Study, options: ReadOptions | None = None
) -> Table:
    """Read people to predict for. The table keeps all of the file's columns.

    The options that the study's file was read with apply wherever they fit this one too.
    Those in `options` that differ from them must fit.
    """
    expected, earlier = _expected(study), study.table.options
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


def _expected(study: Study) -> Expected:
    table = study.table
    types = {column: table.types[column] for column in study.covariates.columns}
    coded = {
        column: {label: n for code, label in codes.items() if (n := as_number(code)) is not None}
        for column, codes in table.codes.items()
    }
    # A decimal mark that was only detected says nothing of a file with another delimiter.
    delimiter = None if table.options.decimal else table.detected.delimiter or ""
    return Expected(
        types,
        labels={c: levels(table, c) for c, kind in types.items() if kind == "category"},
        options=replace(table.detected, delimiter=delimiter),
        lenient=frozenset(types.keys() & table.options.column_types.keys()),
        codes=table.codes,
        scales=coded | table.scales,
        names=(*types, *table.options.missing, *filter(None, [study.roles.id])),
    )


def _read(data: bytes, name: str, study: Study, options: ReadOptions, expected: Expected) -> Table:
    table, types = read_expecting(data, name, options, expected), expected.types
    if absent := [column for column in types if column not in table.types]:
        raise InputError(
            f"The new people's file lacks {listed(absent, 20)}. Add every covariate of the study "
            f"under the same name. The file has {listed(table.types)}."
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
    if blank := [column for column in types if frame[column].isna().all()]:
        notes.append(f"No one in this file has a value for {listed(blank)}.")
    return replace(table, frame=frame, notes=tuple(notes))

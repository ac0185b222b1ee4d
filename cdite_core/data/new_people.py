"""A second file, read so that its covariates mean what the study's do."""

from dataclasses import replace

from cdite_core.data.columns import Expected
from cdite_core.data.labels import find_label, label_key, levels
from cdite_core.data.limits import MAX_CATEGORIES
from cdite_core.data.reader import read_expecting
from cdite_core.data.study import Study
from cdite_core.data.table import ReadOptions, Table
from cdite_core.data.wording import listed, quoted
from cdite_core.errors import InputError


def read_new_people(
    data: bytes, name: str, study: Study, options: ReadOptions | None = None
) -> Table:
    """Read people to predict for. The table keeps all of the file's columns."""
    options = options or ReadOptions()
    types = {column: study.table.types[column] for column in study.covariates.columns}
    labels = {c: levels(study.table, c) for c, kind in types.items() if kind == "category"}
    for column, kind in options.column_types.items():
        if types.get(column, kind) != kind:
            raise InputError(
                f"Column {quoted(column)} is a {types[column]} in the study, so it cannot be a "
                f"{kind} here. Change its type in the study instead."
            )
    settled = [c for c in types if c in study.table.options.column_types]
    expected = Expected(types, labels, study.table.detected, frozenset(settled))
    table = read_expecting(data, name, options, expected)
    if absent := [column for column in types if column not in table.types]:
        raise InputError(
            f"The new people's file lacks {listed(absent, 20)}. Add every covariate of the study "
            f"under the same name. The file has {listed(table.types)}."
        )
    for column in types:
        if column in table.problems:
            raise InputError(table.problems[column])

    frame, notes = table.frame.copy(deep=False), list(table.notes)
    for column, known in labels.items():
        found = levels(table, column)
        if len(found) > 2 * MAX_CATEGORIES:
            raise InputError(
                f"Column {quoted(column)} has {len(found):,} categories, against "
                f"{len(known):,} in the study. Check that it holds the same thing."
            )
        by_key = {label_key(label): label for label in known}
        spelling = {
            label: by_key.get(label_key(label)) or find_label(label, known) or label
            for label in found
        }
        frame[column] = frame[column].map(spelling).astype("str")
        if unseen := sorted(set(spelling.values()) - set(study.covariates[column].unique())):
            notes.append(f"Column {quoted(column)} has labels new to the study: {listed(unseen)}.")
    if blank := [column for column in types if frame[column].isna().all()]:
        notes.append(f"No one in this file has a value for {listed(blank)}.")
    return replace(table, frame=frame, notes=tuple(notes))

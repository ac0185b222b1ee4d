"""Formats that carry their own column types: Parquet, Stata and SPSS."""

from collections.abc import Collection

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data import limits
from cdite_core.data.isolation import run_parser
from cdite_core.data.source import Cells, Source
from cdite_core.data.table import ReadOptions, as_text
from cdite_core.data.wording import listed


def read_parquet(data: bytes) -> Source:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(data))
    meta, schema = file.metadata, file.schema_arrow
    limits.check_shape(meta.num_rows, len(schema))
    groups = map(meta.row_group, range(meta.num_row_groups))
    limits.check_unpacked_size(sum(group.total_byte_size for group in groups))
    # Repeated strings are stored once, so the declared size can be far too low.
    batches, size = [], 0
    for batch in file.iter_batches(batch_size=4096, use_threads=False):
        batches.append(batch)
        size += batch.nbytes
        limits.check_unpacked_size(size)
    table = pa.Table.from_batches(batches, schema)
    table.validate(full=True)  # damaged text would otherwise fail later, far from its cause
    source, skipped = Source([], []), []
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_dictionary(column.type):
            source.categorical |= {name}
        try:
            source.columns.append(_cells(column.combine_chunks()))
            source.header.append(name)
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
            skipped.append(name)
    if skipped:
        source.notes.append(f"Skipped columns of lists, records or raw bytes: {listed(skipped)}.")
    return source


def read_labelled(data: bytes, kind: str, encoding: str | None, codes: Collection[str]) -> Source:
    """Read Stata or SPSS. Value labels replace the numbers, except in the `codes` columns."""
    shape, frame, value_labels = run_parser("labelled", data, kind, encoding, limits.shape_limits())
    limits.check_shape(*shape)
    header = [name if isinstance(name, str) else "" for name in frame.columns]
    source = Source(header, [], ReadOptions(encoding=encoding))
    labelled, partly = [], []
    for name, values in frame.items():
        labels = value_labels.get(name, {})
        if labels and name not in codes:
            covered = values.dropna().isin(list(labels))
            if covered.all():
                values = values.map(labels)
                labelled.append(name)
            elif covered.any():
                partly.append(name)
        source.columns.append(_cells(pa.array(values, from_pandas=True)))
    source.categorical = frozenset(labelled)
    if labelled:
        source.notes.append(
            f"Used the value labels of {listed(labelled)}. For the codes, set the type to number."
        )
    if partly:
        source.notes.append(
            f"Only some values of {listed(partly)} have labels, so the numbers were kept. "
            "Check that none is a code for missing."
        )
    return source


def _cells(values: pa.Array) -> Cells:
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    kind = values.type
    if pa.types.is_integer(kind):
        return Cells(values)
    if pa.types.is_float32(kind):  # through text, so that 0.1 stays 0.1 as it does in a CSV
        values = values.cast(pa.string())
    if pa.types.is_floating(kind) or pa.types.is_null(kind):
        return Cells(pa.array(values.cast(pa.float64()).to_pandas(), from_pandas=True))
    if pa.types.is_decimal(kind):  # through text, which rounds right and keeps long ids exact
        text = values.cast(pa.string())
        return Cells(text, text.cast(pa.float64()).to_numpy(zero_copy_only=False))
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return Cells(values.cast(pa.timestamp("us"), safe=False))
    if pa.types.is_duration(kind):
        return Cells(pa.array(values.to_pandas().dt.total_seconds(), from_pandas=True))
    if pa.types.is_boolean(kind):
        return Cells(pc.if_else(values, "TRUE", "FALSE"))
    if isinstance(kind, pa.UuidType):
        return Cells(pa.array(as_text(pd.Series(values.to_pylist())), pa.string()))
    return Cells.of_text(values.cast(pa.string()))

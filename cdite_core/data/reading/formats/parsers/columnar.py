"""Parquet, Feather and Arrow IPC."""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from . import Bounds


def parse(data: bytes, bounds: Bounds) -> tuple[pa.Table, list[str]]:
    """The table, and the names of the columns left out for holding lists or records."""
    schema, batches = _open(data, bounds)
    flat = [at for at, field in enumerate(schema) if _is_flat(field.type)]
    kept, rows, text = [], 0, 0
    for batch in batches:
        rows += len(batch)
        bounds.check(rows, len(schema))
        batch = batch.select(flat)
        batch.validate(full=True)  # damaged text would otherwise fail later, far from its cause
        text += sum(map(_text_size, batch.columns))
        bounds.check(rows, len(schema), text)
        kept.append(batch)
    table = pa.Table.from_batches(kept, pa.schema([schema.field(at) for at in flat]))
    return table, [field.name for field in schema if not _is_flat(field.type)]


def _open(data: bytes, bounds: Bounds) -> tuple[pa.Schema, Iterable[pa.RecordBatch]]:
    stream = pa.BufferReader(data)
    if data.startswith(b"PAR1"):
        import pyarrow.parquet as pq

        file = pq.ParquetFile(stream)
        bounds.check(file.metadata.num_rows, len(file.schema_arrow))
        return file.schema_arrow, file.iter_batches(batch_size=4096, use_threads=False)
    if data.startswith(b"FEA1"):
        from pyarrow import feather

        table = feather.read_table(stream, use_threads=False)
        return table.schema, table.to_batches()
    options = pa.ipc.IpcReadOptions(use_threads=False)
    if data.startswith(b"ARROW1"):
        file = pa.ipc.open_file(stream, options=options)
        return file.schema, map(file.get_batch, range(file.num_record_batches))
    reader = pa.ipc.open_stream(stream, options=options)
    return reader.schema, reader


def _is_flat(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind):
        return _is_flat(kind.value_type)
    return not getattr(kind, "storage_type", kind).num_fields


def _text_size(values: pa.Array) -> int:
    """The bytes of text once every repeat is spelled out."""
    lengths = _lengths(values)
    return 0 if lengths is None else pc.sum(lengths).as_py() or 0


def _lengths(values: pa.Array) -> pa.Array | None:
    if isinstance(values, pa.ExtensionArray):
        return _lengths(values.storage)
    if isinstance(values, pa.DictionaryArray):
        each = _lengths(values.dictionary)
        return None if each is None else each.take(values.indices)
    if isinstance(values, pa.RunEndEncodedArray):
        return _lengths(pc.run_end_decode(values))
    if not any(word in str(values.type) for word in ("string", "binary")):
        return None
    return pc.binary_length(values.cast(pa.large_binary()))

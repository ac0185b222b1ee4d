"""Whatever a user has, as a file's bytes and its name: a path, a DataFrame or the bytes."""

import io
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from cdite_core.data.files import expanded, is_path
from cdite_core.data.reading.limits import MAX_BYTES, check_size
from cdite_core.errors import InputError
from cdite_core.models.inputs.arrays import in_pandas
from cdite_core.models.inputs.text_type import TEXT


def contents(data: Any) -> tuple[bytes, str]:
    """A DataFrame becomes a Parquet file, which keeps its types and can be saved."""
    if isinstance(data, bytes | bytearray | memoryview):
        return bytes(data), "data"
    if is_path(data):
        return _read(expanded(data)), Path(data).name
    if isinstance(frame := in_pandas(data), pd.DataFrame):
        return _as_parquet(frame), "data.parquet"
    raise InputError(f"Give a DataFrame, or the path of a file. This is {type(data).__name__}.")


def _read(path: Path) -> bytes:
    try:
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def _as_parquet(frame: pd.DataFrame) -> bytes:
    import pyarrow.parquet as pq

    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame, out = frame.reset_index(named) if named else frame, io.BytesIO()
    names = [str(name) for name in frame.columns]
    if len(set(names)) < len(names):
        raise InputError("The DataFrame has two columns of one name. Rename one.")
    pq.write_table(pa.table([_column(values) for _, values in frame.items()], names), out)
    return out.getvalue()


def _column(values: pd.Series) -> pa.Array:
    """What Arrow has no plain type for goes as its text.

    Through `DataFrame.to_parquet`, numbers mixed with words and the bins of `pandas.cut` fail, and
    the month 2020-01 becomes 600.
    """
    if isinstance(values.dtype, pd.CategoricalDtype):
        return pa.array(values.cat.rename_categories(values.cat.categories.astype(TEXT)))
    if not isinstance(values.dtype, pd.PeriodDtype | pd.IntervalDtype):
        try:
            return pa.array(values, from_pandas=True)
        except (pa.ArrowException, TypeError, OverflowError):
            pass
    return pa.array(
        values.astype(object).map(str, na_action="ignore"), pa.string(), from_pandas=True
    )

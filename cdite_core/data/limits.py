"""How much the reader takes, checked before the memory is spent wherever a format allows."""

from cdite_core.errors import InputError

MEGABYTE = 1024**2
MAX_BYTES = 500 * MEGABYTE
MAX_UNPACKED_BYTES = 1000 * MEGABYTE
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
MAX_CATEGORIES = 1_000

_REMEDY = "Keep only the rows and columns that you need."


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"The file is over the limit of {MAX_BYTES // MEGABYTE:,} MB. {_REMEDY}")


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // MEGABYTE
        raise InputError(f"Unpacked, the file is over the limit of {limit:,} MB. {_REMEDY}")


def shape_limits() -> tuple[int, int, int]:
    return MAX_ROWS, MAX_COLUMNS, MAX_CELLS


def check_shape(rows: int, columns: int) -> None:
    for count, limit, noun in (
        (columns, MAX_COLUMNS, "columns"),
        (rows, MAX_ROWS, "rows"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"The table is over the limit of {limit:,} {noun}. {_REMEDY}")

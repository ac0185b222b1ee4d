"""How much the reader takes, checked before the memory is spent wherever a format allows."""

from cdite_core.errors import InputError

MEGABYTE = 1024**2
MAX_BYTES = 500 * MEGABYTE
MAX_UNPACKED_BYTES = 1000 * MEGABYTE
MAX_LINE_BYTES = 4 * MEGABYTE
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
MAX_CATEGORIES = 1_000
# What a parser may spend, before a share that grows with the file's room.
PARSER_MEGABYTES = 400
PARSER_SECONDS = 10

_REMEDY = "Keep only the rows and columns that you need."


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"The file is over the limit of {MAX_BYTES // MEGABYTE:,} MB. {_REMEDY}")


def room_for(size: int) -> int:
    """How far a file may expand. A real table seldom packs to a fiftieth of its size."""
    return min(200 * MEGABYTE + 50 * size, MAX_UNPACKED_BYTES)


def check_unpacked_size(size: int, room: int) -> None:
    if size > room:
        raise InputError(
            f"Unpacked, the file is over the limit of {room // MEGABYTE:,} MB for one of its size. "
            f"{_REMEDY} Long text that repeats counts every time."
        )


def check_effort(memory: int, seconds: float, room: int) -> None:
    """What a parser may spend on a file that has this much room."""
    for spent, limit, unit in (
        (memory / MEGABYTE, PARSER_MEGABYTES + 5 * room / MEGABYTE, "MB of memory"),
        (seconds, PARSER_SECONDS + room / MEGABYTE / 10, "seconds"),
    ):
        if spent > limit:
            raise InputError(
                f"Reading the file takes over the limit of {limit:,.0f} {unit} for one of its "
                f"size. {_REMEDY} Or export it as CSV."
            )


def out_of_memory() -> InputError:
    return InputError(f"Reading the file reached this computer's limit of memory. {_REMEDY}")


def check_line_size(size: int, line: int) -> None:
    if size > MAX_LINE_BYTES:
        raise InputError(
            f"Line {line:,} is over the limit of {MAX_LINE_BYTES // MEGABYTE} MB. Check that "
            "each person has a line of their own, and that quotation marks are closed."
        )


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

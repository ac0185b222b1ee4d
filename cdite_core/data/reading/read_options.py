"""The options that steer the reading of a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from cdite_core.errors import InputError
from cdite_core.models.inputs.option import option
from cdite_core.wording import quoted

ColumnType = Literal["number", "category", "date"]
READING = "reading FILE (default: detected)"


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file, for `read_table`. Whatever is None is detected.

    Parameters
    ----------
    encoding : str, optional
        Any that Python knows, such as "utf-8", "cp1250" or "mac_roman".
    delimiter : str, optional
        One character. A space stands for runs of spaces.
    decimal : {".", ","}, optional
        The decimal mark.
    header_row : int, optional
        Counted from 1, blank rows included. 0 says that the file has no header.
    sheet : str, optional
        A workbook's sheet, or a data frame in an R file.
    day_first : bool, optional
        Whether 01/02 is 1 February.
    column_types : dict, optional
        By column: "number", "category" or "date".
    missing : dict, optional
        By column, the values that stand for a gap.
    detected_encoding : dict, optional
        Filled in by `read_table`: the encoding that it detected, under the file's SHA-256 digest.
        It applies to that file alone, and does not count when options are compared.

    Examples
    --------
    >>> from cdite_core.data import read_table
    >>> options = ReadOptions(missing={"pay": ("-99",)})
    >>> read_table(b"age,pay\\n30,12\\n41,-99", options=options).frame["pay"].tolist()
    [12.0, nan]
    """

    encoding: str | None = option(None, "text", READING, "such as utf-8 or cp1252", metavar="NAME")
    delimiter: str | None = option(None, "text", READING, "one character, or tab", metavar="CHAR")
    decimal: str | None = option(None, "text", READING, ". or ,", metavar="CHAR")
    header_row: int | None = option(None, "whole", READING, "counted from 1; 0 for no header")
    sheet: str | None = option(None, "text", READING, "of a workbook", metavar="NAME")
    day_first: bool | None = option(
        None, "switch", READING, "01/02 is 1 February", opposite="month_first"
    )
    column_types: Mapping[str, ColumnType] = option(
        dict, "text", READING, "number, category or date", by="column", keyword="type"
    )
    missing: Mapping[str, tuple[str, ...]] = option(
        dict, "labels", READING, "a code for a gap, as in pay=-99", by="column"
    )
    detected_encoding: Mapping[str, str] | None = field(default=None, compare=False, repr=False)

    def check(self) -> None:
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise InputError(
                f"{quoted(mark)} cannot be the delimiter. Give one character, such as a comma, "
                "a semicolon or a tab."
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark must be "." or ",", not {quoted(self.decimal)}.')
        if self.header_row is not None and self.header_row < 0:
            raise InputError("The header row must be 1 or more, or 0 for a file with no header.")
        for column, kind in self.column_types.items():
            if kind not in get_args(ColumnType):
                raise InputError(
                    f"Column {quoted(column)} cannot have the type {quoted(kind)}. "
                    "Choose number, category or date."
                )

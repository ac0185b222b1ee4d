"""Text in any usual encoding -> UTF-8."""

import codecs
import re
from itertools import islice

import chardet

from cdite_core.errors import InputError
from cdite_core.wording import quoted

UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# From these, chardet read 198 of 200 Western European tables. Adding cp1250, mac_roman or cp850
# lost about 20 of them, and adding cp874 (Thai) lost 5. Leaving out cp1254 (Turkish) lost 23.
_WINDOWS = ("cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256")
_EAST_ASIAN = ("cp932", "gb18030", "cp949", "big5hkscs")
_FORMATS = "CSV, Excel, JSON, Parquet, Feather, Stata, SPSS, SAS or R data"
NOT_A_TABLE = f"The file is not a table. Save it as {_FORMATS}."


def detect_encoding(data: bytes) -> str | None:
    """None if the bytes are not text. All of them count, since the first accent may come late."""
    encoding = chardet.detect(
        data,
        max_bytes=len(data) or 1,
        include_encodings=("ascii", *UNICODE, *_WINDOWS, *_EAST_ASIAN),
        compat_names=False,
    )["encoding"]
    return "utf-8" if encoding == "ascii" else encoding


def evident_encoding(data: bytes) -> bool:
    """Whether the text is Unicode, which unlike a code page is no guess."""
    return detect_encoding(data) in UNICODE


def to_utf8(data: bytes, given: str | None, stored: str | None) -> tuple[bytes, str, list[str]]:
    """The text as UTF-8 with no byte-order mark, the encoding it had, and notes.

    `given` is the user's choice, and `stored` is what was detected in these bytes before.
    """
    detected = stored or detect_encoding(data)
    if not (encoding := given or detected):
        raise InputError(f"{NOT_A_TABLE} If it is text, set its encoding.")
    text = _recode(data, encoding)
    while text.startswith(codecs.BOM_UTF8):
        text = text[3:]
    text = text.rstrip(b"\x1a\0")  # DOS end-of-file mark, padding
    if b"\0" in text:
        line = text.count(b"\n", 0, text.index(0)) + 1
        raise InputError(
            f"Line {line:,} holds a zero byte, so the file is not {encoding} text. Remove the "
            f"byte, set another encoding, or save the table as {_FORMATS}."
        )
    notes = []
    as_code_page = not codecs.lookup(encoding).name.startswith("utf") and not data.isascii()
    if as_code_page and not given:
        notes.append(
            f"The encoding was guessed to be {encoding}. If {_examples(text)} looks wrong, set "
            "the encoding, such as cp1250 (Central European) or mac_roman."
        )
    elif as_code_page and detected in UNICODE:  # as when settings meet a file that was saved again
        notes.append(
            f"The file looks like {detected}, but the encoding is set to {given}. If "
            f"{_examples(text)} looks wrong, change it."
        )
    return text, encoding, notes


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        text = data.decode(encoding)
        # UTF-8 is only checked, so that a large file is not held twice while it is parsed.
        return data if encoding == "utf-8" else text.encode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"Line {line:,} is not valid {encoding} text. Set the encoding that the file was "
            "saved in, or save it again as UTF-8."
        ) from error
    except (LookupError, ValueError) as error:
        raise InputError(
            f"{quoted(encoding)} is not a known text encoding. Try utf-8, utf-16 or cp1252."
        ) from error


def _examples(text: bytes) -> str:
    """The first few words that are not plain ASCII."""
    words = []
    for match in islice(re.finditer(rb"[\x80-\xff][A-Za-z\x80-\xff]{0,60}", text), 3):
        before = text[max(0, match.start() - 20) : match.start()]
        words.append(re.split(rb"[^A-Za-z]", before)[-1] + match.group())
    return quoted(b" ".join(dict.fromkeys(words)).decode(errors="ignore"))

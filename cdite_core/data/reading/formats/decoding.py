"""Text in any usual encoding -> UTF-8."""

import codecs
import re
from itertools import islice

import pyarrow as pa

from cdite_core.errors import InputError
from cdite_core.wording import quoted

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ("cp1252", "cp1250", "mac_roman", "cp850")
_OTHER = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
_FORMATS = "CSV, Excel, JSON, Parquet, Feather, Stata, SPSS, SAS or R data"
NOT_A_TABLE = f"The file is not a table. Save it as {_FORMATS}."


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str, list[str]]:
    """The text as UTF-8 with no byte-order mark, the encoding it had, and notes."""
    chosen = encoding or evident_encoding(data)
    if chosen is None and b"\0" in data:
        raise InputError(NOT_A_TABLE)
    used = chosen or _code_page(data)
    if used != "utf-8" or not _is_utf8(data):
        data = _recode(data, used)
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    data = data.rstrip(b"\x1a\0")  # DOS end-of-file mark, padding
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(0)) + 1
        raise InputError(
            f"Line {line:,} holds a zero byte, so the file is not {used} text. Remove the byte, "
            f"set another encoding, or save the table as {_FORMATS}."
        )
    if chosen:
        return data, used, []
    example = quoted(b" ".join(_foreign_words(data, 3)).decode(errors="ignore"))
    note = f"The encoding was guessed to be {used}. If {example} looks wrong, set the encoding."
    return data, used, [note]


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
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


def evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(min(len(data), 4096) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if _is_utf8(data) else None


def as_one_string(data: bytes | memoryview) -> pa.Array:
    """The bytes as an Arrow string, without a copy."""
    offsets = pa.array([0, len(data)], pa.int64()).buffers()[1]
    return pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(data)])


def _is_utf8(data: bytes) -> bool:
    try:
        as_one_string(data).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _foreign_words(data: bytes, most: int) -> list[bytes]:
    found = re.finditer(rb"[\x80-\xff][A-Za-z\x80-\xff]{0,60}", data)
    words = []
    for match in islice(found, most):
        before = data[max(0, match.start() - 20) : match.start()]
        words.append(re.split(rb"[^A-Za-z]", before)[-1] + match.group())
    return list(dict.fromkeys(words))


def _code_page(data: bytes) -> str:
    words = _foreign_words(data, 2000)
    if sum(map(_is_utf8, words)) > 0.7 * len(words):
        return "utf-8"  # with a damaged line, which decoding will name
    sample = b" ".join(words)
    if len(re.findall(rb"[\x80-\xff]", sample)) > max(3, len(re.findall(rb"[A-Za-z]", sample))):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_OTHER).best():
            return best.encoding
    # A few accents among Latin letters are too little for statistical detection.
    return min(_LATIN, key=lambda page: _oddness(sample.decode(page, errors="replace")))


def _oddness(text: str) -> int:
    """How often a symbol, or a capital, turns up inside a word."""
    score = 10 * text.count("\ufffd")
    for before, char, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if char.isascii() or char in "’´–—\u00a0€£°²³":
            continue
        if char.isalpha():
            score += char.isupper() and (before.islower() or (before.isupper() and after.islower()))
        else:
            score += before.isalpha() and after.isalpha()
    return score

"""Printing to a console that may lack Greek letters, with no control codes from a user's file."""

import codecs
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import cast

from cdite_core import InputError

# Windows writes a redirected log in cp1252, where "backslashreplace" would garble every minus sign.
_SPELLED = {"α": "alpha", "Γ": "Gamma", "ρ": "rho", "∞": "inf", "≤": "<=", "≥": ">=", "×": "x"}
_SPELLED |= dict.fromkeys("−–—", "-") | {"±": "+/-", "→": "->", "…": "...", "≈": "~"}


def _spell(error: UnicodeError) -> tuple[str, int]:
    lacking = cast(UnicodeEncodeError, error)
    letters = lacking.object[lacking.start : lacking.end]
    return "".join(_SPELLED.get(each, ascii(each)[1:-1]) for each in letters), lacking.end


def spell_what_the_console_lacks() -> None:
    codecs.register_error("cdite-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="cdite-spell")


def _printable(line: str) -> str:
    return line if line.isprintable() else "".join(c if c.isprintable() else " " for c in line)


def print_to_stderr(lines: Iterable[str], prefix: str = "") -> None:
    for line in lines:
        print(prefix + _printable(line), file=sys.stderr)


def put(csv: bytes) -> None:
    """To standard output: byte for byte into a file or a pipe, and as text on a terminal."""
    csv = csv.removeprefix(codecs.BOM_UTF8)
    with writing_output():
        if sys.stdout.isatty():
            print(*map(_printable, csv.decode(errors="replace").splitlines()), sep="\n")
        else:
            sys.stdout.buffer.write(csv)


@contextmanager
def writing_output() -> Iterator[None]:
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        drop_output()
        raise InputError(
            f"Cannot write to standard output: {error.strerror}. What it holds is cut short."
        ) from None


def drop_output() -> None:
    """Discard what is left, or Python would fail to write it again on exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def show_progress(share: float, text: str = "") -> None:
    """On a terminal, each report replaces the last. A log gets a line for each."""
    end = "\r" if sys.stderr.isatty() and share < 1 else "\n"
    print(text or f"Fitting: {share:.0%}", end=end, file=sys.stderr, flush=True)

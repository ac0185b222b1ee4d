"""Printing to a console that may lack Greek letters, and that a file's text must not steer."""

import codecs
import io
import sys
from collections.abc import Iterable
from typing import cast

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


def say(lines: Iterable[str], prefix: str = "") -> None:
    for line in lines:
        print(prefix + _printable(line), file=sys.stderr)


def put(csv: bytes) -> None:
    """To standard output: byte for byte into a file or a pipe, and as text on a terminal."""
    csv = csv.removeprefix(codecs.BOM_UTF8)
    if sys.stdout.isatty():
        print(*map(_printable, csv.decode(errors="replace").splitlines()), sep="\n")
    else:
        sys.stdout.buffer.write(csv)
    sys.stdout.flush()


def show_progress(share: float) -> None:
    end = "\r" if sys.stderr.isatty() and share < 1 else "\n"
    print(f"Fitting: {share:.0%}", end=end, file=sys.stderr, flush=True)

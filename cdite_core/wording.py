"""Names, values and counts as they appear in messages."""

import math
import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self

# Control codes, marks that reverse the text around them, and what no encoding can hold.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class Note(str):
    """A sentence that points at single rows, and its `shareable` form, which does not."""

    shareable: str

    @classmethod
    def of(cls, sentence: str, shareable: str) -> Self:
        note = cls(sentence)
        note.shareable = shareable
        return note


def with_private(start: str, private: str, end: str = ".") -> Note:
    """The `private` part gives examples or a row's number, which a report leaves out.

    >>> note = with_private("Ids repeat", ', such as "A7"')
    >>> note, shareable(note), shareable("Ids differ.")
    ('Ids repeat, such as "A7".', 'Ids repeat.', 'Ids differ.')
    """
    return Note.of(start + private + end, start + end)


def shareable(sentence: str) -> str:
    return sentence.shareable if isinstance(sentence, Note) else sentence


def one_line(value: object) -> str:
    r"""Users' text, fit for any page, figure or file.

    >>> one_line("a\x1b[2J\n b\x00")
    'a [2J b'
    """
    return " ".join(_UNPRINTABLE.sub(" ", str(value)).split())


def quoted(value: object, width: int = 60) -> str:
    text = one_line(value)
    return f'"{text}"' if len(text) <= width else f'"{text[:width]}..."'


def listed(values: Iterable[object], most: int = 8) -> str:
    items = list(values)
    shown = ", ".join(quoted(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def first_few(parts: list[str], most: int) -> list[str]:
    """
    >>> first_few(["a", "b", "c"], 1), first_few(["a"], 1)
    (['a', 'and 2 more'], ['a'])
    """
    return parts[:most] + ([f"and {len(parts) - most:,} more"] if len(parts) > most else [])


def joined(parts: list[str], word: str = "and") -> str:
    """
    >>> joined(["a"]), joined(["a", "b"]), joined(["a", "b", "c"], "or")
    ('a', 'a and b', 'a, b or c')
    """
    return f" {word} ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def in_natural_order(label: str) -> str:
    """A sort key under which "5 mg" comes before "10 mg"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), label.casefold())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def people_count(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"


def rounded(value: float, digits: int = 3) -> str:
    """A number for reading: `digits` significant figures, or all of its whole part.

    >>> [rounded(v) for v in (12345.6, -0.012345, 2.0, 1.5e-7, float("inf"))]
    ['12,346', '−0.0123', '2', '1.5e−07', '∞']
    """
    if math.isnan(value):
        return "–"
    whole = 10 ** (digits - 1) <= abs(value) < 1e12
    text = f"{value:,.0f}" if whole else f"{value + 0.0:.{digits}g}"
    return text.replace("inf", "∞").replace("-", "−")


def fixed(value: float, decimals: int) -> str:
    """Never rounds to zero what is not, since an end's sign is the finding.

    >>> [fixed(v, 1) for v in (3.44, -0.004, 0.0)], fixed(12345.6, -2)
    (['3.4', '−0.004', '0.0'], '12,300')
    """
    if not math.isfinite(value) or abs(decimals) > 8 or abs(value) >= 1e15:
        return rounded(value)
    if value and not round(value, decimals):
        return rounded(value, 1)
    return f"{round(value, decimals):z,.{max(decimals, 0)}f}".replace("-", "−")


def decimals_for(width: float) -> int:
    """Those that give an interval's width three figures.

    >>> [decimals_for(width) for width in (19.5, 3.3, 0.04, 12_000)]
    [1, 2, 4, 0]
    """
    return max(2 - math.floor(math.log10(width)), 0)


def without_shared(labels: list[str], room: int = 16) -> list[str]:
    """If any is longer than `room`, less the words that all of them start or end with.

    >>> without_shared(["cigarettes a day over 0", "cigarettes a day up to 0"])
    ['over 0', 'up to 0']
    >>> without_shared(["arm_low_dose_weekly", "arm_high_dose_weekly"])
    ['low', 'high']
    """
    words = [re.split(r"([ _]+)", label) for label in labels]  # words and gaps by turns
    for end, rest in ((0, slice(2, None)), (-1, slice(-2))):
        while min(map(len, words)) > 2 and len({each[end] for each in words}) == 1:
            if end and words[0][end].strip("-−.,").isdigit():
                break  # "over" says nothing without its number
            words = [each[rest] for each in words]
    short = ["".join(each) for each in words]
    return short if max(map(len, labels)) > room and all(short) else labels


def with_error(mean: float, error: float, digits: int = 2, missing: str = "-") -> str:
    """A mean, and its standard error in brackets if it has one."""
    if math.isnan(mean):
        return missing
    return f"{mean:.{digits}f}" + ("" if math.isnan(error) else f" ({error:.{digits}f})")


def with_ends(estimate: float, lower: float, upper: float) -> str:
    return f"{estimate:.4g} (95% interval: {lower:.4g} to {upper:.4g})"


def p_text(p: float, name: str = "") -> str:
    """Never rounded across 0.05.

    >>> [p_text(p) for p in (0.0004, 0.0042, 0.04997, 0.051, 0.31)], p_text(0.2, "p ")
    (['<0.001', '0.004', '0.049', '0.051', '0.31'], 'p = 0.20')
    """
    if p < 0.001:
        return f"{name}<{' ' if name else ''}0.001"
    size = f"{min(p, 0.049) if p < 0.05 else p:.{3 if p < 0.0995 else 2}f}"
    return f"{name}= {size}" if name else size


def percent(share: float) -> str:
    """A chosen level, with the decimals that it needs: 90%, or 97.5%."""
    return f"{100 * share:.6g}%"


def no_such_column(name: str, columns: Iterable[str]) -> str:
    folded = {column.casefold(): column for column in columns}
    near = [folded[match] for match in get_close_matches(str(name).casefold(), folded)]
    hint = f"Did you mean {listed(near)}?" if near else f"Choose from {listed(folded.values())}."
    return f"The file has no column {quoted(name)}. {hint}"


def capitalised(sentence: str) -> str:
    """With a capital, unless its first word has its own.

    >>> capitalised("quitting raised it"), capitalised("iPads did not")
    ('Quitting raised it', 'iPads did not')
    """
    return sentence[:1].upper() + sentence[1:] if sentence.split()[0].islower() else sentence

"""Numbers as people write them: either decimal mark, grouped digits, currency and percent."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data.reading.source import matches, spread_sample

_CURRENCY = r"(?:US|R|A|C|NZ|HK)?\p{Sc}|USD|EUR|GBP|CHF|JPY|kr\.?|zł|Kč"
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"


def _plain(decimal: str) -> str:
    return rf"[-+]?(?:(?:\d+[{decimal}]?\d*|[{decimal}]\d+){_EXPONENT}|(?i:inf|infinity))"


def _grouped(decimal: str) -> str:
    mark = "," if decimal == "." else "."
    western = rf"[1-9]\d{{0,2}}(?:[{mark} ']\d{{3}})+"
    indian = rf"[1-9]\d?(?:[{mark}]\d\d)+[{mark}]\d{{3}}"
    return rf"[-+]?(?:{western}|{indian})(?:[{decimal}]\d*)?"


def _undress(text: pa.Array) -> pa.Array:
    """Strip what surrounds the digits, and bring a minus sign to the front."""
    for pattern, replacement in (
        (r"\p{Zs}", " "),
        (r"[−–]", "-"),
        (r"’", "'"),
        (r"^'", ""),  # a spreadsheet's mark for text
        (r'^="(.*)"$', r"\1"),
        (rf"^([-+(]?) ?(?:{_CURRENCY}) ?", r"\1"),
        (rf" ?(?:{_CURRENCY}|%)(\)?)$", r"\1"),
        (r"^\((.*)\)$", r"-\1"),
        (r"^([\d.,' ]+)-$", r"-\1"),
        (r"^([-+]) ", r"\1"),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def parse_numbers(text: pa.Array, decimal: str) -> np.ndarray:
    """Floats, with NaN for whatever is not a number. 12% is 0.12, as in a spreadsheet."""
    if decimal == "." and matches(spread_sample(text), _plain(".")).all():
        try:
            return _floats(text)
        except pa.ArrowInvalid:
            pass
    values = np.full(len(text), np.nan)
    plain = matches(text, _plain(decimal))
    values[plain] = _floats(pc.replace_substring(text.filter(plain), ",", "."))
    rest = ~plain & text.is_valid().to_numpy(zero_copy_only=False)
    if rest.any():
        coded = text.filter(rest).dictionary_encode()
        values[rest] = _parse_dressed(coded.dictionary, decimal)[coded.indices.to_numpy()]
    return values


def _parse_dressed(text: pa.Array, decimal: str) -> np.ndarray:
    bare = _undress(text)
    valid = matches(bare, f"{_plain(decimal)}|{_grouped(decimal)}")
    digits = pc.replace_substring_regex(bare, "[, ']" if decimal == "." else "[. ']", "")
    digits = pc.replace_substring(digits, ",", ".")
    percent = matches(text, r".*%\)?")
    valid &= ~(percent & matches(bare, ".*[a-zA-Z].*"))
    # Shifting the exponent is exact, where dividing by 100 is not.
    digits = pc.if_else(percent, pc.binary_join_element_wise(digits, "e-2", ""), digits)
    return _floats(pc.if_else(valid, digits, None))


def _floats(text: pa.Array) -> np.ndarray:
    return text.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)


def looks_numeric(text: pa.Array) -> bool:
    """Whether a sample holds enough numbers to make parsing the whole column worthwhile."""
    sample = spread_sample(text)
    if matches(sample, _plain(".")).sum() > len(sample) / 20:
        return True
    either = "|".join(form(mark) for form in (_plain, _grouped) for mark in ".,")
    return bool(matches(_undress(sample), either).sum() > len(sample) / 20)


def carries_unit(text: pa.Array) -> bool:
    """Whether most values are a number and a word, such as 70 kg."""
    sample = spread_sample(text)
    return bool(matches(sample, r"-?[\d.,]+ ?[\p{L}°][\p{L}/²]*").sum() > len(sample) / 2)


def decimal_evidence(text: pa.Array) -> tuple[str | None, str | None]:
    """The decimal mark that the column proves, or else a value that could be read both ways."""
    sample = spread_sample(text)
    if matches(sample, r"-?(?:0\.\d+|\d+\.(?:\d\d?|\d{4,}))").sum() > len(sample) / 2:
        return ".", None
    unclear: list[str] = []
    for part in (sample, text):
        marked = part.filter(pc.match_substring_regex(part, "[.,]")).unique()
        if not len(marked):
            continue
        point, comma = parse_numbers(marked, "."), parse_numbers(marked, ",")
        only_point = (~np.isnan(point) & np.isnan(comma)).sum()
        only_comma = (np.isnan(point) & ~np.isnan(comma)).sum()
        if only_point or only_comma:
            return ("." if only_point >= only_comma else ","), None
        unclear = marked.filter(~np.isnan(point))[:1].to_pylist() or unclear
    return None, unclear[0] if unclear else None


def units(text: pa.Array, values: np.ndarray) -> dict[str, int]:
    """The currency and percent signs in use ("" for none), each with its first row."""
    if matches(spread_sample(text), _plain(".")).all() and _casts(text):
        return {}
    rows = np.flatnonzero(np.isfinite(values) & (values != 0))
    found = pc.extract_regex(text.take(rows), f"(?P<unit>{_CURRENCY}|%)")
    signs = pc.struct_field(found, "unit").fill_null("")
    return {sign: int(rows[pc.index(signs, sign).as_py()]) for sign in signs.unique().to_pylist()}


def _casts(text: pa.Array) -> bool:
    try:
        text.cast(pa.float64())
    except pa.ArrowInvalid:
        return False
    return True

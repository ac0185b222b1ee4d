"""Full-width digits and letters, as East Asian keyboards type them."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from cdite_core.data.reading.source import Source, has_byte
from cdite_core.data.reading.table import NARROW
from cdite_core.wording import listed

_WIDE = "[０-９Ａ-Ｚａ-ｚ]"
_SIGNS = NARROW | {ord("\u3000"): ord(" "), ord("￥"): ord("¥")}


def narrow(text: str) -> str:
    """Full-width punctuation is the usual kind among Chinese or Japanese words, and stays there.

    >>> narrow("－１２．５"), narrow("Ａ型（東）")
    ('-12.5', 'A型（東）')
    """
    plain = text.translate(_SIGNS)
    if re.search("[\u3040-\u9fff]", plain):
        return re.sub(_WIDE, lambda found: found[0].translate(NARROW), text)
    return plain


def narrow_forms(source: Source) -> None:
    changed = []
    for at, (name, cells) in enumerate(zip(source.header, source.columns, strict=True)):
        source.header[at] = narrow(name) if re.search(_WIDE, name) else name
        if cells.is_text and _has_wide(cells.values):
            coded = cells.values.dictionary_encode()
            plain = pa.array(map(narrow, coded.dictionary.to_pylist()), pa.string())
            if not plain.equals(coded.dictionary):
                source.columns[at] = replace(cells, values=plain.take(coded.indices))
        if source.header[at] != name or source.columns[at] is not cells:
            changed.append(source.header[at])
    if changed:
        source.notes.append(f"Full-width characters were read as plain ones in {listed(changed)}.")


def _has_wide(text: pa.Array) -> bool:
    if not has_byte(text, b"\xef"):  # with which each of them starts
        return False
    return bool(pc.any(pc.match_substring_regex(text, "[！-～￥]")).as_py())

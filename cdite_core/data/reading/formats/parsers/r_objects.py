"""R's .rds and .rda files. Only data frames are converted, and nothing is ever evaluated."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from rdata.conversion import convert_char
from rdata.parser import RObject, RObjectType, parse_data

from . import Bounds, RefusalError, Variable, text_size

_VECTORS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)


def parse(
    data: bytes, bounds: Bounds, chosen: str | None, encoding: str | None
) -> tuple[tuple[str, ...], str | None, list[Variable], list[str]]:
    """The names of all data frames, and the name, columns and skipped columns of the one read."""
    parsed = parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
    reader = _Reader(encoding or parsed.extra.encoding or "utf-8")
    frames = {name: item for name, item in reader.objects(parsed.object) if reader.is_frame(item)}
    if not frames:
        raise RefusalError("The R file holds no data frame. Save one with saveRDS().")
    if chosen is None or list(frames) == [""]:
        chosen = max(frames, key=lambda name: sum(map(_length, frames[name].value)))
    names = tuple(filter(None, frames))
    if chosen not in frames:
        return names, None, [], []
    return names, chosen, *reader.columns(frames[chosen], bounds)


def _length(item: RObject) -> int:
    return len(item.value) if item.info.type in _VECTORS else 0


class _Reader:
    def __init__(self, encoding: str) -> None:
        self.encoding = encoding

    def plain(self, item: RObject) -> Any:
        """A vector or a name, without its attributes."""
        if item.info.type == RObjectType.STR:
            return [self.plain(each) for each in item.value]
        if item.info.type in _VECTORS:
            return item.value
        item = item.referenced_object or item
        if item.info.type == RObjectType.SYM:
            return self.plain(item.value)
        if item.info.type != RObjectType.CHAR:
            return None
        text = convert_char(item, default_encoding=self.encoding)
        if isinstance(text, bytes):
            raise RefusalError(
                "The R file has text in an unknown encoding. Set the encoding, such as cp1252."
            )
        return text

    def pairs(self, item: RObject | None) -> Iterator[tuple[str, RObject]]:
        while item is not None and item.info.type == RObjectType.LIST and item.tag is not None:
            yield self.plain(item.tag), item.value[0]
            item = item.value[1]

    def attribute(self, item: RObject, name: str) -> Any:
        found = dict(self.pairs(item.attributes)).get(name)
        return [] if found is None else self.plain(found)

    def _texts(self, item: RObject, name: str) -> list[str]:
        """Labels are a nicety, so those that cannot be read are none."""
        with suppress(RefusalError):
            if isinstance(found := self.attribute(item, name), list):
                return [text or "" for text in found]
        return []

    def is_frame(self, item: RObject) -> bool:
        return item.info.type == RObjectType.VEC and "data.frame" in self.attribute(item, "class")

    def objects(self, item: RObject) -> Iterator[tuple[str, RObject]]:
        """What a workspace holds, or a list, or else the one object."""
        if item.info.type == RObjectType.LIST:
            yield from self.pairs(item)
        elif item.info.type == RObjectType.VEC and not self.is_frame(item):
            names = self.attribute(item, "names") or [""] * len(item.value)
            for at, each in enumerate(item.value):
                yield names[at] or str(at + 1), each
        else:
            yield "", item

    def columns(self, frame: RObject, bounds: Bounds) -> tuple[list[Variable], list[str]]:
        named = list(zip(self.attribute(frame, "names"), frame.value, strict=True))
        variables: list[Variable] = []
        row_names, skipped = self.attribute(frame, "row.names"), []
        # Rows that are merely counted are stored as a gap and their count.
        rows = abs(int(row_names[1])) if np.ma.is_masked(row_names) else len(row_names)
        bounds.check(rows, len(named))
        if isinstance(row_names, list) and not all(map(str.isdigit, row_names)):
            variables.append(("row names", pd.Series(row_names, dtype="string"), {}, ""))
        # haven and Hmisc label a column. The foreign package labels them all on the frame.
        titles = self._texts(frame, "var.labels") or self._texts(frame, "variable.labels")
        titles = titles if len(titles) == len(named) else [""] * len(named)
        for at, (name, item) in enumerate(named):
            if item.info.type not in _VECTORS or len(item.value) != rows:
                skipped.append(name)
                continue
            codes = dict(self.pairs(item.attributes)).get("labels")  # as haven keeps them
            labels = (
                zip(self.plain(codes), self.attribute(codes, "names"), strict=True) if codes else ()
            )
            title = (self._texts(item, "label") or [titles[at]])[0]
            variables.append((name or "", self._values(item), dict(labels), title))
        bounds.check(rows, len(named), sum(map(text_size, variables)))
        return variables, skipped

    def _values(self, item: RObject) -> pd.Series:
        values, classes = self.plain(item), self.attribute(item, "class")
        if item.info.type == RObjectType.STR:
            return pd.Series(values, dtype="string")
        gaps, numbers = np.ma.getmaskarray(values), np.ma.getdata(values)
        if "factor" in classes:
            levels = pd.Series(self.attribute(item, "levels"), dtype="string")
            places, distinct = pd.factorize(levels)  # a level may itself be NA
            codes = np.append(places, -1)[np.where(gaps, 0, numbers) - 1]
            return pd.Series(pd.Categorical.from_codes(codes, distinct, "ordered" in classes))
        if item.info.type == RObjectType.LGL:
            return pd.Series(numbers, dtype="boolean").mask(gaps)
        if "integer64" in classes:  # whole numbers, stored in the bits of a double
            whole = numbers.astype(float).view(np.int64)
            return pd.Series(whole, dtype="Int64").mask(whole == np.iinfo(np.int64).min)
        series = pd.Series(np.where(gaps, np.nan, numbers), dtype=float)
        if unit := "D" if "Date" in classes else "s" if "POSIXct" in classes else None:
            series = pd.to_datetime(series, unit=unit, errors="coerce")
            if zone := next(iter(self.attribute(item, "tzone")), None):
                with suppress(KeyError, ValueError):  # a zone that this computer does not know
                    return series.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
        return series

"""Every choice behind an analysis, and the JSON that stores them. See docs/settings.md."""

import json
import re
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, field, fields, is_dataclass, replace
from types import NoneType, UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints

from cdite_core.analysis.options import FitSettings, Query
from cdite_core.data.reading.formats.archives import unpack
from cdite_core.data.reading.formats.decoding import UNICODE, detect_encoding
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError
from cdite_core.version import __version__
from cdite_core.wording import listed, quoted

FORMAT, VERSION = "cdite-settings", 5
_REMEDY = "Load the settings.json that cdite exported, unedited."
# What cdite could guess when it wrote settings of versions 1 to 4.
_EARLIER_GUESSES = (
    "cp1252", "cp1250", "mac_roman", "cp850", "cp1251", "cp1253", "cp1255", "cp1256",
    "cp874", "cp932", "gb18030", "cp949", "cp950",
)  # fmt: skip


@dataclass(frozen=True)
class DataFile:
    name: str
    sha256: str


@dataclass(frozen=True)
class Settings:
    """`notes` are not stored. They say what was made of a file of an earlier version."""

    data: DataFile
    roles: Roles
    reading: ReadOptions = field(default_factory=ReadOptions)
    fit: FitSettings = field(default_factory=FitSettings)
    query: Query = field(default_factory=Query)
    made_with: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = field(default=(), compare=False)

    def to_json(self) -> str:
        document = {"format": FORMAT, "version": VERSION, **asdict(self)}
        del document["notes"]
        return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "Settings":
        try:
            document = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
        except (ValueError, RecursionError):
            raise InputError(f"The settings file is not JSON. {_REMEDY}") from None
        if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
            raise InputError(f"This is not a cdite settings file. {_REMEDY}")
        if (version := document.pop("version", None)) not in range(1, VERSION + 1):
            raise InputError(
                f"The settings file has format version {quoted(version)}, and this cdite reads "
                f"up to version {VERSION}. Upgrade cdite."
            )
        settings = from_stored(cls, document, "settings")
        for part in (settings.reading, settings.fit, settings.query):
            part.check()
        return _with_earlier_defaults(settings, document) if version in range(1, 5) else settings

    def differences(self, table: Table) -> list[str]:
        """Why these settings may not give the numbers that they first gave."""
        found = list(self.notes)
        if table.digest != self.data.sha256:
            found.append(
                f"This is not the data that the settings were saved with ({quoted(self.data.name)}"
                "): the contents differ, so the results will too."
            )
        now = library_versions()
        changed = [f"{n} {v}" for n, v in self.made_with.items() if now.get(n, v) != v]
        if changed:
            found.append(
                f"The settings were saved with other versions ({listed(changed)}), so the results "
                "may differ a little."
            )
        return found


def with_earlier_encoding(settings: Settings, data: bytes) -> Settings:
    """For a saved study and its own data: set the encoding in which the file has its names.

    Before version 5 a guessed encoding was not stored, and today's guess may be another.
    """
    reading = settings.reading
    stored = json.dumps([asdict(settings.roles), asdict(reading)], ensure_ascii=False)
    words = {word for word in re.split(r'[\s"\\]', stored) if not word.isascii()}
    if reading.encoding or reading.detected_encoding or not words:
        return settings
    content = unpack(data)
    detected = detect_encoding(content)
    if detected is None or detected in UNICODE:
        return settings

    def words_found(encoding: str) -> int:
        return sum(word.encode(encoding, "backslashreplace") in content for word in words)

    best = max((detected, *_EARLIER_GUESSES), key=words_found)
    if best == detected:
        return settings
    return replace(settings, reading=replace(reading, encoding=best))


def _with_earlier_defaults(settings: Settings, document: dict) -> Settings:
    """Before version 5, drop-outs were left out, and a plan took higher for better."""
    if "keep_drop_outs" not in document["roles"]:
        settings = replace(settings, roles=replace(settings.roles, keep_drop_outs=False))
    if settings.query.wants_plan and not settings.query.has_direction:
        note = (
            "The plan was saved with no direction, which meant that higher "
            f"{quoted(settings.roles.outcome)} is better. If lower is better, say so before you "
            "use the plan."
        )
        query = replace(settings.query, higher_is_better=True)
        settings = replace(settings, query=query, notes=(note,))
    return settings


def library_versions() -> dict[str, str]:
    import numpy
    import scipy
    import sklearn

    from cdite_core.models.learners.xgboost_import import load_xgboost

    libraries = (numpy, scipy, sklearn, load_xgboost())
    return {"cdite": __version__} | {m.__name__: m.__version__ for m in libraries}


def from_stored(kind: Any, value: Any, path: str) -> Any:
    """`value` from JSON as the annotated type, or an error that names its place in the file."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        if value is None and NoneType in parts:
            return None
        return from_stored(parts[0], value, path)
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        hints = get_type_hints(kind)
        if unknown := [name for name in value if name not in hints]:
            raise InputError(f"In {path}, {listed(unknown)} is not a setting. {_REMEDY}")
        needed = [f.name for f in fields(kind) if f.default is f.default_factory is MISSING]
        if absent := [name for name in needed if name not in value]:
            raise InputError(f"In {path}, {listed(absent)} is missing. {_REMEDY}")
        return kind(
            **{name: from_stored(hints[name], v, f"{path}.{name}") for name, v in value.items()}
        )
    if origin is Mapping and isinstance(value, dict):
        return {key: from_stored(parts[1], each, path) for key, each in value.items()}
    if origin is tuple and isinstance(value, list):
        return tuple(from_stored(parts[0], each, path) for each in value)
    if kind is float and type(value) in (int, float) and abs(value) < 1e300:
        return float(value)
    if (origin is Literal and value in parts) or (type(value) is kind and kind is not float):
        return value
    raise InputError(f"{path} cannot be {quoted(json.dumps(value))}. {_REMEDY}")

"""Every choice behind an analysis, and the JSON that stores them. See docs/settings.md."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeVar

from cdite_core.analysis.options import FitSettings, Query
from cdite_core.data.reading.formats.archives import unpack
from cdite_core.data.reading.formats.decoding import UNICODE, detect_encoding
from cdite_core.data.reading.read_options import ReadOptions
from cdite_core.data.reading.table import Table
from cdite_core.data.roles import Roles
from cdite_core.errors import InputError
from cdite_core.version import __version__
from cdite_core.wording import listed, quoted

T = TypeVar("T")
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
    """Every choice behind an analysis, from which it can be fitted again.

    Parameters
    ----------
    data : DataFile
        The data file's `name` and `sha256` digest.
    roles : Roles
        The columns' roles, the labels and the design.
    reading : ReadOptions
        How the file is read.
    fit : FitSettings
        The choices that enter the models.
    query : Query
        The choices that need no refit.
    made_with : dict
        The versions of cdite and its libraries.
    notes : tuple of str
        What was made of a file of an earlier version. They are not stored.

    Examples
    --------
    >>> Settings(DataFile("trial.csv", ""), Roles("arm", "weight")).query.alpha
    0.1
    """

    data: DataFile
    roles: Roles
    reading: ReadOptions = field(default_factory=ReadOptions)
    fit: FitSettings = field(default_factory=FitSettings)
    query: Query = field(default_factory=Query)
    made_with: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = field(default=(), compare=False)

    def to_json(self) -> str:
        """Write the settings.

        Returns
        -------
        str
            The text of a settings.json, in the latest version.

        Examples
        --------
        >>> text = Settings(DataFile("trial.csv", ""), Roles("arm", "weight")).to_json()
        >>> json.loads(text)["roles"]["outcome"]
        'weight'
        """
        document = {"format": FORMAT, "version": VERSION, **asdict(self)}
        del document["notes"]
        return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "Settings":
        """Read settings of any version up to this one.

        Parameters
        ----------
        text : str or bytes
            The content of a settings.json.

        Returns
        -------
        Settings
            An unknown key or a wrong value raises an `InputError` that names its place.

        Examples
        --------
        >>> settings = Settings(DataFile("trial.csv", ""), Roles("arm", "weight"))
        >>> Settings.from_json(settings.to_json()) == settings
        True
        """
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
        if "notes" in document:
            raise InputError(f'In settings, "notes" is not a setting. {_REMEDY}')
        settings = from_stored(cls, document, "settings")
        for part in (settings.reading, settings.fit, settings.query):
            part.check()
        return _with_earlier_defaults(settings, document) if version in range(1, 5) else settings

    def differences(self, table: Table) -> list[str]:
        """Why these settings may not give the numbers that they first gave.

        Parameters
        ----------
        table : Table
            The data that they are about to be used on.

        Returns
        -------
        list of str
            A sentence for each reason, such as other data or other versions of the libraries.

        Examples
        --------
        >>> from cdite_core.data import read_table
        >>> table = read_table(b"arm,weight\\n1,70\\n0,72", "trial.csv")
        >>> Settings(DataFile(table.name, table.digest), Roles("arm", "weight")).differences(table)
        []
        """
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
    """For stored settings and their own data: set the encoding in which the file has its names.

    Before version 5 a guessed encoding was not stored, and today's guess may be another.
    """
    reading = settings.reading
    stored = json.dumps([asdict(settings.roles), asdict(reading)], ensure_ascii=False)
    words = {word for word in re.split(r'[\s"\\]', stored) if not word.isascii()}
    if reading.encoding or reading.detected_encoding or not words:
        return settings
    if hashlib.sha256(data).hexdigest() != settings.data.sha256:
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


def from_stored(kind: type[T], value: Any, path: str) -> T:
    """`value` from JSON as that dataclass, or an error that names its place in the file."""
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    rules = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)
    # pydantic takes rules for a list of dataclasses, but not for a bare one.
    adapter = TypeAdapter(list[kind], config=rules)  # type: ignore[valid-type]
    try:
        return adapter.validate_json(json.dumps([value]))[0]
    except ValidationError as error:
        fault = error.errors()[0]
    *parents, key = path, *map(str, fault["loc"][1:])
    if fault["type"] == "unexpected_keyword_argument":
        raise InputError(f"In {'.'.join(parents)}, {quoted(key)} is not a setting. {_REMEDY}")
    if fault["type"] == "missing":
        raise InputError(f"In {'.'.join(parents)}, {quoted(key)} is missing. {_REMEDY}")
    place = ".".join([*parents, key])
    raise InputError(f"{place} cannot be {quoted(json.dumps(fault['input']))}. {_REMEDY}")

"""The zip file that holds a saved study, and its checks. See docs/settings.md."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Mapping

from cdite_core.data.reading.limits import MAX_BYTES, MEGABYTE
from cdite_core.errors import InputError
from cdite_core.wording import listed, quoted

FORMAT, VERSION, SUFFIX = "cdite-study", 2, ".cdite"
MANIFEST = "cdite-study.json"
LARGEST = {
    MANIFEST: MEGABYTE,
    "settings.json": 5 * MEGABYTE,
    "summary.txt": MEGABYTE,
    "intervals.csv": 1000 * MEGABYTE,
    "data": MAX_BYTES,
    "later.json": 5 * MEGABYTE,
    "later": MAX_BYTES,
}
_OF_A_CHECK = {"later.json", "later"}  # both or neither, from version 2
_FIRST_NAME_AT = 30  # in any zip file
_REMEDY = "Use another copy, or save it again."


def zipped(files: Mapping[str, bytes]) -> bytes:
    out = io.BytesIO()
    # Digits hardly compress: the default level takes five times as long to save 6%.
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content, zipfile.ZIP_STORED if name.endswith(".xlsx") else None)
    return out.getvalue()


def is_study(name: str, start: bytes) -> bool:
    """By its name, or by its first bytes: a renamed study is still one."""
    return name.lower().endswith(SUFFIX) or start.startswith(MANIFEST.encode(), _FIRST_NAME_AT)


def pack(parts: Mapping[str, bytes]) -> bytes:
    """Refuses what `unpack` would refuse."""
    for part, content in parts.items():
        _check_size(f"The study's {quoted(part)}", len(content), LARGEST[part])
    manifest = {"format": FORMAT, "version": VERSION, "sha256": _digests(parts)}
    packed = zipped({MANIFEST: json.dumps(manifest, indent=2).encode(), **parts})
    check_file_size("The study", len(packed))
    return packed


def unpack(content: bytes, name: str) -> dict[str, bytes]:
    """The parts, read in memory. Nothing is extracted to a disk."""
    title = quoted(name)
    check_file_size(title, len(content))
    if not b"PK\x03\x04".startswith(content[:4]):
        raise InputError(f"{title} is not a saved cdite study. Choose a file that cdite saved.")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            manifest, held = _manifest(archive, title), archive.namelist()
            digests = manifest.get("sha256")
            named = {*held, *digests} if isinstance(digests, dict) else {*held}
            has_check = manifest["version"] > 1 and bool(named & _OF_A_CHECK)
            due = [part for part in LARGEST if has_check or part not in _OF_A_CHECK]
            if sorted(held) != sorted(due):
                raise InputError(
                    f"{title} was altered after it was saved: it holds {listed(held)}, and should "
                    f"hold {listed(due)}. {_REMEDY}"
                )
            parts = {part: _read(archive, part, title) for part in held if part != MANIFEST}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{title} is cut short or damaged. {_REMEDY}") from error
    for part, digest in _digests(parts).items():
        if not isinstance(digests, dict) or digests.get(part) != digest:
            raise InputError(
                f"{title} was altered after it was saved: its {quoted(part)} does not match its "
                f"checksum. {_REMEDY}"
            )
    return parts


def check_file_size(title: str, size: int) -> None:
    _check_size(title, size, MAX_BYTES)


def _manifest(archive: zipfile.ZipFile, title: str) -> dict:
    """Read before all else, since a later version may hold other parts."""
    found = MANIFEST in archive.namelist() and json.loads(_read(archive, MANIFEST, title))
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        raise InputError(f"{title} is not a saved cdite study. Choose a file that cdite saved.")
    if (version := found.get("version")) not in range(1, VERSION + 1):
        raise InputError(
            f"{title} has format version {quoted(version)}, and this cdite reads up to version "
            f"{VERSION}. Upgrade cdite."
        )
    return found


def _read(archive: zipfile.ZipFile, part: str, title: str) -> bytes:
    member = archive.getinfo(part)
    _check_size(f"Unpacked, the {quoted(part)} in {title}", member.file_size, LARGEST[part])
    # Other methods unpack without a bound, whatever size is declared.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{title} was altered after it was saved: it was repacked. {_REMEDY}")
    with archive.open(member) as stream:
        return stream.read(member.file_size)


def _check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{what} is over the limit of {limit // MEGABYTE:,} MB. Keep the data file and the "
            "export's settings.json instead."
        )


def _digests(parts: Mapping[str, bytes]) -> dict[str, str]:
    return {part: hashlib.sha256(content).hexdigest() for part, content in parts.items()}

"""Take the one table out of a compressed file, without unpacking more than the limit.

pandas goes by the file's name, unpacks without a limit, and refuses a zip file that also holds a
folder or macOS's hidden files.
"""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from cdite_core.data.reading import limits
from cdite_core.errors import InputError
from cdite_core.wording import listed

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError)


def unpack(data: bytes) -> bytes:
    """The content. A workbook, though a zip file too, comes back as it is."""
    room = limits.room_for(len(data))
    try:
        if data.startswith(b"PK\x03\x04"):
            data = _unzip(data, room)  # which may be compressed in turn, as R's files are
        for start, opener in _STREAMS.items():
            if re.match(start, data):
                with opener(io.BytesIO(data)) as stream:
                    content = stream.read(room + 1)
                limits.check_unpacked_size(len(content), room)
                return content
    except _DAMAGE as error:
        raise InputError("The file is damaged or cut short. Save or download it again.") from error
    except RuntimeError as error:
        raise InputError(
            "The zip file has a password or an unusual compression. Unpack it first."
        ) from error
    return data


def _unzip(data: bytes, room: int) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked_size(sum(member.file_size for member in archive.infolist()), room)
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return data
        files = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
        ]
        if len(files) != 1:
            held = listed(member.filename for member in files) or "no files"
            raise InputError(f"The zip file holds {held}. Give one table, alone or zipped.")
        with archive.open(files[0]) as stream:
            return stream.read(files[0].file_size)

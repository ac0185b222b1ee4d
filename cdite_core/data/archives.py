"""Take the one table out of a gzip or zip file, without unpacking more than the limit."""

import gzip
import io
import zipfile
import zlib
from pathlib import PurePosixPath

from cdite_core.data import limits
from cdite_core.data.wording import listed
from cdite_core.errors import InputError

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def unpack(data: bytes) -> bytes:
    """The content. A workbook, though a zip file too, comes back as it is."""
    try:
        if data.startswith(b"\x1f\x8b"):
            return _gunzip(data)
        if data.startswith(b"PK\x03\x04"):
            return _unzip(data)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, UnicodeError) as error:
        raise InputError("The file is damaged or cut short. Save or download it again.") from error
    except RuntimeError as error:
        raise InputError(
            "The zip file has a password or an unusual compression. Unpack it first."
        ) from error
    return data


def _gunzip(data: bytes) -> bytes:
    # The size in the trailer wraps at 4 GB and covers only the last member, so count instead.
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        content = io.BytesIO()
        while chunk := stream.read(limits.MEGABYTE):
            content.write(chunk)
            limits.check_unpacked_size(content.tell())
    return content.getvalue()


def _unzip(data: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked_size(sum(member.file_size for member in archive.infolist()))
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

"""Writing a user's files, so that a failure loses nothing."""

import os
import secrets
import shutil
from pathlib import Path

from cdite_core.errors import InputError


def write_file(path: str | os.PathLike, content: bytes) -> None:
    """All or nothing: an earlier file of that name stays whole until this one is."""
    given = Path(path)
    try:
        if _is_replaceable(given):
            _replace(given.resolve(), content)
        else:
            given.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another file.") from None


def _is_replaceable(path: Path) -> bool:
    """A pipe, a stream such as /dev/stdout, or a file in a locked folder is written in place."""
    if not path.exists():
        return True
    stream = str(path).startswith(("/dev/std", "/dev/fd/", "/proc/"))
    allowed = os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)
    return path.is_file() and allowed and not stream


def _replace(target: Path, content: bytes) -> None:
    partial = target.with_name(f".cdite-{secrets.token_hex(8)}.partial")
    try:
        with partial.open("xb") as file:
            if target.exists():
                shutil.copymode(target, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)

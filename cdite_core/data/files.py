"""Writing a user's files, so that neither a failure nor a slip of the path loses anything."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cdite_core.errors import InputError

_OWNER_ONLY, _USUAL = 0o600, 0o666
_STOPS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def expanded(path: str | os.PathLike) -> Path:
    """With ~ as the home folder. Unlike `Path.expanduser`, it accepts a name such as ~old.csv."""
    return Path(os.path.expanduser(path))


def located(*sources: Any) -> list[Path]:
    """Those that are paths, in a form that outlasts a change of the working folder."""
    return [Path(os.path.realpath(expanded(each))) for each in sources if is_path(each)]


def same_file(one: str | os.PathLike, other: str | os.PathLike) -> bool:
    first, second = located(one, other)
    try:
        return first.samefile(second)
    except OSError:
        return first == second


def check_not_input(
    path: str | os.PathLike, inputs: Iterable[Path] = (), contents: Iterable[bytes] = ()
) -> None:
    """An input is known by its place, or by its `contents` if it was moved or came as bytes."""
    target = expanded(path)
    is_input = any(same_file(target, each) for each in inputs)
    if is_input or any(_holds(target, content) for content in contents):
        raise InputError(f"Writing {path} would overwrite a file of this run. Choose another name.")


def _holds(path: Path, content: bytes) -> bool:
    with suppress(OSError):
        if content and path.is_file() and path.stat().st_size == len(content):
            return path.read_bytes() == content
    return False


def write_file(path: str | os.PathLike, content: bytes, private: bool = False) -> None:
    """All or nothing: an earlier file of that name stays whole until this one is.

    A `private` file is its owner's alone. Any other keeps the earlier file's permissions.
    """
    given = expanded(path)
    try:
        if _is_replaceable(given):
            _replace(given.resolve(), content, private)
        else:
            if private and given.is_file() and os.access(given, os.W_OK):
                given.chmod(_OWNER_ONLY)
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


def _replace(target: Path, content: bytes, private: bool) -> None:
    partial = target.with_name(f".cdite-{secrets.token_hex(8)}.partial")
    mode = _OWNER_ONLY if private else _USUAL
    with _removed_afterwards(partial):
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if target.exists() and not private:
                shutil.copymode(target, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)


@contextmanager
def _removed_afterwards(partial: Path) -> Iterator[None]:
    """Also on a signal that would end the process at once. Only the main thread can catch one."""

    def stop(number: int, _: object) -> None:
        partial.unlink(missing_ok=True)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    is_main = threading.current_thread() is threading.main_thread()
    caught = [each for each in _STOPS if is_main and signal.getsignal(each) is signal.SIG_DFL]
    for each in caught:
        signal.signal(each, stop)
    try:
        yield
    finally:
        partial.unlink(missing_ok=True)
        for each in caught:
            signal.signal(each, signal.SIG_DFL)

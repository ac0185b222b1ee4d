"""Run a parser in a child process, within limits of memory and time.

A damaged SPSS file can crash its C library outright, and a small workbook can swell to gigabytes
inside its library. Either would end the app for every user.
"""

import os
import pickle
import re
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from cdite_core.data.reading import limits
from cdite_core.errors import InputError

_SCRIPT = Path(__file__).with_name("parsers") / "__main__.py"
_NO_MEMORY = re.compile(r"memory allocation of|allocate memory|bad_alloc|MemoryError")
_KILLED = -9  # as the system ends a process when memory runs out


def run_parser(name: str, data: bytes, room: int, **options: object) -> Any:
    """What one module of `parsers` makes of the data. A parser's failure is a RuntimeError."""
    outcome, answer = _from_child(name, (data, (*limits.shape_limits(), room), options), room)
    if outcome == "read":
        return answer
    if outcome == "refused":
        raise InputError(answer)
    if outcome == "over":
        limits.check_shape(*answer[:2])
        limits.check_unpacked_size(answer[2], room)
        raise RuntimeError("its parser stopped")
    raise MemoryError


def _from_child(name: str, request: tuple, room: int) -> tuple[str, Any]:
    # -P keeps the script's folder off the path.
    command = [sys.executable, "-P", str(_SCRIPT), name]
    pipe, outcome = subprocess.PIPE, None
    answer: Any = None
    with tempfile.TemporaryFile() as log:
        with (
            suppress(OSError),  # closing the pipe to a child that has died
            subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=log) as child,
        ):
            assert child.stdin and child.stdout
            watch = _Watch(child.pid, room)
            watch.start()
            try:
                with suppress(OSError, EOFError, pickle.UnpicklingError):
                    pickle.dump(request, child.stdin, pickle.HIGHEST_PROTOCOL)
                    child.stdin.close()
                    outcome, answer = pickle.load(child.stdout)
            except BaseException:
                child.kill()
                raise
            finally:
                watch.done.set()
                watch.join()
        log.seek(0)
        logged = log.read().decode(errors="replace").strip()
    if outcome is not None:
        return outcome, answer
    if watch.error:
        raise watch.error
    if child.returncode == _KILLED or _NO_MEMORY.search(logged):
        raise MemoryError
    raise RuntimeError(logged.splitlines()[-1] if logged else "its parser stopped")


class _Watch(threading.Thread):
    """Ends the child once it passes a limit. Only Linux could be asked to do that itself."""

    def __init__(self, pid: int, room: int) -> None:
        super().__init__(daemon=True)
        self.pid, self.room = pid, room
        self.done = threading.Event()
        self.error: InputError | None = None

    def run(self) -> None:
        with suppress(psutil.Error):
            child = psutil.Process(self.pid)
            while not self.done.wait(0.02):
                # In a virtual environment on Windows, the child only launches the real one.
                worker = (*child.children(), child)[0] if os.name == "nt" else child
                seconds = sum(worker.cpu_times()[:2])
                try:
                    limits.check_effort(worker.memory_info().rss, seconds, self.room)
                except InputError as error:
                    self.error = error
                    worker.kill()
                    return

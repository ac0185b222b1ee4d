"""Independent tasks side by side in threads, and long arrays a piece at a time."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
Progress = Callable[[float], None] | None  # called with the share done

_lock = threading.Lock()
_limits: list[Any] = []
_controller = cache(ThreadpoolController)


@contextmanager
def single_threaded_algebra() -> Iterator[None]:
    """Threads change the order of a long sum, and so a result's last digits.

    The limit is process-wide, so the last of several concurrent callers lifts it.
    """
    with _lock:
        _limits.append(_limits[0] if _limits else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()


def run_tasks(
    tasks: Sequence[Callable[[], T]],
    n_jobs: int | None,
    progress: Progress = None,
) -> list[T]:
    """Results in order. `progress` is called in the caller's thread with the share done."""
    jobs = 1 if len(tasks) == 1 else n_jobs
    pool = Parallel(jobs, backend="threading", return_as="generator", batch_size=1)
    results = []
    with single_threaded_algebra():
        for result in pool(delayed(task)() for task in tasks):
            results.append(result)
            if progress:
                progress(len(results) / len(tasks))
    return results


def slices(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, max(count, 1), size)]


def in_chunks(function: Callable[..., np.ndarray], *rows: Any, size: int = 8192) -> np.ndarray:
    """Apply to slices of `rows` and join along the last axis, to bound rows × grid memory."""
    parts = [function(*(each[part] for each in rows)) for part in slices(len(rows[0]), size)]
    return np.concatenate(parts, axis=-1)

"""Independent tasks side by side in threads, and long arrays a piece at a time."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
Progress = Callable[[float], None] | None  # called with the share done

_worker = threading.local()
_lock = threading.Lock()
_limits: list[Any] = []


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_algebra() -> Iterator[None]:
    """Limit BLAS to one thread: threads reorder a long sum, and so change its last digits.

    Some builds of BLAS keep a limit for each thread, and others one for the process, so both are
    set. `threadpool_limits` alone would lift the limit when the first of two users' fits ended.
    """
    if getattr(_worker, "limited", False):
        yield
        return
    with _process_wide_limit(), _blas().limit(limits=1):
        _worker.limited = True
        try:
            yield
        finally:
            _worker.limited = False


@contextmanager
def _process_wide_limit() -> Iterator[None]:
    """Set by the first of several concurrent callers, and lifted by the last."""
    with _lock:
        limit = _limits[0] if _limits else _in_a_new_thread(partial(_blas().limit, limits=1))
        _limits.append(limit)
    try:
        yield
    finally:
        with _lock:
            _limits.pop()
            if not _limits:
                _in_a_new_thread(limit.restore_original_limits)


def _in_a_new_thread(task: Callable[[], T]) -> T:
    """While the thread that set OpenBLAS's limit is alive, threadpoolctl ignores all others."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(task).result()


def run_tasks(
    tasks: Sequence[Callable[[], T]], n_jobs: int | None = None, progress: Progress = None
) -> list[T]:
    """Results in order. `progress` is called in the caller's thread with the share done.

    A task may run tasks of its own. They start no threads, and share those that are idle. joblib
    and a plain executor cannot do that: they would fit 2,000 rows about 15% slower on two cores,
    and 70% slower on eight.
    """
    if pool := getattr(_worker, "pool", None):
        return _run_nested(pool, list(tasks))
    threads, results = 1 if n_jobs is None else effective_n_jobs(n_jobs), []
    with single_threaded_algebra(), ExitStack() as stack:
        calls = tasks
        if threads > 1:
            pool = ThreadPoolExecutor(threads)
            stack.callback(pool.shutdown, cancel_futures=True)
            calls = [pool.submit(_as_worker, pool, task).result for task in tasks]
        for call in calls:
            results.append(call())
            if progress:
                progress(len(results) / len(tasks))
    return results


@single_threaded_algebra()
def _as_worker(pool: ThreadPoolExecutor, task: Callable[[], T]) -> T:
    _worker.pool = pool
    return task()


def _run_nested(pool: ThreadPoolExecutor, tasks: list[Callable[[], T]]) -> list[T]:
    """The caller runs each task that no other thread has begun, so none waits for a free one."""

    def run(at: int) -> T:
        return tasks[at]()

    futures = [pool.submit(_as_worker, pool, partial(run, at)) for at in range(len(tasks))]
    done = {at: run(at) for at, future in enumerate(futures) if future.cancel()}
    results = [done[at] if at in done else future.result() for at, future in enumerate(futures)]
    tasks.clear()  # a cancelled future stays in the queue, and would keep its task's arrays alive
    return results


def as_positions(rows: np.ndarray | slice) -> np.ndarray | slice:
    """A mask as positions, which index several arrays faster."""
    return np.flatnonzero(rows) if not isinstance(rows, slice) and rows.dtype == bool else rows


def slices(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, max(count, 1), size)]


def in_chunks(function: Callable[..., np.ndarray], *rows: Any, size: int = 8192) -> np.ndarray:
    """Apply to slices of `rows` and join along the last axis, to bound rows × grid memory."""
    parts = [function(*(each[part] for each in rows)) for part in slices(len(rows[0]), size)]
    return np.concatenate(parts, axis=-1)

"""Slow work in a thread of its own, so that it outlives the page that began it."""

import weakref
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import Generic, TypeVar

T = TypeVar("T")
Advance = Callable[[float], None]


class Job(Generic[T]):
    """It stops at its next report of progress, once no workspace holds it."""

    def __init__(self, work: Callable[[Advance], T]) -> None:
        self.share = 0.0
        reference = weakref.ref(self)

        def advance(share: float) -> None:
            if (job := reference()) is None:
                raise CancelledError
            job.share = share

        # An executor for each job, so that no user's fit waits in a queue (docs/hosting.md).
        executor = ThreadPoolExecutor(1)
        self.future = executor.submit(work, advance)
        executor.shutdown(wait=False)

    def ends_within(self, seconds: float) -> bool:
        return bool(wait([self.future], seconds).done)

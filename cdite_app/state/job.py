"""Slow work in a thread of its own, so that it outlives the page that began it."""

import threading
import weakref
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from typing import Generic, TypeVar

T = TypeVar("T")
Advance = Callable[[float], None]


class Job(Generic[T]):
    """It stops at its next report of progress, once no workspace holds it."""

    def __init__(self, work: Callable[[Advance], T]) -> None:
        self.share = 0.0
        self.future: Future[T] = Future()
        arguments = (work, weakref.ref(self), self.future)
        threading.Thread(target=_run, args=arguments, daemon=True).start()

    def ends_within(self, seconds: float) -> bool:
        return bool(wait([self.future], seconds).done)


def _run(work: Callable[[Advance], T], held: Callable[[], Job | None], future: Future) -> None:
    def advance(share: float) -> None:
        if (job := held()) is None:
            raise CancelledError
        job.share = share

    try:
        future.set_result(work(advance))
    except BaseException as error:  # whoever waits for it raises it
        future.set_exception(error)

"""Every tab's workspace, kept in memory for a while after the tab has gone. See docs/hosting.md."""

import math
import os
import threading
import time
from dataclasses import dataclass
from typing import Self

from cdite_app.state.freeing import footprint
from cdite_app.state.workspace import Workspace
from cdite_core import InputError

GRACE = 120  # seconds in which the cap spares a workspace, so that a reload of any size works


@dataclass(frozen=True)
class Limits:
    hours: float = 24
    megabytes: float = 2000

    @classmethod
    def from_environment(cls) -> Self:
        return cls(_number("CDITE_KEEP_HOURS", cls.hours), _number("CDITE_KEEP_MB", cls.megabytes))


def _number(name: str, default: float) -> float:
    text = os.environ.get(name) or default
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise InputError(f'The environment variable {name} must be a number, 0 or more, not "{text}".')


@dataclass(eq=False)
class Place:
    """`browser` is a secret that only that browser knows. `tab` tells its tabs apart."""

    browser: str
    tab: str
    space: Workspace
    left: float | None = None  # when it disconnected, by the wall clock: a laptop may sleep
    size: int | None = None


class Shelf:
    """Not a `TTLCache`, which evicts by age and size alone: an open tab must never be evicted."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._places: list[Place] = []  # the last used comes first
        self._lock = threading.Lock()

    def __bool__(self) -> bool:
        return any(place.space.has_data for place in self._places)

    def keep(self, place: Place) -> None:
        """Mark a tab as connected, which exempts it from the limits."""
        with self._lock:
            place.left = place.size = None
            self._places = [place, *(each for each in self._places if each is not place)]

    def leave(self, place: Place) -> None:
        place.left = time.time()

    def recall(self, browser: str, tabs: tuple[str, ...]) -> Workspace | None:
        """A copy of what this tab had, or else of what its browser used last.

        A copy, because a duplicated tab has the same history as one that is still open.
        """
        with self._lock:
            mine = [place for place in self._places if place.browser == browser]
            own = [place for tab in tabs for place in mine if place.tab == tab]
            if own and own[0].left is not None:
                self._places = [each for each in self._places if each is not own[0]]
        found = own or [place for place in mine if place.space.has_data]
        return found[0].space.copy() if found else None

    def discard(self, browser: str) -> None:
        for place in self._places:
            if place.browser == browser:
                place.space.clear()

    def sweep(self) -> bool:
        """Drop what is too old, then the oldest that the cap has no room for. True if any went."""
        now, room, dropped = time.time(), self.limits.megabytes * 1e6, []
        idle = [(left, place) for place in self._places if (left := place.left) is not None]
        for left, place in sorted(idle, key=lambda pair: -pair[0]):
            if not place.space.has_data or now - left >= 3600 * self.limits.hours:
                dropped.append(place)
            elif now - left >= GRACE:
                size = place.size = place.size or footprint(place.space)
                if size <= room:
                    room -= size
                else:
                    dropped.append(place)
        with self._lock:
            self._places = [p for p in self._places if p.left is None or p not in dropped]
        return bool(dropped)

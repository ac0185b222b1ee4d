"""Keeping the last few results of something slow."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")
_ABSENT = object()


def kept(store: dict[K, T], key: K, most: int, compute: Callable[[], T]) -> T:
    """The least recently used makes room. Unlike `lru_cache`, this pickles, and makes no cycle."""
    found: Any = store.pop(key, _ABSENT)
    store[key] = found = compute() if found is _ABSENT else found
    for old in list(store)[:-most]:
        store.pop(old, None)
    return found

"""Work that waits until it is first needed, and is then remembered."""

from collections.abc import Callable, Hashable
from importlib import import_module
from typing import Any, Generic, TypeVar

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")
_ABSENT = object()


class cached_property(Generic[T]):
    """As in `functools` from Python 3.12 on, which has no lock.

    In Python 3.11, one lock serves every instance, so one user's work would block another's.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self._name, self._compute(instance))


def most_recent(store: dict[K, T], key: K, most: int, compute: Callable[[], T]) -> T:
    """The stored result for `key`, or a new one, for which the least recently used makes room.

    Unlike `lru_cache`, this pickles, and makes no reference cycle.
    """
    found: Any = store.pop(key, _ABSENT)
    store[key] = found = compute() if found is _ABSENT else found
    for old in list(store)[:-most]:
        store.pop(old, None)
    return found


def on_first_use(package: str, **homes: str) -> Callable[[str], Any]:
    """A package's `__getattr__`, which imports each public name from its module in `homes`.

    scikit-learn takes a second to import, which the first page and `--help` do not wait for.
    """

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return find

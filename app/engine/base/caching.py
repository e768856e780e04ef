"""Values that are computed once, and never travel with their object."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class cached(Generic[T]):
    """As `functools.cached_property`, but the value is left out of pickles and copies.

    So one thread may fill a cache while another sends the object to a worker. It takes no lock,
    whereas Python 3.11's takes one for all instances, on which threads would queue.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __set_name__(self, owner: Any, name: str) -> None:
        self._name, owner.__getstate__ = name, _without_caches

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._name] = self._compute(instance)
        return value


def _without_caches(instance: object) -> dict[str, Any]:
    owner, values = type(instance), vars(instance).copy()
    return {k: v for k, v in values.items() if not isinstance(getattr(owner, k, None), cached)}

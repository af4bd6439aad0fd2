"""An algorithm at work on requests that arrive one by one, for objects that nobody has listed.

The algorithm knows objects by number. Once it neither caches nor remembers an object, that number
is free for another, so the arrays grow with the cache and not with the requests.
"""

from collections.abc import Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...compiler import Shortcut
from ..paging.modern.queues import Rings, copy_rings
from .algorithm import new_contents, serving
from .baseline import Baseline

FIRST_NUMBERS = 64
Key = TypeVar("Key", bound=Hashable)


class Outcome(NamedTuple, Generic[Key]):
    """What a request has done to the cache."""

    stored: int | None  # The object's number, if it is now cached. It is valid until its eviction.
    evicted: Sequence[tuple[Key, int]]  # Objects, each as its key and its size.


class LiveCache(Generic[Key]):
    """Serves requests exactly as a replay of them would. An object is a key with a size."""

    def __init__(self, policy: Baseline) -> None:
        self._policy, self._serve = policy, Shortcut(serving(policy.algorithm))
        self._memory = policy.new_memory(FIRST_NUMBERS)
        self._spec = policy.cache._replace(sizes=np.zeros(FIRST_NUMBERS, np.int64))
        self._contents = new_contents(FIRST_NUMBERS)
        self._number_of: dict[tuple[Key, int], int] = {}
        self._object_of: dict[int, tuple[Key, int]] = {}
        self._free_numbers = list(range(FIRST_NUMBERS))

    def hit(self, number: int) -> None:
        """Serve a request for a cached object."""
        self._serve.call(self._memory, self._spec, self._contents, number)

    def request(self, key: Key, size: int) -> Outcome[Key]:
        if size > self._spec.capacity:
            return Outcome(None, ())
        number = self._number_of.get((key, size))
        if number is None:
            if not self._free_numbers:
                self._find_free_numbers()
            number = self._number_of[key, size] = self._free_numbers.pop()
            self._object_of[number], self._spec.sizes[number] = (key, size), size
        contents = self._contents
        evictions = self._serve.call(self._memory, self._spec, contents, number)
        evicted = [self._object_of[each] for each in contents.evicted[:evictions].tolist()]
        return Outcome(number if contents.cached[number] else None, evicted)

    def _find_free_numbers(self) -> None:
        """Free at least half of all numbers, so that the work for each request stays constant."""
        needed = self._contents.cached | self._policy.remembered(self._memory)
        self._free_numbers = np.flatnonzero(~needed).tolist()
        for number in self._free_numbers:
            del self._number_of[self._object_of.pop(number)]
        count = len(needed)
        if 2 * len(self._free_numbers) < count:
            memory, contents = self._policy.new_memory(2 * count), new_contents(2 * count)
            _copy(self._memory, memory)
            _copy(self._contents, contents)
            spec = self._spec._replace(sizes=np.pad(self._spec.sizes, (0, count)))
            self._memory, self._contents, self._spec = memory, contents, spec
            self._free_numbers += range(count, 2 * count)


def _copy(arrays: tuple | np.ndarray, larger: tuple | np.ndarray) -> None:
    """Fill new arrays, which are for more objects, with the contents of the old."""
    if isinstance(arrays, Rings) and isinstance(larger, Rings):
        copy_rings(arrays, larger)
    elif isinstance(larger, np.ndarray):
        larger[: len(arrays)] = arrays
    else:
        for part, larger_part in zip(arrays, larger, strict=True):
            _copy(part, larger_part)

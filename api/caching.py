"""A policy as a cache that a program can use."""

import math
import threading
from collections.abc import Callable, Hashable, ItemsView, Iterator, MutableMapping, ValuesView
from typing import Generic, NamedTuple, TypeVar

from ..baselines.file_caching.live import LiveCache
from ..envs.file_caching.sizes import is_share
from ..errors import InputError, shown
from .live_policies import live_policy
from .names import PolicyLike

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")
_NOTHING = object()


class _Entry(NamedTuple, Generic[Value]):
    value: Value
    size: int
    number: int  # In the `LiveCache`.


class Cache(MutableMapping[Key, Value]):
    """A mapping that evicts by a policy, and has exactly the misses that `evaluate` reports.

    Looking up a cached key is a hit, and setting a new one is a miss. The policy may decline to
    store a value, and one that is larger than the cache is never stored. `in`, `items`, `values`
    and `pop` are no requests. An entry that is deleted keeps its room until the policy evicts it,
    or until its key is set again with the same size. Threads may share the cache.

    Args:
        policy: A baseline of file-caching, such as "s3-fifo"; a run of the hazard learner, or its
            folder; or "shielded:" and one of those. A run keeps its own cost and shield.
        capacity: The most that the values' sizes may add up to: a number, or text such as "45MB".
        getsizeof: A function from a value to its size, which is rounded up to at least 1.
            By default every value has the size 1, as it must for a run of paging.
        on_evict: Called with the key and the value of each entry that the policy evicts.
        guarantee: For a shield: the factor on the misses of `relative_to`. By default 1.1.
        relative_to: For a shield: the baseline whose misses are the measure.

    Attributes:
        maxsize: The capacity, as a number.
        currsize: The sum of the cached values' sizes.

    Raises:
        InputError: If the policy cannot run live, or the capacity is no amount.
    """

    def __init__(
        self,
        policy: PolicyLike,
        capacity: int | str,
        getsizeof: Callable[[Value], float] | None = None,
        *,
        on_evict: Callable[[Key, Value], object] | None = None,
        guarantee: float | None = None,
        relative_to: PolicyLike | None = None,
    ) -> None:
        if is_share(capacity):
            raise InputError(f"A live cache has no trace to take {capacity} of; give an amount.")
        for name, function in (("getsizeof", getsizeof), ("on_evict", on_evict)):
            if function is not None and not callable(function):
                raise InputError(f"{name} must be a function, not {shown(function)}.")
        self._name, self._policy = live_policy(
            policy, capacity, getsizeof is not None, guarantee, relative_to
        )
        self.maxsize, self.currsize = self._policy.game.capacity, 0
        self._getsizeof, self._on_evict = getsizeof, on_evict
        self._live: LiveCache[Key] = LiveCache(self._policy)
        self._entries: dict[Key, _Entry[Value]] = {}
        # Compiled code checks no index, so no thread may see another's work half done.
        self._lock = threading.RLock()

    def __getitem__(self, key: Key) -> Value:
        with self._lock:
            entry = self._entries[key]
            self._live.hit(entry.number)
        return entry.value

    def __setitem__(self, key: Key, value: Value) -> None:
        size = self._size_of(value)
        # Old values stay alive until all is in order, since their finalisers may use this cache.
        with self._lock:
            _replaced = self._remove(key) if key in self._entries else None
            stored, evicted = self._live.request(key, size)
            dropped = [
                (other, self._remove(other))
                for other, its_size in evicted
                if other in self._entries and self._entries[other].size == its_size
            ]
            if stored is not None:
                self._entries[key] = _Entry(value, size, stored)
                self.currsize += size
        if self._on_evict:
            for other, its_value in dropped:
                self._on_evict(other, its_value)

    def __delitem__(self, key: Key) -> None:
        with self._lock:
            self._remove(key)

    def __contains__(self, key: object) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[Key]:
        with self._lock:
            return iter(list(self._entries))

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"<Cache of {self._name}: {self.currsize:,} of {self.maxsize:,} in use>"

    # The inherited forms of the next five would look values up, and so count as hits.

    def items(self) -> ItemsView[Key, Value]:
        return self._snapshot().items()

    def values(self) -> ValuesView[Value]:
        return self._snapshot().values()

    def pop(self, key: Key, default: object = _NOTHING) -> Value | object:  # pyright: ignore[reportIncompatibleMethodOverride]
        with self._lock:
            return self._remove(key) if key in self._entries or default is _NOTHING else default

    def popitem(self) -> tuple[Key, Value]:
        """Remove and return the entry that was set last."""
        with self._lock:
            if not self._entries:
                raise KeyError("The cache is empty.")
            key = next(reversed(self._entries))
            return key, self._remove(key)

    def clear(self) -> None:
        """Remove every entry, and make the policy forget all requests."""
        with self._lock:
            self._live, self.currsize = LiveCache(self._policy), 0
            self._entries = {}

    def _snapshot(self) -> dict[Key, Value]:
        with self._lock:
            return {key: entry.value for key, entry in self._entries.items()}

    def _remove(self, key: Key) -> Value:
        """Drop an entry. The policy is not told, so the room stays taken until it evicts that."""
        entry = self._entries.pop(key)
        self.currsize -= entry.size
        return entry.value

    def _size_of(self, value: Value) -> int:
        size = self._getsizeof(value) if self._getsizeof else 1
        if not 0 <= size < math.inf:
            raise InputError(f"getsizeof must give a number of at least 0, not {shown(size)}.")
        return max(1, math.ceil(size))

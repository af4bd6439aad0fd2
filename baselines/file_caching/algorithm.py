"""A caching algorithm as four functions over arrays, which are both stepped and compiled.

Each is called as `function(memory, cache, item)`. The memory is the algorithm's own NamedTuple of
arrays, which it changes in place, and the item is the requested object's number. An algorithm
never hears of an object that is larger than the cache.
"""

import functools
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...compiler import compiled, inlined, kernel

Memory = TypeVar("Memory", bound=tuple)


class CacheSpec(NamedTuple):
    """What an algorithm knows of its problem."""

    sizes: np.ndarray
    capacity: int
    by_bytes: bool  # Whether a miss costs its size, rather than 1.


@inlined
def always_admit(memory: tuple, cache: CacheSpec, item: int) -> bool:
    return True


@inlined
def do_nothing(memory: tuple, cache: CacheSpec, item: int) -> None:
    pass


class Algorithm(NamedTuple, Generic[Memory]):
    """The four functions. A hit calls the first, and a miss the others in their order.

    Attributes:
        hit: Notes a request for a cached object.
        admit: Notes a miss, and returns whether the object is to be stored.
        evict: Gives up one cached object, and returns it. It is called until the item fits, or
            until it gives up the item itself, which is then not stored.
        store: Takes the item in.
    """

    hit: Callable[[Memory, CacheSpec, int], None]
    admit: Callable[[Memory, CacheSpec, int], bool]
    evict: Callable[[Memory, CacheSpec, int], int]
    store: Callable[[Memory, CacheSpec, int], None]


class Contents(NamedTuple):
    """What a cache holds, which is no part of its algorithm's memory."""

    cached: np.ndarray  # Per object.
    held: np.ndarray  # One entry: the cached bytes.
    evicted: np.ndarray  # Begins with the objects that the latest request evicted.


def new_contents(objects: int) -> Contents:
    return Contents(np.zeros(objects, bool), np.zeros(1, np.int64), np.zeros(objects, np.int32))


@functools.cache
def serving(algorithm: Algorithm[Memory]) -> Callable[[Memory, CacheSpec, Contents, int], int]:
    """A function that serves a whole request, and returns how many objects it has evicted."""
    hit, admit, evict, store = algorithm

    def serve(memory: Memory, cache: CacheSpec, contents: Contents, item: int) -> int:
        (cached, held, evicted), evictions = contents, 0
        if cached[item]:
            hit(memory, cache, item)
        elif cache.sizes[item] <= cache.capacity and admit(memory, cache, item):
            cached[item] = True
            held[0] += cache.sizes[item]
            while held[0] > cache.capacity:
                evicted[evictions] = leaving = evict(memory, cache, item)
                evictions += 1
                cached[leaving] = False
                held[0] -= cache.sizes[leaving]
            if cached[item]:
                store(memory, cache, item)
        return evictions

    return kernel(serve)


@functools.cache
def compiled_replay(
    algorithm: Algorithm[Memory],
) -> Callable[[Memory, CacheSpec, Contents, np.ndarray], np.ndarray]:
    """A function that serves a sequence of requests, and returns whether each is a miss."""
    serve = serving(algorithm)

    def replay(
        memory: Memory, cache: CacheSpec, contents: Contents, requests: np.ndarray
    ) -> np.ndarray:
        missed = np.empty(len(requests), np.bool_)
        for t in range(len(requests)):
            missed[t] = not contents.cached[requests[t]]
            serve(memory, cache, contents, np.int64(requests[t]))  # pyright: ignore[reportArgumentType]
        return missed

    return compiled(replay)

"""A small instance as a task system, in which one move serves a whole request."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from ..tabled.game import BuiltInSystem

Contents = tuple[int, ...]  # The cached objects, by number.


class FileCache(BuiltInSystem):
    """The moves that the environment's steps can add up to: it evicts only while room is short."""

    name = "file-caching"
    start: Contents = ()

    def __init__(self, capacity: int, sizes: Sequence[int], cost: str) -> None:
        self.capacity, self.sizes, self.cost = capacity, list(sizes), cost
        self.alphabet = len(sizes)

    def moves(self, at: Contents, request: int) -> Iterator[tuple[int, Contents]]:
        if request in at:
            yield 0, at
            return
        cost = self.sizes[request] if self.cost == "bytes" else 1
        yield cost, at
        room = self.capacity - self.sizes[request]
        if room < 0:
            return
        for count in range(len(at) + 1):
            for kept in itertools.combinations(at, count):
                held = sum(self.sizes[item] for item in kept)
                evicted = [self.sizes[item] for item in at if item not in kept]
                if held > room:
                    yield cost, kept
                elif not evicted or held + max(evicted) > room:
                    yield cost, tuple(sorted((*kept, request)))

    def identity(self) -> dict[str, Any]:
        return {"capacity": self.capacity, "sizes": self.sizes, "cost": self.cost}

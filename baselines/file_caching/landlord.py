"""Landlord (Young, 2002), which is GreedyDual-Size (Cao, Irani, 1997) if a hit restores all credit.

An object's credit is the cost of its miss, when it is stored or hit. To make room, charge each
cached byte the same rent until an object has no credit left, and evict that one. Where a miss costs
its size, that is LRU.

Young's ratio is against an optimum that must store every request. Ours may decline, so no theorem
is quoted.
"""

from ...compiler import inlined
from ...envs.core.requests import MAX_LENGTH
from .algorithm import Algorithm, CacheSpec, always_admit
from .baseline import Baseline
from .expiries import (
    Expiries,
    evict_first_to_expire,
    give_credit,
    new_expiries,
    normalise_expiries,
)

# A miss is worth this times the capacity, so that small sizes divide it and ties stay exact.
MISS = 720_720


@inlined
def _restore_credit(expiries: Expiries, cache: CacheSpec, item: int) -> None:
    per_byte = 1.0 if cache.by_bytes else MISS * float(cache.capacity) / cache.sizes[item]
    give_credit(expiries, item, per_byte)


class Landlord(Baseline[Expiries]):
    """Evict the first object whose credit runs out; among equals, the least recently used."""

    name = "landlord"
    algorithm = Algorithm(_restore_credit, always_admit, evict_first_to_expire, _restore_credit)

    def new_memory(self, objects: int) -> Expiries:
        return new_expiries(objects)

    def is_finite(self) -> bool:
        """Unless every sum of credits is exact, rounding would make play depend on the rent."""
        sizes, worth = self.cache.sizes, MISS * self.cache.capacity
        sizes = sizes[sizes <= self.cache.capacity].tolist()
        are_exact = (worth % size == 0 and worth // size * MAX_LENGTH < 2**53 for size in sizes)
        return self.cache.by_bytes or (worth < 2**53 and all(are_exact))

    def normalise(self, memory: Expiries) -> None:
        normalise_expiries(memory)

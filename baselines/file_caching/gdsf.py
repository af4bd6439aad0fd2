"""GreedyDual-Size-Frequency (Cherkasova, 1998).

This is Landlord, with a credit of one miss for each request since the object was stored. The
newcomer pays rent at once, and so may be the first to go. As in libCacheSim, GDSF aims at few
misses whatever the problem's cost.
"""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from .algorithm import Algorithm, CacheSpec, do_nothing
from .baseline import Baseline
from .expiries import Expiries, evict_first_to_expire, give_credit, new_expiries

MISS = 1e6  # Any worth would do, but this one rounds as libCacheSim does.


class Frequencies(NamedTuple):
    expiries: Expiries
    requests: np.ndarray  # Per cached object: its requests since it was stored.


@inlined
def _hit(memory: Frequencies, cache: CacheSpec, item: int) -> None:
    memory.requests[item] += 1
    give_credit(memory.expiries, item, MISS * memory.requests[item] / cache.sizes[item])


@inlined
def _evict(memory: Frequencies, cache: CacheSpec, item: int) -> int:
    return evict_first_to_expire(memory.expiries, cache, item)


@inlined
def _admit(memory: Frequencies, cache: CacheSpec, item: int) -> bool:
    memory.requests[item] = 0
    _hit(memory, cache, item)
    return True


class GDSF(Baseline[Frequencies]):
    """Evict the first object whose credit runs out, where each request earns one more miss."""

    name = "gdsf"
    algorithm = Algorithm(_hit, _admit, _evict, do_nothing)

    def new_memory(self, objects: int) -> Frequencies:
        return Frequencies(new_expiries(objects), np.zeros(objects, np.int64))

"""LHD, least hit density (Beckmann, Chen, Cidon, 2018), with its authors' settings.

An object's *hit density* is its expected hits for each byte and unit of time that it will go on to
take. LHD sorts objects into classes by the ages at their last two hits, counts each class's hits
and evictions by age, and evicts the least dense of a sample. A few *explorers* are spared, so that
it learns about old ages too.

It refits its densities only every 2^20 requests. Until then it goes by a prior, in which density
rises with the class, and falls with age and size. Its samples come from a fixed stream, so it
counts as deterministic.
"""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from .algorithm import Algorithm, CacheSpec, always_admit
from .baseline import Baseline

CLASSES, AGES = 16, 20_000
PRIOR = 17  # The first class's density at age 0 until the first refit, as in libCacheSim.
REFIT_EVERY, DECAY = 2**20, 0.9
# For the first EARLY_REFITS, the sample is small and there are explorers.
EARLY_REFITS, EARLY_SAMPLE, SAMPLE = 50, 8, 32
SUSPECTS = 8  # So many newcomers that look no better than recent victims are always candidates.
EXPLORE_ONE_IN, EXPLORERS_SHARE = 32, 0.01
# An age counts units of 2^shift requests. These refits set that to about 1/200 of the objects held.
FIRST_SHIFT, RESCALING_REFITS, UNITS_IN_CACHE = 10, (5, 25), 200
NONE = -1

SCALARS = np.dtype(
    [
        ("count", np.int64),  # Of the cached objects.
        ("time", np.int64),
        ("shift", np.int64),
        ("random", np.int64),
        ("exploring", np.int64),  # The explorers' bytes.
        ("suspected", np.int64),  # How many suspects there have been.
        ("victims_density", np.float64),  # A moving average.
    ]
)


class Densities(NamedTuple):
    now: np.ndarray  # One record of SCALARS.
    cached: np.ndarray  # The cached objects, in no order.
    place: np.ndarray  # Per object: where it is in `cached`, or NONE.
    used: np.ndarray  # Per cached object: the time of its last request.
    hit_ages: np.ndarray  # Per cached object: its ages at its last two hits.
    is_explorer: np.ndarray
    suspects: np.ndarray
    hits: np.ndarray  # By class and age, as are the next two.
    evictions: np.ndarray
    density: np.ndarray  # Of an object of one byte.


@inlined
def _draw(lhd: Densities, below: int) -> int:
    """The next number of Park and Miller's generator."""
    lhd.now[0]["random"] = lhd.now[0]["random"] * 48_271 % (2**31 - 1)
    return lhd.now[0]["random"] % below


@inlined
def _refits(lhd: Densities) -> int:
    return lhd.now[0]["time"] // REFIT_EVERY


@inlined
def _age(lhd: Densities, item: int) -> int:
    return min((lhd.now[0]["time"] - lhd.used[item]) >> lhd.now[0]["shift"], AGES - 1)


@inlined
def _class(lhd: Densities, item: int) -> int:
    """How often the sum of the last two hit ages can double. It is 0 until the first hit."""
    ages, doublings = lhd.hit_ages[item, 0] + lhd.hit_ages[item, 1], 0
    while ages << doublings < AGES and doublings < CLASSES - 1:
        doublings += 1
    return doublings


@inlined
def _density(lhd: Densities, cache: CacheSpec, item: int) -> float:
    age, kind = _age(lhd, item), _class(lhd, item)
    if age == AGES - 1:
        return -np.inf
    per_object = lhd.density[kind, age] if _refits(lhd) else (PRIOR + kind) / (age + 1)
    return per_object / cache.sizes[item] + (1.0 if lhd.is_explorer[item] else 0.0)


@inlined
def _rescale(counts: np.ndarray, change: int) -> None:
    """Rewrite counts by age for a unit of age that is 2^change times as long."""
    if change > 0:
        for age in range(1, AGES - 1):
            count, counts[age] = counts[age], 0.0
            counts[age >> change] += count
    elif change < 0:
        for age in range(AGES >> -change, AGES - 1):
            counts[AGES - 1] += counts[age]
        for age in range(AGES - 2, -1, -1):
            counts[age] = counts[age >> -change] / (1 << -change)


@inlined
def _refit(lhd: Densities) -> None:
    now, change = lhd.now[0], 0
    if _refits(lhd) - 1 in RESCALING_REFITS:
        shift = 1
        while (1 << shift) * UNITS_IN_CACHE < now["count"]:
            shift += 1
        change, now["shift"] = shift - now["shift"], shift
    for kind in range(CLASSES):
        hits, evictions = lhd.hits[kind], lhd.evictions[kind]
        _rescale(hits, change)
        _rescale(evictions, change)
        later_hits = later_ends = time_held = 0.0
        for age in range(AGES - 1, -1, -1):
            hits[age] *= DECAY
            evictions[age] *= DECAY
            later_hits += hits[age]
            later_ends += hits[age] + evictions[age]
            time_held += later_ends
            lhd.density[kind, age] = later_hits / time_held if later_ends > 1e-5 else 0.0


@inlined
def _end_life(lhd: Densities, cache: CacheSpec, item: int, endings: np.ndarray) -> None:
    """Count a hit or an eviction, either of which ends a time as an explorer."""
    endings[_class(lhd, item), _age(lhd, item)] += 1
    if lhd.is_explorer[item]:
        lhd.is_explorer[item] = False
        lhd.now[0]["exploring"] -= cache.sizes[item]


@inlined
def _begin_life(lhd: Densities, cache: CacheSpec, item: int) -> bool:
    """Returns whether the object was drawn to explore, even if there is no room for that."""
    now, is_drawn = lhd.now[0], _draw(lhd, EXPLORE_ONE_IN) == 0
    may_explore = now["exploring"] < EXPLORERS_SHARE * cache.capacity
    if is_drawn and may_explore and _refits(lhd) < EARLY_REFITS:
        lhd.is_explorer[item] = True
        now["exploring"] += cache.sizes[item]
    lhd.used[item] = now["time"]
    now["time"] += 1
    if now["time"] % REFIT_EVERY == 0:
        _refit(lhd)
    return is_drawn


@inlined
def _hit(lhd: Densities, cache: CacheSpec, item: int) -> None:
    _end_life(lhd, cache, item, lhd.hits)
    lhd.hit_ages[item, 1], lhd.hit_ages[item, 0] = lhd.hit_ages[item, 0], _age(lhd, item)
    _begin_life(lhd, cache, item)


@inlined
def _evict(lhd: Densities, cache: CacheSpec, item: int) -> int:
    now, sample = lhd.now[0], SAMPLE if _refits(lhd) > EARLY_REFITS else EARLY_SAMPLE
    evicted, least = NONE, np.inf
    for j in range(sample + SUSPECTS):
        candidate = lhd.cached[_draw(lhd, now["count"])] if j < sample else lhd.suspects[j - sample]
        if candidate != NONE:
            density = _density(lhd, cache, candidate)
            if density < least:
                evicted, least = candidate, density
    now["victims_density"] = DECAY * now["victims_density"] + (1 - DECAY) * max(least, 0.0)
    _end_life(lhd, cache, evicted, lhd.evictions)
    now["count"] -= 1
    moved, place = lhd.cached[now["count"]], lhd.place[evicted]
    lhd.cached[place], lhd.place[moved] = moved, place
    lhd.place[evicted] = NONE
    for j in range(SUSPECTS):
        if lhd.suspects[j] == evicted:
            lhd.suspects[j] = NONE
    return evicted


@inlined
def _store(lhd: Densities, cache: CacheSpec, item: int) -> None:
    now = lhd.now[0]
    lhd.cached[now["count"]], lhd.place[item] = item, now["count"]
    now["count"] += 1
    lhd.hit_ages[item, 0], lhd.hit_ages[item, 1] = 0, AGES
    is_spared = _begin_life(lhd, cache, item)
    if not is_spared and _density(lhd, cache, item) < now["victims_density"]:
        lhd.suspects[now["suspected"] % SUSPECTS] = item
        now["suspected"] += 1


class LHD(Baseline[Densities]):
    """Evict the object of a sample that promises the fewest hits for the room that it takes."""

    name = "lhd"
    algorithm = Algorithm(_hit, always_admit, _evict, _store)

    def new_memory(self, objects: int) -> Densities:
        now = np.zeros(1, SCALARS)
        now["shift"], now["random"] = FIRST_SHIFT, 1
        return Densities(
            now=now,
            cached=np.zeros(objects, np.int32),
            place=np.full(objects, NONE, np.int32),
            used=np.zeros(objects, np.int64),
            hit_ages=np.zeros((objects, 2), np.int32),
            is_explorer=np.zeros(objects, bool),
            suspects=np.full(SUSPECTS, NONE, np.int32),
            hits=np.zeros((CLASSES, AGES)),
            evictions=np.zeros((CLASSES, AGES)),
            density=np.zeros((CLASSES, AGES)),
        )

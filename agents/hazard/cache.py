"""A cache that evicts the object of least worth among its newest and a sample of the rest."""

from typing import NamedTuple

import numpy as np

from ...baselines.file_caching.algorithm import Algorithm, CacheSpec, always_admit, do_nothing
from ...baselines.file_caching.baseline import Baseline
from ...compiler import inlined, kernel
from ...envs.file_caching.game import FileCaching
from .history import History, new_history, note_request, remembered
from .model import HazardModel
from .worth import Forecaster, forecast, new_forecaster, worth_at

# The objects that were taken in last are always candidates, since most are worth little at once.
NEWEST, SAMPLE = 16, 32
NONE = -1


class Holdings(NamedTuple):
    """The cached objects fill the first rows of a table, in no order."""

    history: History
    net: Forecaster
    filled: np.ndarray  # One entry: how many rows are in use.
    taken_in: np.ndarray  # One entry: how many objects have been.
    newest: np.ndarray  # The last of those, in a ring.
    row_of: np.ndarray  # Per object, or NONE.
    item_in: np.ndarray  # By row, as are the next two.
    used: np.ndarray  # The time of the object's last request.
    worth: np.ndarray  # By bin: the cost that the object saves, for each byte and request.


def new_holdings(model: HazardModel, objects: int, capacity: int) -> Holdings:
    net, rows = new_forecaster(model), min(objects, capacity + 1)
    return Holdings(
        history=new_history(objects, model.horizon),
        net=net,
        filled=np.zeros(1, np.int64),
        taken_in=np.zeros(1, np.int64),
        newest=np.full(NEWEST, NONE, np.int32),
        row_of=np.full(objects, NONE, np.int32),
        item_in=np.zeros(rows, np.int32),
        used=np.zeros(rows, np.int64),
        worth=np.zeros((rows, len(net.worth)), np.float32),  # Only the rows in use take memory.
    )


@kernel
def hold(held: Holdings, item: int, size: int, cost: int) -> None:
    """Note a request, and hold its object with a new forecast. `cost` is that of missing it."""
    note_request(held.history, item, size)
    forecast(held.net, held.history.features)
    if held.row_of[item] == NONE:
        held.row_of[item], held.item_in[held.filled[0]] = held.filled[0], item
        held.newest[held.taken_in[0] % NEWEST] = item
        held.filled[0] += 1
        held.taken_in[0] += 1
    row = held.row_of[item]
    held.used[row] = held.history.now[0]
    worth, scale = held.worth[row], np.float32(cost / size)
    for j in range(len(worth)):
        worth[j] = scale * held.net.worth[j]


@inlined
def worth_of_row(held: Holdings, row: int, now: int) -> float:
    at = np.uint64(row)  # Unsigned, which spares Numba its test for negative indices.
    return worth_at(held.net, held.worth[at], now - held.used[at])


@kernel
def least_worth(held: Holdings, now: int) -> int:
    """The candidate of least worth at this time. The sample is of evenly spaced rows."""
    filled = held.filled[0]
    row = chosen = _scrambled(now + (filled << 40)) % filled
    spacing, least = max(1, filled // SAMPLE), np.inf
    for _ in range(min(SAMPLE, filled)):
        worth = worth_of_row(held, row, now)
        if worth < least:
            chosen, least = row, worth
        row += spacing if row + spacing < filled else spacing - filled
    for item in held.newest:
        if item != NONE:
            row = int(held.row_of[item])
            worth = worth_of_row(held, row, now)
            if worth < least:
                chosen, least = row, worth
    return int(held.item_in[chosen])


@inlined
def _scrambled(number: int) -> int:
    """31 bits that look random, by a round of SplitMix64. A stored run's misses depend on them."""
    bits = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return int(np.int64(bits >> np.uint64(33)))


@kernel
def give_up(held: Holdings, item: int) -> None:
    """The last row in use takes the place of the object's."""
    held.filled[0] -= 1
    row, last = held.row_of[item], held.filled[0]
    held.item_in[row], held.used[row] = held.item_in[last], held.used[last]
    worth, moved = held.worth[row], held.worth[last]
    for j in range(len(worth)):
        worth[j] = moved[j]
    held.row_of[held.item_in[row]] = row
    held.row_of[item] = NONE
    for j in range(NEWEST):  # A live cache may give the object's number to another.
        held.newest[j] = NONE if held.newest[j] == item else held.newest[j]


@inlined
def _hold(held: Holdings, cache: CacheSpec, item: int) -> None:
    size = cache.sizes[item]
    hold(held, item, size, size if cache.by_bytes else 1)


@inlined
def _hold_on_trial(held: Holdings, cache: CacheSpec, item: int) -> bool:
    _hold(held, cache, item)
    return True


@inlined
def _evict(held: Holdings, cache: CacheSpec, item: int) -> int:
    """The clock stands at the item's request if that has been noted, and else just before it."""
    evicted = least_worth(held, held.history.now[0] + (held.row_of[item] == NONE))
    give_up(held, evicted)
    return evicted


# A newcomer that is held before the evictions is one of their candidates.
DECLINING = Algorithm(_hold, _hold_on_trial, _evict, do_nothing)
ADMITTING = Algorithm(_hold, always_admit, _evict, _hold)


class HazardCache(Baseline[Holdings]):
    """A model's policy in file caching. Unless it `may_decline`, it plays as it does in paging."""

    def __init__(self, game: FileCaching, model: HazardModel, may_decline: bool = True) -> None:
        super().__init__(game)
        self.model, self.algorithm = model, DECLINING if may_decline else ADMITTING

    def new_memory(self, objects: int) -> Holdings:
        return new_holdings(self.model, objects, self.cache.capacity)

    def remembered(self, memory: Holdings) -> np.ndarray:
        return remembered(memory.history)

"""Random numbers with one stream per episode, so that results do not depend on batching."""

import numpy as np

from ...compiler import Tiered, inlined, kernel

Words = np.uint64 | np.ndarray  # One in compiled code, and an array of them in NumPy.

# Drawing in NumPy is several times slower. By this many numbers, that has cost some hundredths of a
# second. A call costs as much again as `_NUMBERS_A_CALL` of them.
_ALLOWANCE, _NUMBERS_A_CALL = 2_000_000, 1_000
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mix(key: Words, counter: int | np.ndarray) -> Words:
    """Output number `counter` of SplitMix64 seeded with `key`."""
    z = key + (np.uint64(counter) + np.uint64(1)) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def _as_fraction(word: Words) -> np.floating | np.ndarray:
    """A word's highest 53 bits, as a number from 0 up to 1."""
    return np.int64(word >> np.uint64(11)) * 2.0**-53


@kernel
def _fill_keys_compiled(seeds: np.ndarray, numbers: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = _mix(_mix(seeds[i], 0), numbers[i])


def _fill_keys_in_numpy(seeds: np.ndarray, numbers: np.ndarray, out: np.ndarray) -> None:
    out[:] = _mix(_mix(seeds, np.zeros_like(numbers)), numbers)


@kernel
def _fill_uniform_compiled(keys: np.ndarray, first: int, out: np.ndarray) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = _as_fraction(_mix(keys[i], first + j))


def _fill_uniform_in_numpy(keys: np.ndarray, first: int, out: np.ndarray) -> None:
    out[:] = _as_fraction(_mix(keys[:, None], first + np.arange(out.shape[1])))


@inlined
def count_up_to(ascending: np.ndarray, value: float, few: int = 8) -> int:
    """How many entries are at most `value`. This is a hot loop of every paging step.

    Up to `few` entries are counted one by one, which beats a binary search's mispredicted branches.
    """
    low, count = 0, len(ascending)
    if count <= few:
        for entry in ascending:
            low += entry <= value
        return low
    while count > 1:
        half = count >> 1
        low += half * (ascending[np.uint64(low + half - 1)] <= value)
        count -= half
    return low + (ascending[np.uint64(low)] <= value)


@kernel
def _fill_choices_compiled(cumulative: np.ndarray, uniform: np.ndarray, rows: np.ndarray) -> None:
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            bounds = cumulative[rows[i, j]]
            # Random values mispredict at every level of a search, so counting pays for longer.
            below = count_up_to(bounds, uniform[i, j] * bounds[-1], 32)
            rows[i, j] = min(below, len(bounds) - 1)


def _fill_choices_in_numpy(cumulative: np.ndarray, uniform: np.ndarray, rows: np.ndarray) -> None:
    given = rows.copy()
    for row in np.unique(given):
        bounds, here = cumulative[row], given == row
        below = np.searchsorted(bounds, uniform[here] * bounds[-1], side="right")
        rows[here] = np.minimum(below, len(bounds) - 1)


def _numbers_drawn(source: np.ndarray, _: object, out: np.ndarray) -> int:
    """The work of a call. Choosing takes a pass for each row of cumulative weights."""
    passes = len(source) if source.ndim == 2 else 1
    return passes * (out.size + _NUMBERS_A_CALL)


_fill_keys = Tiered(_fill_keys_in_numpy, _fill_keys_compiled, _numbers_drawn, _ALLOWANCE)
_fill_uniform = Tiered(_fill_uniform_in_numpy, _fill_uniform_compiled, _numbers_drawn, _ALLOWANCE)
_fill_choices = Tiered(_fill_choices_in_numpy, _fill_choices_compiled, _numbers_drawn, _ALLOWANCE)


def derive(seeds: np.ndarray | int, numbers: np.ndarray | int) -> np.ndarray:
    """Independent keys: for each seed, that of its episode with the given number."""
    count = np.size(seeds) if np.ndim(numbers) == 0 else len(numbers)  # pyright: ignore[reportArgumentType]
    keys, counters = np.empty(count, np.uint64), np.empty(count, np.int64)
    keys[:], counters[:] = seeds, numbers
    _fill_keys(keys, counters, keys)
    return keys


class Streams:
    """The streams of several episodes. Each call returns fresh numbers, a row per episode."""

    def __init__(self, keys: np.ndarray) -> None:
        self.keys = keys
        self._used = 0

    def __len__(self) -> int:
        return len(self.keys)

    def uniform(self, count: int = 1) -> np.ndarray:
        out = np.empty((len(self.keys), count))
        _fill_uniform(self.keys, self._used, out)
        self._used += count
        return out

    def integers(self, below: int, count: int = 1) -> np.ndarray:
        return (self.uniform(count) * below).astype(np.int32)

    def choice(self, weights: np.ndarray, count: int = 1) -> np.ndarray:
        """Indices drawn in proportion to `weights`."""
        rows = np.zeros((len(self.keys), count), np.int32)
        return self.choice_by_row(np.cumsum(weights, dtype=float)[None], rows)

    def choice_by_row(self, cumulative: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """For each entry of `rows`, an index drawn by that row of cumulative weights."""
        out = np.array(rows, np.int32)
        _fill_choices(cumulative, self.uniform(rows.shape[1]), out)
        return out

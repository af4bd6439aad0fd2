"""Belady's number of misses on a whole trace, in one pass and with no look-ahead."""

import bisect
from typing import Any

import numpy as np

from ...compiler import Tiered, compiled, inlined
from ...compiler.primitives import leading_zeros

_BLOCK = 1024
_MAX_LEVELS = 11  # Of a tree with 64 children to a node, over all 64-bit numbers.
_ALLOWANCE = 200_000  # Requests that are interpreted in about a tenth of a second.


def _misses_by_list(requests: np.ndarray, pages: int, slots: int, warm: bool) -> int:
    """The layers of `optimum`, as the stamps at which they begin."""
    stamp = {page: page + 1 for page in range(slots)} if warm else {}
    begins, misses = list(range(1, slots + 1)), 0
    for now, page in enumerate(requests.tolist(), slots + 1):
        layer = bisect.bisect_right(begins, stamp.get(page, 0))
        misses += layer == 0
        del begins[layer - 1]  # The page's layer merges down. For L0, that is the top one.
        begins.append(now)
        stamp[page] = now
    return misses


@compiled
def _misses_by_tree(requests: np.ndarray, pages: int, slots: int, warm: bool) -> int:
    """As `_misses_by_list`, with the stamps in a tree of bits, which also has 0 for L0."""
    stamp = np.zeros(pages, np.int32)
    for page in range(slots if warm else 0):
        stamp[page] = page + 1
    firsts, levels, size = np.zeros(_MAX_LEVELS + 1, np.int64), 0, slots + len(requests) + 1
    while size > 1:
        size = (size + 63) >> 6
        firsts[levels + 1] = firsts[levels] + size
        levels += 1
    words, firsts = np.zeros(firsts[levels], np.uint64), firsts[:levels]
    # The latest stamp always begins a layer. It is left out of the set, so a miss changes nothing.
    for begin in range(slots):
        _insert(words, firsts, begin)
    hits, missing = 0, 0  # All stamps up to `missing` are known to be in L0.
    nows, befores = np.empty(_BLOCK, np.int64), np.empty(_BLOCK, np.int64)
    for start in range(0, len(requests), _BLOCK):
        count = 0
        for t in range(start, min(start + _BLOCK, len(requests))):
            page = np.uint32(requests[t])
            nows[count], befores[count] = slots + t + 1, stamp[page]
            # Hot loop: skips the sure misses, without a branch that would often mispredict.
            count += stamp[page] > missing
            stamp[page] = slots + t + 1
        for j in range(count):
            latest, before = nows[j] - 1, befores[j]
            if before == latest:
                hits += 1
                continue
            begin = _latest_up_to(words, firsts, before)
            if begin > 0:
                hits += 1
                _insert(words, firsts, latest)
                _remove(words, firsts, begin)
            else:
                missing = max(missing, before)
    return len(requests) - hits


def _work(requests: np.ndarray, pages: int, slots: int, warm: bool) -> int:
    """Deleting from a list of thousands of stamps takes as long as the rest of a request."""
    return slots + len(requests) * (1 + slots // 2000)


optimal_misses = Tiered(_misses_by_list, _misses_by_tree, _work, _ALLOWANCE)


# The set is a tree of 64-bit words, small enough to stay in the processor's cache. Level j starts
# at word `firsts[j]`, and has a bit for each word of the level below that is not empty.


@inlined
def _insert(words: np.ndarray, firsts: np.ndarray, member: int) -> None:
    for first in firsts:
        was = words[first + (member >> 6)]
        words[first + (member >> 6)] = was | np.uint64(1) << np.uint64(member & 63)
        if was:
            break
        member >>= 6


@inlined
def _remove(words: np.ndarray, firsts: np.ndarray, member: int) -> None:
    for first in firsts:
        words[first + (member >> 6)] ^= np.uint64(1) << np.uint64(member & 63)
        if words[first + (member >> 6)]:
            break
        member >>= 6


@inlined
def _latest_up_to(words: np.ndarray, firsts: np.ndarray, limit: int) -> int:
    level = 0
    while _below(words[firsts[level] + (limit >> 6)], limit) == 0:
        level, limit = level + 1, (limit >> 6) - 1
    limit -= leading_zeros(_below(words[firsts[level] + (limit >> 6)], limit))
    for lower in range(level - 1, -1, -1):
        limit = 64 * limit + 63 - leading_zeros(words[firsts[lower] + limit])
    return limit


@inlined
def _below(word: Any, limit: int) -> np.uint64:
    """The word's bits up to that of `limit`, moved to the top."""
    return word << np.uint64(63 - (limit & 63))

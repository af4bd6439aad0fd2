"""Queues of pages, oldest first: tuples in a rule's memory, and rings in its compiled replay."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....compiler import compiled, inlined

Pages = tuple[int, ...]

NOWHERE = 0  # The queue of a page that is in none. The others are numbered from 1.
MAX_QUEUES = 4


def renamed_pages(pages: Pages, names: Sequence[int]) -> Pages:
    return tuple(names[page] for page in pages)


class Rings(NamedTuple):
    """Queues of pages. Queue q is a ring that is closed by node pages + q."""

    queue_of: np.ndarray
    before: np.ndarray
    after: np.ndarray
    length: np.ndarray


@compiled
def new_rings(pages: int) -> Rings:
    before = np.arange(pages + MAX_QUEUES + 1, dtype=np.int32)
    return Rings(
        np.zeros(pages, np.int8), before, before.copy(), np.zeros(MAX_QUEUES + 1, np.int64)
    )


def copy_rings(rings: Rings, larger: Rings) -> None:
    """Fill new rings, which have more pages, with the same queues."""
    pages, added = len(rings.queue_of), len(larger.queue_of) - len(rings.queue_of)
    larger.queue_of[:pages], larger.length[:] = rings.queue_of, rings.length
    nodes = np.arange(len(rings.before))
    nodes[pages:] += added
    larger.before[nodes], larger.after[nodes] = nodes[rings.before], nodes[rings.after]


@inlined
def next_node(rings: Rings, node: int) -> int:
    return rings.after[node]


@inlined
def oldest(rings: Rings, queue: int) -> int:
    return next_node(rings, len(rings.queue_of) + queue)


@inlined
def move(rings: Rings, page: int, queue: int) -> None:
    """Take the page from where it is to the end of `queue`."""
    queue_of, before, after, length = rings
    if queue_of[page] != NOWHERE:
        after[before[page]], before[after[page]] = after[page], before[page]
        length[queue_of[page]] -= 1
    queue_of[page] = queue
    if queue != NOWHERE:
        end = len(queue_of) + queue
        before[page], after[page] = before[end], end
        after[before[end]] = page
        before[end] = page
        length[queue] += 1

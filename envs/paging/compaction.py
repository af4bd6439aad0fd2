"""Renames the pages of a short sequence, so that work on it does not grow with the unused ones."""

from typing import NamedTuple

import numpy as np

# Sorting a request takes about as long as clearing this many entries of a table by page.
PAGES_PER_REQUEST = 64


class Compacted(NamedTuple):
    requests: np.ndarray
    pages: int  # All the requests are below this, and it is above the cache's size.


def compacted(requests: np.ndarray, pages: int, k: int) -> Compacted:
    """The requests on as few pages as they need, where that saves time.

    Pages keep their order, and pages 0..k keep their names, since a warm cache holds them.
    """
    if pages <= PAGES_PER_REQUEST * (len(requests) + k):
        return Compacted(requests, pages)
    used = np.union1d(np.arange(k + 1), requests)
    return Compacted(np.searchsorted(used, requests).astype(np.int32), len(used))

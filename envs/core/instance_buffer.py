"""Hands each row its next instance. Episode n of a seed is the same however it is drawn."""

import numpy as np

from ...compiler import Tiered, kernel
from .batch import Batch
from .generators import Called, Recorded, RequestGenerator
from .requests import RequestBatch
from .streams import Streams, derive

MAX_DEPTH, MAX_BUFFERED = 256, 2**16  # Instances for each row, and requests in all.
_ALLOWANCE = 200_000  # Requests that are copied one by one in some hundredths of a second.


class InstanceBuffer:
    """Short episodes would spend most of their time being drawn, so they are drawn in bulk."""

    def __init__(self, generator: RequestGenerator, seeds: np.ndarray) -> None:
        self.generator, self.seeds = generator, seeds
        self.played = np.zeros(len(seeds), np.int64)
        self._drawn = np.zeros(len(seeds), np.int64)
        self._buffer: RequestBatch | None = None  # Row r's episode n is at r * depth + n % depth.
        # A user's function may change between episodes, and so must not be called early.
        self._in_bulk = not isinstance(generator, Called | Recorded)

    def next_keys(self, rows: np.ndarray) -> np.ndarray:
        keys = derive(self.seeds[rows], self.played[rows])
        self.played[rows] += 1
        return keys

    def load(self, batch: Batch, rows: np.ndarray) -> None:
        while self._buffer is not None:
            episode = batch.episode
            if _hand_out(
                rows, self.played, self._drawn, *self._buffer, episode.requests, episode.length
            ):
                return
            self._refill(self._buffer)
        again = self.played[rows[0]] > 0
        instances = self.generator(Streams(self.next_keys(rows)))
        batch.load(rows, instances)
        # Not at first: a caller may seed every episode afresh. Foresight needs `batch.load`.
        if again and self._in_bulk and not batch.game.foresight:
            count, width = len(self.seeds), instances.requests.shape[1]
            size = count * min(MAX_DEPTH, MAX_BUFFERED // (count * width))
            self._in_bulk = False
            if size >= 8 * count:
                self._buffer = RequestBatch(
                    np.zeros((size, width), batch.episode.requests.dtype), np.zeros(size, np.int64)
                )

    def _refill(self, buffer: RequestBatch) -> None:
        depth = len(buffer.lengths) // len(self.seeds)
        first = np.maximum(self._drawn, self.played)
        counts = self.played + depth - first
        rows = np.repeat(np.arange(len(counts)), counts)
        numbers = np.arange(len(rows)) + (first + counts - np.cumsum(counts))[rows]
        instances = self.generator(Streams(derive(self.seeds[rows], numbers)))
        if instances.requests.shape[1] != buffer.requests.shape[1]:
            self._buffer = None
            return
        places = rows * depth + numbers % depth
        buffer.requests[places], buffer.lengths[places] = instances
        self._drawn = self.played + depth


def _copy_next_instances(
    rows: np.ndarray,
    played: np.ndarray,
    drawn: np.ndarray,
    requests: np.ndarray,
    lengths: np.ndarray,
    episode_requests: np.ndarray,
    episode_length: np.ndarray,
) -> bool:
    """All or, if some row's buffer has run out, none."""
    for row in rows:
        if played[row] >= drawn[row]:
            return False
    depth, last = len(lengths) // len(played), requests.shape[1] - 1
    for row in rows:
        place = row * depth + played[row] % depth
        for t in range(episode_requests.shape[1]):
            episode_requests[row, t] = requests[place, min(t, last)]
        episode_length[row] = lengths[place]
        played[row] += 1
    return True


def _requests_copied(rows: np.ndarray, *arrays: np.ndarray) -> int:
    episode_requests = arrays[-2]
    return len(rows) * episode_requests.shape[1]


_hand_out = Tiered(_copy_next_instances, kernel(_copy_next_instances), _requests_copied, _ALLOWANCE)

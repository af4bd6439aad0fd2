"""Request sequences as arrays, and the checks on a user's lists."""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from ...errors import InputError

MAX_LENGTH = 10**8

Index = int | slice | np.ndarray


class RequestBatch(NamedTuple):
    """Instances, a row each. Past the last column, that column repeats, as ski days do."""

    requests: np.ndarray
    lengths: np.ndarray

    @classmethod
    def full(cls, requests: np.ndarray) -> "RequestBatch":
        return cls(requests, np.full(len(requests), requests.shape[1], np.int64))

    @classmethod
    def of(cls, sequences: Sequence[np.ndarray]) -> "RequestBatch":
        if len(sequences) == 1:
            return cls.full(sequences[0][None])
        lengths = np.array([len(sequence) for sequence in sequences], np.int64)
        requests = np.zeros((len(sequences), lengths.max()), sequences[0].dtype)
        for row, sequence in zip(requests, sequences, strict=True):
            row[: len(sequence)] = sequence
        return cls(requests, lengths)

    @classmethod
    def packed(cls, sequences: Sequence[np.ndarray]) -> "RequestBatch":
        """As `of`, for recorded instances, which are not padded if their lengths differ widely."""
        lengths = np.array([len(sequence) for sequence in sequences], np.int64)
        if len(lengths) * lengths.max() <= 2 * lengths.sum():
            return cls.of(sequences)
        return cls(cast(np.ndarray, RaggedRows(np.concatenate(sequences), lengths)), lengths)

    @classmethod
    def blank(cls, lengths: np.ndarray) -> "RequestBatch":
        """Instances whose requests are all alike, so that only their number matters."""
        return cls(np.zeros((len(lengths), 1), np.int32), lengths.astype(np.int64))

    def take(self, rows: np.ndarray | slice) -> "RequestBatch":
        return RequestBatch(self.requests[rows], self.lengths[rows])

    def sequence(self, row: int) -> np.ndarray:
        requests, length = self.requests[row], self.lengths[row]
        if length <= len(requests):
            return requests[:length]
        if len(requests) == 1:  # A long trip needs no memory.
            return np.broadcast_to(requests, length)
        return np.pad(requests, (0, length - len(requests)), mode="edge")


class RaggedRows:
    """Rows laid end to end, which are read like the padded array that they stand in for.

    A selection of rows is a real array, padded only to the longest row in that selection.
    """

    def __init__(self, values: np.ndarray, lengths: np.ndarray) -> None:
        self._values = values
        self._lengths = lengths
        self._starts = np.cumsum(lengths) - lengths
        self.shape = (len(lengths), int(lengths.max()))
        self.dtype = values.dtype

    def __len__(self) -> int:
        return len(self._lengths)

    def __getitem__(self, index: Index | tuple[Index, slice | np.ndarray]) -> np.ndarray:
        rows, columns = index if isinstance(index, tuple) else (index, slice(None))
        starts = self._starts[rows]
        lengths = self._lengths[rows]
        if isinstance(columns, np.ndarray):
            return self._values[starts + np.minimum(columns, lengths - 1)]
        if np.ndim(starts) == 0:
            return self._values[starts : starts + lengths][columns]
        chosen = np.arange(len(self))[rows]
        return RequestBatch.of([self[row, columns] for row in chosen]).requests

    def ravel(self) -> np.ndarray:
        return self._values


def is_sequence(requests: Any) -> bool:
    return isinstance(requests, list | tuple | range) or (
        isinstance(requests, np.ndarray) and requests.ndim > 0
    )


def check_count(values: Any, what: str) -> None:
    """Refuse a huge range before anything tries to list it."""
    if is_sequence(values) and len(values[MAX_LENGTH : MAX_LENGTH + 1]):
        raise InputError(f"A list with an entry for each {what} has a limit of {MAX_LENGTH:,}.")


def numbers(values: Any, what: str) -> np.ndarray:
    """A user's list as a flat, non-empty array of finite numbers."""
    check_count(values, what)
    try:
        array = np.asarray(values)
    except ValueError:
        array = None
    if array is None or array.ndim != 1 or array.dtype.kind not in "biuf":
        raise InputError(f"Expected a flat list with a number for each {what}, not {values!r:.60}.")
    if len(array) == 0:
        raise InputError(f"The list needs at least one {what}.")
    if not np.isfinite(array).all():
        position = int(np.argmin(np.isfinite(array)))
        raise InputError(f"The {what} at position {position} is {array[position]}.")
    return array


def indices(values: Any, below: int, what: str) -> np.ndarray:
    """A user's list as an array of whole numbers from 0 to `below` - 1."""
    array = numbers(values, what)
    wrong = (array < 0) | (array >= below) | (array % 1 != 0)
    if wrong.any():
        position = int(np.argmax(wrong))
        raise InputError(
            f"The {what} {array[position]} at position {position} is out of range: "
            f"it must be a whole number from 0 to {below - 1}."
        )
    return array.astype(np.int32)

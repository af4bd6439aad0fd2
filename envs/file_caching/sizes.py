"""Objects' sizes and a cache's capacity, from the ways in which users write them."""

import re
from fractions import Fraction

import numpy as np

from ...errors import InputError, shown, whole_number
from ...traces.limits import OBJECT_BYTES
from ..core.requests import is_sequence, numbers

MAX_CAPACITY = 2**50
_UNITS = {
    **dict.fromkeys(("", "b", "byte", "bytes"), 1),
    **{f"{prefix}b": 1000**power for power, prefix in enumerate("kmgtp", 1)},
    **{f"{prefix}ib": 1024**power for power, prefix in enumerate("kmgtp", 1)},
}
_AMOUNT = re.compile(r"\s*(\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})\s*(%|[a-z]*)\s*", re.ASCII)


def default_sizes(objects: int) -> np.ndarray:
    """1, 2, 4, 8, 16, and then the same again."""
    return 2 ** (np.arange(objects, dtype=np.int64) % 5)


def checked_sizes(sizes: object) -> np.ndarray:
    if not is_sequence(sizes):
        raise InputError(
            f"sizes must be a list with each object's size, not {shown(sizes)}; "
            "a trace's column is named by --size-column."
        )
    array = numbers(sizes, "object's size")
    wrong = (array < 1) | (array > OBJECT_BYTES) | (array % 1 != 0)
    if wrong.any():
        item = int(wrong.argmax())
        raise InputError(
            f"Object {item} has the size {array[item]}, but sizes must be whole numbers from 1 to "
            f"{OBJECT_BYTES:,}."
        )
    return np.ascontiguousarray(array, np.int64)


def is_share(capacity: object) -> bool:
    return isinstance(capacity, str) and "%" in capacity


def capacity_in_bytes(capacity: object, sizes: np.ndarray) -> int:
    """A number of bytes, or text such as "128MiB", or "1%" of all the sizes, rounded down."""
    if isinstance(capacity, float) and 0 < capacity < 1:
        raise InputError(f"capacity counts bytes; write a share as {100 * capacity:g}%.")
    if not isinstance(capacity, str):
        return whole_number("capacity", capacity, 1, MAX_CAPACITY)
    amount = _AMOUNT.fullmatch(capacity.lower())
    if not amount or amount[2] not in (*_UNITS, "%"):
        raise InputError(
            "capacity must be a number of bytes, an amount such as 45MB or 128MiB, or a share of "
            f"the distinct bytes such as 1%, not {shown(capacity)}."
        )
    unit = Fraction(sizes.sum(dtype=float)) / 100 if amount[2] == "%" else _UNITS[amount[2]]
    count = int(Fraction(amount[1]) * unit)
    if not 1 <= count <= MAX_CAPACITY:
        raise InputError(
            f"A capacity of {capacity} is {count:,} bytes, but it must be from 1 to "
            f"{MAX_CAPACITY:,}."
        )
    return count

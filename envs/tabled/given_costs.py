"""A user's nested lists of costs, in which null marks what is illegal."""

import math
import numbers
import os
from fractions import Fraction
from typing import Any

import numpy as np

from ...errors import InputError, shown
from ...traces.json_document import read_json
from ..core.costs import FRACTION, MAX_COST, MIN_COST
from .table import MAX_ENTRIES


def given_costs(name: str, given: Any, axes: int) -> np.ndarray:
    """The parameter `name` as an array with so many axes, and infinity for what is illegal.

    It is a nested list, an array, or the path of a JSON file. The file holds the list itself, or an
    object with the list under the parameter's name.
    """
    if isinstance(given, str | os.PathLike):
        path, given = given, read_json(given)
        if isinstance(given, dict):
            if given.keys() != {name}:
                raise InputError(
                    f"The file {path} has the keys {shown(list(given))}; it must hold the list of "
                    f"{name} alone."
                )
            given = given[name]
    shape, first = [], given
    while len(shape) < axes and _is_list(first) and len(first):
        shape.append(len(first))
        first = first[0]
    if len(shape) < axes:
        raise InputError(
            f"{name} must be lists that are nested {axes} deep and not empty, not {shown(given)}."
        )
    if math.prod(shape) > MAX_ENTRIES:
        raise InputError(f"{name} has {math.prod(shape):,} entries; the limit is {MAX_ENTRIES:,}.")
    return np.array(_checked(name, given, shape), float)


def as_lists(costs: np.ndarray) -> list[Any]:
    """The reverse of `given_costs`, as JSON data."""
    return np.where(np.isfinite(costs), costs, np.array(None)).tolist()


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _checked(where: str, given: Any, shape: list[int]) -> list[Any]:
    if not _is_list(given) or len(given) != shape[0]:
        raise InputError(
            f"{where} must be a list of {shape[0]}, like the first, not {shown(given)}."
        )
    if len(shape) == 1:
        return [_cost(where, j, each) for j, each in enumerate(given)]
    return [_checked(f"{where}[{j}]", each, shape[1:]) for j, each in enumerate(given)]


def _cost(where: str, index: int, given: object) -> float:
    cost = Fraction(given) if isinstance(given, str) and FRACTION.fullmatch(given) else given
    if cost is None:
        return math.inf
    is_number = isinstance(cost, numbers.Real) and not isinstance(cost, bool)
    if not is_number or not (cost in (0, math.inf) or MIN_COST <= cost <= MAX_COST):  # pyright: ignore[reportOperatorIssue]
        raise InputError(
            f"{where}[{index}] is {shown(given)}, but a cost is 0, a number from {MIN_COST:g} to "
            f"{MAX_COST:g}, or null for an illegal move."
        )
    return float(cost)  # pyright: ignore[reportArgumentType]

"""Distances between the points: from a name, a matrix or a file."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from ...display.formatting import counted
from ...errors import InputError, boolean, one_of, whole_number
from ...traces.labels import Labels
from ...traces.matrix import Matrix, read_distances
from ..core.costs import MAX_COST, CostScale
from ..core.requests import check_count, is_sequence

MAX_POINTS = 5000
MAX_GIVEN_POINTS = 1000  # Checking the triangle inequality takes cubic time.
TOLERANCE = 1e-9
SYMMETRISERS = {"mean": np.mean, "min": np.min, "max": np.max}


@dataclass(frozen=True, eq=False)
class Trusted:
    """Distances that are a metric by construction."""

    distances: np.ndarray


class Repairs(NamedTuple):
    """How a matrix that is no metric may be mended."""

    shortest_paths: bool
    symmetrise: str | None

    @classmethod
    def checked(cls, shortest_paths: object, symmetrise: object) -> "Repairs":
        how = None if symmetrise is None else one_of("symmetrise", symmetrise, SYMMETRISERS)
        return cls(boolean("shortest_paths", shortest_paths), how)


class Metric(NamedTuple):
    distances: np.ndarray  # In the user's measure.
    cost_scale: CostScale
    in_units: np.ndarray  # The distances that the rules compute with.
    unit: float  # The factor from those to the user's measure.
    notes: tuple[str, ...] = ()  # What was read from a file.
    labellings: Sequence[Labels] = ()  # The names that a file gives the points.

    @classmethod
    def of(cls, distances: np.ndarray) -> "Metric":
        scale = CostScale.of(distances)
        return cls(distances, scale, *scale.for_rules(distances))


def _from_coordinates(places: np.ndarray, norm: int) -> Metric:
    """Subtracts in the coordinates' own unit, where 1000.2 - 1000.1 has no rounding error."""
    scale = CostScale.of(np.abs(places))
    if scale.whole:
        places, unit = scale.for_rules(places)
    else:
        # Dividing by a power of two is exact, and keeps the squares from underflowing.
        unit = 2.0 ** math.frexp(np.abs(places).max())[1]
        places = places / unit
    measured = Metric.of(_between(places, norm))
    if unit == 1:
        return measured
    distances = measured.distances * unit
    return Metric(distances, CostScale.of(distances), measured.in_units, measured.unit * unit)


def _between(places: np.ndarray, norm: int) -> np.ndarray:
    places = places.reshape(len(places), -1)
    return sum(np.abs(axis[:, None] - axis) ** norm for axis in places.T) ** (1 / norm)  # pyright: ignore[reportReturnType]


def _line(count: int) -> np.ndarray:
    return _between(np.arange(float(count)), 1)


def _circle(count: int) -> np.ndarray:
    one_way = _line(count)
    return np.minimum(one_way, count - one_way)


def _grid(count: int) -> np.ndarray:
    """Manhattan distance, filling the smallest square row by row."""
    return _between(np.stack(np.divmod(np.arange(count), math.isqrt(count - 1) + 1), axis=1), 1)


def _tree(count: int) -> np.ndarray:
    """A binary tree with unit edges, in which point p's parent is (p - 1) // 2."""
    distances = np.zeros((count, count))
    for point in range(1, count):
        distances[point, :point] = distances[:point, point] = (
            distances[(point - 1) // 2, :point] + 1
        )
    return distances


def _uniform(count: int) -> np.ndarray:
    return 1 - np.eye(count)


NAMED = {"line": _line, "circle": _circle, "grid": _grid, "tree": _tree, "uniform": _uniform}
NORMS = {"line": 1, "grid": 1, "euclidean": 2}  # Metrics that also take the points' coordinates.


def metric_for(metric: Any, points: Any, default_count: int, repairs: Repairs) -> Metric:
    """The metric that the parameters `metric` and `points` ask for."""
    if isinstance(metric, Trusted):
        return Metric.of(metric.distances)
    is_file = isinstance(metric, os.PathLike) or (
        isinstance(metric, str)
        and metric not in NAMED | NORMS
        and (Path(metric).suffix or os.path.exists(metric))
    )
    if is_file or not isinstance(metric, str):
        given = read_distances(Path(metric)) if is_file else Matrix(cast(Any, metric))
        if given.is_tsplib:
            matrix, notes = tsplib_metric(given.values, given.is_metric, repairs)
        else:
            matrix, notes = _checked(given.values, repairs)
        if points is not None and (is_sequence(points) or points != len(matrix)):
            raise InputError(f"The matrix has {len(matrix)} points, but points is {points!r:.40}.")
        return Metric.of(matrix)._replace(notes=(*given.notes, *notes), labellings=given.labellings)
    name = one_of("metric", metric, NAMED | NORMS)
    if is_sequence(points):
        return _from_coordinates(_coordinates(name, points), NORMS[name])
    if name not in NAMED:
        raise InputError(f"The {name} metric needs points to be a list of coordinates.")
    count = whole_number("points", default_count if points is None else points, 1, MAX_POINTS)
    return Metric.of(NAMED[name](count).astype(float, copy=False))


def tsplib_metric(
    distances: np.ndarray, is_metric: bool, repairs: Repairs
) -> tuple[np.ndarray, list[str]]:
    """A TSPLIB file's distances, if they are a metric or may be mended, and notes on that."""
    if is_metric:
        return _array(distances, "The distances in metric"), []
    try:
        return _checked(distances, repairs)
    except InputError as error:
        if len(distances) > MAX_GIVEN_POINTS:
            raise InputError(
                "TSPLIB's rounding can break the triangle inequality, which is checked for at most "
                f"{MAX_GIVEN_POINTS:,} points, not {len(distances):,}; as a trace, "
                "--format coordinates takes Euclidean distances without rounding."
            ) from None
        cause = str(error).removeprefix("The matrix is ")
        if cause == str(error):
            raise
        raise InputError(f"TSPLIB's whole distances, with points from 0, are {cause}") from None


def _array(values: Any, what: str) -> np.ndarray:
    check_count(values, "distance")
    try:
        array = np.array(values, float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers in rows of equal length.") from None
    if array.size == 0 or not np.isfinite(array).all():
        raise InputError(f"{what} must be finite numbers, and at least one.")
    if np.abs(array).max() > MAX_COST:
        raise InputError(f"{what} must be at most {MAX_COST:g} in size.")
    return array


def _coordinates(name: str, points: Any) -> np.ndarray:
    if name not in NORMS:
        raise InputError(f"For the {name} metric, points is a count, not a list.")
    check_count(points, "point")
    whole_number("The number of points", len(points), 1, MAX_POINTS)
    places = _array(points, "The coordinates in points")
    if places.ndim > (1 if name == "line" else 2):
        each = "one number" if name == "line" else "one row"
        raise InputError(f"For the {name} metric, points lists {each} each.")
    return places


def _checked(matrix: Any, repairs: Repairs) -> tuple[np.ndarray, list[str]]:
    """The matrix as a metric, and notes on what was mended."""
    d = _array(matrix, "The distances in metric")
    if d.ndim != 2 or d.shape[0] != d.shape[1]:
        raise InputError(f"A distance matrix must be square, but this one has shape {d.shape}.")
    whole_number("The number of points in a distance matrix", len(d), 1, MAX_GIVEN_POINTS)
    slack = TOLERANCE * np.abs(d).max()
    faults = {"is negative": d < 0, "is not 0": np.diag(np.diag(d) != 0)}
    for fault, where in faults.items():
        if where.any():
            a, b = np.argwhere(where)[0]
            raise InputError(f"The matrix is no metric: d({a}, {b}) = {d[a, b]:g} {fault}.")
    d, notes = _symmetric(d, repairs.symmetrise, slack)
    unshortened = d
    # One far point must not make a fault among the near ones look like rounding.
    slack = min(slack, 1e-3 * d.min(where=d > 0, initial=np.inf))
    for via in range(len(d)):
        detour = d[:, via, None] + d[via]
        if repairs.shortest_paths:
            d = np.minimum(d, detour)
        elif (too_long := d > detour * (1 + TOLERANCE) + slack).any():
            a, b = np.argwhere(too_long)[0]
            raise InputError(
                f"The matrix is no metric: d({a}, {b}) = {d[a, b]:g} breaks the triangle "
                f"inequality, since d({a}, {via}) + d({via}, {b}) = {detour[a, b]:g}; "
                "shortest_paths=true would mend it."
            )
    if shortened := np.count_nonzero(d < unshortened) // 2:
        notes.append(f"Shortest paths replaced {shortened:,} of the distances.")
    return d, notes


def _symmetric(d: np.ndarray, how: str | None, slack: float) -> tuple[np.ndarray, list[str]]:
    """One distance for both directions. A difference of at most `slack` is only rounding."""
    differs = np.abs(d - d.T) > slack
    if not differs.any():
        return np.minimum(d, d.T), []
    # Zeros that only pad a triangle are no distances, and their mean would halve the real ones.
    is_padded = not np.triu(d).any() or not np.tril(d).any()
    if how is None or (is_padded and how != "max"):
        a, b = np.argwhere(differs)[0]
        remedy = "max, as one triangle is all 0," if is_padded else "mean, min or max"
        raise InputError(
            f"The matrix is no metric: d({a}, {b}) = {d[a, b]:g} differs from the way back, "
            f"{d[b, a]:g}; symmetrise={remedy} would mend it."
        )
    pairs = counted(int(differs.sum()) // 2, "pair")
    note = f"Took the {how} of the two directions, which differed for {pairs} of points."
    return SYMMETRISERS[how]([d, d.T], axis=0), [note]


def is_tree(d: np.ndarray) -> bool:
    """Whether the points lie on a tree, a line included.

    They do exactly when the lengths that paths from point 0 share form an ultrametric similarity;
    that is checked by adding each point beside the earlier one with which it shares most.
    """
    shared = (d[0, :, None] + d[0] - d) / 2
    # One far point must not make the differences among the near ones look like rounding.
    slack = min(TOLERANCE * d.max(), 1e-3 * d.min(where=d > 0, initial=np.inf))
    for point in range(2, len(d)):
        mine = shared[point, :point]
        closest = int(mine.argmax())
        expected = np.minimum(mine[closest], shared[closest, :point])
        if np.abs(mine - expected).max() > slack:
            return False
    return True

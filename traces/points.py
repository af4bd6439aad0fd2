"""Reads k-server requests: a table of coordinates, or of latitudes and longitudes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..display.formatting import counted
from ..errors import InputError, one_of
from . import limits
from .distances import canonical_longitudes, euclidean, great_circle
from .io.source import Source, open_source
from .options import FilePath, Where, options_for
from .pages.renumber import renumber_by_sorting
from .tables.columns import Column, Columns, folded, split_columns
from .tables.opening import open_table, refuse_options
from .tsplib import is_tsplib, read_tsplib

_LATITUDE = re.compile(r"latitude|(?<![a-z])lat(?![a-z])")
_LONGITUDE = re.compile(r"longitude|(?<![a-z])(long?|lng)(?![a-z])")


@dataclass(frozen=True, eq=False)
class PointTrace:
    """The result of `read_points`.

    Attributes:
        requests: The points as int32, numbered from 0 in order of first appearance.
        distances: The matrix of distances between them: Euclidean, or great-circle in kilometres.
        summary: A sentence that says what was read, and how.
        is_metric: False where a TSPLIB file's distances may break the triangle inequality.
    """

    requests: np.ndarray
    distances: np.ndarray
    summary: str
    is_metric: bool = True


def read_points(
    path: FilePath,
    *,
    column: Column | Sequence[Column] | None = None,
    format: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    where: Where | None = None,
    count_column: Column | None = None,
    skip_empty: bool | None = None,
) -> PointTrace:
    """Read k-server requests from a table that has a point in each row, or from a TSPLIB file.

    Args:
        path: A text file, JSON Lines, Parquet or .npy. It may be compressed, or "-".
        column: The coordinates' columns, by name or by number from 1, with commas between them.
            By default, those named like x, y and z, or like latitude and longitude.
        format: "coordinates", "lat-lon" or "tsplib". By default, the content decides. A TSPLIB
            file read as "coordinates" has Euclidean distances that are not rounded.
        delimiter: As for `read_pages`.
        header: As for `read_pages`.
        where: As for `read_pages`.
        count_column: As for `read_pages`.
        skip_empty: As for `read_numbers`.

    Returns:
        The requests, the distances between the distinct points, and a summary.

    Raises:
        InputError: If the file cannot be read or has too many distinct points, if the format or
            a column is unknown, if the columns must be chosen, or if a coordinate is not valid.
    """
    if format is not None:
        format = one_of("format", str(format).lower(), ("coordinates", "lat-lon", "tsplib"))
    options = options_for(
        path,
        delimiter=delimiter,
        header=header,
        where=where,
        count_column=count_column,
        skip_empty=skip_empty,
    )
    with open_source(path, takes_records=True) as source:
        wanted = split_columns(source, column)
        if format == "tsplib" or is_tsplib(source):
            refuse_options(
                source, "tsplib", options, ["delimiter", "header", "where", "count_column"]
            )
            if wanted or format == "lat-lon":
                raise source.error("is a TSPLIB file, which says itself what its columns are")
            return _nodes_in_order(source, unrounded=format == "coordinates")
        table = open_table(source, wanted, options)
        columns = table.columns
        indices = columns.find_all(wanted) or _evident_columns(columns, format)
        on_earth = format == "lat-lon" or (format is None and _are_lat_lon(columns, indices))
        if on_earth:
            indices = _latitude_first(columns, indices)
        table.note_columns(indices)
        rows, lines = table.numbers(indices)
    if on_earth:
        _check_degrees(source, rows, lines)
        rows = canonical_longitudes(rows)
    source.remark(f"It begins at ({', '.join(f'{value:.12g}' for value in rows[0, :5])}).")
    requests, points = renumber_by_sorting(rows + 0.0)  # Adding 0 turns -0 into 0.
    if len(points) > limits.POINTS:
        raise source.error(
            f"has {len(points):,} distinct points, more than the limit of {limits.POINTS:,}; "
            "round the coordinates to merge near ones"
        )
    requests = table.repeated(requests, lines)
    distances = great_circle(points) if on_earth else euclidean(points)
    if not np.isfinite(distances).all():
        raise source.error("has coordinates too large to take distances between")
    source.note("great-circle distance in km" if on_earth else "Euclidean distance")
    content = f"{counted(len(requests), 'request')} at {counted(len(points), 'distinct point')}"
    return PointTrace(requests, distances, source.summary(content))


def _nodes_in_order(source: Source, unrounded: bool) -> PointTrace:
    distances, is_metric, _ = read_tsplib(source, unrounded)
    content = f"{counted(len(distances), 'node')}, each requested once and in order,"
    requests = np.arange(len(distances), dtype=np.int32)
    return PointTrace(requests, distances, source.summary(content), is_metric)


def _stems(columns: Columns, axis: re.Pattern[str]) -> dict[int, str]:
    """For each column named after the axis, the rest of its name: "start" for "startLat"."""
    names = [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower() for name in columns.names]
    return {i: folded(axis.sub("", name)) for i, name in enumerate(names) if axis.search(name)}


def _evident_columns(columns: Columns, format: str | None) -> list[int]:
    latitudes, longitudes = _stems(columns, _LATITUDE), _stems(columns, _LONGITUDE)
    pairs = [[i, j] for i in latitudes for j in longitudes if latitudes[i] == longitudes[j]]
    if len(pairs) > 1:
        choices = " or ".join(repr(",".join(columns.names[i] for i in pair)) for pair in pairs)
        raise columns.source.error(f"has several places in each row; give --column {choices}")
    names = [folded(name) for name in columns.names]
    axes = [names.index(axis) for axis in "xyz" if names.count(axis) == 1]
    has_axes = "x" in names and "y" in names and len(axes) > 1
    if pairs and (not has_axes or format == "lat-lon"):
        return pairs[0]
    if has_axes and format != "lat-lon" and (not pairs or format == "coordinates"):
        return axes
    if columns.count == 1 or (not names and (columns.count == 2 or format == "coordinates")):
        return list(range(columns.count))
    raise columns.ambiguous(", with commas between the coordinates (as in --column 1,2)")


def _are_lat_lon(columns: Columns, indices: list[int]) -> bool:
    return all(_stems(columns, axis).keys() & indices for axis in (_LATITUDE, _LONGITUDE))


def _latitude_first(columns: Columns, indices: list[int]) -> list[int]:
    if len(indices) != 2:
        raise InputError(
            f"Latitude and longitude take 2 columns, not {len(indices)}; "
            "name two with --column, or give --format coordinates."
        )
    first, second = indices
    is_swapped = first in _stems(columns, _LONGITUDE) or second in _stems(columns, _LATITUDE)
    return [second, first] if is_swapped else indices


def _check_degrees(source: Source, places: np.ndarray, lines: np.ndarray | None) -> None:
    for values, name, most in zip(places.T, ("latitude", "longitude"), (90, 360), strict=True):
        if (faults := np.flatnonzero(np.abs(values) > most)).size:
            fault = f"has the {name} {values[faults[0]]:g}, outside -{most} to {most} degrees"
            if lines is None:
                raise source.error(f"{fault}, at index {faults[0]}")
            raise source.error(fault, int(lines[faults[0]]))

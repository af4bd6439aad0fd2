"""Reads a square table of numbers, which may have a header row and a column of labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..display.formatting import counted
from . import limits
from .io.npy import finite, is_npy, read_array
from .io.source import Source, open_source, quoted
from .labels import Labels
from .options import FilePath
from .tables.layout import is_name
from .tables.number_parser import is_number
from .tables.table import NO_HEADER, Table
from .tsplib import is_tsplib, read_tsplib

_BLANKS = frozenset(["", "-", "\u2013", "\u2014", "NA"])


class Matrix(NamedTuple):
    values: np.ndarray
    labellings: Sequence[Labels] = ()  # The rows' labels, and the columns' if those differ.
    notes: tuple[str, ...] = ()
    is_tsplib: bool = False
    is_metric: bool = False  # Whether it is known to be one, with no check.


def read_matrix(path: FilePath) -> np.ndarray:
    """Read a square matrix, such as the distances of a metric.

    Args:
        path: A table as text, with or without labels, a TSPLIB file or a .npy file. It may be
            compressed. In a table, the diagonal and one triangle may be blank.

    Returns:
        The matrix as finite float64 numbers. Whether it is a metric is not checked.

    Raises:
        InputError: If the file cannot be read, is too large, or holds no square matrix of finite
            numbers.
    """
    return read_distances(path).values


def read_distances(path: FilePath) -> Matrix:
    """`read_matrix`, with the file's labels and what the file says about its distances."""
    with open_source(path) as source:
        if is_tsplib(source):
            distances, is_metric, first_node = read_tsplib(source)
            nodes = [str(first_node + point) for point in range(len(distances))]
            matrix = _labelled(source, distances, [nodes])
            return matrix._replace(is_tsplib=True, is_metric=is_metric)
        if not is_npy(source):
            return _read_table(Table(source))
        array = read_array(source)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise source.error(f"holds an array of shape {array.shape}, not a square matrix")
    _check_size(source, len(array))
    return Matrix(finite(source, array))


def _read_table(table: Table) -> Matrix:
    source, width, header = table.source, table.layout.width, table.layout.header
    _check_size(source, width - 1)
    table.pads_short_rows = True  # As those of a lower triangle are.
    # The first row and column stay text until the table's shape shows whether they are labels.
    top: list[str] = []
    side: list[str] = []
    lines: list[int] = []
    inner = []
    for batch in table.batches(range(width)):
        side += batch.cells[::width]
        lines += batch.lines
        _check_size(source, len(lines) - 1)
        skip = 0 if top else 1
        top = top or batch.cells[:width]
        cells = batch.cells[skip * width :]
        del cells[::width]
        if cells:
            inner.append(_distances(table, cells, batch.lines[skip:]))

    skip_top, skip_side = _label_margins(top, side, header)
    height = len(side) - skip_top
    if height != width - skip_side or not height:
        shape = f"{counted(height, 'row')} of {counted(width - skip_side, 'number')}"
        raise source.error(f"has {shape}, which is not a square matrix")
    if skip_top:  # The table took a first row of numbers for data.
        source.notes = [note for note in source.notes if note != NO_HEADER]
        source.note("labels in the first row")
    matrix = np.zeros((len(side), width))
    if inner:
        matrix[1:, 1:] = np.concatenate(inner).reshape(len(side) - 1, width - 1)
    if not skip_top:
        matrix[0, skip_side:] = _distances(table, top[skip_side:], lines[:1])
    if not skip_side:
        matrix[skip_top:, 0] = _distances(table, side[skip_top:], lines[skip_top:])
    matrix = matrix[skip_top:, skip_side:]
    across = (top if skip_top else header)[skip_side:]
    down = side[skip_top:] if skip_side else []
    if down and sorted(across) == sorted(set(down)):  # Put columns in the order of the rows.
        position = {label: index for index, label in enumerate(across)}
        matrix = matrix[:, [position[label] for label in down]]
        across = []
    has_doubtful_labels = skip_top and top[0] in _BLANKS and all(map(is_number, down))
    if has_doubtful_labels and np.isnan(matrix.diagonal()).all():
        raise source.error(
            "may start with labels or with distances, since its corner is as blank as its "
            "diagonal; name the corner cell, or write 0 on the diagonal"
        )
    matrix = _without_blanks(source, matrix, lines[skip_top:])
    labellings = [labels for labels in (down, across) if any(labels)]
    return _labelled(source, np.ascontiguousarray(matrix), labellings)


def _distances(table: Table, cells: list[str], lines: Sequence[int]) -> np.ndarray:
    """The cells as numbers, with NaN for each blank."""
    if _BLANKS.isdisjoint(cells):
        return table.parser.parse(cells, lines)
    values = np.full(len(cells), np.nan)
    if given := [at for at, cell in enumerate(cells) if cell not in _BLANKS]:
        given_lines = [lines[at * len(lines) // len(cells)] for at in given]
        values[given] = table.parser.parse([cells[at] for at in given], given_lines)
    return values


def _without_blanks(source: Source, matrix: np.ndarray, lines: list[int]) -> np.ndarray:
    """Fill in a blank diagonal, and a triangle of which only the mirror image is given."""
    if not np.isnan(matrix).any():
        return matrix
    if np.isnan(matrix.diagonal()).all():
        source.note("the blank diagonal as 0")
        np.fill_diagonal(matrix, 0)
    is_blank = np.isnan(matrix)
    is_triangle = (is_blank ^ is_blank.T).sum() == len(matrix) * (len(matrix) - 1)
    if is_triangle and not matrix.diagonal().any():
        source.note("each distance given once, for both directions")
        return np.where(is_blank, matrix.T, matrix)
    if is_blank.any():
        raise source.error(
            "has an empty cell where a distance should be; give every distance, or one whole "
            "triangle with its diagonal",
            lines[is_blank.any(axis=1).argmax()],
        )
    return matrix


def _labelled(source: Source, values: np.ndarray, labellings: list[list[str]]) -> Matrix:
    """The matrix of a file, and its summary. Labels that only count from 0 are dropped."""
    if labellings == [[str(point) for point in range(len(values))]]:
        labellings = []
    if labellings:
        source.remark(
            "A trace names the points by their labels. Everywhere else, as in start, they count "
            f"from 0 in the file's order, so {quoted(labellings[0][0])} is point 0."
        )
    summary = source.summary(f"the distances between {counted(len(values), 'point')}")
    return Matrix(values, labellings, (summary,))


def _label_margins(top: list[str], side: list[str], header: list[str]) -> tuple[int, int]:
    """How many leading rows and columns are labels: 0 or 1 of each."""
    # An upper triangle's first column is one cell above blanks. A wholly empty one is a margin.
    is_triangle = (is_number(side[0]) or side[0] in _BLANKS - {""}) and _BLANKS.issuperset(side[1:])
    has_names = not is_triangle and not any(map(is_number, side[-2:]))
    has_row_numbers = len(top) == len(side) + 1 and _counts_up(side)
    if header:
        repeats_header = sorted(side) == sorted(header[1:])
        has_labels = has_names or has_row_numbers or repeats_header or not header[0]
        return (0, 1) if has_labels else (0, 0)
    if len(top) == len(side) > 1 and (not top[0] or is_name(top[0])):
        # A symmetric matrix with a damaged corner also has a first row equal to its first column.
        are_ids = all(cell.isdigit() or is_name(cell) for cell in top[1:])
        if has_names or (are_ids and sorted(top[1:]) == sorted(set(side[1:]))):
            return 1, 1
    if len(side) == len(top) + 1 and _counts_up(top):
        return 1, 0
    return (0, 1) if has_names or has_row_numbers else (0, 0)


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def _check_size(source: Source, points: int) -> None:
    if points > limits.POINTS:
        raise source.error(f"has more than the limit of {limits.POINTS:,} rows or columns")

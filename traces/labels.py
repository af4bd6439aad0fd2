"""Reads k-server requests that name the points of a matrix by its labels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..display.formatting import counted
from ..errors import InputError
from . import limits
from .io.lines import first_lines
from .io.source import Source, open_source, quoted
from .numbers import open_column
from .options import FilePath, Options, options_for
from .tables.columns import Column
from .tables.number_parser import is_number
from .tables.opening import table_format
from .tables.records import Records
from .tables.rows import ONE_COLUMN

Labels = Sequence[str]  # A label for each point of a matrix, in the order of its rows.


class _Requests(NamedTuple):
    table: Records
    cells: list[str]  # The distinct cells, in order of first appearance.
    first_lines: list[int]  # Where each of the cells first appears.
    order: np.ndarray  # For each request, its index in `cells`.


def read_labelled(
    paths: Sequence[FilePath], column: Column | None, labellings: Sequence[Labels]
) -> tuple[list[np.ndarray], list[str]]:
    """Each file's requests as points from 0, and a summary of each file.

    The first of `labellings` that has every request of every file is used. Point numbers from 0
    come last, so that no label is ever taken for one.
    """
    known = {label for labels in labellings for label in labels}
    files = [_read_requests(path, column, known) for path in paths]
    positions = [str(point) for point in range(len(labellings[0]))]
    faults: list[InputError] = []
    for labels in [*labellings, positions]:
        try:
            sequences = [_points(file, labels)[file.order] for file in files]
        except InputError as fault:
            faults.append(fault)
            continue
        return sequences, [_summary(file, are_labels=labels is not positions) for file in files]
    raise faults[0]


def _read_requests(path: FilePath, column: Column | None, known: set[str]) -> _Requests:
    options = options_for(
        path, delimiter=None, header=None, where=None, count_column=None, skip_empty=None
    )
    codes: dict[str, int] = {}
    first_line_of: dict[str, int] = {}
    order: list[np.ndarray] = []
    lines: list[np.ndarray] = []
    with open_source(path, takes_records=True) as source:
        table, indices = open_column(source, column, _for_names(source, options, known))
        for batch in table.batches(indices):
            for at, cell in enumerate(batch.cells):
                if cell not in codes:
                    codes[cell] = len(codes)
                    first_line_of[cell] = batch.lines[at // len(indices)]
            order.append(np.fromiter(map(codes.get, batch.cells), np.int32))
            lines.append(np.array(batch.lines))
            if sum(map(len, order)) > limits.NUMBERS:
                raise source.error(f"holds more than the limit of {limits.NUMBERS:,} requests")
    if not order:
        raise source.error("holds no requests")
    repeated = table.repeated(np.concatenate(order), np.concatenate(lines))
    return _Requests(table, list(codes), list(first_line_of.values()), repeated)


def _for_names(source: Source, options: Options, known: set[str]) -> Options:
    """Where each line is a name, the labels show that spaces split nothing, and find the header."""
    lines = [line.strip('"') for line in first_lines(source)]
    names = [line for line in lines if line in known and not is_number(line)]
    if not names or 2 * sum(line in known for line in lines) < len(lines):
        return options
    if table_format(source, options) != "text":
        return options
    header = lines[0] not in known if options.header is None else options.header
    return replace(options, delimiter=options.delimiter or ONE_COLUMN, header=header)


def _points(file: _Requests, labels: Labels) -> np.ndarray:
    """The point of each distinct cell. Whole numbers are compared by value, as in 7 and 7.0."""
    source = file.table.source
    points_of: dict[str | float, list[int]] = {}
    for point, label in enumerate(labels):
        points_of.setdefault(label, []).append(point)
        if label.isdecimal() and len(label) < 16:  # A float holds no longer number exactly.
            points_of.setdefault(float(label), []).append(point)
    points = []
    for cell, line in zip(file.cells, file.first_lines, strict=True):
        found = points_of.get(cell, [])
        if not found and is_number(cell):
            found = points_of.get(file.table.parser.parse([cell], [line]).item(), [])
        if not found:
            examples = ", ".join(map(quoted, labels[:3])) + (", ..." if len(labels) > 3 else "")
            raise source.wrong_cell(cell, f"one of the matrix's labels ({examples})", line)
        if len(found) > 1:
            raise source.error(
                f"has {quoted(cell)}, the label of several points; give each a label of its own",
                line,
            )
        points.append(found[0])
    return np.array(points, np.int32)


def _summary(file: _Requests, are_labels: bool) -> str:
    source = file.table.source
    source.remark(f"It begins {', '.join(quoted(file.cells[code]) for code in file.order[:5])}.")
    if are_labels:
        source.note("the matrix's labels")
    else:
        source.remark(
            "Some requests are none of the matrix's labels, so all were taken as rows from 0."
        )
    return source.summary(counted(len(file.order), "request"))

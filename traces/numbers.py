"""Reads one column of numbers: durations, values or point numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..display.formatting import counted
from ..errors import InputError
from .io.source import Source, open_source
from .options import FilePath, Options, Where, options_for
from .tables.columns import Column
from .tables.number_parser import is_number
from .tables.opening import open_table
from .tables.records import Records
from .tables.table import Table


@dataclass(frozen=True, eq=False)
class Numbers:
    """The result of `read_numbers`.

    Attributes:
        values: Finite float64 values, in the file's order.
        summary: A sentence that says what was read, and how.
    """

    values: np.ndarray
    summary: str


def read_numbers(
    path: FilePath,
    *,
    column: Column | Sequence[Column] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    where: Where | None = None,
    count_column: Column | None = None,
    skip_empty: bool | None = None,
) -> Numbers:
    """Read one column of numbers, or a file that is one line of numbers.

    Args:
        path: A text file, JSON Lines, Parquet or .npy. It may be compressed, or "-".
        column: The column's name, or its number from 1. Needed if there are several.
        delimiter: As for `read_pages`.
        header: As for `read_pages`.
        where: As for `read_pages`.
        count_column: As for `read_pages`.
        skip_empty: As for `read_pages`. Marks such as NA and NaN count as empty too.

    Returns:
        The numbers, and a summary of how they were read.

    Raises:
        InputError: If the file cannot be read or is too large, if the column is unknown or must
            be chosen, or if a cell is not a finite number.
    """
    options = options_for(
        path,
        delimiter=delimiter,
        header=header,
        where=where,
        count_column=count_column,
        skip_empty=skip_empty,
    )
    with open_source(path, takes_records=True) as source:
        table, indices = open_column(source, column, options)
        rows, lines = table.numbers(indices)
    values = table.repeated(rows.ravel(), lines)
    source.remark(f"It begins {', '.join(f'{value:.12g}' for value in values[:5])}.")
    content = f"{counted(len(values), 'number')} between {values.min():g} and {values.max():g}"
    return Numbers(values, source.summary(content))


def open_column(
    source: Source, column: Column | Sequence[Column] | None, options: Options
) -> tuple[Records, list[int]]:
    """A table, and the index of its chosen column. A list on one line has all its columns."""
    wanted = column if isinstance(column, list | tuple) else [column]
    wanted = [str(each) for each in wanted if each is not None]
    if len(wanted) > 1:
        raise InputError(f"The numbers come from one column, not from {len(wanted)}.")
    is_lone = not wanted and options.count_column is None
    table = open_table(source, wanted, options, one_column=is_lone)
    if isinstance(table, Table) and is_lone and _is_one_line(table):
        source.note("a list on one line")
        return table, _items(table)
    indices = table.columns.find_all(wanted) or [table.only_free_column(advice=_advice(table))]
    table.note_columns(indices)
    return table, indices


def _is_one_line(table: Table) -> bool:
    return len(table.layout.sample) == 1 and not table.layout.header


def _items(table: Table) -> list[int]:
    """The columns of a list on one line. Under --skip-empty, a gap must not cost the whole line."""
    cells = table.sample[0][: table.columns.count]
    indices = [index for index, cell in enumerate(cells) if cell or not table.skips_empty]
    if gaps := len(cells) - len(indices):
        table.source.note(f"left out {counted(gaps, 'empty cell')}")
    return indices


def _advice(table: Records) -> str:
    if isinstance(table, Table) and table.layout.separator == "," and not table.layout.header:
        rows = table.layout.sample
        if all(is_number(",".join(row.cells)) for row in rows):
            return ", or if the commas are decimal marks, put a name on the first line"
    return ""

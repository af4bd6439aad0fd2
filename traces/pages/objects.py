"""Reads a trace of requests for objects that have sizes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...display.formatting import counted
from .. import limits
from ..io.source import Source, open_source
from ..options import FilePath, Options, Where, options_for
from ..tables.columns import Column, folded, split_columns
from ..tables.opening import TABLE_FORMATS, open_table, refuse_options
from ..tables.records import NO_NUMBER, Records, RowBatch
from ..tables.table import Table
from .binary_formats import ORACLE_GENERAL, records
from .formats import format_of, known_format
from .left_out import remark_on_columns
from .renumber import renumber
from .requests import FromCells, Requests, first_requests, from_integers, pairs

_SIZE_NAME = re.compile(
    r"(obj(ect)?|file|body|response|content|sc)?(size|bytes|length)((in)?bytes|\(bytes\))?"
)
_NO_BODY = "-"  # What a web server logs as the size of a response without a body.


@dataclass(frozen=True, eq=False)
class ObjectTrace:
    """The result of `read_objects`. An object is an id together with a size.

    Attributes:
        requests: The objects as int32, numbered from 0 in order of first appearance.
        sizes: Each object's size in bytes, as int64.
        summary: What was read and how, the first ids, and what was left out.
    """

    requests: np.ndarray
    sizes: np.ndarray
    summary: str


class _Objects(NamedTuple):
    requests: np.ndarray
    sizes: np.ndarray  # For each object.
    is_resized: np.ndarray  # For each object: whether its id first came with another size.


def read_objects(
    path: FilePath,
    *,
    column: Column | Sequence[Column] | None = None,
    size_column: Column | None = None,
    format: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    where: Where | None = None,
    count_column: Column | None = None,
    skip_empty: bool | None = None,
) -> ObjectTrace:
    """Read a trace of requests with sizes: a table, an access log or oracleGeneral records.

    An id that comes with a new size is a new object. Requests of size 0 are left out.

    Args:
        path: The trace, which may be compressed, or "-" for standard input.
        column: As for `read_pages`.
        size_column: In a table, the column of the sizes in bytes. By default, the one that has a
            name like "size" or "bytes".
        format: As for `read_pages`.
        delimiter: As for `read_pages`.
        header: As for `read_pages`.
        where: As for `read_pages`.
        count_column: As for `read_pages`.
        skip_empty: As for `read_pages`.

    Returns:
        The requests with their objects numbered from 0, the sizes, and a summary.

    Raises:
        InputError: As `read_pages` does, and if the file has no sizes, or one that is no whole
            number of bytes.
    """
    stated = known_format(format)
    options = options_for(
        path,
        size_column=size_column,
        delimiter=delimiter,
        header=header,
        where=where,
        count_column=count_column,
        skip_empty=skip_empty,
    )
    with open_source(path, takes_records=True) as source:
        columns = split_columns(source, column)
        format = format_of(source, stated, options, columns)
        if format in TABLE_FORMATS:
            ids, objects = _read_table(source, format, columns, options)
        elif format != "oracleGeneral":
            raise source.error(f"is read in the format {format}, which has no sizes; try paging")
        elif columns or options.row_columns or options.size_column:
            raise source.error(f"is read in the format {format}, which has no columns to choose")
        else:
            ids, objects = _read_oracle_general(source, options)
    source.remarks.insert(0, f"It begins {', '.join(ids.first_ids)}.")
    if resized := int(np.count_nonzero(objects.is_resized[objects.requests])):
        advice = "; --where status=200 keeps whole responses" if format == "access-log" else ""
        source.remark(
            f"In {counted(resized, 'request')}, an id has another size than at first; "
            f"each size is an object of its own{advice}."
        )
    content = (
        f"{counted(len(objects.requests), 'request')} for {counted(len(objects.sizes), 'object')} "
        f"of {objects.sizes.sum(dtype=float):,.0f} bytes in all"
    )
    return ObjectTrace(objects.requests, objects.sizes, source.summary(content))


def _read_oracle_general(source: Source, options: Options) -> tuple[Requests, _Objects]:
    refuse_options(source, "oracleGeneral", options, ["delimiter", "header"])
    source.note("oracleGeneral records")
    sizes: list[np.ndarray] = []

    def ids_with_a_size() -> Iterator[np.ndarray]:
        total = 0
        for chunk in records(source, ORACLE_GENERAL):
            total += len(chunk)
            kept = chunk[chunk["size"] > 0]
            sizes.append(kept["size"].copy())
            yield kept["id"]
        _note_empty(source, total, sum(map(len, sizes)))

    ids = from_integers(source, ids_with_a_size(), True, options, are_objects=True)
    return ids, _objects(source, ids.pages, np.concatenate(sizes))


def _read_table(
    source: Source, format: str, columns: list[str], options: Options
) -> tuple[Requests, _Objects]:
    named = [] if options.size_column is None else [options.size_column]
    table = open_table(source, [*columns, *named], options, format)
    size_index = table.columns.find(named[0]) if named else _size_column(table)
    id_indices = table.columns.find_all(columns) or table.id_columns([size_index])
    if size_index in id_indices:
        raise source.error(
            f"cannot have both its ids and its sizes in {table.columns.labels([size_index])}"
        )
    table.note_columns(id_indices)
    source.note(f"sizes from {table.columns.labels([size_index])}")
    remark_on_columns(table, [*id_indices, size_index], are_addresses=False, are_objects=True)
    if isinstance(table, Table):
        table.last_cells_are_optional = table.has_sizes = True

    sizes = _SizeColumn(table)
    batches = sizes.taken_from(table.batches([*id_indices, size_index]))
    lenient_format = "csv" if format == "text" and options.header is not False else None
    ids = FromCells(source, options, len(id_indices), are_objects=True).read(
        batches, lenient_format
    )
    objects = _objects(source, ids.pages, np.concatenate(sizes.values))
    if table.counts:
        lines = np.concatenate(sizes.lines)
        repeated = table.counts.repeat(objects.requests, lines, limits.REQUESTS)
        objects = objects._replace(requests=repeated)
    return ids, objects


def _size_column(table: Records) -> int:
    names = table.columns.names
    found = [index for index, name in enumerate(names) if _SIZE_NAME.fullmatch(folded(name))]
    if len(found) == 1:
        return found[0]
    if table.columns.count == 1:
        raise table.source.error("has a single column, and so no sizes; try paging")
    raise table.source.error(
        f"does not show which column has the sizes; choose with --size-column from "
        f"{table.columns.choices()}"
    )


class _SizeColumn:
    """Gathers the sizes from the last column of a table's batches."""

    def __init__(self, table: Records) -> None:
        self._table = table
        self.values: list[np.ndarray] = []
        self.lines: list[np.ndarray] = []  # Kept only if the table has counts.

    def taken_from(self, batches: Iterable[RowBatch]) -> Iterator[RowBatch]:
        """The other columns, of the rows whose size is above 0."""
        total = 0
        for batch in batches:
            *ids, cells = batch.columns()
            sizes = self._parsed(cells, batch.lines)
            total += len(sizes)
            if not sizes.all():
                batch = batch.rows_where((sizes > 0).tolist())
            if batch.lines:
                self.values.append(sizes[sizes > 0])
                if self._table.counts:
                    self.lines.append(np.array(batch.lines))
                yield batch.first_columns(len(ids))
        _note_empty(self._table.source, total, sum(map(len, self.values)))

    def _parsed(self, cells: list[str], lines: Sequence[int]) -> np.ndarray:
        table = self._table
        absent = {_NO_BODY, *(NO_NUMBER if table.skips_empty else ())}
        if not absent.isdisjoint(cells):
            cells = ["0" if cell in absent else cell for cell in cells]
        sizes = table.parser.parse(cells, lines)
        faults = np.flatnonzero((sizes < 0) | (sizes > limits.OBJECT_BYTES) | (sizes % 1 != 0))
        if faults.size:
            wanted = f"a size, as a whole number of bytes from 0 to {limits.OBJECT_BYTES:,},"
            raise table.source.wrong_cell(cells[faults[0]], wanted, lines[faults[0]])
        return sizes.astype(np.int64)


def _note_empty(source: Source, total: int, kept: int) -> None:
    if total and not kept:
        raise source.error("has no size above 0; if it has no sizes, try paging")
    if kept < total:
        source.note(f"skipped {counted(total - kept, 'row')} with no size or a size of 0")


def _objects(source: Source, ids: np.ndarray, sizes: np.ndarray) -> _Objects:
    """The objects, given each request's id and size."""
    first_sizes = sizes[first_requests(ids)]
    is_resized = sizes != first_sizes[ids]
    if not is_resized.any():
        return _Objects(ids, first_sizes.astype(np.int64), np.zeros(len(first_sizes), bool))
    size_numbers, _ = renumber(source, np.array_split(sizes, len(sizes) // 2**18 + 1))
    requests, _ = renumber(source, pairs(ids, size_numbers))
    firsts = first_requests(requests)
    return _Objects(requests, sizes[firsts].astype(np.int64), is_resized[firsts])

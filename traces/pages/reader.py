"""Reads a trace of page requests, in whichever format it comes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...display.formatting import counted
from ..io.npy import finite
from ..io.source import Source, open_source
from ..options import FilePath, Options, Where, options_for
from ..tables.array_table import ArrayTable
from ..tables.columns import Column, split_columns
from ..tables.list_cells import with_lists_opened
from ..tables.opening import TABLE_FORMATS, open_table, refuse_options
from ..tables.records import Records, RowBatch
from ..tables.table import Table
from . import text_formats
from .address_units import Headings
from .binary_formats import ORACLE_GENERAL, RAW_TYPES, records
from .formats import format_of, known_format
from .left_out import SIZES, has_unused_sizes, remark_on_columns
from .lis_format import lis_pages
from .reference_string import reference_string
from .renumber import renumber_by_sorting
from .requests import SHOWN, FromCells, Requests, first_weights, from_integers


@dataclass(frozen=True, eq=False)
class PageTrace:
    """The result of `read_pages`.

    Attributes:
        requests: The pages as int32, numbered from 0 in order of first appearance.
        distinct: How many different pages there are.
        numbers: Each page's id in the file, if all ids are whole numbers that fit in an int64.
        weights: Each page's weight at its first request, if a weight column was named.
        summary: What was read and how, the first ids, and what was left out.
    """

    requests: np.ndarray
    distinct: int
    numbers: np.ndarray | None
    weights: np.ndarray | None
    summary: str


def read_pages(
    path: FilePath,
    *,
    column: Column | Sequence[Column] | None = None,
    format: str | None = None,
    weight_column: Column | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    where: Where | None = None,
    page_size: int | None = None,
    base: int | None = None,
    length_column: Column | None = None,
    address_unit: int | None = None,
    count_column: Column | None = None,
    skip_empty: bool | None = None,
) -> PageTrace:
    """Read a trace of page requests. docs/files.md describes the formats.

    Args:
        path: The trace, which may be compressed, or "-" for standard input.
        column: In a table, the ids' column, by name or by number from 1. With several, as "a,b"
            or a list, the id is those cells together.
        format: "ids", "lines", "csv", "tsv", "jsonl", "access-log", "lackey", "parquet",
            "oracleGeneral", "lis", "npy", or a type of raw integers such as "int32-be". By
            default, the file's content and name decide.
        weight_column: In a table, the column of the pages' weights, which must be above 0.
        delimiter: The text between cells, or "tab", "space" or "none". By default it is guessed.
        header: Whether the first row names the columns. By default it is guessed.
        where: Keeps only some rows: "op=Read", a list of such, or a mapping from columns to
            values. A row needs one of the values given for each column.
        page_size: The id's last column is an address, and the page is `address // page_size`.
        base: The addresses' base, 10 or 16. By default 16 if any has "0x" or a letter.
        length_column: With `page_size`, a row requests each page that this many bytes reach.
        address_unit: With `page_size`, an address counts units of this many bytes: 512 for
            sectors. By default, addresses that may be sectors or ids are refused.
        count_column: In a table, the column that says how many times in a row each row occurs.
        skip_empty: Whether to leave out the rows that lack a needed cell. The summary counts them.

    Returns:
        The requests with their pages renumbered from 0, and a summary of how they were read.

    Raises:
        InputError: If the file cannot be read, is damaged or too large, if the format or a column
            is unknown, or if the file can be read in several ways and no argument says which.
    """
    stated = known_format(format)
    options = options_for(
        path,
        delimiter=delimiter,
        header=header,
        where=where,
        page_size=page_size,
        base=base,
        length_column=length_column,
        address_unit=address_unit,
        count_column=count_column,
        skip_empty=skip_empty,
    )
    with open_source(path, takes_records=True) as source:
        columns = split_columns(source, column)
        format = format_of(source, stated, options, columns)
        has_choices = bool(columns or options.row_columns or options.length_column)
        has_choices |= weight_column is not None
        if has_choices and format not in TABLE_FORMATS:
            raise source.error(f"is read in the format {format}, which has no columns to choose")
        if format in ("ids", "lines") or (format == "text" and not has_choices):
            read = _read_list(source, format, options)
        elif format in TABLE_FORMATS:
            read = _read_table(source, format, columns, weight_column, options)
        else:
            read = _read_integers(source, format, options)
    distinct = int(read.pages.max()) + 1
    if len(read.pages) == 1:
        source.remark("That is a single request; if the file holds more, give --delimiter.")
    source.remarks.insert(0, f"It begins {', '.join(read.first_ids)}.")
    content = f"{counted(len(read.pages), 'request')} for {counted(distinct, 'distinct id')}"
    return PageTrace(read.pages, distinct, read.numbers, read.weights, source.summary(content))


def _read_integers(source: Source, format: str, options: Options) -> Requests:
    refuse_options(source, format, options, ["delimiter", "header", "base"])
    if format == "lis":
        return from_integers(source, lis_pages(source), False, options, "block")
    if format == "oracleGeneral":
        source.note("oracleGeneral records")
        return from_integers(source, _oracle_general_ids(source), True, options, "id")
    source.note(f"raw {format} integers")
    chunks = records(source, RAW_TYPES[format])
    return from_integers(source, chunks, format.startswith("u"), options)


def _oracle_general_ids(source: Source) -> Iterator[np.ndarray]:
    for number, chunk in enumerate(records(source, ORACLE_GENERAL)):
        if number == 0 and chunk["size"].max(initial=0) > 1:
            source.remark(f"Ignored the objects' sizes: {SIZES}.")
        yield chunk["id"]


def _read_list(source: Source, format: str, options: Options) -> Requests:
    cells = FromCells(source, options)
    if format == "lines":
        refuse_options(source, format, options, ["delimiter"])
        return cells.read(text_formats.whole_lines(source, options), None)
    is_guessed = options.delimiter is None and options.header is None
    if is_guessed and (ids := reference_string(source, may_have_label=format == "text")):
        return cells.read([RowBatch([1] * len(ids), ids)], None, drops_flags=format == "text")
    if format == "ids":
        return cells.read(text_formats.every_word(source, options), None)
    table = Table(source, separator=options.delimiter, header=options.header)
    lenient_format = "csv" if table.layout.header or table.layout.has_title else "ids"
    batches = text_formats.guess_format(table, options)
    return cells.read(
        batches, None if options.header is False else lenient_format, drops_flags=True
    )


def _read_table(
    source: Source, format: str, columns: list[str], weight_column: Column | None, options: Options
) -> Requests:
    others = [str(each) for each in (options.length_column, weight_column) if each is not None]
    table = open_table(source, [*columns, *others], options, format)
    other_indices = [table.columns.find(each) for each in others]
    ids = table.columns.find_all(columns) or table.id_columns(other_indices)
    table.note_columns(ids)
    remark_on_columns(table, ids + other_indices, options.page_size is not None)
    if isinstance(table, ArrayTable) and len(ids) == 1 and options == Options():
        read = _read_array(table, ids[0])
        if weight_column is None:
            return read
        return read._replace(weights=_array_weights(table, other_indices[0], read.pages))
    if format == "lackey" and table.columns.names[ids[-1]] == "address":
        options = replace(options, base=options.base or 16)
        if options.page_size is None:
            source.remark("Each address counts as a page of its own; --page-size groups them.")
    batches = table.batches(ids + other_indices)
    if isinstance(table, Table):
        table.last_cells_are_optional = True
        batches = (opened for batch in batches for opened in with_lists_opened(source, batch))
    weight_parser = None if weight_column is None else table.parser
    headings = _headings(table, ids, other_indices, options)
    cells = FromCells(source, options, len(ids), weight_parser, headings, table.counts)
    is_guessed = format == "text"
    lenient_format = "csv" if is_guessed and options.header is not False else None
    return cells.read(batches, lenient_format, drops_flags=is_guessed)


def _headings(table: Records, ids: list[int], others: list[int], options: Options) -> Headings:
    names = table.columns.names or [""] * table.columns.count
    length = "" if options.length_column is None else names[others[0]]
    return Headings(names[ids[-1]], length, has_unused_sizes(table, ids + others))


def _array_weights(table: ArrayTable, index: int, pages: np.ndarray) -> np.ndarray:
    weights = finite(table.source, table.column(index))
    if weights.min() <= 0:
        raise table.source.error(f"has a weight that is not above 0 at index {weights.argmin()}")
    return first_weights(table.source, pages, weights)


def _read_array(table: ArrayTable, index: int) -> Requests:
    source = table.source
    ids = table.column(index)
    if ids.dtype.kind in "SU":
        first_ids = [f"{id!r:.40}" for id in ids[:SHOWN].tolist()]
        return Requests(renumber_by_sorting(ids)[0], None, first_ids)
    if ids.dtype.kind not in "iu":
        values = finite(source, ids)
        inexact = (values % 1 != 0) | (
            np.abs(values) > 2.0 ** min(np.finfo(ids.dtype).nmant + 1, 53)
        )
        if inexact.any():
            at = inexact.argmax()
            raise source.error(f"has {ids[at]} at index {at}, which is not an exact whole number")
    chunks = (ids[start : start + 2**18] for start in range(0, len(ids), 2**18))
    return from_integers(source, chunks, ids.dtype.kind == "u", Options())

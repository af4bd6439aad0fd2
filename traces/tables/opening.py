"""Tells which kind of table a file holds, and opens it."""

from collections.abc import Sequence
from functools import partial

from ..io.lines import first_lines
from ..io.npy import is_npy
from ..io.source import Source
from ..options import Options, flag
from .array_table import ArrayTable
from .columns import is_position
from .json_lines import JsonLines, looks_like_json_lines
from .logs import LACKEY, AccessLog, Log, is_access_log, looks_like
from .parquet import ParquetTable, is_parquet
from .records import Records
from .table import Table

_SELF_DESCRIBING = {
    "npy": ArrayTable,
    "parquet": ParquetTable,
    "jsonl": JsonLines,
    "access-log": AccessLog,
    "lackey": partial(Log, format=LACKEY),
}
TABLE_FORMATS = ("text", "csv", "tsv", *_SELF_DESCRIBING)


def table_format(source: Source, options: Options, wanted: Sequence[str] = ()) -> str:
    """One of `TABLE_FORMATS`. Whatever shows no other format is "text"."""
    if is_npy(source):
        return "npy"
    if is_parquet(source):
        return "parquet"
    if options.delimiter is not None:
        return "text"
    lines = first_lines(source)
    if looks_like_json_lines(lines):
        return "jsonl"
    if is_access_log(lines, by_number=any(map(is_position, [*wanted, *options.row_columns]))):
        return "access-log"
    return "lackey" if looks_like(LACKEY, lines) else "text"


def open_table(
    source: Source,
    wanted: Sequence[str],
    options: Options,
    format: str | None = None,
    *,
    one_column: bool = False,
) -> Records:
    """`wanted` are the columns that the user asked for. `find_layout` explains `one_column`."""
    format = format or table_format(source, options, wanted)
    if format in _SELF_DESCRIBING:
        refuse_options(source, format, options, ["delimiter", "header"])
        table = _SELF_DESCRIBING[format](source)
    else:
        delimiter = options.delimiter or ("\t" if format == "tsv" else None)
        table = Table(
            source,
            [*wanted, *options.row_columns],
            separator=delimiter,
            header=options.header,
            one_column=one_column,
            is_csv=format == "csv",
        )
    table.choose_rows(options)
    return table


def refuse_options(source: Source, format: str, options: Options, names: Sequence[str]) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise source.error(f"is read in the format {format}, which takes no {flag(name)}")

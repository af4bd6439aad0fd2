"""Tells which format a trace of pages or objects has."""

from ...errors import InputError, unknown
from ..io.lines import encoding_of
from ..io.npy import is_npy
from ..io.source import Source
from ..options import Options
from ..tables.opening import table_format
from ..tables.parquet import is_parquet
from .binary_formats import RAW_TYPES, is_oracle_general, is_vscsi

_FORMATS = (
    *("ids", "lines", "csv", "tsv", "jsonl", "access-log", "lackey", "parquet"),
    *("oracleGeneral", "lis", "npy", *RAW_TYPES),
)
_ALIASES = {"arc": "lis", "txt": "text", "text": "text", "ndjson": "jsonl", "vscsi": "vscsi"}


def known_format(format: str | None) -> str | None:
    """The usual name of a format that the user has stated, if any."""
    if format is None:
        return None
    known = {name.lower(): name for name in _FORMATS} | _ALIASES
    if str(format).lower() == "tsplib":
        raise InputError("A TSPLIB file holds points for k-server, not requests for pages.")
    if str(format).lower() not in known:
        raise unknown("format", format, _FORMATS)
    return known[format.lower()]


def format_of(source: Source, stated: str | None, options: Options, columns: list[str]) -> str:
    """The stated format, or else the one that the file's content and name show."""
    format = stated or _detect_format(source, options, columns)
    if format == "vscsi" or is_vscsi(source.head):
        raise source.error(
            "is a vscsi trace, which ratiogym does not read; "
            "convert it to CSV or to oracleGeneral with libCacheSim"
        )
    return format


def _detect_format(source: Source, options: Options, columns: list[str]) -> str:
    name = source.path.name.lower().split(".")
    if is_npy(source) or is_parquet(source):
        return table_format(source, options)
    if is_oracle_general(source.head):
        return "oracleGeneral"
    if encoding_of(source.head):
        return "lis" if "lis" in name[1:] else table_format(source, options, columns)
    if "oraclegeneral" in name:
        return "oracleGeneral"
    if is_vscsi(source.head) or "vscsi" in source.path.name.lower():
        return "vscsi"
    raise source.error(
        "holds binary data that does not show its type; give --format oracleGeneral, or, if it "
        "holds nothing but ids, their type, such as int32-le, int32-be, uint64-le or uint64-be"
    )

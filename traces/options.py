"""The options that say how to read a file, and how they reach a reader through a game's `read`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..errors import InputError, boolean, shown, whole_number
from .tables.columns import Column
from .tables.rows import ONE_COLUMN

FilePath = str | os.PathLike
Where = str | Sequence[str] | Mapping[Any, Any]

_NAMED_DELIMITERS = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "comma": ",",
    "semicolon": ";",
    "none": ONE_COLUMN,
}


@dataclass(frozen=True)
class Options:
    """Checked options. None leaves a thing to the reader."""

    delimiter: str | None = None
    header: bool | None = None
    where: Mapping[str, set[str]] | None = None  # For each column, the values that keep a row.
    page_size: int | None = None
    base: int | None = None
    length_column: Column | None = None
    address_unit: int | None = None
    size_column: str | None = None
    count_column: str | None = None
    skip_empty: bool = False
    also_needed: tuple[str, ...] = ()  # See `also_needing`.

    @property
    def row_columns(self) -> list[str]:
        """The columns that decide whether a row is read, and how many times."""
        counts = [] if self.count_column is None else [self.count_column]
        return [*(self.where or ()), *counts]

    @property
    def reads_addresses(self) -> bool:
        return self.page_size is not None or self.base is not None


@dataclass
class TraceFile:
    """A path that brings its options along, so that a game need only pass it to a reader."""

    path: FilePath
    options: Mapping[str, Any]
    taken: set[str] = field(default_factory=set)  # The options that some reader has followed.
    also_needed: tuple[str, ...] = ()

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __str__(self) -> str:
        return os.fspath(self.path)


def also_needing(path: FilePath, columns: Column | Sequence[Column] | None) -> FilePath:
    """A path on which --skip-empty also leaves out the rows that lack one of `columns`.

    A game that reads two columns of a file, one after the other, then gets the same rows of each.
    """
    if not isinstance(path, TraceFile) or columns is None:
        return path
    listed = columns if isinstance(columns, list | tuple) else [columns]
    return replace(path, also_needed=tuple(map(str, listed)))


def options_for(path: FilePath, **keywords: Any) -> Options:
    """A reader's keywords, checked. One that is None is taken from a `TraceFile`."""
    if isinstance(path, TraceFile):
        path.taken.update(keywords)
        for name, value in keywords.items():
            keywords[name] = path.options.get(name) if value is None else value
    given = {name: value for name, value in keywords.items() if value is not None}
    if "length_column" in given and "page_size" not in given:
        raise InputError("--length-column needs --page-size, to tell which pages a row touches.")
    if "address_unit" in given and "page_size" not in given:
        raise InputError("--address-unit needs --page-size, to tell which page an address is in.")
    options = Options(**{name: _CHECKS[name](value) for name, value in given.items()})
    if isinstance(path, TraceFile) and options.skip_empty:
        return replace(options, also_needed=path.also_needed)
    return options


def flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def _delimiter(value: Any) -> str:
    if isinstance(value, str) and value.lower() in _NAMED_DELIMITERS:
        return _NAMED_DELIMITERS[value.lower()]
    if not isinstance(value, str) or not value or set(value) & set('"\r\n\0'):
        raise InputError(
            f"delimiter must be the text between cells, or tab, space or none, not {shown(value)}."
        )
    return value


def _where(value: Any) -> dict[str, set[str]] | None:
    kept: dict[str, set[str]] = {}
    if isinstance(value, Mapping):
        for column, wanted in value.items():
            several = wanted if isinstance(wanted, list | tuple) else [wanted]
            kept[str(column)] = set(map(_as_cell, several))
        return kept or None
    for condition in value if isinstance(value, list | tuple) else [value]:
        column, equals, wanted = str(condition).partition("=")
        if not equals or not column.strip() or column[-1] in "!<>" or wanted.startswith("="):
            raise InputError(f"where takes conditions as COLUMN=VALUE, not {shown(condition)}.")
        kept.setdefault(column.strip(), set()).add(wanted.strip())
    return kept or None


def _as_cell(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _base(value: Any) -> int:
    if str(value) not in ("10", "16"):
        raise InputError(f"base must be 10 or 16, not {shown(value)}.")
    return int(value)


_CHECKS = {
    "delimiter": _delimiter,
    "header": lambda value: boolean("header", value),
    "where": _where,
    "page_size": lambda value: whole_number("page_size", value, 1, 2**62),
    "base": _base,
    "length_column": str,
    "address_unit": lambda value: whole_number("address_unit", value, 1, 2**62),
    "size_column": str,
    "count_column": str,
    "skip_empty": lambda value: boolean("skip_empty", value),
}

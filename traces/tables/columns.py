"""Finds the column that a user means, by its name or its number."""

import re
import unicodedata
from collections.abc import Sequence

from ...errors import InputError, unknown
from ..io.lines import first_lines
from ..io.source import Source, quoted

Column = str | int


def folded(name: str) -> str:
    """A name without its letter case, spaces, dashes and underscores."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", name).casefold())


def split_columns(source: Source, column: Column | Sequence[Column] | None) -> list[str]:
    """The columns in "a,b" or in a list. A name may hold a comma, if the header shows that."""
    if column is None:
        return []
    top = "\n".join(first_lines(source)[:10])
    columns = []
    for text in map(str, column if isinstance(column, list | tuple) else [column]):
        name = re.escape(text)
        set_apart = rf'(?im)(^|[\t;|"]) *{name} *[\t;|"]|[\t;|] *{name}$'
        is_one_name = re.search(r"[^\d\s,]", text) and re.search(set_apart, top)
        columns += [text] if is_one_name else text.split(",")
    return columns


def is_position(column: Column) -> bool:
    return re.fullmatch(r"\s*-?[0-9]{1,18}\s*", str(column)) is not None


class Columns:
    """The columns of a table or an array. `names` is empty where there is no header."""

    def __init__(self, source: Source, count: int, names: Sequence[str] = ()) -> None:
        self.source = source
        self.count = count
        self.names = list(names)
        self.advice = ""  # Ends the refusal of a number past the last column.

    def find(self, column: Column | None, advice: str = "") -> int:
        """The column's index from 0. With no column named, there must be only one."""
        if column is None:
            if self.count > 1:
                raise self.ambiguous(advice)
            return 0
        if is_position(column):
            if not 1 <= int(column) <= self.count:
                remedy = f"choose from {self.choices()}{self.advice}"
                raise self.source.error(f"has no column {column}; {remedy}")
            return int(column) - 1
        return self._find_name(str(column).strip())

    def label(self, index: int) -> str:
        return quoted(self.names[index]) if self.names and self.names[index] else str(index + 1)

    def labels(self, indices: Sequence[int]) -> str:
        noun = "columns" if len(indices) > 1 else "column"
        return f"{noun} {', '.join(map(self.label, indices))}"

    def find_all(self, columns: Sequence[str]) -> list[int]:
        indices = [self.find(column) for column in columns]
        if len(set(indices)) < len(indices):
            raise InputError(f"--column {','.join(columns)} names the same column twice.")
        return indices

    def choices(self) -> str:
        if not self.names:
            return f"1 to {self.count}" if self.count > 1 else "1"
        shown = [f"{i} {quoted(name)}" for i, name in enumerate(self.names[:40], 1)]
        return ", ".join(shown) + (", ..." if self.count > 40 else "")

    def ambiguous(self, advice: str = "") -> InputError:
        return self.source.error(
            f"has {self.count} columns; choose with --column from {self.choices()}{advice}"
        )

    def _find_name(self, name: str) -> int:
        if not self.names:
            raise self.source.error(
                f"has no header with the name {name!r}; give a column number ({self.choices()})"
            )
        found = [i for i, other in enumerate(self.names) if other == name]
        found = found or [i for i, other in enumerate(self.names) if folded(other) == folded(name)]
        if not found:
            raise unknown("column", name, [other.lower() for other in self.names if other])
        if len(found) > 1:
            numbers = " or ".join(str(i + 1) for i in found)
            raise self.source.error(f"has several columns named {name!r}; give a number, {numbers}")
        return found[0]

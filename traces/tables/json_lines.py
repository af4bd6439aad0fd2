"""JSON Lines: an object on each line, whose fields are the columns."""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ..io.lines import Block, is_comment, note_comment, numbered_lines, text_blocks
from ..io.source import Source, quoted
from .columns import Columns
from .list_cells import one_row_per_item
from .records import Records, RowBatch

# Numbers stay as they are written, so that a long id loses no digit.
_decode = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str).decode
_MOST_NESTED = 4
_SAMPLE_ROWS = 5000


def looks_like_json_lines(lines: Sequence[str]) -> bool:
    return any(re.match(r'\{\s*"[^"]*"\s*:.*\},?$', line) for line in lines[:3])


class JsonLines(Records):
    """The columns are the fields of the first rows. A field within another is `outer.inner`."""

    def __init__(self, source: Source) -> None:
        self.source = source
        source.note("JSON Lines")
        self._blocks = (rows for rows in map(self._rows, text_blocks(source)) if rows[0])
        self._first = list(itertools.islice(self._blocks, 1))
        paths = (
            path for _, rows in self._first for row in rows[:_SAMPLE_ROWS] for path in _paths(row)
        )
        self._paths = list(dict.fromkeys(paths))
        if not self._paths:
            raise source.error("holds no JSON fields")
        names = [".".join(path) for path in self._paths]
        super().__init__(source, Columns(source, len(names), names))

    def all_batches(self, indices: Sequence[int]) -> Iterator[RowBatch]:
        for lines, rows in itertools.chain(self._first, self._blocks):
            columns = [_values(rows, self._paths[index]) for index in indices]
            yield from one_row_per_item(self.source, lines, columns)

    def _rows(self, block: Block) -> tuple[Sequence[int], list[dict[str, Any]]]:
        lines = range(block.line, block.line + block.text.count("\n"))
        try:  # A whole block at once is several times faster.
            rows = _decode("[" + block.text[:-1].replace("\n", ",\n") + "]")
            if len(rows) == len(lines) and set(map(type, rows)) == {dict}:
                return lines, rows
        except (ValueError, RecursionError):
            pass
        lines, rows = [], []
        for number, line in numbered_lines([block]):
            if is_comment(line):
                note_comment(self.source, line)
            elif line.strip():
                lines.append(number)
                rows.append(self._row(number, line.strip()))
        return lines, rows

    def _row(self, number: int, line: str) -> dict[str, Any]:
        try:
            row = _decode(line)
        except (ValueError, RecursionError):
            raise self.source.error(f"has {quoted(line)}, which is not JSON", number) from None
        return row if isinstance(row, dict) else {"value": row}


def _paths(row: dict[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for name, value in row.items():
        if isinstance(value, dict) and len(above) < _MOST_NESTED:
            yield from _paths(value, (*above, name))
        else:
            yield (*above, name)


def _values(rows: list[Any], path: tuple[str, ...]) -> list[Any]:
    """The field of each row, or None where it is missing."""
    for name in path:
        rows = [row.get(name) if isinstance(row, dict) else None for row in rows]
    return rows

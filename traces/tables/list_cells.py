"""A list in a cell stands for a row for each of its items."""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..io.source import Source, quoted
from .records import RowBatch

_ITEM_BY_ITEM = "each item of a list on its own"
_WHOLE_NUMBERS = re.compile(r"\[[-0-9,\s]*\]")
_ITEM = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,\[\]]+?))\s*(?:,|$)""")


def one_row_per_item(
    source: Source, lines: Sequence[int], columns: Sequence[Sequence[Any]]
) -> Iterator[RowBatch]:
    """Rows whose cells are text, or lists of text. It yields nothing if all lists are empty."""
    listed = [j for j, column in enumerate(columns) if list in set(map(type, column))]
    if len(listed) > 1:
        raise source.error("has lists in several of the chosen columns; choose one of them")
    if listed:
        source.note(_ITEM_BY_ITEM)
        lists = [cell if isinstance(cell, list) else [cell] for cell in columns[listed[0]]]
        rows = np.repeat(np.arange(len(lists)), list(map(len, lists)))
        lines = np.asarray(lines)[rows].tolist()
        columns = [
            list(itertools.chain.from_iterable(lists))
            if j in listed
            else [column[row] for row in rows.tolist()]
            for j, column in enumerate(columns)
        ]
    if lines:
        yield RowBatch.of_columns(lines, [_as_text(source, lines, column) for column in columns])


def with_lists_opened(source: Source, batch: RowBatch) -> Iterator[RowBatch]:
    """A row for each item of the lists in text cells, as JSON, Python or NumPy print them."""
    if "[" not in "".join(batch.cells):
        yield batch
        return
    if len(batch.cells) == len(batch.lines) and (items := _whole_numbers(batch)):
        source.note(_ITEM_BY_ITEM)
        yield items
        return
    columns = [
        [_opened(source, line, cell) for line, cell in zip(batch.lines, cells, strict=True)]
        for cells in batch.columns()
    ]
    yield from one_row_per_item(source, batch.lines, columns)


def _whole_numbers(batch: RowBatch) -> RowBatch | None:
    """The usual case at once: a single column, each cell of which is like [7, 8]."""
    text = "".join(batch.cells)
    is_one_list_each = text.count("[") == len(batch.cells)
    if not is_one_list_each or not re.fullmatch(r"(?:\[[0-9]++(?:, ?[0-9]++)*+\])++", text):
        return None
    if not all(map(str.startswith, batch.cells, itertools.repeat("["))):
        return None
    counts = np.array(list(map(str.count, batch.cells, itertools.repeat(",")))) + 1
    items = text[1:-1].replace("][", ",").replace(" ", "").split(",")
    return RowBatch(np.repeat(batch.lines, counts).tolist(), items)


def _opened(source: Source, line: int, cell: str) -> str | list[str]:
    if not cell.startswith("["):
        return cell
    if _WHOLE_NUMBERS.fullmatch(cell):
        return cell[1:-1].replace(",", " ").split()
    if re.fullmatch(r"\[[-0-9\s,]*", cell) or re.search(r"\s\.\.\.,?\s", cell):
        raise source.error(
            f"has {quoted(cell)}, a list that is cut short; write it whole, in double quotes", line
        )
    if not cell.endswith("]"):
        return cell
    items, at, end = [], 1, len(cell) - 1
    while at < end and (item := _ITEM.match(cell, at, end)):
        items.append(item[item.lastindex or 0])
        at = item.end()
    return items if at == end else cell


def _as_text(source: Source, lines: Sequence[int], cells: Sequence[Any]) -> Sequence[str]:
    if set(map(type, cells)) == {str}:
        return cells
    texts = []
    for line, cell in zip(lines, cells, strict=True):
        if isinstance(cell, list | dict):
            raise source.error("has a nested value where one id or number should be", line)
        if cell is None:
            texts.append("")
        else:
            texts.append(cell if isinstance(cell, str) else json.dumps(cell))
    return texts

"""What all tables share, whatever their format: chosen columns, chosen rows, and numbers."""

import copy
import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...display.formatting import counted
from .. import limits
from ..io.source import Source, quoted
from ..options import Options
from .columns import Columns, split_columns
from .counts import RowCounts
from .number_parser import NumberParser

_EMPTY = frozenset([""])
# Where an id is expected, such a word may be one.
NO_NUMBER = _EMPTY | {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL", "None"}


class RowBatch(NamedTuple):
    """The chosen cells of some rows, row after row, and each row's line number."""

    lines: Sequence[int]
    cells: list[str]

    @classmethod
    def of_columns(cls, lines: Sequence[int], columns: Sequence[Sequence[str]]) -> "RowBatch":
        cells = [""] * (len(lines) * len(columns))
        for position, column in enumerate(columns):
            cells[position :: len(columns)] = column
        return cls(lines, cells)

    def columns(self) -> list[list[str]]:
        width = len(self.cells) // len(self.lines)
        return [self.cells[position::width] for position in range(width)]

    def rows_where(self, is_kept: list[bool]) -> "RowBatch":
        lines = list(itertools.compress(self.lines, is_kept))
        columns = [list(itertools.compress(cells, is_kept)) for cells in self.columns()]
        return RowBatch.of_columns(lines, columns)

    def first_columns(self, count: int) -> "RowBatch":
        return RowBatch.of_columns(self.lines, self.columns()[:count])


class Records(ABC):
    """Rows of cells as text, which can be read once."""

    def __init__(self, source: Source, columns: Columns, sample: Sequence[list[str]] = ()) -> None:
        self.source = source
        self.columns = columns
        self.sample = sample  # The first rows, where their cells help to tell what columns hold.
        self.parser = NumberParser(source, context=[cell for row in sample for cell in row])
        self.filters: dict[int, set[str]] = {}
        self.counts: RowCounts | None = None
        self.skips_empty = False
        self._also_needed: list[int] = []

    @abstractmethod
    def all_batches(self, indices: Sequence[int]) -> Iterator[RowBatch]:
        """The columns `indices` of every row. No batch is empty."""

    def choose_rows(self, options: Options) -> None:
        """Follow --where, --skip-empty and --count-column from here on."""
        for column, values in (options.where or {}).items():
            self.filters.setdefault(self.columns.find(column), set()).update(values)
        self.skips_empty = options.skip_empty
        self._also_needed = self.columns.find_all(split_columns(self.source, options.also_needed))
        if options.count_column is not None:
            index = self.columns.find(options.count_column)
            self.counts = RowCounts(self.source, index, copy.copy(self.parser))

    def id_columns(self, taken: Sequence[int]) -> list[int]:
        """The columns of a page's id when none is named. `taken` have another use."""
        return [self.only_free_column(taken)]

    def only_free_column(self, taken: Sequence[int] = (), advice: str = "") -> int:
        """The one column that is neither `taken` nor the counts, or an error that lists all."""
        others = [*taken, self.counts.index] if self.counts else taken
        free = [index for index in range(self.columns.count) if index not in others]
        return free[0] if len(free) == 1 else self.columns.find(None, advice)

    def note_columns(self, indices: Sequence[int]) -> None:
        if self.columns.count > 1:
            self.source.note(f"{self.columns.labels(indices)} of {self.columns.count}")

    def batches(
        self, indices: Sequence[int], missing: frozenset[str] = _EMPTY
    ) -> Iterator[RowBatch]:
        """The columns `indices` of the chosen rows, once whatever their count. No batch is empty.

        `missing` has the cells that --skip-empty takes as empty.
        """
        if self.counts and self.counts.index in indices:
            raise self.source.error(
                f"cannot have both its data and its counts in column "
                f"{self.columns.label(self.counts.index)}; give another --count-column"
            )
        read = [*indices, self.counts.index] if self.counts else list(indices)
        needed = read + self._also_needed
        batches = self._filtered(needed) if self.filters else self.all_batches(needed)
        if self.skips_empty:
            batches = self._complete(batches, len(read), missing)
        return self._counted(batches, self.counts) if self.counts else batches

    def repeated(self, values: np.ndarray, lines: np.ndarray | None) -> np.ndarray:
        """A value for each row of `numbers`, as many times as the row's count says."""
        if self.counts is None or lines is None:
            return values
        return self.counts.repeat(values, lines, limits.NUMBERS)

    def numbers(self, indices: Sequence[int]) -> tuple[np.ndarray, np.ndarray | None]:
        """The chosen columns as a matrix of finite numbers, and each row's line, if it has one."""
        values, lines, count = [], [], 0
        for batch in self.batches(indices, NO_NUMBER):
            count += len(batch.cells)
            if count > limits.NUMBERS:
                raise self.source.error(f"holds more than the limit of {limits.NUMBERS:,} numbers")
            values.append(self.parser.parse(batch.cells, batch.lines))
            lines.append(np.array(batch.lines))
        if not values:
            raise self.source.error("holds no numbers")
        return np.concatenate(values).reshape(-1, len(indices)), np.concatenate(lines)

    def _complete(
        self, batches: Iterable[RowBatch], width: int, missing: frozenset[str]
    ) -> Iterator[RowBatch]:
        """The first `width` columns of the rows in which no cell is missing."""
        total = 0
        kept = 0
        for batch in batches:
            rows = zip(*batch.columns(), strict=True)
            complete = batch.rows_where(list(map(missing.isdisjoint, rows)))
            total += len(batch.lines)
            kept += len(complete.lines)
            if complete.lines:
                yield complete.first_columns(width)
        if total and not kept:
            raise self.source.error("lacks a needed cell in every row; choose another --column")
        self.source.note(f"--skip-empty left out {counted(total - kept, 'row')} of {total:,}")

    def _counted(self, batches: Iterable[RowBatch], counts: RowCounts) -> Iterator[RowBatch]:
        """Hand the last column to `counts`, and leave out the rows that occur 0 times."""
        self.source.note(f"each row as often as column {self.columns.label(counts.index)} says")
        for batch in batches:
            *others, cells = batch.columns()
            occurring = batch.rows_where(counts.add(cells, batch.lines).tolist())
            if occurring.lines:
                yield occurring.first_columns(len(others))

    def _filtered(self, indices: Sequence[int]) -> Iterator[RowBatch]:
        total = kept = 0
        first: list[list[str]] = []
        for batch in self.all_batches([*indices, *self.filters]):
            columns = batch.columns()
            chosen, tested = columns[: len(indices)], columns[len(indices) :]
            first = first or tested
            passes = np.ones(len(batch.lines), bool)
            for cells, values in zip(tested, self.filters.values(), strict=True):
                passes &= np.fromiter(map(values.__contains__, cells), bool, len(cells))
            mask = passes.tolist()
            lines = list(itertools.compress(batch.lines, mask))
            total, kept = total + len(mask), kept + len(lines)
            if lines:
                chosen = [list(itertools.compress(cells, mask)) for cells in chosen]
                yield RowBatch.of_columns(lines, chosen)
        if total and not kept:
            held = (
                f"column {self.columns.label(index)} holds {_some_of(cells)}"
                for index, cells in zip(self.filters, first, strict=True)
            )
            raise self.source.error(f"has no row that --where keeps; {' and '.join(held)}")
        self.source.note(f"--where kept {kept:,} of {counted(total, 'row')}")


def _some_of(cells: list[str]) -> str:
    distinct = list(dict.fromkeys(cells))
    return ", ".join(map(quoted, distinct[:5])) + (", ..." if len(distinct) > 5 else "")

"""A column that says how many times each row occurs."""

from collections.abc import Sequence

import numpy as np

from ..io.source import Source
from .number_parser import NumberParser

_SLICE = 2**18


class RowCounts:
    """Keeps the counts while a table is read, so that their sum is known before any row repeats."""

    def __init__(self, source: Source, index: int, parser: NumberParser) -> None:
        self.index = index
        self._source = source
        self._parser = parser
        self._lines: list[np.ndarray] = []
        self._counts: list[np.ndarray] = []

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
        """Keep the counts of some rows, and tell which of the rows occur at all."""
        counts = self._parser.parse(cells, lines)
        if (faults := np.flatnonzero((counts < 0) | (counts % 1 != 0))).size:
            at = int(faults[0])
            raise self._source.wrong_cell(
                cells[at], "a count, as a whole number from 0,", lines[at]
            )
        if not counts.all():
            self._source.note("skipped the rows with a count of 0")
        self._lines.append(np.array(lines))
        self._counts.append(counts)
        return counts > 0

    def repeat(self, values: np.ndarray, lines: np.ndarray, limit: int) -> np.ndarray:
        """`values` as if each row had been written out as many times as its count says.

        `lines` has the line of each value. A row may have given several, which repeat together.
        """
        firsts = np.flatnonzero(np.diff(lines, prepend=-1))
        sizes = np.diff(firsts, append=len(lines))
        rows = np.searchsorted(np.concatenate(self._lines), lines[firsts])
        counts = np.concatenate(self._counts)[rows]
        if counts.max() > limit or (counts * sizes).sum() > limit:
            raise self._source.error(
                f"has counts that add up to more than the limit of {limit:,} requests; "
                "keep fewer rows, or check that --count-column names the counts"
            )
        spans = counts.astype(np.int64) * sizes
        starts = np.cumsum(spans) - spans
        repeated = np.empty(spans.sum(), values.dtype)
        for first in range(0, len(repeated), _SLICE):
            positions = np.arange(first, min(first + _SLICE, len(repeated)))
            row = np.searchsorted(starts, positions, side="right") - 1
            repeated[positions] = values[firsts[row] + (positions - starts[row]) % sizes[row]]
        return repeated

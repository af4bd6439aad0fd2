"""The one place where text becomes a table."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from ...display.formatting import counted
from ...errors import InputError
from ..io.lines import Block, text_blocks
from ..io.source import SKIP_EMPTY_ADVICE, Source, quoted
from .columns import Columns, is_position
from .layout import declared_layout, find_layout, is_value, other_separator, refuse_other_fields
from .number_parser import NumberParser
from .records import Records, RowBatch
from .rows import ONE_COLUMN, SEPARATORS, Row, filled_width, one_row_per_line, split_rows

NO_HEADER = "no header"

_BATCH_CELLS = 2**17
_TOTAL = re.compile(r'(?i) *"?((grand )?totals?|sum):?"? *[,;|\t]')
# Text never holds this control character, so it can stand for a separator of several characters.
_STAND_IN = "\x01"


class Table(Records):
    """Text in columns. `wanted` are those that the user asked for; see `find_layout`."""

    def __init__(
        self,
        source: Source,
        wanted: Sequence[str] = (),
        *,
        separator: str | None = None,
        header: bool | None = None,
        one_column: bool = False,
        is_csv: bool = False,
    ) -> None:
        self._stated_separator = separator
        self._rest = text_blocks(source)
        if separator and len(separator) > 1:
            long, separator = separator, _STAND_IN
            self._rest = (Block(line, text.replace(long, _STAND_IN)) for line, text in self._rest)
        self._head = list(itertools.islice(self._rest, 2))
        if self._head and (declared := re.match(r'"?sep=([^"\n])"?\n', self._head[0].text)):
            separator = separator or declared[1]  # Excel's way to name the separator.
            self._head[0] = Block(1, self._head[0].text[declared.end() - 1 :])
        names = [name for name in wanted if not is_position(name)]
        self._declared = None if header is False else declared_layout(source, self._head)
        if self._declared and separator in (None, self._declared.separator):
            layout = self._declared
        else:
            layout = find_layout(source, self._head, names, separator, header, one_column, is_csv)
        self.layout = layout
        sample = [row.cells for row in layout.sample]
        columns = Columns(source, layout.width, layout.header)
        last = max((int(name) for name in wanted if is_position(name)), default=0)
        if last > layout.width and (other := other_separator(source, self._head, last)):
            columns.advice = f", or give --delimiter {'space' if other == ' ' else repr(other)}"
        super().__init__(source, columns, sample)
        self.parser = NumberParser(source, layout.separator, list(itertools.chain(*sample)))
        self.last_cells_are_optional = self._stated_separator is not None
        self.has_sizes = False
        self.pads_short_rows = False
        self._first_uneven: Row | None = None
        self._holds_values: dict[int, bool] = {}

    def body(self) -> Iterator[Block]:
        """The text below the title and the header."""
        if not self.layout.sample:
            raise self.source.error("has a header but no rows of data")
        start = self.layout.sample[0].line
        if header := self.layout.header:
            above = f"the header {quoted(header[0])}" if len(header) == 1 else "a header"
            self.source.note(f"data from line {start}, below {above}")
        elif self.layout.has_title:
            self.source.note(f"data from line {start}, below a title")
        else:
            self.source.note(NO_HEADER)
        for block in itertools.chain(self._head, self._rest):
            if self._declared:
                refuse_other_fields(self.source, block, self._declared.header)
            if block.line >= start:
                yield block
            elif text := block.text.split("\n", start - block.line)[-1]:
                yield Block(start, text)

    def note_columns(self, indices: Sequence[int]) -> None:
        chosen = self.columns.labels(indices)
        if self.columns.count > 1:
            separator = self._stated_separator or self.layout.separator
            separators = SEPARATORS.get(separator, repr(separator))
            chosen += f" of {self.columns.count}, separated by {separators}"
        self.source.note(chosen)

    def all_batches(self, indices: Sequence[int]) -> Iterator[RowBatch]:
        last_line = None
        for batch in self._batches_of_body(indices):
            last_line = batch.lines[-1]
            yield batch
        # If the last row alone is short, it is more likely that a download broke off.
        row = None if self._stated_separator else self._first_uneven
        if row and row.line == last_line and len(row.cells) < self.layout.width:
            raise self._uneven(row, may_be_optional=True)

    def _batches_of_body(self, indices: Sequence[int]) -> Iterator[RowBatch]:
        # In a chosen column, "Total" is judged like any other cell, unless a sum may be beside it.
        may_be_id = 0 in indices and not self.counts and not self.has_sizes
        blocks = self.body() if may_be_id else self._refusing_totals(self.body())
        for block in blocks:
            if '"' not in block.text:
                yield from self.block_batches(block, indices)
            elif batch := self._line_per_row_batch(block, indices):
                yield batch
            else:  # A quoted cell may run on into the next block.
                yield from self._row_by_row_batches(itertools.chain([block], blocks), indices)

    def block_batches(self, block: Block, indices: Sequence[int]) -> Iterator[RowBatch]:
        if batch := self._bulk_batch(block, indices) or self._line_per_row_batch(block, indices):
            yield batch
        else:
            yield from self._row_by_row_batches([block], indices)

    def _refusing_totals(self, blocks: Iterable[Block]) -> Iterator[Block]:
        last = Block(1, "")
        for last in blocks:
            yield last
        above, _, row = last.text.rstrip(" \t\n,;").rpartition("\n")
        if (total := _TOTAL.match(row)) and f"\n{total[0]}" not in f"\n{above}":
            line = last.line + above.count("\n") + 1 if above else last.line
            raise self.source.error("is a row of totals, which is not data; remove it", line)

    def _bulk_batch(self, block: Block, indices: Sequence[int]) -> RowBatch | None:
        """Split a block in bulk, if it has no quotes, comments, gaps or uneven rows."""
        separator, width, text = self.layout.separator, self.layout.width, block.text[:-1]
        marks = '"#*[]`' + ("\t" if separator in (" ", ONE_COLUMN) else "")
        if any(mark in text for mark in marks) or "// " in text:
            return None
        lines = text.split("\n")
        if set(map(str.count, lines, itertools.repeat(separator))) != {width - 1}:
            return None
        if max(map(len, lines)) > csv.field_size_limit():
            return None
        every = text.replace("\n", separator).split(separator)
        cells = [""] * (len(lines) * len(indices))
        for position, index in enumerate(indices):
            cells[position :: len(indices)] = map(str.strip, every[index::width])
        if "" in (every if separator == " " else cells):
            return None
        return RowBatch(range(block.line, block.line + len(lines)), cells)

    def _line_per_row_batch(self, block: Block, indices: Sequence[int]) -> RowBatch | None:
        """A little slower than in bulk, but the rows may be uneven, padded or in quotes."""
        rows = one_row_per_line(block, self.layout.separator)
        needed = max(indices) + 1
        if rows is None or min(map(len, rows)) < needed:
            return None
        columns = [[row[index].strip() for row in rows] for index in indices]
        if any("" in column for column in columns):  # The row may be blank.
            return None
        lines, width = range(block.line, block.line + len(rows)), self.layout.width
        for line, row in zip(lines, rows, strict=True):
            if len(row) != width:
                self._check_width(Row(line, list(map(str.strip, row))), needed)
        return RowBatch.of_columns(lines, columns)

    def _row_by_row_batches(
        self, blocks: Iterable[Block], indices: Sequence[int]
    ) -> Iterator[RowBatch]:
        lines: list[int] = []
        cells: list[str] = []
        needed = max(indices) + 1
        for row in split_rows(self.source, blocks, self.layout.separator):
            if len(row.cells) < needed and (self.pads_short_rows or self.skips_empty):
                row.cells.extend([""] * (needed - len(row.cells)))
            elif len(row.cells) != self.layout.width:
                self._check_width(row, needed)
            lines.append(row.line)
            cells += [row.cells[index] for index in indices]
            if len(cells) >= _BATCH_CELLS:
                yield RowBatch(lines, cells)
                lines, cells = [], []
        if lines:
            yield RowBatch(lines, cells)

    def _check_width(self, row: Row, needed: int) -> None:
        """Cells after the `needed` ones may come and go, unless the earlier ones seem shifted."""
        width, cells = self.layout.width, row.cells
        if len(cells) > width and filled_width(cells) <= width:
            return
        has_no_name = len(cells) > width and (bool(self.layout.header) or width == 1)
        if len(cells) < needed or has_no_name or not self.last_cells_are_optional:
            raise self._uneven(row, may_be_optional=len(cells) >= needed and not has_no_name)
        if not self._stated_separator and self._seems_shifted(cells, needed):
            raise self._uneven(row, may_be_optional=True)
        if self._first_uneven is None:
            self.source.note("rows differ in their last cells")
            self._first_uneven = row

    def _seems_shifted(self, cells: list[str], needed: int) -> bool:
        for index in range(needed):
            if index not in self._holds_values:
                column = [row[index] for row in self.sample if len(row) == self.layout.width]
                self._holds_values[index] = 2 * sum(map(is_value, column)) > len(column)
            if is_value(cells[index]) != self._holds_values[index]:
                return True
        # With no header to count by, the extra cell may be the rest of a text with a comma in it.
        return not self.layout.header and not self._holds_values[needed - 1]

    def _uneven(self, row: Row, may_be_optional: bool) -> InputError:
        fault = f"has {counted(len(row.cells), 'cell')} where the table has {self.layout.width}"
        if may_be_optional:
            fault += "; if its last cells are optional, confirm the separator with --delimiter"
        elif len(row.cells) < self.layout.width:
            fault += SKIP_EMPTY_ADVICE
        return self.source.error(fault, row.line)

"""Logs with one entry on each line, such as that of Valgrind's lackey."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..io.lines import Block, content_lines, text_blocks
from ..io.source import Source, counted, quoted
from .columns import Columns
from .records import Batch, Records


class LogFormat(NamedTuple):
    title: str
    entry: str  # A pattern for one line, with a named group for each column.
    columns: tuple[str, ...]
    id_column: str
    skipped: str  # A pattern for the start of a line that is in order, but is no request.
    skipped_as: str


LACKEY = LogFormat(
    title="a trace from Valgrind's lackey",
    entry=r"[ \t]*+(?P<op>[ILSM])[ \t]++(?P<address>[0-9a-fA-F]{1,16}),(?P<size>\d++)[ \t]*+",
    columns=("op", "address", "size"),
    id_column="address",
    skipped=r"(==|--)\d+(==|--)",
    skipped_as="of Valgrind's messages",
)


def looks_like(format: LogFormat, lines: Sequence[str]) -> bool:
    """Whether most of the lines are entries. A damaged one is reported when it is read."""
    others = [line for line in lines if not re.match(format.skipped, line)]
    entries = sum(bool(re.fullmatch(format.entry, line)) for line in lines)
    return entries > 0 and 2 * entries >= len(others)


class Log(Records):
    def __init__(self, source: Source, format: LogFormat) -> None:
        super().__init__(source, Columns(source, len(format.columns), format.columns))
        source.note(format.title)
        self.format = format
        self._skipped = 0

    def id_columns(self, taken: Sequence[int]) -> list[int]:
        return [self.columns.find(self.format.id_column)]

    def blocks(self) -> Iterator[Block]:
        return text_blocks(self.source)

    def all_batches(self, indices: Sequence[int]) -> Iterator[Batch]:
        names = [self.format.columns[index] for index in indices]
        # Capturing only the chosen columns takes half the time.
        entry = re.sub(
            r"\(\?P<(\w+)>",
            lambda group: group[0] if group[1] in names else "(?:",
            self.format.entry,
        )
        pattern = re.compile(f"^{entry}$", re.MULTILINE)
        for block in self.blocks():
            found = pattern.findall(block.text)
            lines = range(block.line, block.line + block.text.count("\n"))
            if len(found) != len(lines):
                lines, found = self._line_by_line(pattern, block)
            if found:
                groups = [found] if pattern.groups == 1 else list(zip(*found, strict=True))
                yield Batch.of_columns(lines, [groups[pattern.groupindex[n] - 1] for n in names])
        if self._skipped:
            self.source.note(f"skipped {counted(self._skipped, 'line')} {self.format.skipped_as}")

    def _line_by_line(self, pattern: re.Pattern[str], block: Block) -> tuple[list[int], list[str]]:
        lines, found = [], []
        for number, line in content_lines(self.source, [block]):
            if entry := pattern.findall(line):
                lines.append(number)
                found += entry
            elif re.match(self.format.skipped, line):
                self._skipped += 1
            else:
                fault = f"has {quoted(line)}, which is no entry of {self.format.title}"
                raise self.source.error(fault, number)
        return lines, found

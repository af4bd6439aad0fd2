"""Page ids in text with no column named: one a line, or a list with separators."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ..io.lines import Block, content_lines, numbered_lines, text_blocks
from ..io.source import Source, quoted
from ..options import Options
from ..tables.layout import is_value
from ..tables.list_cells import with_lists_opened
from ..tables.number_parser import is_number
from ..tables.records import RowBatch
from ..tables.rows import ONE_COLUMN, filled_width
from ..tables.table import Table
from .plain_integers import plain_integers

_ID = re.compile(r'"([^"]+)"|([^\s,;"]+)')
_CHAIN = re.compile(r"\w{1,3}(?:(?:-|->|>|\u2192)\w{1,3}){3,}\.?")
_FEW_IDS = 20
_OTHER_READINGS = (
    ", or give --format ids (every word is an id), lines (every line is one) or lis (an ARC trace)"
)


def whole_lines(source: Source, options: Options) -> Iterator[RowBatch]:
    source.note("every line an id")
    for block in _below_header(source, options):
        rows = [(number, line.strip()) for number, line in numbered_lines([block])]
        yield from _batch([row for row in rows if row[1]])


def every_word(source: Source, options: Options) -> Iterator[RowBatch]:
    return _listed(source, _below_header(source, options), options.delimiter)


def guess_format(table: Table, options: Options) -> Iterator[RowBatch | np.ndarray]:
    """With neither a column nor a format given, read what can mean only one thing."""
    layout, source = table.layout, table.source
    if layout.header and layout.width > 1:
        raise table.columns.ambiguous()
    rows = [[id for cell in row.cells[:1000] for id in _split(cell)] for row in layout.sample]
    ids = [id for row in rows for id in row]
    if options.delimiter is None:
        _refuse_joined_ids(source, ids)
    if layout.header or (layout.width == 1 and (options.delimiter or _is_one_per_line(rows))):
        return _one_per_line(table, options)
    if _is_table(table):
        raise table.columns.ambiguous(_OTHER_READINGS)
    if not all(map(is_number, ids)) and (layout.has_title or _is_doubtful_list(rows, ids)):
        raise source.error(f"may be read in several ways; give --column{_OTHER_READINGS}")
    return _listed(source, table.body(), layout.separator)


def _refuse_joined_ids(source: Source, ids: list[str]) -> None:
    """Refuse a lone id that is no number, and a few different ids with one like 1-2-3-1."""
    if len(ids) > _FEW_IDS or len(set(ids)) < len(ids):
        return
    for id in ids:
        if _CHAIN.fullmatch(id) or (len(ids) == 1 and not _is_one_number(id)):
            between = re.search(r"(?<=\w)[^\w']+(?=\w)", id)
            remedy = (
                f"give --delimiter='{between[0]}'"
                if between
                else "put spaces or a --delimiter between them"
            )
            raise source.error(
                f"has {quoted(id)}, which may be several requests; {remedy}, "
                "or give --format lines if it is one"
            )


def _is_table(table: Table) -> bool:
    """Whether the rows are even, or differ as if by optional last cells."""
    widths = [filled_width(row) for row in table.sample]
    usual = table.layout.width
    if len(widths) < 2 or usual == 1:
        return False
    if Counter(widths)[usual] >= 0.75 * len(widths):
        return True
    is_wrapped_list = len(set(widths[:-1])) == 1 and widths[-1] < widths[0]
    if is_wrapped_list or min(widths) == 1 or max(widths) - min(widths) > 3:
        return False
    first, second = ({row[index] for row in table.sample} for index in (0, 1))
    return max(widths) <= 6 or (max(widths) <= 12 and not first & second)


def _is_one_number(id: str) -> bool:
    return re.fullmatch(r"[-+]?(\d+|0[xX][0-9a-fA-F]+)", id) is not None


def _is_doubtful_list(rows: list[list[str]], ids: list[str]) -> bool:
    """Whether some of the ids may be prose, punctuation, flags, or the parts of a path."""
    if {id.upper() for id in ids if not is_number(id)} == {"R", "W"} and any(map(is_number, ids)):
        return True
    words = [id for id in ids if not is_value(id) and not re.fullmatch(r"[^\W_]|[0-9a-f]+", id)]
    if words and (len(words) < len(ids) / 2 and any(map(is_number, ids))):
        return True
    if any(not re.search(r"\w", word) for word in words):
        return True
    return len(rows) > 1 and any("/" in word or not re.search(r"\d", word) for word in words)


def _listed(source: Source, blocks: Iterable[Block], separator: str | None) -> Iterator[RowBatch]:
    source.note("a list of ids")
    for block in blocks:
        if separator and separator not in ",; \t":
            block = Block(block.line, block.text.replace(separator, " "))
        lines = content_lines(source, [block])
        yield from _batch([(number, id) for number, line in lines for id in _split(line)])


def _one_per_line(table: Table, options: Options) -> Iterator[RowBatch | np.ndarray]:
    table.source.note("one id per line")
    may_hold_spaces = bool(table.layout.header or options.delimiter)
    for block in table.body():
        if not options.reads_addresses and (plain := plain_integers(block.text)) is not None:
            yield plain
            continue
        for batch in table.block_batches(block, [0]):
            if not may_hold_spaces and '"' not in block.text:
                _refuse_lists(table, batch)
            yield from with_lists_opened(table.source, batch)


def _refuse_lists(table: Table, batch: RowBatch) -> None:
    if table.layout.separator != ONE_COLUMN or not re.search(r"[\s,;]", "".join(batch.cells)):
        return
    line, cell = next(row for row in zip(*batch, strict=True) if re.search(r"[\s,;]", row[1]))
    raise table.source.error(
        f"has {quoted(cell)} where other lines have one id; give --format ids if every word "
        "is an id, or --format lines if every line is one",
        line,
    )


def _below_header(source: Source, options: Options) -> Iterator[Block]:
    blocks = text_blocks(source)
    for block in blocks if options.header else ():
        if header := re.search(r"\S.*\n", block.text):
            source.note(f"below the header {quoted(header[0].strip())}")
            line = block.line + block.text.count("\n", 0, header.end())
            yield Block(line, block.text[header.end() :])
            break
    yield from blocks


def _batch(rows: list[tuple[int, str]]) -> Iterator[RowBatch]:
    if rows:
        yield RowBatch([line for line, _ in rows], [id for _, id in rows])


def _split(line: str) -> list[str]:
    """The ids in a line, which may be a bracketed list as JSON and NumPy print it."""
    ids = [in_quotes or bare for in_quotes, bare in _ID.findall(line)]
    if ids and "]" not in ids[0]:
        ids[0] = ids[0].removeprefix("[")
    if ids and "[" not in ids[-1]:
        ids[-1] = ids[-1].removesuffix("]")
    return [id for id in ids if id]


def _is_one_per_line(rows: list[list[str]]) -> bool:
    return sum(len(row) == 1 for row in rows) >= 0.75 * len(rows)

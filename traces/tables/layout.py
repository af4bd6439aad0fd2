"""Works out a table's separator, title and header from its first rows."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from ...errors import InputError
from ..io.lines import Block, is_comment, numbered_lines
from ..io.source import Source
from .columns import folded
from .number_parser import has_unit, is_number
from .rows import ONE_COLUMN, SEPARATORS, Row, filled_width, split_rows

SAMPLE_ROWS = 200

_TITLE_ROWS = 10
_MISSING = re.compile(r"(?i)|-+|\?|n/?a|nan|null|none|[-+]?inf(inity)?|#.*")
_HEXADECIMAL = re.compile(r"(?i)-?0x[0-9a-f]+|[0-9a-f][0-9a-f-]{5,}")
_HEXADECIMAL_VALUE = re.compile(r"(?i)-?0x[0-9a-f]+|(?=[a-f]*[0-9])[0-9a-f]{6,}")
_ID_LIKE = re.compile(r"(?i).|-?\d\S*|[0-9a-f-]+")
# Above text ids, only the words themselves can show that a row is a header.
_USUAL_NAME = re.compile(
    r"(page|block|obj|object|item|request|cache)?(id|key|name|number|hash)s?"
    r"|(page|block|object|item|request|url|uri|path|address|addr|lba|lbn|time|timestamp)s?"
)
# W3C extended logs (IIS, CloudFront) and Zeek's name their columns in a comment.
_FIELDS = re.compile(r"(?im)^#fields[:\t]([^,;\n]*)$")


class Layout(NamedTuple):
    separator: str
    width: int
    has_title: bool
    header: list[str]
    sample: list[Row]  # The first rows of data.


def find_layout(
    source: Source,
    head: Sequence[Block],
    names: Sequence[str],
    separator: str | None,
    has_header: bool | None,
    one_column: bool,
    is_csv: bool,
) -> Layout:
    """`names` are the columns that the user asked for, which show where the header is.

    `one_column` says that a lone column is expected, so that 1,5 below a name is one number.
    `is_csv` says that commas separate the cells, if another separator would fit as well.
    """
    wanted = {folded(name) for name in names}
    separator = separator or _find_separator(source, head, wanted, one_column, is_csv)
    rows = _first_rows(source, head, separator)
    if len(rows) < 2:  # A fault in the very first rows is better named than passed over.
        rows = list(itertools.islice(split_rows(source, head, separator), 2))
    if not rows:
        raise source.error("holds no data, only blank lines or comments")
    usual = _usual_length(rows)
    width = max(filled_width(row.cells) for row in rows if len(row.cells) == usual)
    if has_header is False:
        return Layout(separator, width, False, [], rows)
    start = _first_below_title(rows, width, wanted)
    rows = rows[start:]
    if has_header or _is_header(rows, wanted) or (one_column and _is_above_no_number(rows)):
        header, rows = rows[0].cells, rows[1:]
        if len(header) == width - 1:  # R and pandas leave the row labels' column unnamed.
            header = ["", *header]
        width = max(width, filled_width(header))
        header = (header + [""] * width)[:width]
    else:
        header = _commented_header(source, head, rows[0].line, separator, width, wanted)
    return Layout(separator, width, start > 0, header, rows)


def declared_layout(source: Source, head: Sequence[Block]) -> Layout | None:
    """The layout that a `#Fields:` line declares, if the first row has a cell for each field."""
    names: list[str] = []
    for _, line in numbered_lines(head):
        if declared := _FIELDS.match(line):
            names = declared[1].split()
        elif line.strip() and not is_comment(line):
            separator = "\t" if "\t" in line.strip() else " "
            cells = line.split("\t") if separator == "\t" else re.findall(r'"[^"]*"|\S+', line)
            if len(names) < 2 or len(cells) != len(names):
                return None
            rows = _first_rows(source, head, separator)
            return Layout(separator, len(names), False, names, rows) if rows else None
    return None


def refuse_other_fields(source: Source, block: Block, names: list[str]) -> None:
    """A server declares its fields again at each restart, and they may have changed."""
    for declared in _FIELDS.finditer(block.text) if "#" in block.text else ():
        if declared[1].split() != names:
            line = block.line + block.text.count("\n", 0, declared.start())
            raise source.error("declares other fields than before; split the file there", line)


def other_separator(source: Source, head: Sequence[Block], columns: int) -> str | None:
    """A separator that gives most of the first rows at least this many columns."""
    for separator in SEPARATORS:
        rows = _first_rows(source, head, separator)
        if rows and _usual_length(rows) >= columns:
            return separator
    return None


def _first_rows(source: Source, head: Sequence[Block], separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(InputError):  # The separator may be wrong; real faults are met again later.
        for row in itertools.islice(split_rows(source, head, separator), SAMPLE_ROWS):
            rows.append(row)
    return rows


def _usual_length(rows: Sequence[Row]) -> int:
    # A tie goes to the later rows, since titles come first.
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def _find_separator(
    source: Source, head: Sequence[Block], wanted: set[str], one_column: bool, is_csv: bool
) -> str:
    lines = [row.cells[0] for row in _first_rows(source, head, ONE_COLUMN)]
    if any(folded(line) in wanted for line in lines[:_TITLE_ROWS]):
        return ONE_COLUMN
    if one_column and len(lines) > 1 and all(map(has_unit, lines[1:])):
        return ONE_COLUMN
    samples = {separator: _first_rows(source, head, separator) for separator in SEPARATORS}
    if _commas_are_decimal(lines, one_column):
        del samples[","]
    if lines and _USUAL_NAME.fullmatch(folded(lines[0])):
        del samples[" "]
    for separator, rows in samples.items():
        if _row_naming(rows, wanted) is not None:
            return separator
    for separator, rows in samples.items():
        if _most_split(rows):
            return _against_rivals(source, separator, samples, is_csv)
    return next((each for each, rows in samples.items() if _split_below_title(rows)), ONE_COLUMN)


def _against_rivals(source: Source, first: str, samples: dict[str, list[Row]], is_csv: bool) -> str:
    """The separator that has precedence, unless a later one makes as good a table."""
    rows = samples[first]
    if first in (";", "|") and _is_even(samples.get(",", [])):
        with_commas = [cell for row in rows for cell in row.cells if "," in cell]
        if all(is_number(cell) or re.search(r"^\[|\w, \w[^,]*$", cell) for cell in with_commas):
            return first  # The commas are decimal marks, or in lists or prose.
        are_more = len(samples[","][0].cells) > len(rows[0].cells)
        if not _is_even(rows) or (is_csv and (first == "|" or are_more)):
            return ","
        rival = ","
    elif first != "\t" and not is_csv and not _is_even(rows) and _is_even(samples.get(" ", [])):
        if len(rows) < 3 or any(cell.endswith(first) for cell in samples[" "][-1].cells):
            return first
        rival = " "
    else:
        return first
    raise source.error(
        f"may be separated by {SEPARATORS[first]} or by {SEPARATORS[rival]}; "
        f"give --delimiter '{first}' or --delimiter '{rival}'"
    )


def _is_even(rows: Sequence[Row]) -> bool:
    return len({len(row.cells) for row in rows}) == 1 and len(rows[0].cells) > 1


def _row_naming(rows: Sequence[Row], wanted: set[str]) -> int | None:
    top = enumerate(rows[:_TITLE_ROWS] if wanted else [])
    return next((index for index, row in top if wanted <= set(map(folded, row.cells))), None)


def _most_split(rows: Sequence[Row]) -> bool:
    return 2 * sum(len(row.cells) > 1 for row in rows) > len(rows)


def _split_below_title(rows: Sequence[Row]) -> bool:
    title = list(itertools.takewhile(lambda row: len(row.cells) == 1, rows))
    if len(title) >= min(len(rows), _TITLE_ROWS) or _has_number(title):
        return False
    return all(len(row.cells) > 1 for row in rows[len(title) :])


def _commas_are_decimal(lines: Sequence[str], one_column: bool) -> bool:
    """Whether numbers like 1,5 stand under a header with no comma, or have spaces between them."""
    body = list(itertools.dropwhile(lambda line: not is_number(line.split()[0]), lines))
    if not body or not all(is_number(word) for line in body for word in line.split()):
        return False
    if any(re.search(r",(\s|$)", line) for line in body):
        return False
    above = lines[: len(lines) - len(body)]
    is_named = one_column and bool(above) and "," not in above[-1]
    return is_named or all(" " in line for line in body)


def _first_below_title(rows: Sequence[Row], width: int, wanted: set[str]) -> int:
    if (named := _row_naming(rows, wanted)) is not None:
        return named
    top = rows[:_TITLE_ROWS]
    for index, (row, below) in enumerate(itertools.pairwise(top)):
        if not is_name(row.cells[0]) or _is_like_later_rows(row, rows[index + 1 :]):
            return index
        if width == 1:
            stands_apart = " " in row.cells[0] or below.line > row.line + 1
            is_title = stands_apart and any(
                _is_header(rows[later:], wanted) for later in range(index + 1, len(top))
            )
        elif filled_width(row.cells) == 1:
            is_title = True
        elif len(row.cells) == width - 1:
            is_title = _is_header(rows[index + 1 :], wanted)
        else:
            is_title = len(row.cells) < width or (
                filled_width(row.cells) != width and _is_header(rows[index + 1 :], wanted)
            )
        if not is_title:
            return index
    return len(top) - 1


def _is_like_later_rows(row: Row, later: Sequence[Row]) -> bool:
    """Whether a row, however short, starts as another does and has values where that has."""
    kinds = list(map(is_value, row.cells))
    for other in later if any(kinds) else ():
        is_alike = other.cells[0] == row.cells[0] or len(other.cells) == len(kinds) or kinds[0]
        if is_alike and list(map(is_value, other.cells[: len(kinds)])) == kinds:
            return True
    return False


def _is_above_no_number(rows: Sequence[Row]) -> bool:
    """Where numbers are expected and there are none, the fault is not in a leading word."""
    return len(rows) > 1 and "".join(rows[0].cells).isalpha() and not _has_number(rows)


def _is_header(rows: Sequence[Row], wanted: set[str]) -> bool:
    cells, below = rows[0].cells, rows[1:]
    if wanted and wanted & {folded(cell) for cell in cells}:
        return True
    if len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]:  # As pandas writes it.
        return True
    if any(map(is_value, cells)):
        return False
    for index, cell in enumerate(cells):
        column = [row.cells[index] for row in below if index < len(row.cells)]
        if _USUAL_NAME.fullmatch(folded(cell)) and cell not in column:
            return True
        if not is_name(cell) or not column or _is_hexadecimal_like(cell, column):
            continue
        numbers = sum(is_number(other) or bool(_HEXADECIMAL.fullmatch(other)) for other in column)
        missing = sum(bool(_MISSING.fullmatch(other)) for other in column)
        # A lone column may be text ids, so it takes more to call its first line a name.
        could_be_id = len(cells) == 1 and (_ID_LIKE.fullmatch(cell) or cell in column)
        if not could_be_id and 2 * numbers > len(column) - missing:
            return True
    return False


def _is_hexadecimal_like(cell: str, column: list[str]) -> bool:
    """Whether a word such as ff or 1a is a number like those below it, and so no name."""
    if not all(re.fullmatch(r"(?i)[0-9a-f]+", each) for each in [cell, *column]):
        return False
    if cell[0].isdigit() or cell in column:
        return True
    return any(not other.isdigit() and len(other) == len(cell) for other in column)


def _commented_header(
    source: Source, head: Sequence[Block], line: int, separator: str, width: int, wanted: set[str]
) -> list[str]:
    """The names in a comment just above the data, as NumPy and libCacheSim write them."""
    above = next((text for number, text in numbered_lines(head) if number >= line - 1), "")
    if not is_comment(above) or not (wanted or width > 1):
        return []
    rows = _first_rows(source, [Block(line - 1, above.lstrip("#/ ") + "\n")], separator)
    return rows[0].cells if rows and len(rows[0].cells) == width and not _has_number(rows) else []


def is_value(cell: str) -> bool:
    """Whether a cell is a number, be it decimal or clearly hexadecimal."""
    return cell.isdecimal() or bool(_HEXADECIMAL_VALUE.fullmatch(cell)) or is_number(cell)


def is_name(cell: str) -> bool:
    """Whether a cell is text, and not just numbers or a mark for a missing one."""
    has_word = not all(map(is_number, re.findall(r"[^\s,;|]+", cell)))
    return has_word and not _MISSING.fullmatch(cell)


def _has_number(rows: Sequence[Row]) -> bool:
    return any(is_number(cell) for row in rows for cell in row.cells)

"""Turns cells into numbers, whether they are written 1,234.5 or 1.234,5, $5 or 0:04:30."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..io.source import Source, quoted


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{group} '\u2019\u202f]\d{{3}})+|\d+"
    return re.compile(
        rf"[-+\u2212]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_PLAIN = re.compile(r"[-+.\deE]*", re.ASCII)
_CURRENCY = "[$\xa3\xa5\u20ac\u20b9]"  # Dollar, pound, yen, euro and rupee.
_MONEY = re.compile(rf"([-+\u2212]?)({_CURRENCY})? ?(.*?\d) ?({_CURRENCY})?")
_CLOCK = re.compile(
    r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", re.ASCII
)


def is_number(cell: str) -> bool:
    return bool(_marks_of(cell)) or _CLOCK.fullmatch(cell) is not None


def has_unit(cell: str) -> bool:
    """Whether the cell is an amount of money, or a duration as a clock shows it."""
    return is_number(cell) and (":" in cell or bool(_without_currency(cell)[1]))


def _without_currency(cell: str) -> tuple[str, str]:
    """The amount, and the currency's sign if there is one."""
    if money := _MONEY.fullmatch(cell):
        sign, before, amount, after = money.groups("")
        if bool(before) != bool(after):
            return sign + amount, before or after
    return cell, ""


def _marks_of(cell: str) -> list[str]:
    """The decimal marks under which the cell is a number."""
    amount, currency = _without_currency(cell)
    marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(amount)]
    if len(marks) == 2 and currency and "," in amount:
        return ["."] if cell.startswith(("$", "\xa3")) else marks  # $1,200 is a thousand and more.
    return marks


def _proven_mark(cells: Sequence[str]) -> str | None:
    proofs = (_marks_of(cell) for cell in cells if "," in cell or "." in cell)
    return next((marks[0] for marks in proofs if len(marks) == 1), None)


class NumberParser:
    """Parses one file's numbers, holding them all to one decimal mark.

    `context` is other cells of the file, which may show what the comma in 1,234 means.
    """

    def __init__(self, source: Source, separator: str = " ", context: Sequence[str] = ()) -> None:
        self._source = source
        self._separator = separator
        self._context = context
        self._mark: str | None = None
        self._currency = ""
        self._has_clocks: bool | None = None

    def parse(self, cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
        """Finite numbers. `cells` holds the same number of cells from each of `lines` in turn."""
        joined = "".join(cells)
        if self._has_clocks is None:
            self._has_clocks = bool(cells) and _CLOCK.fullmatch(cells[0]) is not None
        per_line = len(cells) // len(lines)
        if self._has_clocks:
            return np.array(
                [self._seconds(cell, lines[i // per_line]) for i, cell in enumerate(cells)]
            )
        if self._mark is None and ("," in joined or "." in joined):
            self._mark = _proven_mark(cells) or self._guess_mark(cells, lines)
        if self._mark != "," and _PLAIN.fullmatch(joined):
            try:
                values = np.array(cells, dtype=np.float64)
                if np.isfinite(values).all():
                    return values
            except ValueError:
                pass  # The loop below finds the line.
        return np.array(
            [self._parse_one(cell, lines[i // per_line]) for i, cell in enumerate(cells)]
        )

    def _guess_mark(self, cells: Sequence[str], lines: Sequence[int]) -> str | None:
        """Every marked cell looks like 1,234 or 1.234, which is a number under either mark."""
        marked = [i for i, cell in enumerate(cells) if set(cell) & set(",.") and is_number(cell)]
        if not marked:
            return None
        cell = cells[marked[0]]
        mark = "," if "," in cell else "."
        if mark == "." and self._separator != ";" and "\u20ac" not in cell:
            return mark
        if proven := _proven_mark(self._context):
            return proven
        if self._separator == ";" and len(marked) == len(cells) and not has_unit(cell):
            return mark
        raise self._source.error(
            f"has {quoted(cell)}, which may mean {cell.replace(mark, '')} or a number with three "
            "decimals; save the file without thousands separators, with commas between columns "
            "and points for decimals",
            lines[marked[0] * len(lines) // len(cells)],
        )

    def _seconds(self, cell: str, line: int) -> float:
        clock = _CLOCK.fullmatch(cell)
        if not clock:
            raise self._source.wrong_cell(cell, "a duration as h:mm:ss", line)
        days, hours, minutes, seconds = clock.groups("")
        if not seconds:
            raise self._source.error(
                f"has {quoted(cell)}, which may be hours and minutes or minutes and seconds; "
                "write durations as h:mm:ss",
                line,
            )
        self._source.note("h:mm:ss as seconds")
        whole_minutes = (int(days or 0) * 24 + int(hours)) * 60 + int(minutes)
        return whole_minutes * 60 + float(seconds.replace(",", "."))

    def _amount(self, cell: str, line: int) -> str:
        amount, currency = _without_currency(cell)
        if currency and currency != self._currency:
            if self._currency:
                raise self._source.error(
                    f"has {quoted(cell)} among amounts in another currency", line
                )
            self._source.note(f"amounts in {currency}")
            self._currency = currency
        return amount

    def _parse_one(self, cell: str, line: int) -> float:
        mark = self._mark or "."
        if not _SPELLINGS[mark].fullmatch(self._amount(cell, line)):
            wanted = f"a number with the decimal mark {mark!r}" if _marks_of(cell) else "a number"
            raise self._source.wrong_cell(cell, wanted, line)
        if mark == ",":
            self._source.note("decimal commas")
        value = float(
            re.sub(rf"[^-+\deE{mark}]", "", cell.replace("\u2212", "-")).replace(",", ".")
        )
        if not math.isfinite(value):
            raise self._source.error(f"has {quoted(cell)}, which is too large a number", line)
        return value

"""Rows as a CSV file that a spreadsheet opens as it was meant."""

import csv
import hashlib
import io
import json
import re
from collections.abc import Iterable, Sequence

from .jobs import Data, flattened

MAX_CELL = 32_000  # Excel's limit is 32,767 characters.
# A formula, with the full-width signs too; or text that would become a number, date or truth value.
_NOT_TAKEN_AS_TEXT = re.compile(
    r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]|\s*(\.?\d[\d\s.,:/%e+-]*|true|false)$", re.I
)


def csv_bytes(rows: Sequence[Data]) -> bytes:
    """The rows' `arguments` get a column each."""
    own = list(rows[0])
    spread = [row | _argument_columns(row["arguments"], own) for row in rows]
    added = dict.fromkeys(name for row in spread for name in row if name not in own)
    at = own.index("arguments")
    header = [*own[:at], *added, *own[at + 1 :]]
    return table_bytes(header, [[row.get(name) for name in header] for row in spread])


def table_bytes(header: Sequence[str], rows: Iterable[Iterable[object]]) -> bytes:
    """Any table as CSV. Without the byte-order mark, Excel garbles UTF-8."""
    out = io.StringIO()
    csv.writer(out).writerows(map(_cell, row) for row in (header, *rows))
    return out.getvalue().encode("utf-8-sig", "backslashreplace")


def _argument_columns(arguments: Data, taken: Sequence[str]) -> Data:
    named = {".".join(path): value for path, value in flattened(arguments).items()}
    return {f"parameter.{name}" if name in taken else name: named[name] for name in named}


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | dict):
        value = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    if not isinstance(value, str):
        return value
    if len(value) > MAX_CELL:  # The digest keeps different values apart.
        value = f"{value[:100]}... ({hashlib.sha256(ascii(value).encode()).hexdigest()[:16]})"
    # Where the list separator is a semicolon, Excel starts a new cell after each.
    value = re.sub(r';(?=[\s"]*[=+\-@])', ";'", value)
    return f"'{value}" if _NOT_TAKEN_AS_TEXT.match(value) else value

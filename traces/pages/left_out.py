"""Says what a trace holds that looks as if it matters, but that is not used."""

import re
from collections.abc import Collection, Sequence

from ..tables.columns import folded
from ..tables.records import Records
from .address_units import SECTOR

SIZES = "every id takes one slot, whatever its size, but file-caching counts bytes"
_EFFECTS = {
    "sizes or lengths": SIZES,
    "operations": "every row is a request; --where keeps some",
    "counts": "every row counts once; --count-column repeats rows",
    "sites": "an id is one page at all of them, unless --column names both",
}
# Only a user who has said that the ids are addresses is pointed to --length-column.
_EFFECTS_ON_ADDRESSES = _EFFECTS | {
    "sizes or lengths": "a row requests only the page at its address; see --length-column"
}
_EFFECTS_ON_OBJECTS = _EFFECTS | {"sizes or lengths": "--size-column chooses among them"}
_NAMES = {
    "counts": re.compile(r".*(count|cnt|repeats?|freq(uency)?)|n(um)?(ops|req(uest)?s)"),
    "sizes or lengths": re.compile(r".*(size|bytes|length|len|sectors)(\(.*\))?"),
    "operations": re.compile(r"(io|req(uest)?|access)?(op(code|eration|type)?|type|method|cmd|rw)"),
}
_SITE_NAME = re.compile(r"cs\(?host\)?|xhostheader|ssitename|vhost|site|domain")
_OPERATION = re.compile(r"(?i)[rwlsmi]|[rw]s|read|write|load|store|gets?|set|put|post|add|delete")
_HEXADECIMAL_ADDRESS = re.compile(r"(?i)0x[0-9a-f]{3,16}|(?=.*[a-f])[0-9a-f]{6,12}|0[0-9a-f]{7,15}")


def remark_on_columns(
    table: Records, used: Collection[int], are_addresses: bool, are_objects: bool = False
) -> None:
    effects = _EFFECTS_ON_ADDRESSES if are_addresses else _EFFECTS
    if are_objects:
        effects = _EFFECTS_ON_OBJECTS
    for kind, indices in _unused_columns(table, used).items():
        where = table.columns.labels(indices)
        table.source.remark(f"Ignored what look like {kind}, in {where}: {effects[kind]}.")


def has_unused_sizes(table: Records, used: Collection[int]) -> bool:
    """Whether a column that is not read holds sizes that are all whole sectors."""
    for index in _unused_columns(table, used).get("sizes or lengths", []):
        if _are_whole_sectors({row[index] for row in table.sample if index < len(row)} - {"0"}):
            return True
    return False


def _unused_columns(table: Records, used: Collection[int]) -> dict[str, list[int]]:
    """The indices of the columns that are not read, by what they seem to hold."""
    read = {*used, *table.filters, *([table.counts.index] if table.counts else [])}
    found: dict[str, list[int]] = {}
    for index in range(min(table.columns.count, 100)):
        if index not in read and (kind := _kind(table, index)):
            found.setdefault(kind, []).append(index)
    return found


def _kind(table: Records, index: int) -> str | None:
    name = folded(table.columns.names[index]) if table.columns.names else ""
    cells = {row[index] for row in table.sample if index < len(row)}
    for kind, pattern in _NAMES.items():
        if pattern.fullmatch(name):
            return kind
    if len(cells) > 1 and _SITE_NAME.fullmatch(name):
        return "sites"
    if len(cells) > 1 and all(map(_OPERATION.fullmatch, cells)):
        return "operations"
    return "sizes or lengths" if not name and _are_whole_sectors(cells) else None


def _are_whole_sectors(cells: Collection[str]) -> bool:
    are_sizes = bool(cells) and all(re.fullmatch(r"[1-9][0-9]{2,7}", cell) for cell in cells)
    return are_sizes and all(int(cell) % SECTOR == 0 for cell in cells)


def look_like_addresses(ids: Sequence[str]) -> bool:
    """Whether some distinct ids are hexadecimal and as short as addresses, or are all aligned."""
    if 2 * sum(bool(_HEXADECIMAL_ADDRESS.fullmatch(id)) for id in ids) > len(ids):
        return True
    numbers = [int(id) for id in ids if re.fullmatch(r"[0-9]{1,20}", id)]
    if len(numbers) < max(4, len(ids)) or max(numbers) < 4096:
        return False
    return all(number % 4 == 0 for number in numbers)

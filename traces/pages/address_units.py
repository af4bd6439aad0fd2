"""Refuses to cut a column into pages of bytes when the column may hold sectors or objects' ids."""

import re
from typing import NamedTuple

import numpy as np

from ..io.source import Source, quoted
from ..options import Options
from ..tables.columns import folded

SECTOR = 512
JUDGED_ROWS = 2**16

_SECTOR_NAME = re.compile(
    r".*(sector|lb[an]|pb[an]).*|.*(block|blk|page)s?(no|nr|num|number|id|index|count|cnt)?"
)
_ID_NAME = re.compile(r".*(id|key|hash|(obj|object|item|file|inode)(no|nr|num|number)?)")


class Headings(NamedTuple):
    """What a file shows about its addresses, apart from their values and their lengths."""

    address: str = ""  # The name of the addresses' column.
    length: str = ""  # The name of the lengths' column.
    has_unused_sizes: bool = False  # Whether a column that is not read holds whole sectors.


def check_units(
    source: Source, options: Options, headings: Headings, addresses: np.ndarray, lengths: np.ndarray
) -> None:
    """Judge the first rows of a file. `lengths` is empty if the rows have none."""
    if options.page_size is None:
        return
    if lengths.any():  # A row of length 0, such as a flush, has no real address.
        addresses = addresses[lengths > 0]
        lengths = lengths[lengths > 0]
    if options.address_unit is None:
        if doubt := _doubt(options.page_size, headings, addresses, lengths):
            raise source.error(
                f"may not hold addresses in bytes, since {doubt}; give --address-unit {SECTOR} "
                "for sectors or --address-unit 1 for bytes, or for objects' ids leave out "
                "--page-size and --length-column"
            )
    elif options.address_unit >= SECTOR and _are_in_sectors(headings.length, lengths):
        raise source.error(
            "has lengths that seem to count sectors or blocks, but --address-unit takes lengths "
            "in bytes; leave that option out and give --page-size in the addresses' unit, such "
            "as 8 for 4,096 bytes in sectors, or else put 'bytes' in the lengths' name"
        )


def _doubt(
    page_size: int, headings: Headings, addresses: np.ndarray, lengths: np.ndarray
) -> str | None:
    """A clause that says why the addresses may be no bytes, or None if nothing suggests that."""
    name = folded(headings.address)
    # Where pages and lengths are all small, they may rightly be in sectors, like the addresses.
    if "byte" in name or (page_size < SECTOR and not _most(lengths >= SECTOR)):
        return None
    if _SECTOR_NAME.fullmatch(name):
        return f"they are named {quoted(headings.address)}"
    if not _most(addresses[addresses != 0] % SECTOR != 0):
        return None
    if _ID_NAME.fullmatch(name):
        return f"they are named {quoted(headings.address)}"
    has_whole_sectors = not (lengths % SECTOR).any() if lengths.size else headings.has_unused_sizes
    if has_whole_sectors:
        return f"its sizes are multiples of {SECTOR} and most addresses are not"
    if not lengths.size:
        return None
    distinct, firsts = np.unique(addresses, return_index=True)
    if _most(np.diff(distinct) < lengths[firsts[:-1]] // 2):
        return "most of them are much closer together than their lengths"
    # Kernels use the top of the 64-bit range, and everything else the bottom.
    if _most((distinct >= 2**56) & (distinct < 2**64 - 2**56)):
        return "most of them are larger than any disk or memory"
    return None


def _are_in_sectors(name: str, lengths: np.ndarray) -> bool:
    if "byte" in folded(name):
        return False
    return bool(_SECTOR_NAME.fullmatch(folded(name))) or _most(lengths < SECTOR)


def _most(holds: np.ndarray) -> bool:
    return 2 * int(np.count_nonzero(holds)) > len(holds)

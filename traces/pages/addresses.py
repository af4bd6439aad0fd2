"""From addresses, and the lengths of what is read there, to pages."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...display.formatting import counted
from .. import limits
from ..io.source import Source
from ..options import Options
from .address_units import JUDGED_ROWS, Headings, check_units
from .plain_integers import plain_integers
from .renumber import too_many_requests

_DIGITS = {10: b"0123456789", 16: b"0123456789abcdefABCDEFxX"}
_SLICE = 2**18


class Addresses:
    """Gathers a file's addresses. The last of them may be the first to show that all are hex."""

    def __init__(self, source: Source, options: Options, headings: Headings) -> None:
        self._source = source
        self._options = options
        self._headings = headings
        self._base = options.base
        self._addresses: list[np.ndarray] = []
        self._lengths: list[np.ndarray] = []
        self.pages_per_row: list[np.ndarray] = []  # Filled by `pages`, if there are lengths.

    def add(
        self, cells: Sequence[str], lines: Sequence[int], lengths: Sequence[str] | None = None
    ) -> None:
        if self._base is None and _has_other_than(cells, _DIGITS[10]):
            self._base = 16
            self._addresses = [self._as_hexadecimal(each) for each in self._addresses]
        self._addresses.append(self._parse(cells, lines, self._base or 10, "an address"))
        if lengths is not None:
            base = 16 if all(cell[:2] in ("0x", "0X") for cell in lengths) else 10
            self._lengths.append(self._parse(lengths, lines, base, "a length"))

    def pages(self) -> Iterator[np.ndarray]:
        """The page of each request. It gives up the addresses as it goes, to save memory."""
        kind = "hexadecimal" if self._base == 16 else "decimal"
        size = np.uint64(self._options.page_size or 1)
        self._source.note(f"{kind} {described_addresses(self._options)}")
        longest = max((int(lengths.max()) for lengths in self._lengths), default=0)
        if longest // int(size) > limits.REQUESTS or longest >= 2**63:
            raise self._source.error(too_many_requests())
        judged = _first_rows(self._addresses), _first_rows(self._lengths)
        check_units(self._source, self._options, self._headings, *judged)
        self._addresses.reverse()
        self._lengths.reverse()
        empty = 0
        while self._addresses:
            addresses = in_bytes(self._source, self._addresses.pop(), self._options.address_unit)
            first, offset = np.divmod(addresses, size)
            if not self._lengths:
                yield first.view(np.int64)
                continue
            lengths = self._lengths.pop()
            counts = np.where(lengths > 0, (offset + lengths + size - 1) // size, 0)
            empty += np.count_nonzero(lengths == 0)
            self.pages_per_row.append(counts.astype(np.int32))
            yield from runs_of_pages(first.view(np.int64), counts.astype(np.int64))
        if self.pages_per_row:
            self._source.note("each row requests every page that its length reaches")
        if empty:
            self._source.note(f"skipped {counted(int(empty), 'row')} of length 0")

    def shown(self, page: int) -> str:
        return hex(page % 2**64) if self._base == 16 else str(page % 2**64)

    def _parse(
        self, cells: Sequence[str], lines: Sequence[int], base: int, meaning: str
    ) -> np.ndarray:
        if (values := _unsigned(cells, base)) is not None:
            return values
        at = next(at for at, cell in enumerate(cells) if _unsigned([cell], base) is None)
        wanted = f"{meaning}, as a whole number from 0 to 2^64 - 1,"
        raise self._source.wrong_cell(cells[at], wanted, lines[at])

    def _as_hexadecimal(self, values: np.ndarray) -> np.ndarray:
        """What the same digits mean in base 16."""
        if values.max(initial=0) >= 10**16:
            raise self._source.error("has hexadecimal addresses, and some of more than 64 bits")
        result = np.zeros_like(values)
        for place in range(16):
            values, digits = np.divmod(values, np.uint64(10))
            result |= digits << np.uint64(4 * place)
        return result


def described_addresses(options: Options) -> str:
    unit = f" in units of {counted(options.address_unit, 'byte')}" if options.address_unit else ""
    pages = f" in pages of {options.page_size:,}" if (options.page_size or 1) > 1 else ""
    return f"addresses{unit}{pages}"


def in_bytes(source: Source, addresses: np.ndarray, unit: int | None) -> np.ndarray:
    """64-bit addresses that count units of `unit` bytes, as addresses of bytes."""
    if unit is None:
        return addresses
    farthest = max(int(addresses.max(initial=0)), -int(addresses.min(initial=0)))
    if farthest * unit > np.iinfo(addresses.dtype).max:
        raise source.error(
            f"has an address that does not fit in 64 bits at {counted(unit, 'byte')} to the unit; "
            "check --address-unit"
        )
    return addresses * addresses.dtype.type(unit)


def runs_of_pages(starts: np.ndarray, counts: np.ndarray) -> Iterator[np.ndarray]:
    """`counts` pages from each start. In slices, as one run can be millions of requests."""
    ends = np.cumsum(counts)
    length = int(counts.sum())
    for first in range(0, length, _SLICE):
        positions = np.arange(first, min(first + _SLICE, length))
        run = np.searchsorted(ends, positions, side="right")
        yield starts[run] + positions - (ends[run] - counts[run])


def _first_rows(chunks: list[np.ndarray]) -> np.ndarray:
    rows = itertools.islice(itertools.chain.from_iterable(chunks), JUDGED_ROWS)
    return np.fromiter(rows, np.uint64)


def _has_other_than(cells: Sequence[str], digits: bytes) -> bool:
    return bool("".join(cells).encode("ascii", "replace").translate(None, digits))


def _unsigned(cells: Sequence[str], base: int) -> np.ndarray | None:
    if _has_other_than(cells, _DIGITS[base]):  # `int` would also take signs and underscores.
        return None
    if base == 10 and (plain := plain_integers("\n".join(cells) + "\n")) is not None:
        return plain.view(np.uint64)
    try:
        return np.fromiter(map(int, cells, itertools.repeat(base)), np.uint64, len(cells))
    except (ValueError, OverflowError):
        return None

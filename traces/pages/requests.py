"""Turns the chosen cells of a trace into numbered requests."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...display.formatting import counted
from .. import limits
from ..io.source import Source, quoted
from ..options import Options
from ..tables.counts import RowCounts
from ..tables.number_parser import NumberParser
from ..tables.records import RowBatch
from .address_units import JUDGED_ROWS, Headings, check_units
from .addresses import Addresses, described_addresses, in_bytes
from .id_keys import TextIds
from .left_out import look_like_addresses
from .renumber import renumber, too_many_requests

SHOWN = 5  # How many of the first ids the summary shows.


class Requests(NamedTuple):
    pages: np.ndarray  # Numbered from 0 in order of first appearance.
    numbers: np.ndarray | None  # Each page's id in the file.
    first_ids: list[str]
    weights: np.ndarray | None = None  # For each page.


def from_integers(
    source: Source,
    chunks: Iterable[np.ndarray],
    unsigned: bool,
    options: Options,
    name: str = "",
    are_objects: bool = False,
) -> Requests:
    """Requests for ids that are numbers already. `name` is what the format calls them.

    With `are_objects`, the ids have sizes, and so nobody is told to group them into pages.
    """
    if options.page_size:
        wide = np.uint64 if unsigned else np.int64
        chunks = _in_pages(source, (chunk.astype(wide) for chunk in chunks), options, name)
    pages, keys = renumber(source, chunks)
    ids = keys.view(np.uint64) if unsigned else keys
    if not options.page_size and not are_objects:
        _remark_on_addresses(source, list(map(str, ids[:100])))
    has_wrapped = unsigned and keys.min() < 0
    return Requests(pages, None if has_wrapped else keys, list(map(str, ids[pages[:SHOWN]])))


def _in_pages(
    source: Source, chunks: Iterable[np.ndarray], options: Options, name: str
) -> Iterator[np.ndarray]:
    source.note(described_addresses(options))
    for number, chunk in enumerate(chunks):
        if number == 0:
            check_units(source, options, Headings(name), chunk[:JUDGED_ROWS], lengths=np.empty(0))
        yield in_bytes(source, chunk, options.address_unit) // chunk.dtype.type(options.page_size)


class FromCells:
    """A batch's columns are those of the id, then the length and the weight, if there are such.

    In the place of a batch there may be an array of ids that are plain numbers.
    """

    def __init__(
        self,
        source: Source,
        options: Options,
        id_columns: int = 1,
        weight_parser: NumberParser | None = None,
        headings: Headings | None = None,
        counts: RowCounts | None = None,
        are_objects: bool = False,
    ) -> None:
        self._are_objects = are_objects  # As in `from_integers`.
        self._source = source
        self._options = options
        self._weight_parser = weight_parser
        self._weights: list[np.ndarray] = []
        self._headings = headings or Headings()
        self._counts = counts
        self._lines: list[np.ndarray] = []  # Kept only if there are counts.
        self._last = TextIds(source)
        # The id's columns before its last one, each with the keys that it has given.
        self._earlier = [(TextIds(source), []) for _ in range(id_columns - 1)]

    def read(
        self,
        batches: Iterable[RowBatch | np.ndarray],
        lenient_format: str | None,
        drops_flags: bool = False,
    ) -> Requests:
        """With `lenient_format`, which would accept it, a rare word among numbers is refused.

        With `drops_flags`, ids such as 7R and 7W are a read and a write of one page.
        """
        pages_per_row = []
        if self._options.reads_addresses:
            addresses = self._addresses(batches)
            pages, keys = renumber(self._source, addresses.pages())
            numbers = keys if keys.min() >= 0 else None
            first_ids = list(map(addresses.shown, keys[pages[:SHOWN]].tolist()))
            pages_per_row = addresses.pages_per_row
        else:
            pages, keys = renumber(self._source, map(self._keys, batches))
            if lenient_format:
                self._last.refuse_rare_words(pages, keys, lenient_format)
            if not self._are_objects:
                _remark_on_addresses(self._source, self._last.texts_of(keys[:100]))
            first_ids = list(map(_shown, self._last.texts_of(keys[pages[:SHOWN]])))
            pages, numbers = self._last.resolve(pages, keys, drops_flags)
        for ids, chunks in reversed(self._earlier):
            codes, keys = renumber(self._source, _repeated(chunks, pages_per_row))
            cells = ids.texts_of(keys[codes[:SHOWN]])
            first_ids = [f"{_shown(a)}+{b}" for a, b in zip(cells, first_ids, strict=True)]
            both = pairs(ids.resolve(codes, keys)[0], pages)
            pages, numbers = renumber(self._source, both)[0], None
        weights = list(_repeated(self._weights, pages_per_row))
        weights = first_weights(self._source, pages, np.concatenate(weights)) if weights else None
        if self._counts:
            id_of_page = dict(zip(pages[:SHOWN].tolist(), first_ids, strict=True))
            lines = np.concatenate(list(_repeated(self._lines, pages_per_row)))
            pages = self._counts.repeat(pages, lines, limits.REQUESTS)
            first_ids = [id_of_page[page] for page in pages[:SHOWN].tolist()]
        return Requests(pages, numbers, first_ids, weights)

    def _keys(self, batch: RowBatch | np.ndarray) -> np.ndarray:
        if isinstance(batch, np.ndarray):
            return batch
        return self._last.keys(self._set_aside(batch)[0], batch.lines)

    def _addresses(self, batches: Iterable[RowBatch | np.ndarray]) -> Addresses:
        rows = 0
        addresses = Addresses(self._source, self._options, self._headings)
        for batch in batches:
            assert isinstance(batch, RowBatch)  # The digits of an address need not be decimal.
            rows += len(batch.lines)
            if rows > limits.REQUESTS:
                raise self._source.error(too_many_requests())
            cells, *lengths = self._set_aside(batch)
            addresses.add(cells, batch.lines, *lengths)
        return addresses

    def _set_aside(self, batch: RowBatch) -> list[list[str]]:
        """Keep the weights and the id's earlier columns, and return the other columns."""
        columns = batch.columns()
        if self._counts:
            self._lines.append(np.array(batch.lines))
        if self._weight_parser:
            weights = self._weight_parser.parse(columns.pop(), batch.lines)
            if (faults := np.flatnonzero(weights <= 0)).size:
                raise self._source.error("has a weight that is not above 0", batch.lines[faults[0]])
            self._weights.append(weights)
        for ids, chunks in self._earlier:
            chunks.append(ids.keys(columns.pop(0), batch.lines))
        return columns


def first_requests(requests: np.ndarray) -> np.ndarray:
    """Whether each request is the first for its page, where pages are numbered as they appear."""
    return np.diff(np.maximum.accumulate(requests), prepend=np.int32(-1)) > 0


def first_weights(source: Source, requests: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each page's weight at its first request, given each request's weight."""
    first = weights[first_requests(requests)]
    varying = len(np.unique(requests[weights != first[requests]]))
    remark = f"weights vary for {counted(varying, 'page')}, so each page keeps its first"
    source.note(remark if varying else "one weight for each page")
    return first


def _repeated(chunks: list[np.ndarray], pages_per_row: list[np.ndarray]) -> Iterable[np.ndarray]:
    return map(np.repeat, chunks, pages_per_row) if pages_per_row else chunks


def pairs(left: np.ndarray, right: np.ndarray) -> Iterator[np.ndarray]:
    """One key for each pair of 32-bit numbers, in chunks."""
    for start in range(0, len(left), 2**18):
        part = slice(start, start + 2**18)
        yield left[part].astype(np.int64) << 32 | right[part]


def _shown(id: str) -> str:
    return id if id.isalnum() and len(id) <= 40 else quoted(id)


def _remark_on_addresses(source: Source, ids: list[str]) -> None:
    if look_like_addresses(ids):
        source.remark(
            "The ids look like addresses, and each counts as a page of its own; "
            "--page-size groups them, with --address-unit if they count sectors."
        )

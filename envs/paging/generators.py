"""Distributions of page requests."""

from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import whole_number
from ..core.generators import RequestGenerator, in_phases, uniform, zipf
from ..core.request_chain import ChainSource, RequestChain, Step, periodic
from ..core.requests import RequestBatch
from ..core.streams import Streams

SCAN_SHARE = Fraction(3, 10)


def _cyclic(span: int, length: int, streams: Streams) -> RequestBatch:
    return RequestBatch.full(np.tile(np.arange(length, dtype=np.int32) % span, (len(streams), 1)))


def cyclic(span: int | None = None, *, k: int, pages: int, length: int) -> RequestGenerator:
    """Pages 0..span-1 in turn. The default, k + 1, is the worst case of LRU and FIFO."""
    span = min(k + 1, pages) if span is None else span
    span = whole_number("span", span, 1, pages)
    return ChainSource(partial(_cyclic, span, length), periodic([], range(span)))


def _scans(hot: int, pages: int, burst: int, length: int, streams: Streams) -> RequestBatch:
    bursts = streams.uniform(length // burst + 1) < float(SCAN_SHARE)
    scanning = in_phases(bursts, burst, length)
    scanned = (hot + np.cumsum(scanning, axis=1, dtype=np.int32) % max(1, pages - hot)) % pages
    return RequestBatch.full(np.where(scanning, scanned, streams.integers(hot, length)))


class _Scan(NamedTuple):
    played: int  # Requests of the present burst.
    scanning: bool
    scanned: int  # Where the scan stands among the pages that are not hot.


def _scan_steps(hot: int, pages: int, burst: int, at: _Scan) -> list[Step]:
    chance = Fraction(at.scanning) if at.played else SCAN_SHARE
    played = (at.played + 1) % burst
    scanned = (at.scanned + 1) % max(1, pages - hot)
    scan = Step(chance, (hot + scanned) % pages, _Scan(played, played > 0, scanned))
    resting = _Scan(played, False, at.scanned)
    return [scan, *(Step((1 - chance) / hot, page, resting) for page in range(hot))]


def scans(*, k: int, pages: int, length: int) -> RequestGenerator:
    """A hot set of k - 1 pages, broken 30 % of the time by 2k steps of a scan of the others."""
    hot = min(max(1, k - 1), pages)
    chain = RequestChain(partial(_scan_steps, hot, pages, 2 * k), _Scan(0, False, 0))
    return ChainSource(partial(_scans, hot, pages, 2 * k, length), chain)


def _shifting(size: int, pages: int, phase: int, length: int, streams: Streams) -> RequestBatch:
    firsts = in_phases(streams.integers(pages, length // phase + 1), phase, length)
    return RequestBatch.full((firsts + streams.integers(size, length)) % pages)


def _shifting_steps(size: int, pages: int, phase: int, at: tuple[int, int] | None) -> list[Step]:
    """A state is the phase's requests so far and its first page, or None between phases."""
    played, firsts = (0, range(pages)) if at is None else (at[0], [at[1]])
    return [
        Step(1, (first + j) % pages, (played + 1, first) if played + 1 < phase else None)
        for first in firsts
        for j in range(size)
    ]


def shifting(phase: int | None = None, *, k: int, pages: int, length: int) -> RequestGenerator:
    """Uniform requests in a working set of k pages, which moves every `phase` (8k) requests."""
    phase = whole_number("phase", 8 * k if phase is None else phase, 1, 10**6)
    chain = RequestChain(partial(_shifting_steps, k, pages, phase), None)
    return ChainSource(partial(_shifting, k, pages, phase, length), chain)


GENERATORS = {
    "uniform": uniform,
    "zipf": zipf,
    "cyclic": cyclic,
    "scans": scans,
    "shifting": shifting,
}

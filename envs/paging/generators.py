"""Distributions of page requests."""

from functools import partial

import numpy as np

from ...errors import whole_number
from ..core.generators import RequestGenerator, in_phases, uniform, zipf
from ..core.requests import RequestBatch
from ..core.streams import Streams


def _cyclic(span: int, length: int, streams: Streams) -> RequestBatch:
    return RequestBatch.full(np.tile(np.arange(length, dtype=np.int32) % span, (len(streams), 1)))


def cyclic(span: int | None = None, *, k: int, pages: int, length: int) -> RequestGenerator:
    """Pages 0..span-1 in turn. The default, k + 1, is the worst case of LRU and FIFO."""
    span = min(k + 1, pages) if span is None else span
    return partial(_cyclic, whole_number("span", span, 1, pages), length)


def _scans(hot: int, pages: int, burst: int, length: int, streams: Streams) -> RequestBatch:
    bursts = streams.uniform(length // burst + 1) < 0.3
    scanning = in_phases(bursts, burst, length)
    scanned = (hot + np.cumsum(scanning, axis=1, dtype=np.int32) % max(1, pages - hot)) % pages
    return RequestBatch.full(np.where(scanning, scanned, streams.integers(hot, length)))


def scans(*, k: int, pages: int, length: int) -> RequestGenerator:
    """A hot set of k - 1 pages, broken 30 % of the time by 2k steps of a scan of the others."""
    hot = min(max(1, k - 1), pages)
    return partial(_scans, hot, pages, 2 * k, length)


def _shifting(size: int, pages: int, phase: int, length: int, streams: Streams) -> RequestBatch:
    firsts = in_phases(streams.integers(pages, length // phase + 1), phase, length)
    return RequestBatch.full((firsts + streams.integers(size, length)) % pages)


def shifting(phase: int | None = None, *, k: int, pages: int, length: int) -> RequestGenerator:
    """Uniform requests in a working set of k pages, which moves every `phase` (8k) requests."""
    phase = whole_number("phase", 8 * k if phase is None else phase, 1, 10**6)
    return partial(_shifting, k, pages, phase, length)


GENERATORS = {
    "uniform": uniform,
    "zipf": zipf,
    "cyclic": cyclic,
    "scans": scans,
    "shifting": shifting,
}

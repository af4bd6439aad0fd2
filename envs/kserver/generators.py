"""Distributions of requested points."""

import itertools
from collections.abc import Hashable, Iterator
from fractions import Fraction
from functools import partial

import numpy as np

from ...errors import positive_number, whole_number
from ..core.generators import RequestGenerator, in_phases, uniform
from ..core.request_chain import ChainSource, RequestChain, Step, scaled
from ..core.requests import RequestBatch
from ..core.streams import Streams


def _neighbourhoods(distances: np.ndarray, spread: float) -> np.ndarray:
    """Per centre, cumulative weights that fall by e for each `spread` of the diameter."""
    scale = positive_number("spread", spread) * (distances.max() or 1.0)
    return np.cumsum(np.exp(-distances / scale), axis=1)


def _steps_near(nearby: np.ndarray, centre: int, total: Fraction, target: Hashable) -> list[Step]:
    """A step for each point, with the chance of drawing it near this centre, times `total`."""
    bounds = [Fraction(0), *map(Fraction, nearby[centre].tolist())]
    pairs = enumerate(itertools.pairwise(bounds))
    return scaled([Step(above - below, point, target) for point, (below, above) in pairs], total)


def _clustered(nearby: np.ndarray, clusters: int, length: int, streams: Streams) -> RequestBatch:
    centres = streams.integers(len(nearby), clusters)
    chosen = np.take_along_axis(centres, streams.integers(clusters, length), axis=1)
    return RequestBatch.full(streams.choice_by_row(nearby, chosen))


def _clustered_steps(
    nearby: np.ndarray, clusters: int, centres: tuple[int, ...] | None
) -> Iterator[Step]:
    """A state is the episode's centres, which its first step draws."""
    choices = [centres] if centres else itertools.product(range(len(nearby)), repeat=clusters)
    for chosen in choices:
        for centre in chosen:
            yield from _steps_near(nearby, centre, Fraction(1), tuple(sorted(chosen)))


def clustered(
    clusters: int | None = None, spread: float = 0.1, *, k: int, distances: np.ndarray, length: int
) -> RequestGenerator:
    """Requests near a few centres (k by default), which are drawn afresh for each episode."""
    clusters = whole_number("clusters", k if clusters is None else clusters, 1, 10**4)
    nearby = _neighbourhoods(distances, spread)
    chain = RequestChain(partial(_clustered_steps, nearby, clusters), None)
    return ChainSource(partial(_clustered, nearby, clusters, length), chain)


def _drifting(nearby: np.ndarray, phase: int, length: int, streams: Streams) -> RequestBatch:
    path = [streams.integers(len(nearby))]
    for _ in range(length // phase):
        path.append(streams.choice_by_row(nearby, path[-1]))
    centres = in_phases(np.hstack(path), phase, length)
    return RequestBatch.full(streams.choice_by_row(nearby, centres))


def _drifting_steps(nearby: np.ndarray, phase: int, at: tuple[int, int] | None) -> Iterator[Step]:
    """A state is the centre and the requests that it has had, or None at the start."""
    if at is None:
        played, centres = 0, [Step(1, centre) for centre in range(len(nearby))]
    elif at[1] == phase:
        played, centres = 0, _steps_near(nearby, at[0], Fraction(1), None)
    else:
        played, centres = at[1], [Step(1, at[0])]
    for chance, centre, _ in centres:
        yield from _steps_near(nearby, centre, Fraction(chance), (centre, played + 1))


def drifting(
    phase: int = 5, spread: float = 0.15, *, distances: np.ndarray, length: int
) -> RequestGenerator:
    """Requests near one centre, which moves to a point nearby every `phase` requests."""
    phase = whole_number("phase", phase, 1, 10**6)
    nearby = _neighbourhoods(distances, spread)
    chain = RequestChain(partial(_drifting_steps, nearby, phase), None)
    return ChainSource(partial(_drifting, nearby, phase, length), chain)


GENERATORS = {"uniform": uniform, "clustered": clustered, "drifting": drifting}

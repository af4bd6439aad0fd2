"""Distributions of the trip's length."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...errors import InputError, boolean, positive_number
from ..core.costs import Exact
from ..core.generators import RequestGenerator
from ..core.requests import RequestBatch
from ..core.stopping import lengths_up_to
from ..core.streams import Streams

Prices = tuple[Exact, Exact, Exact]  # To buy, to rent and to ride, in the game's unit of cost.
NEGLIGIBLE_TAIL = 1e-17  # Less than the rounding of a float near 1.


@dataclass(frozen=True)
class _Uniform:
    longest: int

    def __call__(self, streams: Streams) -> RequestBatch:
        return RequestBatch.blank(streams.integers(self.longest)[:, 0] + 1)

    def length_weights(self) -> tuple[np.ndarray, np.ndarray]:
        return lengths_up_to(self.longest), np.ones(self.longest)


def uniform(*, length: int) -> RequestGenerator:
    """Every length up to `length` is equally likely."""
    return _Uniform(length)


@dataclass(frozen=True)
class _Geometric:
    going_on: float

    def __call__(self, streams: Streams) -> RequestBatch:
        extra = np.log1p(-streams.uniform()[:, 0]) / np.log(self.going_on)
        return RequestBatch.blank(1 + np.floor(extra))

    def length_weights(self) -> tuple[np.ndarray, np.ndarray]:
        lengths = lengths_up_to(math.ceil(math.log(NEGLIGIBLE_TAIL, self.going_on)))
        return lengths, self.going_on ** (lengths - 1)


def geometric(mean: float | None = None, *, break_even: int) -> RequestGenerator:
    """Each step is the last with the same chance. The mean defaults to the break-even step."""
    mean = break_even if mean is None else positive_number("mean", mean)
    if not 1 <= mean <= 1e6:
        raise InputError(f"mean must be from 1 to 1,000,000, not {mean!r}.")
    return _Geometric(max(1 - 1 / mean, 1e-300))


@dataclass(frozen=True, eq=False)
class WeightedLengths:
    lengths: np.ndarray
    weights: np.ndarray

    def __call__(self, streams: Streams) -> RequestBatch:
        return RequestBatch.blank(self.lengths[streams.choice(self.weights)[:, 0]])

    def length_weights(self) -> tuple[np.ndarray, np.ndarray]:
        return self.lengths, self.weights


def _equaliser(
    prices: Prices, break_even: int, longest: int, per_episode: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Lengths and their weights, against which stopping now and a step later are equally good.

    The longest stands for the endless one. It must be twice the break-even step or more, as it
    is by default, or never stopping does better than the game's value.
    """
    buy, rent, ride = map(float, prices)
    last = min(break_even, longest)
    going_on = (buy - ride) / (buy - ride + rent) if last > 1 else 0.0
    lengths, weights = np.append(np.arange(1, last), longest), going_on ** np.arange(last)
    weights[:-1] *= 1 - going_on
    if per_episode:
        weights *= np.minimum((lengths - 1) * rent + ride, buy)  # Each length's optimum.
    return lengths, weights


class Priced(Protocol):
    """What `hardest_mixture` reads from a game."""

    prices: Prices
    break_even: int


def hardest_mixture(game: Priced, longest: int) -> np.ndarray:
    """Weights of lengths 1..longest, on which no policy's mean ALG/OPT beats the game's value."""
    lengths, weights = _equaliser(game.prices, game.break_even, longest, per_episode=True)
    return np.bincount(lengths - 1, weights)


def worst_case(
    per_episode: bool = False, *, prices: Prices, break_even: int, length: int
) -> RequestGenerator:
    """The lengths on which no policy's total ALG over total OPT beats the game's value.

    With `per_episode`, the same for the mean of ALG/OPT, which the `ratio` reward pays. No one
    distribution does both.
    """
    per_episode = boolean("per_episode", per_episode)
    return WeightedLengths(*_equaliser(prices, break_even, length, per_episode))


GENERATORS = {"uniform": uniform, "geometric": geometric, "worst-case": worst_case}

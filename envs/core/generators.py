"""Where instances come from: a named distribution, a given list, a file or a user's function.

A named distribution is a function that returns a `RequestGenerator`. Its keyword-only parameters
are numbers that the game supplies, such as `length`. The others are the user's options.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...errors import InputError, one_of, positive_number, unknown, whole_number
from .costs import to_fraction
from .request_chain import ChainSource, RequestChain, Step, independent
from .requests import MAX_LENGTH, RequestBatch, indices
from .streams import Streams

MAX_EXACT_EXPONENT = 16

RequestGenerator = Callable[[Streams], RequestBatch]
Distribution = Callable[..., RequestGenerator]


@dataclass(frozen=True, eq=False)
class Recorded:
    """Given instances. An episode plays one of them: whole, or a random `window` of it."""

    instances: RequestBatch
    window: int | None = None

    def __post_init__(self) -> None:
        if self.window is not None:
            object.__setattr__(self, "window", whole_number("length", self.window, 1, MAX_LENGTH))

    def __call__(self, streams: Streams) -> RequestBatch:
        if self.window is None:
            return self.instances.take(streams.integers(len(self.instances.lengths))[:, 0])
        rows = streams.choice(self.instances.lengths)[:, 0]
        lengths = np.minimum(self.instances.lengths[rows], self.window)
        places = self.instances.lengths[rows] - lengths + 1
        firsts = (streams.uniform()[:, 0] * places).astype(int)
        columns = np.minimum(
            firsts[:, None] + np.arange(lengths.max()), self.instances.requests.shape[1] - 1
        )
        return RequestBatch(self.instances.requests[rows[:, None], columns], lengths)

    def check_within(self, alphabet: int) -> None:
        """The instances may have been read for a larger game, and compiled code checks no index."""
        requests = self.instances.requests.ravel()
        if requests.min() < 0 or requests.max() >= alphabet:
            indices(requests, alphabet, "request")

    def split(self, share: float) -> tuple["Recorded", "Recorded"]:
        """The earlier `share` of the data, and the rest."""
        instances = self.instances
        one_per_row = instances.requests.shape[1] == 1
        if (len(instances.lengths) if one_per_row else instances.lengths.min()) < 2:
            raise InputError("The trace is too short to hold a part of it out.")
        if one_per_row:
            cut = int(len(instances.lengths) * share)
            return Recorded(instances.take(slice(cut))), Recorded(instances.take(slice(cut, None)))
        wholes = [instances.sequence(row) for row in range(len(instances.lengths))]
        parts = [np.split(whole, [int(len(whole) * share)]) for whole in wholes]
        earlier, later = (RequestBatch.packed(part) for part in zip(*parts, strict=True))
        return replace(self, instances=earlier), Recorded(later)


@dataclass(frozen=True, eq=False)
class Called:
    """A user's function from a NumPy generator to one sequence, called as each episode starts."""

    function: Callable[..., Any]
    check: Callable[[Any], np.ndarray]
    wants_generator: bool

    def __call__(self, streams: Streams) -> RequestBatch:
        return RequestBatch.of([self.check(self._sequence(key)) for key in streams.keys])

    def _sequence(self, key: np.uint64) -> object:
        if self.wants_generator:
            return self.function(np.random.default_rng(key))
        return self.function()


def wants_generator(function: Callable[..., Any]) -> bool:
    """A first parameter with a default of its own, as in `lambda days=5: ...`, is left alone."""
    try:
        signature = inspect.signature(function)
        first = next(iter(signature.parameters.values()), None)
        wanted = first is not None and (
            first.kind not in (first.KEYWORD_ONLY, first.VAR_KEYWORD)
            and (first.default is first.empty or first.name in ("rng", "generator"))
        )
        if wanted:
            signature.bind(None)
        else:
            signature.bind()
    except (TypeError, ValueError):
        raise InputError(
            "A function given as requests must take one NumPy generator, or no argument."
        ) from None
    return wanted


def named_distribution(
    requests: str | Mapping[str, Any], distributions: Mapping[str, Distribution]
) -> tuple[Distribution, dict[str, Any]]:
    """The distribution that "zipf" or {"name": "zipf", ...} asks for, and the options given."""
    options = {"name": requests} if isinstance(requests, str) else dict(requests)
    name = one_of("request source", options.pop("name", None), distributions)
    distribution = distributions[name]
    parameters = list(inspect.signature(distribution).parameters)
    if takes_game(distribution):
        known = parameters[1:]
    else:
        known = [each for each in parameters if each not in numbers_needed(distribution)]
    for option in options:
        if option not in known:
            raise unknown(f"option of {name}", option, ["name", *known])
    return distribution, options


def numbers_needed(distribution: Distribution) -> list[str]:
    """The names of the numbers that a distribution wants from the game."""
    parameters = inspect.signature(distribution).parameters.values()
    return [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]


def takes_game(distribution: Distribution) -> bool:
    """A user's distribution may be `f(game, **options)`: its first parameter has no default."""
    first = next(iter(inspect.signature(distribution).parameters.values()), None)
    return (
        first is not None and first.kind is not first.KEYWORD_ONLY and first.default is first.empty
    )


def in_phases(values: np.ndarray, phase: int, length: int) -> np.ndarray:
    """Each column for `phase` steps in turn, up to `length` steps."""
    return values.take(np.arange(length) // phase, axis=1)


def _uniform(alphabet: int, length: int, streams: Streams) -> RequestBatch:
    return RequestBatch.full(streams.integers(alphabet, length))


def uniform(*, alphabet: int, length: int) -> RequestGenerator:
    """Independent requests, all equally likely."""
    return ChainSource(partial(_uniform, alphabet, length), independent(alphabet))


@dataclass
class _Zipf:
    exponent: float
    alphabet: int
    length: int

    @cached_property
    def _weights(self) -> np.ndarray:
        """Made at the first draw, since the referee draws nothing and a large game's are large."""
        return np.arange(1.0, self.alphabet + 1) ** -self.exponent

    def __call__(self, streams: Streams) -> RequestBatch:
        return RequestBatch.full(streams.choice(self._weights, self.length))

    def steps(self, state: None) -> list[Step]:
        """With a whole exponent the weights are exact, and otherwise they are those drawn from."""
        if self.exponent % 1 or self.exponent > MAX_EXACT_EXPONENT:
            weights = map(Fraction, self._weights.tolist())
        else:
            weights = (Fraction(1, (r + 1) ** int(self.exponent)) for r in range(self.alphabet))
        return [Step(weight, request) for request, weight in enumerate(weights)]


def zipf(exponent: float = 1.0, *, alphabet: int, length: int) -> RequestGenerator:
    """Independent requests, request r in proportion to 1/(r + 1)^exponent."""
    source = _Zipf(positive_number("exponent", exponent), alphabet, length)
    return ChainSource(source, RequestChain(source.steps, None))


def _bursts(mean: float, alphabet: int, length: int, streams: Streams) -> RequestBatch:
    is_new = streams.uniform(length) * mean < 1
    began = np.maximum.accumulate(np.where(is_new, np.arange(length), 0), axis=1)
    return RequestBatch.full(np.take_along_axis(streams.integers(alphabet, length), began, axis=1))


def _burst_steps(mean: float, alphabet: int, last: int | None) -> list[Step]:
    anew = 1 if last is None else min(1, 1 / Fraction(to_fraction(mean)))
    return [
        Step(Fraction(anew, alphabet) + (1 - anew) * (r == last), r, r) for r in range(alphabet)
    ]


def bursts(mean: float = 4.0, *, alphabet: int, length: int) -> RequestGenerator:
    """A uniformly random request that repeats, and is drawn anew with probability 1/`mean`."""
    mean = positive_number("mean", mean)
    chain = RequestChain(partial(_burst_steps, mean, alphabet), None)
    return ChainSource(partial(_bursts, mean, alphabet, length), chain)

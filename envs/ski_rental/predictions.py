"""Predicted lengths of trips. Each of a trip's requests carries its prediction."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, positive_number, shown, whole_number
from ..core.generators import Called, Recorded, RequestGenerator, named_distribution, numbers_needed
from ..core.requests import MAX_LENGTH, RequestBatch, numbers
from ..core.streams import Streams, derive

Predictor = Callable[[np.ndarray, Streams], np.ndarray]  # From trips' lengths to predicted ones.
ANY = "any"


@dataclass(frozen=True)
class Fixed:
    days: int

    def __call__(self, lengths: np.ndarray, streams: Streams) -> np.ndarray:
        return np.full(len(lengths), self.days)


@dataclass(frozen=True)
class Noisy:
    sigma: float

    def __call__(self, lengths: np.ndarray, streams: Streams) -> np.ndarray:
        from scipy.special import ndtri  # Loading SciPy takes longer than a small job.

        normal = ndtri(streams.uniform()[:, 0].clip(2.0**-53))
        return np.rint(lengths + self.sigma * normal)


@dataclass(frozen=True)
class Arbitrary:
    longest: int

    def __call__(self, lengths: np.ndarray, streams: Streams) -> np.ndarray:
        return streams.integers(self.longest)[:, 0] + 1


@dataclass(frozen=True)
class FromColumn:
    """The trace's reader has put these predictions in the requests already."""

    column: str | int

    def __call__(self, lengths: np.ndarray, streams: Streams) -> np.ndarray:
        raise self.needs_trace()

    def needs_trace(self) -> InputError:
        return InputError(
            "Without a trace to take a column from, predictions must be noisy, any, a number of "
            f"days or a function, not {shown(self.column)}."
        )


@dataclass(frozen=True)
class FromFunction:
    function: Callable[..., Any]
    wants_generator: bool

    def __call__(self, lengths: np.ndarray, streams: Streams) -> np.ndarray:
        if self.wants_generator:
            rngs = map(np.random.default_rng, derive(streams.keys, 0))
            answers = list(map(self.function, lengths.tolist(), rngs))
        else:
            answers = list(map(self.function, lengths.tolist()))
        return np.ceil(numbers(answers, "prediction").astype(float))


def _noisy(sigma: float = 1) -> Predictor:
    return Noisy(0 if sigma == 0 else positive_number("sigma", sigma))


def _arbitrary(*, longest: int) -> Predictor:
    return Arbitrary(longest)


NAMED: dict[str, Any] = {"noisy": _noisy, ANY: _arbitrary}


def column_of(predictions: Any) -> str | int | None:
    """A number alone is a fixed prediction, so a column's number is given as {"column": 2}."""
    if isinstance(predictions, str) and predictions not in NAMED:
        return predictions
    if isinstance(predictions, Mapping) and predictions.keys() == {"column"}:
        return predictions["column"]
    return None


def predictor_for(predictions: Any, longest: int) -> Predictor:
    """What `predictions=` asks for. No policy can tell apart predictions from `longest` on."""
    if callable(predictions):
        return FromFunction(predictions, _wants_generator(predictions))
    if (column := column_of(predictions)) is not None:
        return FromColumn(column)
    if not isinstance(predictions, str | Mapping):
        return Fixed(whole_number("A fixed prediction", predictions, 1, MAX_LENGTH))
    make, options = named_distribution(predictions, NAMED)
    supplied = dict.fromkeys(numbers_needed(make), longest)
    return make(**options, **supplied)  # pyright: ignore[reportReturnType]


def _wants_generator(function: Callable[..., Any]) -> bool:
    for arguments in ([1], [1, None]):
        try:
            inspect.signature(function).bind(*arguments)
        except (TypeError, ValueError):
            continue
        return len(arguments) == 2
    raise InputError("A function given as predictions must be f(length) or f(length, rng).")


def notes_on(predictor: Predictor, source: RequestGenerator) -> list[str]:
    """What a reader of any measured figure should know."""
    notes = []
    if isinstance(predictor, Noisy):
        notes.append("The noisy predictions read the future: they are the true length plus noise.")
    if isinstance(predictor, FromFunction):
        notes.append("The function that predicts reads the future: it is given the true length.")
    if isinstance(source, Recorded) and not isinstance(predictor, Fixed | FromColumn):
        notes.append("Each given trip was predicted once, alike for every seed.")
    return notes


def carrying(lengths: np.ndarray, predictions: np.ndarray) -> RequestBatch:
    requests = predictions.clip(1, MAX_LENGTH).astype(np.int32)
    return RequestBatch(requests[:, None], lengths.astype(np.int64))


def predicted_once(lengths: np.ndarray, predictor: Predictor) -> RequestBatch:
    """Given trips belong to no episode, so any noise comes from their places and lengths."""
    keys = derive(lengths, np.arange(len(lengths)))
    return carrying(lengths, predictor(lengths, Streams(keys)))


@dataclass(frozen=True, eq=False)
class Predicted:
    source: RequestGenerator
    predictor: Predictor

    def __call__(self, streams: Streams) -> RequestBatch:
        lengths = self.source(streams).lengths
        return carrying(lengths, self.predictor(lengths, streams))


@dataclass(frozen=True, eq=False)
class PredictedCall(Called):
    """It stays a `Called`, so that the user's function is not called before its episode."""

    predictor: Predictor

    def __call__(self, streams: Streams) -> RequestBatch:
        return Predicted(super().__call__, self.predictor)(streams)

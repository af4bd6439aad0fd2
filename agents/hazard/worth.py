"""From a request's features to the object's worth at each age, compiled.

The worth of an object at some age is the most hits that it promises for each request that it is
held through, over the lengths of holding it on. That is the hit density of LHD (Beckmann, Chen,
Cidon, 2018), with a network's forecast in place of its classes, and the best time to give up.
"""

from typing import NamedTuple

import numpy as np

from ...compiler import inlined
from .ages import bin_starts, place_of
from .history import FEATURES
from .model import ECHO_WIDTH, ECHOED_WAITS, HazardModel

LOOK_AHEAD = 18  # In bins: an object may be held on until it is about 500 times as old.
TAIL_BINS = 4  # So many follow the model's last bin, with the mean hazard of its last two.
TAIL_HAZARD = 0.03  # Added to those, since a trace cannot show that an object is gone for good.
# Within these, no product of chances becomes so small that the processor slows down.
MIN_LOG_ODDS, MAX_LOG_ODDS = np.float32(-16), np.float32(4)
LANES = 8  # The processor works on so many numbers at once, so arrays are padded to multiples.
ZERO, HALF, ONE = np.float32(0), np.float32(0.5), np.float32(1)


class Layer(NamedTuple):
    weights: np.ndarray
    bias: np.ndarray
    values: np.ndarray


class Forecaster(NamedTuple):
    """A model's weights, and room for what is worked out from one request's features."""

    bins: np.ndarray  # One entry: how many the model has.
    least: np.ndarray
    most: np.ndarray
    inputs: np.ndarray
    first: Layer
    second: Layer
    out: Layer
    starts: np.ndarray  # By bin, as are the rest: its first age.
    hazard: np.ndarray
    time_in: np.ndarray  # The mean time that an object which reaches the bin spends in it.
    worth: np.ndarray


def new_forecaster(model: HazardModel) -> Forecaster:
    def layer(name: str) -> Layer:
        bias = _padded(model.weights[f"{name}_bias"])
        return Layer(_padded(model.weights[name]), bias, np.zeros_like(bias))

    width = len(_padded(np.zeros(model.bins + TAIL_BINS)))
    return Forecaster(
        bins=np.array([model.bins]),
        least=_padded(model.weights["least"]),
        most=_padded(model.weights["most"]),
        inputs=_padded(np.zeros(FEATURES)),
        first=layer("first"),
        second=layer("second"),
        out=layer("out"),
        starts=bin_starts(width).astype(np.float32),
        hazard=np.zeros(width + LOOK_AHEAD, np.float32),
        time_in=np.zeros(width + LOOK_AHEAD, np.float32),
        worth=np.zeros(width, np.float32),
    )


def _padded(array: np.ndarray) -> np.ndarray:
    padding = [(0, -length % LANES) for length in array.shape]
    return np.ascontiguousarray(np.pad(array, padding), np.float32)


@inlined
def forecast(net: Forecaster, features: np.ndarray) -> None:
    """Fill in `net.worth`, for the first age of each bin."""
    for j in range(FEATURES):
        net.inputs[j] = _clipped(features[j], net.least[j], net.most[j])
    _apply(net.first, net.inputs)
    _rectify(net.first.values)
    _apply(net.second, net.first.values)
    _rectify(net.second.values)
    _apply(net.out, net.second.values)
    _add_echoes(net.out.values, net.bins[0], features)
    _fill_hazards(net)
    _fill_worth(net)


@inlined
def worth_at(net: Forecaster, worth: np.ndarray, age: int) -> float:
    """Read an object's worth by bin at one age. Beyond the last bin, it falls as 1 / age."""
    place, last = place_of(age), net.bins[0] + TAIL_BINS - 1
    if place >= last:
        return float(worth[last] * net.starts[last] / age)
    below = np.uint64(place)
    return float(worth[below] + (place - below) * (worth[below + np.uint64(1)] - worth[below]))


@inlined
def _clipped(x: np.float32, least: np.float32, most: np.float32) -> np.float32:
    """Also `least` for what is no number. Numba's `min` and `max` work on one lane at a time."""
    x = x if x > least else least
    return x if x < most else most


@inlined
def _apply(layer: Layer, inputs: np.ndarray) -> None:
    weights, values = layer.weights, layer.values
    for j in range(len(values)):
        values[j] = layer.bias[j]
    for first in range(0, len(inputs), LANES):  # Several inputs a pass, to store less often.
        rows, factors = weights[first:], inputs[first:]
        for j in range(len(values)):
            total = values[j]
            for i in range(LANES):
                total += factors[i] * rows[i, j]
            values[j] = total


@inlined
def _rectify(values: np.ndarray) -> None:
    for j in range(len(values)):
        values[j] = values[j] if values[j] > ZERO else ZERO


@inlined
def _add_echoes(outputs: np.ndarray, bins: int, features: np.ndarray) -> None:
    for wait in range(ECHOED_WAITS):
        lowest = int(features[wait]) - ECHO_WIDTH // 2
        for j in range(ECHO_WIDTH):
            if 0 <= lowest + j < bins:
                outputs[lowest + j] += outputs[bins + wait * ECHO_WIDTH + j]


@inlined
def _odds(log_odds: np.float32) -> np.float32:
    """The exponential, as the 64th power of a short series, which works on all lanes at once."""
    x = _clipped(log_odds, MIN_LOG_ODDS, MAX_LOG_ODDS) * np.float32(1 / 64)
    root = ONE + x * (ONE + x * (HALF + x * np.float32(1 / 6)))
    for _ in range(6):
        root *= root
    return root


@inlined
def _fill_hazards(net: Forecaster) -> None:
    bins, hazard, starts = net.bins[0], net.hazard, net.starts
    for j in range(bins):
        odds = _odds(net.out.values[j])
        hazard[j] = odds / (ONE + odds)
    in_tail = min(1.0, (hazard[bins - 2] + hazard[bins - 1]) / 2 + TAIL_HAZARD)
    for j in range(TAIL_BINS):
        hazard[bins + j] = in_tail
    for j in range(len(net.worth)):
        net.time_in[j] = (starts[j + 1] - starts[j]) * (ONE - HALF * hazard[j])


@inlined
def _fill_worth(net: Forecaster) -> None:
    hazard, time_in, worth = net.hazard, net.time_in, net.worth
    for first in range(len(worth)):
        reached, hits, time_held, best = ONE, ZERO, ZERO, ZERO
        for ahead in range(LOOK_AHEAD):
            at = np.uint64(first + ahead)
            hits += reached * hazard[at]
            time_held += reached * time_in[at]
            reached *= ONE - hazard[at]
            density = hits / time_held
            best = density if density > best else best
        worth[first] = best

"""What is known of an object when it is requested. Training and play run this same code.

A history has a record for each of the latest `horizon` requests, in a ring, and for each object
only the time of its last request. An object that has been away for longer counts as new. That
bounds what a live cache must remember, and every feature is bounded too.
"""

from typing import NamedTuple

import numpy as np

from ...compiler import compiled, inlined
from .ages import place_of, rough_log2

WAITS = 4  # A wait is the number of other requests between two for one object.
HALF_LIVES = np.array([8, 48, 256, 1536, 8192, 49152], np.float32)  # Of the counts of requests.
TREND_RATES = np.array([1 / 64, 1 / 4], np.float32)  # Of the running means over all requests.
USUAL_WAIT_RATE = 0.3
UNKNOWN = 39.0  # Stands for the place of a wait that there has not been: beyond any horizon.

# The features, of which a record keeps the first RECORD. Waits are given as places among the bins.
COUNTS = WAITS
USUAL_WAIT = COUNTS + len(HALF_LIVES)
RECORD = IS_NEW = USUAL_WAIT + 1
IS_SECOND, CHANGE_OF_WAIT, SIZE, TRENDS = range(IS_NEW + 1, IS_NEW + 5)
TRENDING = (IS_NEW, 0, SIZE)
FEATURES = TRENDS + len(TREND_RATES) * len(TRENDING)


class History(NamedTuple):
    now: np.ndarray  # One entry: the time of the latest request.
    last: np.ndarray  # Per object: the time of its last request.
    records: np.ndarray  # By time, modulo the horizon.
    features: np.ndarray  # Of the latest request.


def new_history(objects: int, horizon: int) -> History:
    """The clock starts at the horizon, so that a last request at time 0 has been forgotten."""
    return History(
        now=np.array([horizon], np.int64),
        last=np.zeros(objects, np.int64),
        records=np.zeros((horizon, RECORD), np.float32),
        features=np.zeros(FEATURES, np.float32),
    )


def remembered(history: History) -> np.ndarray:
    """For each object, whether its next request may still find a record."""
    return history.now[0] - history.last < len(history.records)


@inlined
def note_request(history: History, item: int, size: int) -> int:
    """Fill in the features of a request. Returns the object's wait, or the horizon if it is new."""
    features, horizon = history.features, len(history.records)
    wait = min(history.now[0] - history.last[item], horizon)
    if wait < horizon:
        _continue_record(features, history.records[history.last[item] % horizon], wait)
    else:
        _begin_record(features)
    history.now[0] += 1
    history.last[item] = history.now[0]
    record = history.records[history.now[0] % horizon]
    for j in range(RECORD):
        record[j] = features[j]

    for j in range(COUNTS, USUAL_WAIT):
        features[j] = rough_log2(1 + features[j])
    features[IS_NEW] = wait == horizon
    features[IS_SECOND] = wait < horizon and features[1] == UNKNOWN
    features[CHANGE_OF_WAIT] = 0 if features[1] == UNKNOWN else abs(features[0] - features[1])
    features[SIZE] = rough_log2(size)
    _follow_trends(features, history.now[0] - horizon)
    return wait


@inlined
def _begin_record(features: np.ndarray) -> None:
    for j in range(RECORD):
        features[j] = 0 if COUNTS <= j < USUAL_WAIT else UNKNOWN


@inlined
def _continue_record(features: np.ndarray, before: np.ndarray, wait: int) -> None:
    place = place_of(wait)
    features[0] = place
    for j in range(1, WAITS):
        features[j] = before[j - 1]
    for j in range(len(HALF_LIVES)):
        features[COUNTS + j] = (before[COUNTS + j] + 1) * _decay((wait + 1) / HALF_LIVES[j])
    usual = place if before[USUAL_WAIT] == UNKNOWN else before[USUAL_WAIT]
    features[USUAL_WAIT] = usual + USUAL_WAIT_RATE * (place - usual)


@inlined
def _decay(half_lives: float) -> float:
    """About 2 to the power of minus `half_lives`."""
    root = max(0.0, 1 - half_lives * (0.693 / 16))
    for _ in range(4):
        root *= root
    return root


@inlined
def _follow_trends(features: np.ndarray, requests: int) -> None:
    """Update the running means, which begin as plain means."""
    for i in range(len(TREND_RATES)):
        rate = max(TREND_RATES[i], 1 / requests)
        for j, trending in enumerate(TRENDING):
            mean = TRENDS + i * len(TRENDING) + j
            features[mean] += rate * (features[trending] - features[mean])


@compiled
def describe(
    history: History, requests: np.ndarray, sizes: np.ndarray, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For the requests at these ascending times: the features, and the wait that follows.

    A wait that does not end within the horizon and the sequence is given as infinite.
    """
    features, described = np.empty((len(times), FEATURES), np.float32), 0
    waits = np.full(len(requests), np.inf, np.float32)
    for time, item in enumerate(requests):
        wait = note_request(history, item, int(sizes[item]))
        if wait < len(history.records):
            waits[time - wait - 1] = wait
        while described < len(times) and times[described] == time:
            for j in range(FEATURES):
                features[described, j] = history.features[j]
            described += 1
    return features, waits[times]

"""One figure for many runs: the interquartile mean, with a stratified bootstrap interval.

Both are as Agarwal and others recommend (arXiv:2108.13264).
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import stats

RESAMPLES, PROFILE_RESAMPLES = 10_000, 1000

ByTask = Sequence[Sequence[float]]  # For each task, a score for each seed.


def interquartile_mean(scores: ByTask) -> float:
    """The mean of all runs but the best and the worst quarter, each quarter rounded down."""
    return float(_middle_mean(*map(np.asarray, scores)))


def _middle_mean(*by_task: np.ndarray, axis: int = -1) -> np.ndarray:
    return stats.trim_mean(np.concatenate(by_task, axis=axis), 0.25, axis=axis)


def interval(scores: ByTask) -> tuple[float, float] | None:
    """The 95 % percentile interval, for which each task's seeds are drawn anew.

    The tasks stay as they are, so it says nothing of other tasks. One seed gives none.
    """
    if min(map(len, scores)) < 2:
        return None
    low, high = _bootstrap(scores, _middle_mean, RESAMPLES)
    return float(low), float(high)


def _bootstrap(scores: ByTask, statistic: Callable[..., np.ndarray], resamples: int) -> np.ndarray:
    """The ends of the statistic's interval. SciPy resamples each of several samples by itself."""
    samples = [np.asarray(each, float) for each in scores]
    # Later versions of SciPy also call the seed `rng`.
    options: dict[str, Any] = {"method": "percentile", "random_state": 0}
    found = stats.bootstrap(samples, statistic, n_resamples=resamples, **options)
    return np.array(found.confidence_interval)


def profile(scores: ByTask, thresholds: np.ndarray) -> np.ndarray:
    """The performance profile: for each threshold, the share of the runs that score above it."""
    return (np.concatenate(scores)[:, None] > thresholds).mean(axis=0)


def profile_band(scores: ByTask, thresholds: np.ndarray) -> np.ndarray | None:
    """The lower and the upper ends of the profile's pointwise 95 % intervals, as for `interval`."""
    if min(map(len, scores)) < 2:
        return None

    def shares(*by_task: np.ndarray, axis: int) -> np.ndarray:
        return np.less.outer(thresholds, np.concatenate(by_task, axis=axis)).mean(axis=axis)

    return _bootstrap(scores, shares, PROFILE_RESAMPLES)

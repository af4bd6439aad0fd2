"""Drawing the actions of many copies, and comparing how those turned out, with little noise."""

import functools

import numpy as np


def drawn(probs: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """An index from each row of probabilities, decided by that row's number from [0, 1)."""
    return (probs[:, :-1].cumsum(axis=1) <= uniform[:, None]).sum(axis=1)


def in_proportion(groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A uniform number for each row. Those of one group are evenly spaced.

    Copies that stand in the same place then split among the actions almost exactly in proportion.
    Each still plays as it would alone, but their mean has far less noise (systematic sampling).
    """
    order = np.argsort(groups, kind="stable")
    begins = np.diff(groups[order], prepend=-1) != 0
    group, firsts = np.cumsum(begins) - 1, np.flatnonzero(begins)
    ranks, sizes = np.arange(len(order)) - firsts[group], np.diff(firsts, append=len(order))
    uniform = np.empty(len(order))
    uniform[order] = (ranks + rng.random(len(firsts))[group]) / sizes[group]
    return uniform


def beyond_the_others(values: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, its group's mean, and its value less the mean of the group's other rows.

    The second is NaN for a row that is alone. Groups are numbered from 0, with none left out.
    """
    sizes = np.bincount(groups)
    means = (np.bincount(groups, values) / sizes)[groups]
    factors = np.divide(sizes, sizes - 1, out=np.full(len(sizes), np.nan), where=sizes > 1)
    return means, (values - means) * factors[groups]


def distinct(observations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different observations, and which of those each one is. A small game has very few."""
    keys = observations @ _random_sum(observations.shape[1])
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    return observations[firsts], which


@functools.cache
def _random_sum(size: int) -> np.ndarray:
    """Factors under which different rows have different sums, which sort far faster than rows."""
    return np.random.default_rng(0).random(size)

"""Finds the renamings of a table's requests that keep every cost.

A renaming must carry each configuration to one that relates to the new names as it did to the old.
So each configuration gets a *colour*, a hash of its moves on each request and of the colours where
they end. If all colours differ, they give the one candidate, which is then tested in full.
"""

import itertools

import numpy as np

from ....envs.tabled.table import Table
from ...budget import Budget
from .state_space import MAX_SYMMETRIES, Names

MAX_RENAMED = 6  # Only the last so many requests are permuted.
ROUNDS = 3  # Of colouring.
CALL_WORK, ENTRY_WORK = 20, 0.02  # Microseconds.
MIXER = np.uint64(0x9E3779B97F4A7C15)


def symmetries_of(table: Table, budget: Budget) -> dict[Names, list[int]]:
    """A group of renamings, each with the new number of every configuration.

    If there are too many, it is those that fix the first requests.
    """
    identity, reached = tuple(range(table.alphabet)), np.flatnonzero(table.reachable)
    found = {identity: list(range(len(table.labels)))}
    costs = table.costs[reached][:, :, reached]
    codes = np.unique(costs, return_inverse=True)[1].reshape(costs.shape).astype(np.uint64)
    colours, summaries = _colours(codes), _mixed(codes).sum(axis=(0, 2))
    if len(set(colours.tolist())) < len(colours):
        return found

    fixed = max(0, table.alphabet - MAX_RENAMED)
    for rest in itertools.permutations(range(fixed, table.alphabet)):
        names = (*range(fixed), *rest)
        if (summaries[list(names)] != summaries).any():
            continue
        budget.charge(ROUNDS * (CALL_WORK + ENTRY_WORK * codes.size))
        images = np.empty(len(reached), int)
        images[np.argsort(colours)] = np.argsort(_colours(codes[:, names]))
        if (costs[images][:, names][:, :, images] == costs).all():
            numbers = np.arange(len(table.labels))
            numbers[reached] = reached[images]
            found[names] = numbers.tolist()
    while len(found) > MAX_SYMMETRIES:
        found = {names: images for names, images in found.items() if names[fixed] == fixed}
        fixed += 1
    return found


def _colours(codes: np.ndarray) -> np.ndarray:
    """`codes` numbers the distinct costs, by configuration, request and next configuration."""
    moves = _mixed(_mixed(codes) + np.arange(codes.shape[1], dtype=np.uint64)[:, None])
    colours = np.zeros(len(codes), np.uint64)
    for _ in range(ROUNDS):
        leaving = _mixed(moves + colours).sum(axis=(1, 2))
        arriving = _mixed(moves + colours[:, None, None] + MIXER).sum(axis=(0, 1))
        colours = _mixed(leaving) + arriving
    return colours


def _mixed(values: np.ndarray) -> np.ndarray:
    values = (values + MIXER) * MIXER
    return (values ^ (values >> np.uint64(29))) * MIXER

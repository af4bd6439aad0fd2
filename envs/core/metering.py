"""Counts the requests that a learner serves, in whatever environments and processes it uses.

Every environment, duel and seat steps a `Batch`, so the count is taken there. Each process keeps
its own in a memory-mapped file, which outlasts the process however that ends. Child processes find
the files' folder in an environment variable.
"""

import contextlib
import json
import os
import secrets
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

VARIABLE = "RATIOGYM_METER"
STEPS, ALG, OPT = range(3)  # The columns of a count's file.
MARKS_PER_BUDGET, MAX_MARKS = 1024, 8192


class Count:
    """One process's running totals, and a mark of them after every `interval` steps."""

    def __init__(self, folder: str, interval: int) -> None:
        path = Path(folder, secrets.token_hex(8))
        # A plain view of the same memory is several times quicker to index.
        self._marks = np.asarray(np.memmap(path, float, "w+", shape=(1 + MAX_MARKS, 3)))
        self._totals = self._marks[-1]
        self._interval, self._marked = interval, 0

    def add_steps(self, steps: int) -> None:
        self._totals[STEPS] += steps
        if self._marked < MAX_MARKS and self._totals[STEPS] >= (self._marked + 1) * self._interval:
            self._marks[self._marked] = self._totals
            self._marked += 1

    def add_episodes(self, alg: float, opt: float) -> None:
        """Add the totals of episodes that have ended."""
        self._totals[ALG] += alg
        self._totals[OPT] += opt


class Window(NamedTuple):
    """The episodes that ended in one stretch of a training."""

    steps: int  # Those up to the stretch's end.
    alg: float
    opt: float


class Meter(NamedTuple):
    """Reads the counts of all processes."""

    folder: Path

    def _marks(self) -> list[np.ndarray]:
        """For each process that has made a step: zeros, its marks, and its present totals."""
        files = [np.fromfile(path).reshape(-1, 3) for path in self.folder.iterdir()]
        used = [marks[marks[:, STEPS] > 0] for marks in files]
        return [np.pad(marks, ((1, 0), (0, 0))) for marks in used if len(marks)]

    def steps(self) -> int:
        return sum(int(marks[-1, STEPS]) for marks in self._marks())

    def windows(self, count: int) -> list[Window]:
        """The training in so many equal stretches. Processes are taken to have run side by side."""
        shares, totals = np.linspace(0, 1, count + 1), np.zeros((count + 1, 3))
        for marks in self._marks():
            ends = shares * marks[-1, STEPS]
            totals += marks[np.searchsorted(marks[:, STEPS], ends, side="right") - 1]
        sums = np.diff(totals, axis=0).tolist()
        return [
            Window(int(steps), each[ALG], each[OPT])
            for steps, each in zip(totals[1:, STEPS], sums, strict=True)
        ]


count: Count | None = None  # This process's, while a meter runs.


def _begin_counting() -> None:
    global count
    count = None
    if setting := os.environ.get(VARIABLE):
        with contextlib.suppress(FileNotFoundError):  # The meter has ended since.
            count = Count(*json.loads(setting))


@contextlib.contextmanager
def metered(folder: Path, budget: int) -> Iterator[Meter]:
    """Count every step, here and in processes that start meanwhile, into an empty folder."""
    os.environ[VARIABLE] = json.dumps([str(folder), max(1, budget // MARKS_PER_BUDGET)])
    _begin_counting()
    try:
        yield Meter(folder)
    finally:
        os.environ.pop(VARIABLE, None)
        _begin_counting()


@contextlib.contextmanager
def unmetered() -> Iterator[None]:
    """Leave this process's steps uncounted meanwhile."""
    global count
    paused, count = count, None
    try:
        yield
    finally:
        count = paused


_begin_counting()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_begin_counting)

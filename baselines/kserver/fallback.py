"""The shield's fallback in k-server, with the surcharge that `docs/shield.md` proves for it."""

import numpy as np

from ...envs.kserver.game import KServer
from ...policies.guaranteed import Fallback
from .work_function import WorkFunction, is_line


def fallback(game: KServer) -> Fallback:
    """The ratio is k only where the surcharge has been worked out for that ratio too."""
    k = game.k
    ratio = k if k <= 2 or _has_one_hole(game) or is_line(game.distances) else 2 * k - 1
    return Fallback(WorkFunction(game), ratio, (k * k + k) * game.task_system.dearest)


def _has_one_hole(game: KServer) -> bool:
    """Whether the servers always stand on all of k + 1 distinct points but one."""
    k = game.k
    if game.alphabet != k + 1:
        return False
    return len(set(game.start)) == k and np.count_nonzero(game.distances) == k * (k + 1)

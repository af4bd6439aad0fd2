"""Rules that learn nothing from the arrivals. Their ratios grow with the size of a set.

Each bound charges a purchase to an optimal set that holds the element, and takes the worst set.
"""

from collections.abc import Sequence

import numpy as np

from ...envs.core.game import Info
from ...envs.set_cover.game import SetCover
from ...envs.set_cover.system import System
from ...policies.lottery import Lottery
from ...policies.policy import Rule, Theorem
from ..ties import first_least
from .units import system_in_units

CHARGING = "by charging each purchase to an optimal set that holds the element"


def charged_ratio(system: System, payments: Sequence[float] | np.ndarray) -> float:
    """A bound for a policy that expects to pay at most payments[e] when e arrives uncovered."""
    return float((np.einsum("se,e->s", system.holds, payments) / system.costs).max())


class Greedy(Rule[SetCover]):
    """Buy the holder with the most uncovered elements per cost; of equals, the first."""

    name = "greedy"

    def theorem(self) -> Theorem:
        system = system_in_units(self.game)
        most_costly = [system.costs[holders].max() for holders in system.holders]
        # When an optimal set has u elements uncovered, a purchase costs at most largest/u times
        # as much as that set, and u falls with each purchase that is charged to it.
        largest = int(system.holds.sum(axis=1).max())
        any_costs = sum(largest / u for u in range(1, largest + 1))
        return Theorem(min(charged_ratio(system, most_costly), any_costs), 0, "adaptive", CHARGING)

    def choose(self, memory: None, obs: np.ndarray | None, info: Info) -> int:
        system = self.game.system
        holders = system.holders[info["request"]]
        costs = self.game.cost_scale.in_units(system.costs[holders])
        covered = system.holds[np.flatnonzero(info["bought"])].any(axis=0)
        gains = (system.holds[holders] & ~covered).sum(axis=1)
        return int(holders[first_least(costs / gains)])


class Cheapest(Rule[SetCover]):
    """Buy the cheapest holder; of equals, the first."""

    name = "cheapest"

    def theorem(self) -> Theorem:
        system = system_in_units(self.game)
        return Theorem(charged_ratio(system, system.prices), 0, "adaptive", CHARGING)

    def choose(self, memory: None, obs: np.ndarray | None, info: Info) -> int:
        return int(self.game.system.cheapest[info["request"]])


class Random(Rule[SetCover]):
    """Buy any holder, each as likely as another."""

    name = "random"
    randomised = True

    def theorem(self) -> Theorem:
        system = system_in_units(self.game)
        means = [system.costs[holders].mean() for holders in system.holders]
        return Theorem(charged_ratio(system, means), 0, "adaptive", CHARGING)

    def choose(self, memory: None, obs: np.ndarray | None, info: Info) -> Lottery:
        return Lottery(self.game.system.holders[info["request"]].tolist())

"""The best online policy of each measured task, worked out without the package's solver.

Each policy here reads observations alone, as docs/suites.md describes them. Where a task needs
memory, it rebuilds the source's state from the earlier ones.
"""

import functools
from fractions import Fraction

import numpy as np

from ratiogym.policies.policy import Rule


def cheapest(totals):
    return min(totals, key=totals.get)


class ByHand(Rule):
    """`costs(state)` has each action's expected cost to the end. `read` returns the state.

    The memory is whatever `read` needs of the earlier observations.
    """

    observes = True

    def __init__(self, game, parameters):
        super().__init__(game)
        self.parameters = parameters
        self.costs = functools.cache(self.costs)
        self.read = functools.cache(self.read)

    def first_memory(self):
        return ()

    def choose(self, memory, obs, info):
        return cheapest(self.costs(self.read(memory, obs.tobytes())[0]))

    def remember(self, memory, action, obs, info):
        return self.read(memory, obs.tobytes())[1]


class Trips(ByHand):
    def read(self, memory, obs):
        elapsed = np.frombuffer(obs, np.float32)[0]
        if self.parameters.get("observation") == "no-clock":
            return len(memory), (*memory, 0)
        return round(elapsed * 2 * self.parameters["buy"]), ()

    def costs(self, rented):
        source, buy = self.parameters["requests"], self.parameters["buy"]
        going_on = {
            n: w for n, w in zip(source["lengths"], source["weights"], strict=True) if n > rented
        }
        later = Fraction(
            sum(w for n, w in going_on.items() if n > rented + 1), sum(going_on.values())
        )
        return {0: 1 + (later and later * min(self.costs(rented + 1).values())), 1: buy}


class Candidates(ByHand):
    """The costs are minus the chance of winning, times n, with the count uniform up to n."""

    def read(self, memory, obs):
        position, record, *_ = np.frombuffer(obs, np.float32)
        return (round(position * self.parameters["n"]), bool(record)), ()

    def costs(self, state):
        (position, record), n = state, self.parameters["n"]
        hiring = -record * sum(position / count for count in range(position, n + 1))
        if position == n:
            return {0: 0, 1: hiring}
        beaten, best = (min(self.costs((position + 1, flag)).values()) for flag in (False, True))
        return {0: (position * beaten + best) / (position + 1), 1: hiring}


class Depths(ByHand):
    """A state is the requests left, the pages seen, each slot's depth and the request's."""

    def read(self, memory, obs):
        obs, k, pages = np.frombuffer(obs, np.float32), self.game.k, self.game.pages
        width = self.game.action_features[1]
        rows, shared = obs[: k * width].reshape(k, width), obs[k * width :]
        requested = int(shared[3 : 3 + pages].argmax())
        if self.parameters["observation"] == "latest":
            before, last = memory or ((None,) * k, 0)
            slots = tuple(
                0 if row[1] else None if depth is None else depth + (depth < last)
                for row, depth in zip(rows, before, strict=True)
            )
            memory = slots, requested
        else:
            slots = tuple(int(row[1 : 1 + pages].argmax()) for row in rows)
        return (round(1 / shared[1]), round(shared[2] * pages), slots, requested), memory

    def costs(self, state):
        left, seen, slots, requested = state
        kept = ([depth for depth in slots if depth != evicted] for evicted in slots)
        return {
            slot: self.to_go(left - 1, seen, frozenset(depths), requested)
            for slot, depths in enumerate(kept)
        }

    @functools.cache  # noqa: B019
    def to_go(self, left, seen, others, last):
        """After a request of depth `last`. `others` are the other cached depths before it."""
        seen, cache = seen + (last == seen), {0, *(depth + (depth < last) for depth in others)}
        table, total = self.parameters["requests"]["weights"], 0.0
        weights = table[last % len(table)]
        for drawn, weight in enumerate(weights if left else ()):
            depth = min(drawn, seen)
            options = [cache - {depth}] if depth in cache else [cache - {each} for each in cache]
            later = min(self.to_go(left - 1, seen, frozenset(each), depth) for each in options)
            total += weight / sum(weights) * ((depth not in cache) + later)
        return total


class Points(ByHand):
    """A state is the requests left, each server's point, and the latest requests."""

    def read(self, memory, obs):
        obs, k, points = np.frombuffer(obs, np.float32), self.game.k, self.game.alphabet
        width = self.game.action_features[1]
        rows, shared = obs[: k * width].reshape(k, width), obs[k * width :]
        lag = self.parameters["requests"].get("lag")
        latest = (*(memory or (0,) * (lag or 1))[1:], int(shared[2 : 2 + points].argmax()))
        servers = tuple(int(row[1 : 1 + points].argmax()) for row in rows)
        return (round(1 / shared[1]), servers, latest), latest if lag else ()

    def costs(self, state):
        left, servers, latest = state
        return {
            server: self.moving(left - 1, frozenset(servers), point, latest)
            for server, point in enumerate(servers)
        }

    def moving(self, left, servers, point, latest):
        request = latest[-1]
        after = servers - {point} | {request}
        return self.game.distances.item(point, request) + self.to_go(left, after, latest)

    @functools.cache  # noqa: B019
    def to_go(self, left, servers, latest):
        source, total = self.parameters["requests"], 0.0
        if source["name"] == "echo":
            weights = [1 + source["weight"] * (p == latest[0]) for p in range(self.game.alphabet)]
        else:
            weights = source["weights"][latest[-1] % len(source["weights"])]
        for request, weight in enumerate(weights if left else ()):
            movers, then = [request] if request in servers else servers, (*latest[1:], request)
            least = min(self.moving(left - 1, servers, point, then) for point in movers)
            total += weight / sum(weights) * least
        return total


BY_HAND = {"ski-rental": Trips, "secretary": Candidates, "paging": Depths, "k-server": Points}

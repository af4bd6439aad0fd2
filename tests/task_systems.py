"""Task systems as a user would write them, and random tables of costs."""

import contextlib
import itertools

import gymnasium as gym
from hypothesis import strategies as st

import ratiogym
from ratiogym.envs import registry


class Migration(ratiogym.TaskSystem):
    name = "migration"
    start = 0

    def __init__(self, nodes=2, size=1):
        self.alphabet, self.size = nodes, size

    def moves(self, at, request):
        return [((at != request) + self.size * (at != to), to) for to in range(self.alphabet)]


class Replication(ratiogym.TaskSystem):
    """Request 0 is a read, and request 1 the end."""

    name, start, alphabet = "replication", 0, 2

    def __init__(self, price=2):
        self.price = price

    def moves(self, at, request):
        for to in (0, 1):
            yield (self.price * to if request else 1 - at + self.price * (to > at)), to


class Files(ratiogym.TaskSystem):
    name, start, alphabet = "files", frozenset(), 3
    SIZES, ROOM = (1, 1, 2), 3

    def __init__(self, by_size=False, may_decline=False):
        self.prices, self.may_decline = self.SIZES if by_size else (1, 1, 1), may_decline

    def moves(self, at, request):
        subsets = (frozenset(x) for n in range(3) for x in itertools.combinations(range(3), n))
        for to in (each for each in subsets if sum(self.SIZES[x] for x in each) <= self.ROOM):
            if self.may_decline and to <= at | {request}:
                yield self.prices[request] * (request not in at), to
            elif not self.may_decline and request in to:
                yield sum(self.prices[x] for x in to - at), to


class PlainPaging(ratiogym.TaskSystem):
    name, start = "plain-paging", frozenset()

    def __init__(self, k=2, weights=(1, 1, 1)):
        self.k, self.weights, self.alphabet = k, weights, len(weights)

    def moves(self, at, request):
        if request in at:
            return [(0, at)]
        kept = [at] if len(at) < self.k else [at - {page} for page in at]
        return [(self.weights[request], rest | {request}) for rest in kept]


class PlainServers(ratiogym.TaskSystem):
    name, start = "plain-servers", (0, 1)

    def __init__(self, metric):
        self.metric, self.alphabet = metric, len(metric)

    def moves(self, at, request):
        if request in at:
            return [(0, at)]
        return [(self.metric[at[j]][request], tuple(sorted((at[1 - j], request)))) for j in (0, 1)]


@contextlib.contextmanager
def registered(*problems, baselines=()):
    before = dict(registry.ENV_IDS)
    for problem in problems:
        ratiogym.register_problem(problem, f"mine/{problem.name}-v0", baselines)
    try:
        yield
    finally:
        for problem in problems:
            del gym.registry[f"mine/{problem.name}-v0"], registry._added[problem.name]
        registry.ENV_IDS.clear()
        registry.ENV_IDS.update(before)


def uniform_metric(points, distance):
    return [[distance * (a != b) for b in range(points)] for a in range(points)]


@st.composite
def tables(draw, most=3, illegal=True, unit=1):
    """Each request is free in one configuration, which makes the game worth playing."""
    count, requests = draw(st.integers(2, most)), draw(st.integers(2, most))
    moving = st.sampled_from([1, 2, 3, None] if illegal else [1, 2, 3])
    costs = []
    for at in range(count):
        costs.append([])
        for request in range(requests):
            serving = 0 if request % count == at else draw(st.integers(1, 2))
            extras = [0 if to == at else draw(moving) for to in range(count)]
            costs[-1].append([None if x is None else (serving + x) * unit for x in extras])
    return costs

"""A fallback's exact worst excess, cost - ratio * rise in OPT, over all stretches of small games.

A stretch may begin at any work function and in any configuration, so the worst one is a longest
path. The work functions here share no code with the package.
"""

import itertools
from collections import Counter

import numpy as np
import pytest
from brute_force import server_costs
from scipy.optimize import linear_sum_assignment
from support import at_random, make, play

from ratiogym.baselines.catalogue import fallback_for
from ratiogym.envs.core.rules import FREE
from ratiogym.envs.registry import make_game
from ratiogym.policies.lottery import listed


def explored(starts, step, alphabet):
    """The states that can be reached, and for each request its cost and next state's number."""
    states, costs, nexts = list(starts), [], []
    number = {state: n for n, state in enumerate(states)}
    for state in states:
        for request in range(alphabet):
            cost, after = step(state, request)
            if number.setdefault(after, len(states)) == len(states):
                states.append(after)
            costs.append(float(cost))
            nexts.append(number[after])
    return states, np.reshape(costs, (-1, alphabet)), np.reshape(nexts, (-1, alphabet))


def longest_paths(shape, extended):
    """From each node. A cycle that gains would refute the ratio."""
    values = np.zeros(shape)
    for _ in range(1000):
        values, before = np.maximum(0, extended(values)), values
        if (values <= before + 1e-9).all():
            return values
    pytest.fail("The excess grows without end.")


class Offline:
    """Work functions, as arrays over the configurations."""

    def __init__(self, configurations, distance):
        self.configurations = configurations
        self.distances = np.array(
            [[distance(a, b) for b in configurations] for a in configurations]
        )

    def served(self, work, request):
        covering = [request in at for at in self.configurations]
        return (np.array(work)[covering, None] + self.distances[covering]).min(axis=0)

    def explored(self, start, alphabet):
        def step(work, request):
            after = self.served(work, request)
            return after.min(), tuple(after - after.min())

        return explored([tuple(self.distances[self.configurations.index(start)])], step, alphabet)


def worst_cache_excess(game, fallback):
    weights, rule = getattr(game, "weights", np.ones(game.pages)), fallback.rule

    def step(belief, page):
        cost, after = 0, Counter()
        for (cache, memory), prob in belief:
            forced = cache.index(page) if page in cache else FREE
            info = {"request": page, "cache": list(cache), "forced": forced}
            if forced == FREE:
                cost += prob * weights[page]
            for slot, p in listed(rule.choose(memory, None, info) if forced == FREE else forced):
                for kept, q in listed(rule.remember(memory, slot, None, info)):
                    after[(*cache[:slot], page, *cache[slot + 1 :]), kept] += prob * p * q
        if rule.randomised:  # Equitable ignores the slots' order, so sorting saves beliefs.
            unsorted, after = after, Counter()
            for (cache, memory), prob in unsorted.items():
                after[tuple(sorted(cache)), memory] += prob
        return cost, frozenset(after.items())

    caches = itertools.permutations(range(game.pages), game.k)
    starts = [frozenset({((cache, rule.first_memory()), 1)}) for cache in caches]
    _, costs, beliefs = explored(starts, step, game.pages)
    offline = Offline(
        list(itertools.combinations(range(game.pages), game.opt_k)),
        lambda at, to: sum(weights[page] for page in to if page not in at),
    )
    _, rises, works = offline.explored(tuple(range(game.opt_k)), game.pages)
    gains = costs[:, None] - fallback.ratio * rises
    values = longest_paths(
        gains.shape[:2], lambda values: (gains + values[beliefs[:, None], works]).max(axis=2)
    )
    return values[: len(starts)].max()


@pytest.mark.parametrize(
    ("problem", "name", "parameters"),
    [
        ("paging", "equitable", {"k": 2, "pages": 5}),
        ("paging", "equitable", {"k": 3, "pages": 4}),
        ("paging", "lru", {"k": 3, "pages": 5, "opt_k": 2}),
        ("weighted-paging", "landlord", {"k": 2, "weights": [1, 1, 2, 5]}),
        ("weighted-paging", "landlord", {"k": 3, "weights": [1, 2, 2, 3], "opt_k": 2}),
    ],
)
def test_no_stretch_exceeds_a_cache_s_surcharge(problem, name, parameters):
    game = make_game(problem, **parameters)
    fallback = fallback_for(problem)(game)
    assert fallback.rule.name == name
    assert 0 < worst_cache_excess(game, fallback) <= fallback.surcharge + 1e-9


def test_equitable_s_surcharge_is_tight_at_two_slots():
    game = make_game("paging", k=2, pages=4)
    fallback = fallback_for("paging")(game)
    assert worst_cache_excess(game, fallback) == pytest.approx(fallback.surcharge)


def moved(servers, server, point):
    return tuple(sorted((*servers[:server], point, *servers[server + 1 :])))


def matching(distances, at, to):
    pairs = distances[np.ix_(at, to)]
    return pairs[linear_sum_assignment(pairs)].sum()


def worst_server_excess(game, ratio):
    """However the work function algorithm breaks its ties."""
    points = range(game.alphabet)
    configurations = list(itertools.combinations_with_replacement(points, game.k))
    offline = Offline(configurations, lambda at, to: matching(game.distances, at, to))
    works, rises, nexts = offline.explored(tuple(sorted(game.start)), game.alphabet)
    # The axes are the work function, the configuration, the request and the server.
    targets = np.array(
        [
            [[configurations.index(moved(at, j, r)) for j in range(game.k)] for r in points]
            for at in configurations
        ]
    )
    costs = game.distances[np.array(configurations)].transpose(0, 2, 1)
    scores = np.array(works)[:, targets] + costs
    hit = costs.min(axis=2, keepdims=True) == 0
    allowed = np.where(hit, costs == 0, scores == scores.min(axis=3, keepdims=True))
    gains = np.where(allowed, costs - ratio * rises[:, None, :, None], -np.inf)
    return longest_paths(
        gains.shape[:2],
        lambda values: (gains + values[nexts[:, None, :, None], targets]).max(axis=(2, 3)),
    ).max()


FOUR_POINTS = [[0, 2, 3, 4], [2, 0, 3, 4], [3, 3, 0, 5], [4, 4, 5, 0]]


@pytest.mark.parametrize(
    ("ratio", "parameters"),
    [
        (2, {"k": 2, "metric": FOUR_POINTS}),
        (3, {"k": 3, "metric": FOUR_POINTS}),
        (5, {"k": 3, "metric": FOUR_POINTS, "start": [0, 0, 1]}),
        (3, {"k": 3, "points": [0, 1, 2, 4, 5], "start": [0, 0, 0]}),
    ],
)
def test_no_stretch_exceeds_the_work_function_s_surcharge(ratio, parameters):
    game = make_game("k-server", **parameters)
    fallback = fallback_for("k-server")(game)
    assert fallback.ratio == ratio
    assert 0 < worst_server_excess(game, ratio) <= fallback.surcharge


@pytest.mark.parametrize(("k", "points", "tabled"), [(3, 6, True), (3, 28, False)])
def test_the_work_function_s_move_is_a_best_one_after_random_play(k, points, tabled):
    """All the servers start on one point."""
    start = [0] * k
    env = make("k-server", k=k, metric="circle", points=points, start=start)
    game = env.unwrapped.game
    assert game.tabled == tabled
    rule, distances = fallback_for("k-server")(game).rule, game.distances
    requests = np.random.default_rng(0).integers(0, points, 30).tolist()
    steps, checked = play(env, at_random(env), requests), 0
    reached = server_costs(requests, distances.tolist(), start)
    for (obs, _, info), request, costs in zip(steps[:-1], requests, reached, strict=True):
        if info["forced"] == FREE:
            servers, server = info["servers"], rule.choose(None, obs, info)
            before, after = (
                min(cost + matching(distances, at, to) for at, cost in costs.items())
                for to in (servers, moved(servers, server, request))
            )
            assert before == after + distances[servers[server], request]
            checked += 1
    assert checked >= 10

"""A fast path for pessimal paging, whose work functions never end: its known value, with a proof.

The value is 1/k (Agrawal, Bender, Fineman), and this builds the proof for one size.

The algorithm evicts at random once, and from then on the most recently used page. The adversary
requests a new page, and then alternates it for ever with one old page, chosen at random. OPT has
evicted that one, and always misses. An algorithm has with probability 1/k, and else never misses.
"""

import functools
from fractions import Fraction
from typing import Any

import numpy as np

from ...baselines.pessimal_paging.random_mru import RandomMRU
from ...envs.core.game import Game
from ...envs.core.task_system import EMPTY
from ...envs.pessimal_paging.game import PessimalPaging
from ...errors import CannotProve
from ..budget import Budget
from ..certificate import verify
from ..certificate.document import blank, written
from ..model.state_graph import MAX_BRANCHES
from .solution import Solution
from .systems.best_adversary import standing_still
from .systems.best_algorithm import least_potentials

STEP_WORK, STATE_BYTES = 12, 2000  # Microseconds for a move, with its verification.


def solve_pessimal(game: Game, budget: Budget) -> Solution | None:
    """The solution of pessimal paging, or None for any other game."""
    if type(game) is not PessimalPaging:
        return None
    document = blank(game, "game", "oblivious", None)
    k, pages = document["parameters"]["k"], game.alphabet
    if document["parameters"]["opt_k"] != k:
        raise CannotProve("no method here fits an optimum with fewer slots")
    if k * pages > MAX_BRANCHES or pages > verify.MAX_SIZE:
        raise CannotProve("it has too many pages")
    rules = verify.problem_of(document)
    factor = k if pages > k else 1
    document["machine"] = _machine(rules, budget)
    document["proof"] = _proof(rules, document["machine"], factor, budget)
    document["strategy"] = _strategy(rules) if pages > k else standing_still(*[rules.start] * 2)
    policy = RandomMRU(game)
    policy.name = "solved"
    # A deterministic algorithm keeps some old page, and the adversary alternates with that one.
    deterministic = 1.0 if factor == 1 else 0.0
    method = "the potentials of random-mru, and an adversary that alternates two pages"
    return Solution.of(game, document, deterministic=deterministic, method=method, policy=policy)


def _machine(rules: verify.Problem, budget: Budget) -> dict[str, Any]:
    """A state is a cache, named by recency, and whether the random eviction is past."""
    k, states, numbers, moves = len(rules.start), [(rules.start, False)], {}, []
    numbers[states[0]] = 0
    by_recency = verify.Optimum(rules, by_recency=True)
    for at, drawn in states:
        budget.spend("states", len(states), STATE_BYTES, STEP_WORK * k * rules.requests)
        moves.append([])
        for request in range(rules.requests):
            evicts = request not in at and EMPTY not in at
            ends = [to for to in rules.moves(at, request) if not (evicts and drawn and 0 in to)]
            after = [(by_recency.new_name(to, request), drawn or evicts) for to in ends]
            for state in after:
                if numbers.setdefault(state, len(states)) == len(states):
                    states.append(state)
            moves[-1].append([[numbers[state], k // len(after)] for state in after])
    places = [list(at) for at, _ in states]
    return {
        "total": k,
        "by_recency": True,
        "start": [[0, k]],
        "configurations": places,
        "moves": moves,
    }


def _proof(
    rules: verify.Problem, stored: dict[str, Any], factor: int, budget: Budget
) -> dict[str, Any]:
    """Potentials for each belief and each cache of an offline solution."""
    k, machine = len(rules.start), verify.Machine(rules, stored)
    step, by_recency = functools.cache(machine.step), machine.optimum
    nodes: list[tuple[verify.Belief, verify.Place]] = [(((0, 1),), rules.start)]
    numbers, rows = {nodes[0]: 0}, []
    for belief, at in nodes:
        budget.spend("positions", len(nodes), STATE_BYTES, STEP_WORK * k * rules.requests)
        rows.append([])
        for request in range(rules.requests):
            alg, [(after, _)] = step(belief, request, 0, 0)
            options = []
            for to, opt in rules.moves(at, request).items():
                node = (after, by_recency.new_name(to, request))
                if numbers.setdefault(node, len(nodes)) == len(nodes):
                    nodes.append(node)
                options.append((int(factor * alg - opt), numbers[node]))  # Misses count as -1.
            rows[-1] += options + options[:1] * (k - len(options))
    table = np.array(rows)
    potentials = least_potentials(table[..., 0], table[..., 1], budget)
    if potentials is None:
        raise CannotProve("the solver failed: its algorithm has no potentials")
    caches = {at: j for j, at in enumerate(dict.fromkeys(at for _, at in nodes))}
    return {
        "factor": factor,
        "grid": 0,
        "offline": "own solution",
        "offline_states": [list(at) for at in caches],
        "nodes": [[[list(pair) for pair in belief], caches[at]] for belief, at in nodes],
        "potentials": [int(each) for each in potentials],
        "unit": 1,
    }


def _strategy(rules: verify.Problem) -> list[dict[str, Any]]:
    """Page k is the new one. A round of two requests is worth two misses, which count as -2."""
    k, gain = len(rules.start), written(Fraction(-2, len(rules.start)))
    without = [[page for page in range(k + 1) if page != old] for old in range(k)]
    word = [*range(k), k] if EMPTY in rules.start else [k]

    def node(optimum: list[list[int]], edges: list[Any], values: list[Any]) -> dict[str, Any]:
        stored = [[1, requests, None, None, target] for requests, target in edges]
        cases = [{"edges": stored, "values": values}]
        return {"optimum": [[at, 0] for at in optimum], "cases": cases}

    start = list(rules.start)
    opening = node([start], [(word, 1)], [[start, gain, -len(word), 2, -4]])
    choice = [([], 2 + old) for old in range(k)]
    choosing = node(without, choice, [[at, gain, 0, 2, -2] for at in without])
    alternating = [
        node(
            [without[old]],
            [([old, k], 2 + old)],
            [[at, 0 if old in at else -2, 0, 2, 0] for at in without],
        )
        for old in range(k)
    ]
    return [opening, choosing, *alternating]

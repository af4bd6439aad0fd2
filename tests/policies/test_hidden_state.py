"""A policy that depends on more than the referee can see never gets a proof."""

import contextlib
import functools
import itertools
import random

import numpy as np
import pytest

import ratiogym
from ratiogym.baselines.paging import LRU
from ratiogym.policies.lottery import Lottery
from ratiogym.policies.policy import Rule

RARELY, LATE = 1e-9, 10**9  # So that no answer gives the policy away.
CALLS = [0]


def oldest(obs):
    return int(obs[7] > obs[1])


def numpy_coins():
    return lambda obs: oldest(obs) ^ (np.random.random() < RARELY)


def python_coins():
    return lambda obs: oldest(obs) ^ (random.random() < RARELY)


def generator_in_a_helper():
    held = {"coins": np.random.default_rng(0)}

    def flip():
        return held["coins"].random() < RARELY

    return lambda obs: oldest(obs) ^ flip()


def fresh_coins():
    return lambda obs: int(np.random.default_rng().integers(2))


def counter_in_a_closure():
    calls = itertools.count()
    return lambda obs: oldest(obs) ^ (next(calls) > LATE)


def iterator_that_hides_its_position():
    calls = np.nditer(np.broadcast_to(0, 2 * LATE))

    def policy(obs):
        next(calls)
        return oldest(obs) ^ (calls.iterindex > LATE)

    return policy


def counter_in_a_global():
    def policy(obs):
        CALLS[0] += 1
        return oldest(obs) ^ (CALLS[0] > LATE)

    return policy


def counter_on_a_class():
    class Counted:
        calls = 0

        def act(self, obs):
            Counted.calls = min(Counted.calls + 1, 3)
            return oldest(obs)

    return Counted()


def coin_from_the_seed():
    class Seeded:
        def reset(self, seed):
            self.contrary = np.random.default_rng(seed).random() < RARELY

        def act(self, obs):
            return oldest(obs) ^ self.contrary

    return Seeded()


def coin_at_reset():
    class Unseeded:
        def reset(self):
            self.contrary = random.random() < RARELY

        def act(self, obs):
            return oldest(obs) ^ self.contrary

    return Unseeded()


def rule_with_coins():
    class Flipping(LRU):
        def choose(self, memory, obs, info):
            return memory[np.random.random() < RARELY]

    return Flipping


def rule_with_a_counter():
    class Counted(LRU):
        calls = 0

        def choose(self, memory, obs, info):
            self.calls += 1
            return memory[self.calls > LATE]

    return Counted


def totals_by_key():
    return lambda obs, info: oldest(obs) ^ (info["alg"] > LATE)


def totals_from_a_copy():
    return lambda obs, info: oldest(obs) ^ (dict(info).get("opt", 0) > LATE)


def totals_with_a_fallback():
    def policy(obs, info):
        with contextlib.suppress(Exception):
            return oldest(obs) ^ (info["ratio"] > LATE)
        return oldest(obs)

    return policy


@pytest.mark.parametrize(
    "build",
    [
        *(numpy_coins, python_coins, generator_in_a_helper, fresh_coins),
        *(counter_in_a_closure, counter_in_a_global, counter_on_a_class),
        *(iterator_that_hides_its_position, coin_from_the_seed, coin_at_reset),
        *(rule_with_coins, rule_with_a_counter),
        *(totals_by_key, totals_from_a_copy, totals_with_a_fallback),
    ],
)
def test_no_proof(build):
    verdict = ratiogym.certify("paging", build(), k=2, pages=3, horizon=6, seconds=0.3)
    assert verdict.upper is None and verdict.label == "measured lower bound"
    assert "the policy" in verdict.finding.note and "time ran out" not in verdict.finding.note


def test_no_proof_for_a_stopping_rule_with_coins():
    verdict = ratiogym.certify("ski-rental", lambda obs: random.random() < 0.3, buy=4, seconds=0.2)
    assert verdict.upper is None and not verdict.unbounded


def test_harmless_habits_are_no_obstacle():
    @functools.cache
    def cached(ranks):
        return int(ranks[1] > ranks[0])

    class Untidy:
        def act(self, obs, info):
            info["cache"].clear()
            self.last = info
            return cached((obs[1], obs[7]))

    assert ratiogym.certify("paging", Untidy(), k=2, pages=3).fraction == 2


def test_a_subclass_does_not_inherit_symmetry():
    class KeepsPageThree(LRU):
        def choose(self, memory, obs, info):
            return memory[info["cache"][memory[0]] == 3]

    assert ratiogym.certify("paging", KeepsPageThree, k=2, pages=4).unbounded


def test_a_rule_that_does_not_announce_its_lottery_is_still_sampled():
    class Counting(Rule):
        def choose(self, memory, obs, info):
            return Lottery([0, 1])

        def remember(self, memory, action, obs, info):
            return (memory or 0) + 1

    verdict = ratiogym.certify("paging", Counting, k=2, pages=3, seconds=0.5)
    assert verdict.label == "measured lower bound" and verdict.lower < 2.1


def test_a_function_may_refer_to_a_type_that_cython_made():
    kind = type(np.random.default_rng)
    first, plain = ratiogym.evaluate(
        "paging", {"first": lambda obs: int(kind is None), "plain": lambda obs: 0}, episodes=2
    )
    assert first.alg == plain.alg

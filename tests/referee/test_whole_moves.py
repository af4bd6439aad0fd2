"""Proofs for file caching, whose requests take several steps, through its table of whole moves."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from support import make, play

import ratiogym
from ratiogym import InputError, certify, evaluate, solve

PROBLEM = "file-caching"
SMALL = {"capacity": 3, "sizes": [1, 1, 2]}
TWO_MUST_GO = {"capacity": 2, "sizes": [1, 1, 2], "observation": "compact"}


def coin_flipper(obs, info):
    """Any action that the mask allows, each alike."""
    return np.array(info["action_mask"]) / sum(info["action_mask"])


def expected_cost(env, requests):
    """The coin flipper's, over every way in which the environment's own steps can go."""

    def after(actions):
        _, info = env.reset(options={"requests": requests})
        for action in actions:
            _, _, over, _, info = env.step(action)
            if over:
                return Fraction(info["alg"])
        allowed = [info["forced"]] if info["forced"] >= 0 else np.flatnonzero(info["action_mask"])
        return sum(after([*actions, action]) for action in allowed) / len(allowed)

    return after([])


def test_declining_is_worth_one_more_slot():
    """With 2 slots, 3 pages and the right to decline, the values are those of 3 slots."""
    solution = solve(PROBLEM, capacity=2, sizes=[1, 1, 1])
    assert solution.lower == pytest.approx(11 / 6) == solution.upper
    verdict = certify(PROBLEM, "lru", capacity=2, sizes=[1, 1, 1])
    assert verdict.lower == 3 == verdict.upper


@pytest.mark.parametrize("cost", ["misses", "bytes"])
@pytest.mark.parametrize("name", ["lru", "sieve", "s3-fifo", "landlord"])
def test_a_baseline_s_worst_case_is_that_of_every_short_sequence(name, cost):
    game = {"capacity": 4, "sizes": [1, 2, 3], "cost": cost}
    env = make(PROBLEM, **game)
    policy, worst = ratiogym.load_policy(name, env), 0
    for requests in itertools.product(range(3), repeat=5):
        policy.reset()
        infos = [info for _, _, info in play(env, policy.act, list(requests))[1:]]
        worst = max(worst, *(info["ratio"] for info in infos))
    verdict = certify(PROBLEM, name, horizon=5, **game)
    assert verdict.lower == pytest.approx(worst) == verdict.upper


def test_coins_are_followed_through_several_evictions():
    env, worst = make(PROBLEM, **TWO_MUST_GO), 0
    for length in range(1, 5):
        for requests in map(list, itertools.product(range(3), repeat=length)):
            opt = play(env, lambda obs, info: 0, requests)[-1][2]["opt"]
            worst = max(worst, expected_cost(env, requests) / opt)
    verdict = certify(PROBLEM, coin_flipper, horizon=4, **TWO_MUST_GO)
    assert verdict.lower == pytest.approx(worst) == verdict.upper


def test_the_solved_policy_plays_in_steps_and_has_the_value():
    game = {"capacity": 4, "sizes": [1, 2, 3], "cost": "bytes"}
    solution, verdict = solve(PROBLEM, **game), certify(PROBLEM, "solved", **game)
    assert verdict.upper == pytest.approx(solution.upper, abs=1e-4) and verdict.upper > 1
    score = evaluate(PROBLEM, "solved", episodes=5, requests="uniform", **game)["solved"]
    assert score.opt < score.alg == score.missed_bytes < solution.upper * score.opt


def test_a_certificate_checks_alone_and_only_against_its_policy(tmp_path):
    path = tmp_path / "proof.json"
    certify(PROBLEM, "lru", **SMALL, save=path)
    assert ratiogym.check_certificate(path) and ratiogym.check_certificate(path, "lru")
    assert not ratiogym.check_certificate(path, "s3-fifo")


@pytest.mark.parametrize(
    ("parameters", "cause"), [({}, "40 objects"), (SMALL | {"bound": "flow"}, "leave out bound")]
)
def test_no_proof_is_against_a_bound_on_the_optimum(parameters, cause):
    with pytest.raises(InputError, match=cause):
        certify(PROBLEM, "lru", **parameters)
    with pytest.raises(InputError, match=cause):
        solve(PROBLEM, **parameters)

"""Ratios that are known from theory come out by computation."""

import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from support import TRIANGLE

import ratiogym
from ratiogym.errors import InputError

LINE_0_1_3 = [[0, 1, 3], [1, 0, 2], [3, 2, 0]]


def cache(k, pages, **more):
    return {"k": k, "pages": pages, **more}


@pytest.mark.parametrize(
    ("problem", "policy", "parameters", "expected"),
    [
        *(
            ("paging", policy, cache(k, pages), k)
            for policy in ("lru", "fifo", "marking")
            for k, pages in ((2, 3), (3, 5), (4, 6))
        ),
        ("paging", "lru", cache(4, 5, opt_k=3), 2),
        ("paging", "random-marking", cache(2, 4), 2),
        ("paging", "random-marking", cache(3, 5), "8/3"),
        ("paging", "random-marking", cache(3, 4), "11/6"),
        ("paging", "random-marking", cache(3, 4, adversary="adaptive"), 3),
        ("paging", "equitable", cache(2, 4), "3/2"),
        ("k-server", "work-function", {"k": 2, "metric": TRIANGLE}, 2),
        ("k-server", "double-coverage", {"k": 2, "metric": "line", "points": 5}, 2),
        ("ski-rental", "break-even", {"buy": 4}, "7/4"),
        ("ski-rental", "randomized", {"buy": 4}, "256/175"),
        ("elevator", "break-even", {"stairs": 10, "ride": 3}, "17/10"),
        ("elevator", "wait-stairs", {"stairs": 10, "ride": 3}, 2),
        ("pessimal-paging", "random-mru", cache(2, 3), "1/2"),
        ("pessimal-paging", "random-mru", cache(3, 4), "1/3"),
        ("pessimal-paging", "lru", cache(2, 3), 0),
        ("pessimal-paging", "lru", cache(3, 4), 0),
        # The smallest sizes.
        ("paging", "lru", cache(1, 3), 1),
        ("paging", "random", cache(1, 1), 1),
        ("paging", "random", cache(3, 3), 1),
        ("paging", "lru", cache(3, 2), 1),
        ("paging", "lru", cache(3, 3, opt_k=2), 0),
        ("paging", "lru", cache(2, 3, horizon=1), 1),
        ("paging", "random", cache(2, 3, horizon=1, warm=True, adversary="adaptive"), 1),
        ("pessimal-paging", "random-mru", cache(2, 2), 1),
        ("k-server", "greedy", {"k": 1, "metric": TRIANGLE}, 1),
        ("k-server", "harmonic", {"k": 3, "metric": TRIANGLE}, 1),
        ("ski-rental", "randomized", {"buy": 1}, 1),
        ("ski-rental", "never-buy", {"buy": 4, "horizon": 1}, 1),
        ("secretary", "optimal", {"n": 1}, 1),
    ],
)
def test_exact_ratios(problem, policy, parameters, expected):
    verdict = ratiogym.certify(problem, policy, **parameters)
    assert verdict.label == "exact" and verdict.fraction == Fraction(expected)


def test_the_best_secretary_rule():
    verdict = ratiogym.certify("secretary", "optimal", n=100)
    assert verdict.exact and verdict.lower == pytest.approx(0.371043, abs=5e-7)


@pytest.mark.parametrize(
    ("problem", "policy", "parameters"),
    [
        ("paging", "lifo", cache(2, 3)),
        ("paging", "mru", cache(3, 5)),
        ("ski-rental", "never-buy", {"buy": 4}),
        ("k-server", "greedy", {"k": 2, "metric": LINE_0_1_3}),
    ],
)
def test_unbounded_policies_have_a_witness_that_grows(problem, policy, parameters):
    verdict = ratiogym.certify(problem, policy, **parameters)
    assert verdict.unbounded and verdict.upper is None
    short, long = (
        ratiogym.evaluate(problem, policy, requests=verdict.witness.requests(n), **parameters)
        for n in (50, 500)
    )
    assert long.results[0].ratio > 5 * short.results[0].ratio


def test_lfu_gets_worse_with_the_horizon():
    found = [ratiogym.certify("paging", "lfu", **cache(2, 3), horizon=n) for n in (8, 16, 32)]
    assert found[0].lower < found[1].lower < found[2].lower


def test_landlord_stays_within_k_where_lru_does_not():
    landlord, lru = (
        ratiogym.certify("weighted-paging", policy, k=2, weights=[1, 2, 8])
        for policy in ("landlord", "lru")
    )
    assert landlord.upper <= 2 < lru.lower


def test_a_larger_cache_can_have_a_ratio_below_one():
    verdict = ratiogym.certify("paging", "random", **cache(3, 4, opt_k=1), seconds=1)
    assert verdict.lower <= verdict.upper < 1


def test_a_slowly_mixing_policy_gets_a_tight_witness():
    verdict = ratiogym.certify("paging", "random", **cache(3, 5), seconds=2)
    assert 2.95 < verdict.lower <= 3 <= verdict.upper


def softmax(weights, k):
    def policy(obs):
        scores = obs[: 6 * k].reshape(k, 6) @ weights
        return np.exp(scores - scores.max()) / np.exp(scores - scores.max()).sum()

    return policy


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("sharpness", [7, 20])
def test_nearly_deterministic_policies_get_close_bounds(k, sharpness):
    nearly_lru = softmax(np.array([0, sharpness * (k - 1), 0, 0, 0, 0]), k)
    verdict = ratiogym.certify("paging", nearly_lru, **cache(k, 4), seconds=10)
    assert verdict.lower <= verdict.upper <= 1.02 * verdict.lower


def test_a_rare_escape_gives_a_large_ratio_and_not_an_unbounded_one():
    verdict = ratiogym.certify("paging", lambda obs: [0.999, 0.001], **cache(2, 3), seconds=2)
    assert 600 < verdict.lower <= verdict.upper < 1001


def test_the_rarest_choices_still_get_a_proof():
    sharp = softmax(np.random.default_rng(1).normal(size=6) * 100, 2)
    verdict = ratiogym.certify("paging", sharp, **cache(2, 4), seconds=2)
    assert verdict.lower <= verdict.upper < math.inf


def test_sampling_the_secretary_problem_shuffles_the_candidates():
    def opaque(obs):
        return int(obs[0] > 0.35 + 1e-3 * np.random.random() and obs[1] == 1)

    verdict = ratiogym.certify("secretary", opaque, n=10, seconds=1)
    assert verdict.label == "measured upper bound" and 0.38 < verdict.upper < 0.9


@pytest.mark.parametrize(
    ("policy", "parameters"),
    [
        ("lfu", cache(3, 5)),
        (lambda obs: int(obs[6] < obs[25]), cache(2, 4, observation="rich")),
        ("random", cache(3, 5, horizon=100_000)),
        ("lru", cache(3, 5, horizon=100_000)),
        ("lifo", cache(20, 40, warm=True, horizon=50)),
    ],
)
def test_what_is_too_large_gets_a_witness_and_no_proof(policy, parameters):
    verdict = ratiogym.certify("paging", policy, seconds=0.3, megabytes=100, **parameters)
    assert verdict.upper is None and verdict.lower >= 1 and verdict.witness.requests(1)
    assert verdict.unbounded or verdict.label.endswith("lower bound")


def test_instances_too_long_to_search_are_refused():
    with pytest.raises(InputError, match="too long"):
        ratiogym.certify("secretary", "half", n=10**6, seconds=0.1)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory in Linux's unit")
@pytest.mark.skipif(sys.platform != "linux", reason="It reads the peak memory from /proc.")
def test_a_huge_cache_is_searched_in_little_memory():
    """The peak is not read with `getrusage`, whose figure a child inherits from its parent."""
    script = (
        "import ratiogym, ratiogym.referee.budget as budget\n"
        "budget.LAST_STOP_SECONDS = 10**6\n"
        "verdict = ratiogym.certify('paging', 'lru', k=50, pages=200, seconds=1.5)\n"
        "assert verdict.label == 'lower bound', verdict\n"
        "print(verdict.lower, open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    lower, kilobytes = subprocess.check_output([sys.executable, "-c", script]).split()
    assert float(lower) == 50 and int(kilobytes) < 2 * 2**20


@pytest.mark.parametrize(
    "options", [{"horizon": 0}, {"adversary": "psychic"}, {"seconds": 0}, {"megabytes": -1}]
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        ratiogym.certify("paging", "lru", **cache(2, 3), **options)

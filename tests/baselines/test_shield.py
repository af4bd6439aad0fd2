"""The shield keeps its ratio and constant around any policy, and changes nothing until it must."""

import itertools
import re

import numpy as np
import pytest
from brute_force import over_caches
from hypothesis import given, settings
from hypothesis import strategies as st
from support import at_random, make, metrics, play
from table_policies import FORMS, Table

import ratiogym
from ratiogym import InputError
from ratiogym.api.names import online_policy
from ratiogym.baselines.catalogue import fallback_for
from ratiogym.envs.core.batch import Batch
from ratiogym.envs.registry import make_game
from ratiogym.policies.guaranteed import Tally
from ratiogym.policies.lottery import listed
from ratiogym.shield import shielded


def assert_confirmed(verdict):
    assert verdict.upper <= verdict.theorem.ratio
    assert verdict.constant <= verdict.theorem.constant


@pytest.mark.parametrize(
    ("problem", "policy", "parameters"),
    [
        ("paging", "mru", {"pages": 3}),
        ("paging", "lifo", {"pages": 4, "guarantee": 1.8}),
        ("paging", "mru", {"pages": 3, "warm": True, "guarantee": 1.5}),
        ("k-server", "greedy", {"points": [0, 1, 3], "guarantee": 2.5}),
        ("weighted-paging", "mru", {"weights": [0.5, 0.5, 1], "guarantee": 3}),
    ],
)
def test_the_referee_confirms_the_guarantee(problem, policy, parameters):
    assert_confirmed(ratiogym.certify(problem, f"shielded:{policy}", k=2, **parameters))


@pytest.mark.parametrize("pages", [3, 4])
def test_the_referee_confirms_it_around_a_table(pages):
    game = {"k": 2, "pages": pages, "observation": "compact"}
    inner = online_policy(Table("obs", 2, False, 1).policy(), make_game("paging", **game))
    assert_confirmed(ratiogym.certify("paging", shielded(inner, 1.9), **game))


def test_a_deterministic_fallback_holds_against_an_adaptive_adversary():
    game = {"k": 2, "points": [0, 1, 2], "guarantee": 3}
    verdict = ratiogym.certify("k-server", "shielded:harmonic", adversary="adaptive", **game)
    assert verdict.theorem.adversary == "adaptive"
    assert_confirmed(verdict)


def hostile(problem, name, length, **game):
    """Each request is one that the policy does not cover, and the lowest such."""
    requests = [0]
    env = make(problem, **game)
    player = ratiogym.load_policy(name, env)

    batch = Batch(env.unwrapped.game, 1)
    batch.reserve(length)
    batch.start(batch.rows)
    while len(requests) < length:
        batch.show(batch.rows, np.array(requests[-1:], np.int32))
        batch.serve(batch.rows, np.array([player.act(batch.episode.observation[0], batch.info(0))]))
        requests.append(int(batch.game.exposed(batch.state)[0].argmin()))
    return requests


def stepped(env, shield, requests, seed):
    """ALG and OPT after each request, and whether the fallback served it."""
    tally, counts = Tally(), [0]
    player = shield.counted_in(tally)
    player.reset(seed)

    def act(obs, info):
        action = player.act(obs, info)
        counts.append(tally.by_fallback)
        return action

    infos = [info for _, _, info in play(env, act, requests)[1:]]
    alg, opt = (np.array([info[total] for info in infos]) for total in ("alg", "opt"))
    return alg, opt, np.diff(counts)


def assert_kept(problem, name, requests, seeds=1, **game):
    """On every prefix. Returns how often the turn changed."""
    env = make(problem, **game)
    shield = ratiogym.load_policy(f"shielded:{name}", env)
    algs, opts, turns = zip(*(stepped(env, shield, requests, s) for s in range(seeds)), strict=True)
    theorem = shield.theorem()
    assert (np.mean(algs, axis=0) <= theorem.ratio * opts[0] + theorem.constant).all()
    assert all((each == turns[0]).all() for each in turns)  # The coins have no say in them.
    return np.count_nonzero(np.diff(turns[0]))


@pytest.mark.parametrize(("k", "seeds"), [(3, 4), (10, 2), (100, 1)])
def test_shifting_sequences_make_the_fallback_play_and_hand_back(k, seeds):
    """Two new pages in turn ruin MRU, and a scan then lets the optimum pay for the switch."""
    fresh, requests = itertools.count(k), list(range(k))
    for _ in range(2):
        requests += [next(fresh), next(fresh)] * (8 * k)
        requests += itertools.islice(fresh, 6 * k + 50)
    assert assert_kept("paging", "mru", requests, seeds, k=k, pages=next(fresh)) >= 4


@pytest.mark.parametrize(
    ("problem", "name", "game", "changes"),
    [
        ("paging", "lru", {"k": 100, "pages": 101}, 1),
        ("paging", "arc", {"k": 8, "pages": 9}, 2),
        ("paging", "lifo", {"k": 8, "pages": 9, "opt_k": 6, "warm": True}, 1),
        ("weighted-paging", "lru", {"k": 3, "weights": [0.1, 0.1, 0.1, 3], "guarantee": 9}, 1),
        ("k-server", "greedy", {"k": 2, "points": [0, 2**0.5, 9]}, 1),
    ],
)
def test_hostile_sequences(problem, name, game, changes):
    requests = hostile(problem, name, 1500, **game)
    assert assert_kept(problem, name, requests, **game) >= changes


def assert_surcharge_kept(problem, requests, start, **game):
    """The fallback takes over from random play, and must keep its bound on every stretch."""
    env = make(problem, **game)
    fallback = fallback_for(problem)(env.unwrapped.game)
    served, before = itertools.count(), at_random(env)
    steps = play(
        env, lambda *seen: (before if next(served) < start else fallback.rule.act)(*seen), requests
    )
    surcharge = fallback.surcharge * float(env.unwrapped.game.cost_scale.unit)
    for _, _, info in steps[start:]:
        cost, rise = (info[total] - steps[start][2][total] for total in ("alg", "opt"))
        assert cost <= fallback.ratio * rise + surcharge + 1e-9


@settings(max_examples=25, derandomize=True, deadline=None)
@given(metrics(4, 6), st.integers(1, 3), st.lists(st.integers(0, 3), min_size=1, max_size=8))
def test_a_fallback_can_take_over_anywhere(metric, k, cycle):
    requests = [*range(len(metric))] * 2 + cycle * 12
    assert_surcharge_kept("k-server", requests, 8, k=k, metric=metric)
    weights = [1 + distance for distance in metric[0]]
    assert_surcharge_kept("weighted-paging", requests, 8, k=3, opt_k=k, weights=weights)


def expected_misses(rule, cache, requests):
    """After each request, exactly."""

    states, total = {(cache, rule.first_memory()): 1}, 0
    for page in requests:
        after = {}
        for (held, memory), prob in states.items():
            hit = page in held
            info = {"request": page, "cache": list(held), "forced": held.index(page) if hit else -1}
            total += 0 if hit else prob
            for slot, p in listed(info["forced"] if hit else rule.choose(memory, None, info)):
                for kept, q in listed(rule.remember(memory, slot, None, info)):
                    state = (*held[:slot], page, *held[slot + 1 :]), kept
                    after[state] = after.get(state, 0) + prob * p * q
        states = after
        yield total


@pytest.mark.parametrize("k", [2, 3])
def test_equitable_from_a_foreign_cache_pays_at_most_k_more(k):
    fallback = fallback_for("paging")(make_game("paging", k=k, pages=5))
    for requests in np.random.default_rng(k).integers(0, 5, (8, 12)).tolist():
        misses = expected_misses(fallback.rule, tuple(range(k)), requests)
        for cost, cold in zip(misses, over_caches(requests, k), strict=True):
            assert cost <= fallback.ratio * max(0, cold - k) + k + 1e-9


@pytest.mark.parametrize("game", [{}, {"warm": True}, {"opt_k": 3}])
def test_the_fast_path_is_the_definition_until_the_fallback_plays(game):
    env, rng, outcomes = make("paging", k=4, pages=7, **game), np.random.default_rng(0), set()
    for name in ("mru", "lifo", "arc"):
        shield = ratiogym.load_policy(f"shielded:{name}", env)
        requests = np.concatenate([rng.integers(0, 5, 30), [5, 6] * 20]).astype(np.int32)
        alg, _, by_fallback = stepped(env, shield, requests, 0)
        for length in range(1, len(requests) + 1):
            expected = None if by_fallback[:length].any() else alg[length - 1]
            assert shield.replay(requests[:length], 0) == expected
            outcomes.add(expected is None)
    assert outcomes == {True, False}


class OwnCache:
    """Keeps track of the cache itself, and would notice being overruled."""

    def reset(self):
        self.cache, self.last = [-1] * 3, 0

    def act(self, obs, info):
        if info["cache"] != self.cache:
            raise RuntimeError("It was overruled.")
        self.last = self.last if info["forced"] == -1 else info["forced"]
        self.cache[self.last] = info["request"]
        return self.last


def test_an_object_is_never_overruled_and_results_show_the_fallback_s_share():
    game = {"k": 3, "pages": 5, "requests": [0, 1, 2, *[3, 4] * 50]}
    shield = shielded(online_policy(OwnCache, make_game("paging", **game)))
    _, _, by_fallback = stepped(make("paging", **game), shield, None, 0)
    for warmup in (0, 10):
        policies = {"own": shield, "built-in": "shielded:mru", "lru": "lru"}
        result = ratiogym.evaluate("paging", policies, episodes=3, warmup=warmup, **game)
        share = by_fallback[warmup:].mean()
        assert [score.fallback_share for score in result] == [share, share, None]
    assert 0 < share < 1
    assert result["own"].as_dict()["constant"] == 5 * 3 + 1
    assert f"{100 * share:.3g} %" in str(result)


@pytest.mark.parametrize("form", FORMS)
def test_a_policy_keeps_its_own_view_and_cost_while_the_credit_lasts(form):
    game = {"k": 6, "candidates": 3, "observation": "rich", "length": 60, "episodes": 2}
    inner = online_policy(
        Table(form, 3, False, 0).policy(),
        make_game("paging", k=6, candidates=3, observation="rich"),
    )
    plain, guarded = ratiogym.evaluate("paging", {"a": inner, "b": shielded(inner)}, **game)
    assert (guarded.alg, guarded.fallback_share) == (plain.alg, 0)


def test_the_fallback_may_evict_what_is_not_on_offer():
    game = make_game("paging", k=6, pages=9, candidates=2)
    shield = shielded(online_policy(lambda obs: 0, game))
    requests = [*range(6), *[6, 7] * 100]
    alg, opt, _ = stepped(make("paging", k=6, pages=9), shield, requests, 0)
    assert alg[-1] <= shield.theorem().ratio * opt[-1] + shield.theorem().constant


def test_a_duel_counts_the_fallback_s_requests():
    game = {"k": 2, "points": [0, 1, 3], "length": 200, "episodes": 2}
    (score,) = ratiogym.evaluate("k-server", "shielded:greedy", adversary="cruel", **game)
    assert 0 < score.fallback_share < 1


@pytest.mark.parametrize("k", [1, 2, 100, 10**6])
def test_paging_s_constant_is_linear_in_k(k):
    theorem = online_policy("shielded:lru", make_game("paging", k=k, pages=k + 1)).theorem()
    assert theorem.ratio == pytest.approx(1.1 * (1 / np.arange(1, k + 1)).sum())
    assert theorem.constant <= 15 * k


def test_solved_is_the_fallback_where_the_guarantee_needs_it():
    game = {"k": 2, "points": [0, 1, 2]}
    shield = online_policy("shielded:greedy", make_game("k-server", guarantee=1.9, **game))
    assert "solved" in shield.theorem().source
    requests = hostile("k-server", "greedy", 100, **game) + [0, 1, 2] * 150
    assert assert_kept("k-server", "greedy", requests, 2, guarantee=1.9, **game) >= 2
    least = ratiogym.solve("k-server", **game).upper
    with pytest.raises(InputError, match="its fallback solved") as refusal:
        ratiogym.evaluate("k-server", "shielded:greedy", guarantee=1.01, **game)
    assert least <= float(re.findall(r"can is ([\d.]+)", str(refusal.value))[0]) <= least + 1e-6


@pytest.mark.parametrize(
    ("problem", "policy", "game", "cause"),
    [
        ("paging", "shielded:lru", {"k": 3, "guarantee": 1.8}, "least that it can is 1.833334"),
        ("paging", "shielded:lru", {"k": 8, "opt_k": 5, "guarantee": 1.9}, "can is 2,"),
        ("weighted-paging", "shielded:lru", {"k": 50, "guarantee": 9}, "can is 50,"),
        ("paging", "marked:shielded:lru", {}, "put shielded: first"),
        ("paging", "shielded", {}, "Name the policy"),
        ("pessimal-paging", "shielded:mru", {}, "has no shield"),
    ],
)
def test_what_cannot_be_kept_is_refused(problem, policy, game, cause):
    with pytest.raises(InputError, match=cause):
        ratiogym.evaluate(problem, policy, **game)

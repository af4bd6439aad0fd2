"""The parts of self-play, one by one. What the methods reach is measured in benchmarks/."""

import numpy as np
import pytest
from support import TRIANGLE

import ratiogym
from ratiogym.agents.methods.best_response.beam import promising_lassos
from ratiogym.agents.methods.best_response.cycle_costs import ratios_and_gradient, unroll
from ratiogym.agents.methods.best_response.exact_gradient import best_round, softmax_adversary_for
from ratiogym.agents.methods.evolution.pool import CyclePool
from ratiogym.agents.methods.evolution.training import DECISIONS, PoolEpisodes
from ratiogym.agents.network import Architecture, Network, NetworkPolicy, thresholded
from ratiogym.agents.planning import choose_settings
from ratiogym.envs.registry import make_game
from ratiogym.policies.lottery import RESOLUTION, quantise

VIEW = {"observation": "work-function"}


@pytest.mark.parametrize(
    ("problem", "size"),
    [
        ("paging", {"k": 3, "pages": 4, "warm": True}),
        ("weighted-paging", {"k": 2, "weights": [1, 2, 4], "warm": True}),
        ("k-server", {"k": 2, "metric": TRIANGLE}),
    ],
)
def test_the_beam_search_finds_the_worst_case_that_the_referee_proves(problem, size):
    game = make_game(problem, **size, **VIEW)
    architecture = Architecture.for_algorithm(game, 8, 0)
    weights = architecture.random_weights(0)
    network = Network(architecture, weights | {"out": 100 * weights["out"]})
    verdict = ratiogym.certify(problem, NetworkPolicy(game, network), seconds=2, **size, **VIEW)

    adversary, rng, worst = softmax_adversary_for(game, 0), np.random.default_rng(0), 1.0
    probs = network.probabilities(adversary.observations)
    probs /= probs.sum(axis=1, keepdims=True)
    for _ in range(4):
        lassos = promising_lassos(adversary.tables, probs, worst, rng)
        unrolled = unroll(adversary.tables, lassos)
        ratios, _ = ratios_and_gradient(adversary.tables, probs, unrolled, np.zeros(len(lassos)))
        worst = max(worst, ratios.max())
    assert 0.85 * verdict.lower <= worst <= 1.01 * verdict.upper


def test_a_threshold_drops_rare_actions_and_keeps_equal_ones_equal():
    weights = np.random.default_rng(0).random((200, 5)) ** 8
    weights[:, 1:3] = weights[:, :1]
    probs = thresholded(weights, 0.03)
    kept = weights * (weights >= 0.03 * weights.max(axis=1, keepdims=True))
    np.testing.assert_allclose(probs, kept / kept.sum(axis=1, keepdims=True), atol=1e-4)
    assert ((probs > 0) == (kept > 0)).all()
    np.testing.assert_allclose(quantise(probs), probs * RESOLUTION, atol=1e-3, rtol=0)
    assert (quantise(probs[:, ::-1]) == quantise(probs)[:, ::-1]).all()


def test_an_earlier_round_is_kept_only_if_its_proof_is_telling():
    earlier = {"witness": 1.5, "proved": 1.6}
    assert best_round([earlier, {"witness": 1.55, "proved": 1.9}], maximise=False) == 1
    assert best_round([earlier, {"witness": 1.59, "proved": 1.9}], maximise=False) == 0
    assert best_round([earlier, {"witness": 1.65, "proved": 1.7}], maximise=False) == 0
    assert best_round([earlier, {"witness": None}], maximise=False) == 0
    assert best_round([{}, {}], maximise=False) == 1
    assert best_round([{"proved": 0.3}, {"witness": 0.2, "proved": 0.2}], maximise=True) == 0


def lru_against(pool, steps):
    """Yields the episodes after each step."""
    episodes = PoolEpisodes(pool.game, 32, pool)
    episodes.restart(np.arange(32))
    for _ in range(steps):
        observations = episodes.batch.episode.observation
        episodes.step(ratiogym.observation_fields(observations, "paging").recency.argmax(axis=1))
        yield episodes
        if episodes.done.any():
            episodes.restart(np.flatnonzero(episodes.done))


def test_the_pool_breeds_the_worst_case_of_lru_and_can_be_restored():
    size = {"k": 6, "pages": 12, "warm": True, "length": 600}
    pool = CyclePool(make_game("paging", skip_hits=True, **size), seed=0)
    for _ in lru_against(pool, 20 * DECISIONS):
        pass
    leader = pool.sequences()[0]["cycle"]
    assert ratiogym.evaluate("paging", "lru", requests=leader, **size).results[0].ratio > 5.5
    again = CyclePool(pool.game, seed=1)
    again.restore(pool.state())
    pool.restore(pool.state())  # Which ranks it afresh.
    assert again.records == pool.records and again.sequences() == pool.sequences()


def test_the_rewards_do_not_tell_a_bad_cycle_from_a_mild_one():
    pool = CyclePool(make_game("paging", k=6, pages=12, warm=True, length=600, skip_hits=True), 0)
    rewards = np.array([episodes.rewards for episodes in lru_against(pool, 10 * DECISIONS)])
    assert abs(rewards.mean()) < 0.1 * rewards.std()


@pytest.mark.parametrize(
    ("problem", "size", "method", "observation"),
    [
        ("paging", {"k": 3, "pages": 5}, "best-response", "work-function"),
        ("paging", {"k": 8, "pages": 16}, "evolution", "work-function"),
        ("paging", {"k": 8, "pages": 16, "candidates": 4}, "evolution", "compact"),
        ("k-server", {"k": 10, "points": 25}, "evolution", "default"),
    ],
)
def test_the_method_goes_by_the_size(problem, size, method, observation):
    game = make_game(problem, **size)
    settings = choose_settings(game, True, None, None, {"adaptive": False}, {})
    assert (settings.method, settings.game["observation"]) == (method, observation)


def test_sampled_self_play_learns_and_leaves_both_players(tmp_path):
    size = {"k": 8, "pages": 16}
    arguments = {"steps": 150_000, "settings": {"environments": 32}, "out": tmp_path / "run"}
    run = ratiogym.train("paging", self_play=True, **arguments, **size)
    met = ratiogym.evaluate("paging", "lru", adversary=run, episodes=5, warm=True, **size)
    assert met["lru"].ratio > 1
    assert "evolving pool" in ratiogym.report(run, out=tmp_path / "report").read_text()

    # It starts as random eviction, whose worst case is a new page and then all k, over and over.
    phases = [page for new in [7, 8] * 10 for page in [new, *range(7)] * 20]
    players = {"learned": run, "random": "random"}
    found = ratiogym.evaluate("paging", players, requests=phases, episodes=20, warm=True, **size)
    assert found["learned"].ratio < 0.7 * found["random"].ratio, found

"""The compiled replay of a paging network, against stepping its definition."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ratiogym.agents.network import Architecture, Network, as_policy
from ratiogym.agents.replay.history import describe_pages
from ratiogym.baselines.paging import Guarded, Marked
from ratiogym.compiler.functions import start_numba
from ratiogym.envs.core.requests import RequestBatch
from ratiogym.envs.core.streams import derive
from ratiogym.envs.paging.history import FIELDS, RECORD_SIZE, describe_page, note_request
from ratiogym.envs.registry import make_game
from ratiogym.errors import InputError
from ratiogym.referee.evaluation.playing import costs
from ratiogym.shield import shielded

GAMES = [
    {"k": 12, "pages": 30, "observation": "rich", "candidates": 5, "mask": "layered"},
    {"k": 4, "pages": 6, "observation": "rich", "warm": True},
    {"k": 5, "pages": 9, "observation": "compact", "opt_k": 3},
    {"k": 4, "pages": 9, "predictions": "popu", "mask": "layered"},
    {"k": 4, "pages": 9, "predictions": "popu", "observation": "rich"},
]
WRAPPERS = {
    "alone": lambda policy: policy,
    "marked": lambda policy: Marked(policy.game, policy),
    "guarded": lambda policy: Guarded(policy.game, policy),
    "shielded": shielded,
}
start_numba()
describe_pages_compiled = numba.njit(describe_pages)


def network_policy(game, greedy):
    architecture, rng = Architecture.for_algorithm(game, 7, 3), np.random.default_rng(0)
    shapes = architecture.shapes().items()
    weights = {name: rng.normal(0, 0.5, shape).astype(np.float32) for name, shape in shapes}
    return as_policy(game, Network(architecture, weights, greedy))


def replayed_and_stepped(policy, sequences, monkeypatch):
    """The cost of each sequence, which is played with a seed of its own."""
    instances, rows = RequestBatch.of(sequences), np.arange(len(sequences))
    replayed = costs(policy, instances, rows, derive(0, rows))
    monkeypatch.setattr(type(policy), "replay", lambda *_: None)
    return replayed.tolist(), costs(policy, instances, rows, derive(0, rows)).tolist()


@pytest.mark.parametrize("greedy", [True, False])
@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("parameters", GAMES)
def test_the_replay_has_the_misses_of_the_definition(parameters, wrapper, greedy, monkeypatch):
    monkeypatch.setattr("ratiogym.agents.replay.loop.CHUNK", 100)
    game = make_game("paging", **parameters)
    policy, rng = WRAPPERS[wrapper](network_policy(game, greedy)), np.random.default_rng(1)
    sequences = [rng.integers(game.pages, size=size, dtype=np.int32) for size in (350, 240, 1)]
    assert policy.replay(sequences[0], 0) is not None
    replayed, stepped = replayed_and_stepped(policy, sequences, monkeypatch)
    assert replayed == stepped


@pytest.mark.parametrize("wrapper", ["marked", "guarded", "shielded"])
def test_a_wrapper_that_must_step_in_has_the_same_misses(wrapper, monkeypatch):
    game = make_game("paging", k=4, pages=5, observation="compact")
    newest_first = network_policy(game, greedy=False)
    for weights in newest_first.network.weights.values():
        weights[:] = 0
    newest_first.network.weights["direct"][1] = -12  # Recency.
    requests = np.array([0, 1, 2, *[3, 4] * 200], np.int32)
    replayed, stepped = replayed_and_stepped(
        WRAPPERS[wrapper](newest_first), [requests] * 3, monkeypatch
    )
    assert replayed == stepped
    assert max(replayed) < newest_first.replay(requests, 0)


def test_a_page_outside_the_game_is_refused():
    with pytest.raises(InputError, match="request"):
        network_policy(make_game("paging", k=2, pages=3), True).replay(np.array([0, 3]), 0)


@settings(max_examples=30)
@given(k=st.integers(1, 1000), longest_gap=st.integers(1, 10**7), seed=st.integers(0, 2**32))
def test_all_pages_at_once_have_the_history_of_each_alone(k, longest_gap, seed):
    rng, records, time = np.random.default_rng(seed), np.zeros((9, RECORD_SIZE)), 0
    # One page passes the highest count, and the last is as in a warm start, never requested.
    for page in rng.choice(8, size=600, p=[0.6, 0.2, 0.1, 0.05, 0.03, 0.01, 0.008, 0.002]):
        time += int(longest_gap ** rng.random())
        note_request(records[page], time / k, rng.random() < 0.9, rng.random() < 0.5)
    now, pages = (time + 1) / k, rng.permutation(9).astype(np.int32)
    alone, at_once = np.zeros((9, len(FIELDS)), np.float32), np.zeros((len(FIELDS), 9))
    for page, row in zip(pages, alone, strict=True):
        describe_page(records[page], now, row)
    describe_pages_compiled(records, pages, now, at_once)
    assert at_once.T.tolist() == alone.tolist()

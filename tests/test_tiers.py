"""A small job is not compiled, and its results are those of the machine code to the last bit."""

import subprocess
import sys
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ratiogym
from ratiogym.baselines.paging import WITHOUT_PREDICTIONS
from ratiogym.baselines.paging.eviction import tiered
from ratiogym.cli import terminal
from ratiogym.compiler import Shortcut, Tiered, compiled, functions, pauses
from ratiogym.display import waiting
from ratiogym.envs.core import driver, instance_buffer, streams
from ratiogym.envs.core.batch import Batch
from ratiogym.envs.core.rules import leaves
from ratiogym.envs.paging.belady import optimal_misses
from ratiogym.envs.registry import ENV_IDS, make_game

pytestmark = pytest.mark.filterwarnings("error")  # NumPy warns of an integer that overflows.
PAGES = 12
sequences = st.lists(st.integers(0, PAGES - 1), min_size=1, max_size=150)


@pytest.mark.parametrize("policy", WITHOUT_PREDICTIONS, ids=lambda policy: policy.name)
@given(sequences, st.integers(1, 9), st.booleans(), st.integers(0, 2**32 - 2))
def test_a_replay_on_lists_has_the_compiled_misses(policy, requests, k, warm, seed):
    replay, numpy_before = tiered(policy.compiled_replay), np.random.get_state()[1].copy()
    arguments = np.array(requests * 3, np.int32), PAGES, k, k * warm, seed
    np.testing.assert_array_equal(
        replay.plain(*arguments), replay.compiled(*arguments), strict=True
    )
    np.testing.assert_array_equal(np.random.get_state()[1], numpy_before)


@given(sequences, st.integers(1, 9), st.booleans())
def test_both_forms_of_beladys_rule_agree(requests, slots, warm):
    arguments = np.array(requests, np.int32), PAGES, slots, warm
    assert optimal_misses.plain(*arguments) == optimal_misses.compiled(*arguments)


@given(st.integers(0, 2**64 - 1), st.integers(0, 2**62), st.integers(0, 2**32))
def test_numpy_draws_the_compiled_numbers(seed, first, table_seed):
    rng = np.random.default_rng(table_seed)
    weights = rng.integers(3, size=(4, 6)) + np.eye(4, 6)  # With zeros, so that bounds repeat.
    rows = rng.integers(4, size=(3, 9), dtype=np.int32)

    def drawn(form):
        keys, uniform, choices = np.empty(3, np.uint64), np.empty((3, 9)), rows.copy()
        getattr(streams._fill_keys, form)(np.full(3, seed, np.uint64), first + np.arange(3), keys)
        getattr(streams._fill_uniform, form)(keys, first, uniform)
        getattr(streams._fill_choices, form)(weights.cumsum(axis=1), uniform.round(1), choices)
        return keys.tolist(), uniform.tolist(), choices.tolist()

    assert drawn("plain") == drawn("compiled")


CORNERS = [[0, 0], [1, 0.3], [2, 5], [0.7, 1], [3, 3], [4, 0.1]]
INTERPRETED = [
    ("ski-rental", {}),
    ("ski-rental", {"buy": 7.3, "rent": 0.9, "observation": "price"}),
    ("ski-rental", {"buy": 1e30, "rent": 1e29, "predictions": "any"}),
    ("elevator", {"stairs": 9.5, "ride": 2}),
    ("secretary", {"n": 7, "hidden_count": True, "observation": "size"}),
    ("paging", {}),
    ("paging", {"k": 1, "warm": True, "observation": "compact", "reward": "regret"}),
    ("paging", {"k": 12, "opt_k": 7, "candidates": 5, "requests": "scans"}),
    ("k-server", {}),
    ("k-server", {"k": 1, "reward": "cost"}),
    ("k-server", {"k": 4, "metric": "euclidean", "points": CORNERS, "start": [0, 0, 1, 2]}),
]


def states_in_play(game, skip_hits, form, monkeypatch):
    """The bytes of all arrays after each call of each of the driver's loops."""
    loops = driver.Driver(*(getattr(loop, form) for loop in driver._driver(game.rules)))
    monkeypatch.setattr("ratiogym.envs.core.batch.driver_for", lambda rules: loops)
    batch, rng, seen = Batch(game, 4, skip_hits=skip_hits), np.random.default_rng(0), []
    instances = game.source(streams.Streams(streams.derive(0, batch.rows)))

    def note():
        seen.append([array.tobytes() for array in leaves((batch.state, batch.episode))])

    def actions():
        return rng.integers(game.action_space.n, size=4) * (rng.random(4) < 0.3)

    batch.load(batch.rows, instances)
    batch.begin(batch.rows)
    while not batch.episode.done.all():
        note()
        batch.step(actions())
    note()
    batch.run_out()
    note()
    batch._driver.start(game.constants, batch.state, batch.episode, batch.rows)
    for requests in batch.episode.requests.T[:20]:
        batch.show(batch.rows, np.ascontiguousarray(requests))
        batch.serve(batch.rows, actions())
        note()
    batch.settle(batch.rows)
    note()
    return seen


@pytest.mark.parametrize(("problem", "parameters"), INTERPRETED)
@pytest.mark.parametrize("skip_hits", [False, True])
def test_interpreted_rules_leave_the_compiled_state(problem, parameters, skip_hits, monkeypatch):
    game = make_game(problem, **parameters)
    plain = states_in_play(game, skip_hits, "plain", monkeypatch)
    assert plain == states_in_play(game, skip_hits, "compiled", monkeypatch)


def test_only_the_rules_that_are_compared_here_are_interpreted():
    compared = {problem for problem, _ in INTERPRETED}
    assert {name for name in ENV_IDS if make_game(name).rules.interpret} == compared
    for problem in ("paging", "k-server"):
        assert not make_game(problem, observation="rich").rules.interpret


def test_an_episode_goes_on_unchanged_across_the_switch(monkeypatch):
    def played():
        env = gym.make("ratiogym/Paging-v0", length=3000)
        env.reset(seed=0)
        return [env.step(t % 4)[0].tobytes() for t in range(3000)], env.unwrapped._batch

    expected, _ = played()
    monkeypatch.setattr(Tiered, "enabled", True)
    monkeypatch.setattr(Tiered, "_is_on_disk", False)
    monkeypatch.setattr(driver, "ALLOWANCE", 5000)
    monkeypatch.setattr(driver, "_driver", driver._driver.__wrapped__)
    observations, batch = played()
    assert observations == expected and batch._driver.step._has_switched


@pytest.mark.parametrize("env_id", ["SkiRental", "Paging", "KServer", "Secretary"])
def test_both_forms_hand_out_the_same_episodes(env_id, monkeypatch):
    hand_out = instance_buffer._hand_out

    def episodes(form):
        monkeypatch.setattr(instance_buffer, "_hand_out", form)
        env = gym.make(f"ratiogym/{env_id}-v0").unwrapped
        for seed in [0] + [None] * 300:  # More than one buffer holds.
            env.reset(seed=seed)
            yield env._batch.episode.requests.tobytes(), env._batch.episode.length.tobytes()

    assert list(episodes(hand_out.plain)) == list(episodes(hand_out.compiled))


def doubled(values):
    return 2 * len(values)


@pytest.mark.parametrize(
    ("on_disk", "works", "interpreted"),
    [(False, [2] * 7, 5), (False, [3, 11, 1], 1), (True, [3, 3], 0)],
)
def test_a_function_is_compiled_once_that_pays(on_disk, works, interpreted, monkeypatch):
    monkeypatch.setattr(Tiered, "enabled", True)
    monkeypatch.setattr(Tiered, "_is_on_disk", on_disk)
    functions.start_numba()
    expected = [-1] * interpreted + [2 * work for work in works[interpreted:]]
    shortcut = Shortcut(Tiered(lambda values: -1, compiled(doubled), len, allowance=10))
    assert [shortcut.call(np.zeros(count)) for count in works] == expected


def test_a_first_job_imports_no_numba(tmp_path):
    program = """
import sys, gymnasium, ratiogym
for name in ("SkiRental", "Paging", "KServer", "Secretary"):
    env = gymnasium.make(f"ratiogym/{name}-v0")
    env.reset(seed=0)
    for _ in range(500):
        if env.step(0)[2]:
            env.reset()
assert not {"numba", "scipy"} & sys.modules.keys()
assert len(ratiogym.evaluate("paging").results) == 15
assert "numba" not in sys.modules
ratiogym.evaluate("paging", "fifo", length=100_000)
assert "numba" in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


def test_each_long_pause_is_announced_once(monkeypatch, capsys):
    now = 100.0
    monkeypatch.setattr(pauses.time, "monotonic", lambda: now)
    monkeypatch.setattr(pauses, "NOTICE_AFTER_SECONDS", 1)
    compilations, announced = pauses.Compilations(), []
    # Each is a wait and then a compilation. The first three are one pause.
    for wait, seconds in [(0, 0.6), (0.1, 0.6), (0.1, 5), (30, 0.5), (30, 3)]:
        now += wait
        compilations.start()
        now += seconds
        compilations.announce_if_long()
        compilations.end()
        announced.append(pauses.NOTICE in capsys.readouterr().err)
    assert announced == [False, True, False, False, True]
    assert compilations.seconds == pytest.approx(9.7)


def test_numba_reports_its_compilations(monkeypatch, capsys):
    monkeypatch.setattr(pauses, "NOTICE_AFTER_SECONDS", 0)
    monkeypatch.setattr(pauses, "SAME_PAUSE_SECONDS", 0)
    assert compiled(lambda x: x + 1)(1) == 2
    assert pauses.NOTICE in capsys.readouterr().err


def test_a_silent_command_says_that_it_is_working(monkeypatch, capsys):
    monkeypatch.setattr(waiting, "SILENT_SECONDS", 0)
    with terminal.working("evaluate") as display:
        display._reminder._timer.join()
    assert capsys.readouterr().err == "evaluate: working\n"


@pytest.mark.parametrize(
    ("is_terminal", "progress", "expected"),
    [(True, None, ["ratiogym.evaluate is working."]), (True, len, []), (False, None, [])],
)
def test_a_call_from_python_gets_a_reminder_only_in_a_terminal(
    is_terminal, progress, expected, monkeypatch
):
    reminders = []
    monkeypatch.setattr(sys, "stderr", SimpleNamespace(isatty=lambda: is_terminal))
    monkeypatch.setattr(
        waiting, "Reminder", lambda text: reminders.append(text) or SimpleNamespace(cancel=bool)
    )
    ratiogym.evaluate("paging", "lru", progress=progress)
    assert reminders == expected

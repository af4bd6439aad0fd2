"""A run beside other runs, on a failing disk, with bad settings, and when it is told to stop."""

import contextlib
import errno
import math
import os
import pickle
import random
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import torch
from settings_to_try import DUELLED
from stable_baselines3 import DQN, PPO
from support import make

import ratiogym
from ratiogym import InputError
from ratiogym.agents import session
from ratiogym.agents.methods import ADVERSARY, EVOLUTION, POPULATION, SAMPLED
from ratiogym.agents.methods.memory import refuse_oversized
from ratiogym.agents.planning import game_to_train_in
from ratiogym.agents.run_lock import LOCK, held, new_folder
from ratiogym.agents.settings import preset
from ratiogym.envs.registry import ENV_IDS, game_class, make_game

TINY = {"environments": 2, "hidden": 4}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def train(steps=128, settings=TINY, **arguments):
    return ratiogym.train("ski-rental", buy=2, steps=steps, settings=settings, **arguments)


def files_in(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def generators():
    return pickle.dumps((random.getstate(), np.random.get_state(), torch.get_rng_state().numpy()))


@pytest.mark.parametrize("ending", [None, KeyboardInterrupt, ZeroDivisionError])
def test_the_callers_generators_are_left_as_they_were(ending):
    def end(*progress):
        if ending:
            raise ending

    before = generators()
    with pytest.raises(ending) if ending else contextlib.nullcontext():
        train(progress=end)
    assert generators() == before


@pytest.mark.parametrize("kind", [PPO, DQN])
def test_loading_a_model_leaves_the_generators_too(kind):
    env = make("ski-rental")
    model = kind("MlpPolicy", env, seed=1)
    model.save("model.zip")
    before = generators()
    for source in (model, "model.zip"):
        ratiogym.load_policy(source, env)
    assert generators() == before


def test_a_second_thread_is_refused_and_disturbs_nothing():
    def train_meanwhile(*progress):
        with ThreadPoolExecutor(1) as thread, pytest.raises(InputError, match="Another thread"):
            thread.submit(train).result()

    disturbed = train(progress=train_meanwhile)
    with ThreadPoolExecutor(1) as thread:
        alone = thread.submit(train).result()
    np.testing.assert_equal(disturbed.checkpoint.state, alone.checkpoint.state)


def test_a_run_has_one_writer_and_any_number_of_readers():
    def intrude(*progress):
        with pytest.raises(InputError, match="Another training is writing"):
            ratiogym.train(resume="run", steps=192)
        seen.append(ratiogym.open_run("run").checkpoint.steps)

    seen = []
    train(out="run")
    assert ratiogym.train(resume="run", steps=256, progress=intrude).checkpoint.steps == 256
    assert seen[0] == 128 and seen[-1] == 256


def test_the_run_is_read_only_once_its_folder_is_held(monkeypatch):
    def held_after_another_writer(folder):
        monkeypatch.setattr("ratiogym.api.training.held", held)
        ratiogym.train(resume=folder, steps=512)
        return held(folder)

    train(out="run")
    monkeypatch.setattr("ratiogym.api.training.held", held_after_another_writer)
    with pytest.raises(InputError, match="at least 513"):
        ratiogym.train(resume="run", steps=256)


def test_runs_that_start_together_take_a_folder_each():
    with new_folder(None, "ski-rental") as first:
        assert train().folder == Path("runs/ski-rental-2") != first
        with pytest.raises(InputError, match="Another training is writing"):
            train(out=first)


def test_a_writer_that_is_killed_in_its_first_save_leaves_nothing_in_the_way():
    program = """
import os, ratiogym.agents.run_lock as locks
with locks.new_folder("run", "") as folder:
    (folder / "checkpoint.safetensors").touch()
    (folder / ".0123456789abcdef.partial").touch()
    os._exit(1)
"""
    subprocess.run([sys.executable, "-c", program], check=False)
    assert Path("run", LOCK).exists()
    train(out="run")
    assert not list(Path("run").glob(".*"))


@contextlib.contextmanager
def disk_that_fills(files):
    """A disk with room for so many more files."""
    room = iter(range(files))

    def fsync(descriptor):
        is_ours = any(Path().rglob("*.partial"))  # Numba's cache is on another disk.
        if is_ours and next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        patch.setattr(session, "SAVE_EVERY_SECONDS", 10**9)  # So that the saves are always alike.
        with pytest.raises(InputError, match=r"Cannot write .*No space left on device"):
            yield


@pytest.mark.parametrize("files", [0, 2, 4, 7, 11, 12])
def test_after_a_full_disk_a_new_run_can_be_repeated_or_resumed(files):
    with disk_that_fills(files):
        train(out="some/run")
    has_steps = files >= 6
    assert Path("some").exists() == has_steps
    run = ratiogym.train(resume="some/run") if has_steps else train(out="some/run")
    assert run.checkpoint.steps == 128 and run.results


def test_a_full_disk_leaves_a_resumed_runs_files_in_step():
    train(out="run")
    before = files_in("run")
    with disk_that_fills(2):
        ratiogym.train(resume="run", steps=256)
    assert files_in("run") == before
    with disk_that_fills(4):
        ratiogym.train(resume="run", steps=256)
    assert before.keys() - files_in("run").keys() == {"results.json", "certificate.json"}
    assert ratiogym.train(resume="run").checkpoint.steps == 256


def test_a_reader_that_holds_the_checkpoint_open_on_windows_ends_no_training(monkeypatch):
    replace, refusals = os.replace, iter(range(12))

    def as_on_windows(source, target):
        if target.suffix == ".safetensors" and target.exists() and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr("ratiogym.files.WAITS_FOR_READERS", ())
    monkeypatch.setattr(session, "SAVE_EVERY_SECONDS", -1)
    assert ratiogym.open_run(train()).results
    assert next(refusals, None) is None


@pytest.mark.parametrize(
    ("problem", "arguments", "settings", "remedy"),
    [
        ("paging", {"k": 2500}, {}, "options.batch_size"),
        ("paging", {"k": 1000, "algorithm": "dqn"}, {}, "options.buffer_size"),
        ("paging", {}, {"hidden": 100_000}, "hidden"),
        ("paging", {"k": 2, "pages": 3, "self_play": True}, {"hidden": 100_000}, "hidden"),
        ("paging", {"against": "lru"}, {"bins": 10**7}, "options.batch_size, hidden or bins"),
        ("paging", {"length": 10**7}, {}, "environments"),
        ("paging", {}, {"megabytes": 1}, "options.batch_size"),
        ("secretary", {"algorithm": "a2c"}, {"options": {"n_steps": 10**6}}, "options.n_steps"),
        ("ski-rental", {"buy": 500, "self_play": True}, {"bins": 10**6}, "hidden"),
        ("ski-rental", {"buy": 500, "guarantee": 2}, {"bins": 10**6, "hidden": 1}, "hidden or"),
    ],
)
def test_what_needs_too_much_memory_is_refused(problem, arguments, settings, remedy):
    with pytest.raises(InputError, match=rf"needs about [\d,]+ MB.*; lower {remedy}"):
        ratiogym.train(problem, settings=settings, **arguments)
    assert not Path("runs").exists()


def test_the_settings_that_a_refusal_names_can_be_lowered_by_those_names():
    settings = preset(
        game_class("paging"), SAMPLED, "ppo", {"options.batch_size": 64, "environments": 16}
    )
    assert (settings.options["batch_size"], settings.options["n_steps"]) == (64, 32)
    refuse_oversized(make_game("paging", k=2500), settings)


@pytest.mark.parametrize("problem", ENV_IDS)
def test_every_preset_fits(problem):
    in_duels = (POPULATION, ADVERSARY) if problem in DUELLED else ()
    for method in (SAMPLED, EVOLUTION, *in_duels):
        settings = preset(game_class(problem), method, "dqn", {})
        refuse_oversized(game_to_train_in(make_game(problem), settings), settings)


@pytest.mark.parametrize(
    ("problem", "arguments", "rate"),
    [
        ("paging", {}, 1e30),
        ("paging", {"algorithm": "a2c"}, 1e30),
        ("paging", {"algorithm": "dqn", "steps": 4000}, 1e30),
        ("continuous-ski-rental", {}, 1e4),
        ("ski-rental", {"self_play": True, "steps": 30_000}, 1e30),
    ],
)
def test_divergence_gets_a_sentence_and_is_never_saved(problem, arguments, rate, monkeypatch):
    monkeypatch.setattr(session, "SAVE_EVERY_SECONDS", -1)
    settings = {**TINY, "learning_rate": rate}
    with pytest.raises(InputError, match="lower learning_rate"):
        ratiogym.train(problem, settings=settings, out="run", **{"steps": 512, **arguments})
    if Path("run").exists():
        (network,) = ratiogym.open_run("run").checkpoint.algorithms
        assert max(abs(weights).max() for weights in network.weights.values() if weights.size) < 1e9


@pytest.mark.parametrize(
    ("algorithm", "options", "words"),
    [
        ("ppo", {"n_steps": 0}, "n_steps must be a whole number from 1"),
        ("ppo", {"n_epochs": "many"}, "n_epochs must be"),
        ("ppo", {"gamma": math.nan}, "gamma must be a number from 0 to 1"),
        ("ppo", {"clip_range": lambda left: 0.1}, "clip_range must be a number"),
        ("ppo", {"batch_size": 1}, "`batch_size` must be greater than 1"),
        ("ppo", {"rollout_buffer_class": dict}, "must be JSON data"),
        ("a2c", {"use_sde": True}, "Change the options of a2c"),
        ("dqn", {"train_freq": (1, "day")}, "Unknown unit"),
        ("dqn", {"train_freq": (1, "episode")}, "Unknown unit"),
    ],
)
def test_a_bad_option_gets_a_sentence(algorithm, options, words):
    with pytest.raises(InputError, match=words):
        train(settings={**TINY, "options": options}, algorithm=algorithm)
    assert not Path("runs").exists()


def test_options_from_numpy_and_pairs_survive_resuming():
    options = {"train_freq": (2, "step"), "batch_size": np.int64(8), "gamma": np.float32(0.5)}
    settings = {**TINY, "learning_rate": np.float32(0.01), "options": options}
    run = train(settings=settings, algorithm="dqn")
    assert ratiogym.train(resume=run, steps=256).checkpoint.steps == 256


@pytest.mark.parametrize("round_ends", [True, False])
def test_sigterm_in_the_last_round_of_self_play_stops_the_run(round_ends, monkeypatch):
    def judge(policy):
        signal.raise_signal(signal.SIGTERM)
        while not round_ends:
            pass

    threads = set(threading.enumerate())
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="--resume run"):
        patch.setattr(session, "TICK_WAIT_SECONDS", 10**6 if round_ends else 0.01)
        patch.setattr("ratiogym.agents.methods.best_response.exact_gradient.quick_finding", judge)
        train(20_000, {"rounds": 1}, self_play=True, out="run")
    assert set(threading.enumerate()) <= threads
    stopped = ratiogym.open_run("run")
    assert stopped.checkpoint.finished == round_ends and stopped.results is None
    assert ratiogym.train(resume="run").results

"""Callbacks, TensorBoard, and the progress lines of a log file."""

import collections
import subprocess
import sys

import numpy as np
import pytest
from stable_baselines3.common.callbacks import BaseCallback

import ratiogym
from ratiogym import InputError
from ratiogym.cli import terminal

SMALL = {"environments": 4, "hidden": 4, "options": {"n_steps": 8, "n_epochs": 1}}


class Counter(BaseCallback):
    def __init__(self, last_step=np.inf):
        super().__init__()
        self.last_step = last_step

    def _on_step(self):
        self.logger.record("own/calls", self.n_calls)
        self.logger.record("own/remark", "no number")
        return self.num_timesteps < self.last_step


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def charted(monkeypatch):
    """The steps of each scalar that reached TensorBoard, which the tests do not install."""
    steps = collections.defaultdict(list)

    class Writer:
        def __init__(self, folder):
            pass

        def add_scalar(self, name, value, step):
            steps[name].append(step)

        def close(self):
            pass

    monkeypatch.setattr("ratiogym.agents.session.tensorboard_writer", lambda: Writer)
    return steps


def train(steps=128, settings=SMALL, **arguments):
    return ratiogym.train("ski-rental", buy=3, steps=steps, settings=settings, **arguments)


def test_a_callback_sees_each_step_and_changes_nothing(charted):
    counter = Counter()
    watched, plain = train(callback=counter, tensorboard=True), train()
    assert counter.n_calls == 128 / 4
    np.testing.assert_equal(watched.checkpoint.state, plain.checkpoint.state)
    assert watched.checkpoint.notes == [] and "own/remark" not in charted
    for name in ("measured", "rollout/ep_rew_mean", "train/entropy_loss", "own/calls"):
        assert charted[name] == [32, 64, 96, 128]


def test_a_callback_can_stop_training_and_the_run_says_so():
    run = train(callback=[Counter(), Counter(last_step=40)])
    assert run.checkpoint.steps == 40
    assert "A callback stopped training after 40 steps." in str(run)


@pytest.mark.parametrize("self_play", [False, "population"])
def test_a_run_that_a_callback_stopped_goes_on(self_play):
    settings = {**SMALL, "rounds": 1}
    stopped = train(256, settings, self_play=self_play, callback=Counter(last_step=40))
    assert stopped.checkpoint.steps < 100
    run = ratiogym.train(resume=stopped)
    assert run.checkpoint.steps >= 256 and run.results["notes"] == []


def test_each_seat_of_a_population_is_charted_at_the_runs_steps(charted):
    counter = Counter()
    settings = {**SMALL, "rounds": 2}
    run = train(512, settings, self_play="population", callback=counter, tensorboard=True)
    assert counter.n_calls == run.checkpoint.steps / 4
    seats = charted["adversary_own/calls"] + charted["algorithm_own/calls"]
    assert sorted(seats) == list(range(32, run.checkpoint.steps + 1, 32))


def test_exact_gradients_are_charted(charted):
    train(20_000, {}, self_play=True, tensorboard=True)
    assert charted["train/gradient_norm"] == [10_000, 20_000] and charted["proved"]


def test_what_would_be_ignored_is_refused(tmp_path):
    for arguments, words in [
        ({"callback": print}, "BaseCallback"),
        ({"callback": Counter(), "self_play": "best-response"}, "no Stable-Baselines3 learner"),
        ({"settings": {"options": {"tensorboard_log": "logs"}}}, "--tensorboard"),
    ]:
        with pytest.raises(InputError, match=words):
            train(**arguments)
    assert not any(tmp_path.iterdir())


def test_a_mistyped_setting_is_refused_before_torch_loads():
    program = """
import sys, pytest, ratiogym
for self_play in (False, True):
    with pytest.raises(ratiogym.InputError, match="did you mean 'hidden'"):
        ratiogym.train("ski-rental", self_play=self_play, settings={"hiden": 8})
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_log_file_gets_each_progress_line_once(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "LOG_EVERY_SECONDS", 0)
    display = terminal.Display("train")
    for remark in ("one", "one", "two", "one"):
        display.say(remark)
    assert capsys.readouterr().err == "train: one\ntrain: two\n"

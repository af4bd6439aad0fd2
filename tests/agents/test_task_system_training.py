"""Every method trains on a task system. benchmarks/self_play.py has the full runs."""

import math
from itertools import pairwise

import pytest
from task_systems import Migration, registered

import ratiogym
from ratiogym.agents import comparison
from ratiogym.agents.methods.best_response.over_cycles import SoftmaxOverCycles
from ratiogym.envs.registry import make_game

MTS = {"metric": "uniform", "points": 3}


@pytest.fixture(autouse=True)
def quick_judging(monkeypatch):
    monkeypatch.setattr(comparison, "PROOF_SECONDS", 2.0)
    monkeypatch.setattr("ratiogym.agents.session.QUICK_SECONDS", 0.3)


def test_self_play_nears_the_value_of_a_users_system_and_is_reported(tmp_path):
    with registered(Migration):
        arguments = {"steps": 3_000_000, "settings": {"rounds": 1}, "out": tmp_path / "run"}
        run = ratiogym.train("migration", self_play=True, **arguments)
        assert 2.5 <= run.results["verdicts"][0]["upper"] < 2.6
        assert run.results["solution"]["fraction"] == "5/2"
        assert "migration" in ratiogym.report(run).read_text(encoding="utf-8")
    assert ratiogym.check_certificate(run.folder / "certificate.json")


def test_the_adversary_repeats_a_request_only_where_that_costs_something():
    def repeats(game):
        cycles = [cycle for _, cycle in SoftmaxOverCycles(game, 0)._fitness]
        return any(a == b for cycle in cycles for a, b in pairwise(cycle))

    assert repeats(make_game("list-update"))
    assert not repeats(make_game("k-server", k=2, points=3))


@pytest.mark.parametrize(
    "arguments",
    [
        {"self_play": "population", "settings": {"rounds": 1}},
        {"self_play": "evolution"},
        {"against": "work-function", "adversary": "adaptive", "length": 2},
    ],
    ids=["population", "evolution", "adversary"],
)
def test_an_optimum_of_0_does_not_stop_training(arguments, tmp_path, monkeypatch):
    monkeypatch.setattr("ratiogym.agents.methods.psro.MOVES_PER_PAYOFF", 0)
    run = ratiogym.train("metrical-task-system", steps=9000, out=tmp_path, **MTS, **arguments)
    assert run.results and all(math.isfinite(x) for row in run.checkpoint.payoffs for x in row)


def test_sampled_training_learns_to_move_towards_bursts(tmp_path, monkeypatch):
    monkeypatch.setattr(comparison, "MAX_BRANCHES", 0)  # Measure only.
    run = ratiogym.train("list-update", requests="bursts", steps=40_000, out=tmp_path)
    scores = {each["policy"]: each["ratio"] for each in run.results["evaluation"]["results"]}
    assert scores["trained"] < scores["greedy"] - 0.1

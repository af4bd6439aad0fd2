"""`check_problem` names a problem's faults, and what each missing feature needs."""

import json
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest
from task_systems import Migration

import ratiogym
from ratiogym import InputError


class State(NamedTuple):
    request: np.ndarray


def plain_game(observe=None, serve=None):
    def start(params, state, row):
        state.request[row] = 0

    def show(params, state, row, request):
        state.request[row] = request
        return ratiogym.FREE

    def observe_request(params, state, row, out):
        out[0] = state.request[row]

    def pay(params, state, row, action, totals):
        totals[:2] += 1 + (action != state.request[row]), 1
        return False

    class Plain(ratiogym.Game):
        name, constants, observation_size, alphabet, length = "plain", None, 1, 2, 6
        rules = ratiogym.Rules(start, show, observe or observe_request, serve or pay)
        action_space = gym.spaces.Discrete(2)

        def __init__(self):
            self.source = self.source_for("uniform")

        def new_state(self, rows, capacity):
            return State(np.zeros(rows, int))

    return Plain


@pytest.mark.parametrize("problem", [Migration, Migration(nodes=3), "list-update"])
def test_a_task_system_gets_everything(problem):
    report = ratiogym.check_problem(problem)
    assert len(report.features) == 10 and all(x.available for x in report.features.values())
    assert json.loads(json.dumps(report.as_dict()))["features"][0]["available"]


def test_a_game_is_told_what_the_other_features_need():
    report = ratiogym.check_problem(plain_game())
    needs = {name: feature.needs for name, feature in report.features.items()}
    assert needs["certify up to a horizon"] is needs["duels and self-play"] is None
    assert "offline_moves" in needs["certify for any length"] and "TaskSystem" in needs["solve"]
    assert "exposed" in needs["duels with an adaptive adversary"]
    assert f"no: {needs['the shield']}" in str(report) and len(report.rows) == 10
    assert "\ncertify up to a horizon  " in str(report)


def test_a_table_without_a_value_is_told_why():
    report = ratiogym.check_problem("task-system", costs=[[[1, 4]], [[None, 0]]])
    assert "ends a round" in report.features["solve"].needs
    assert not report.features["the shield"].available


def too_large(params, state, row, out):
    out[0] = 2


def from_the_first_row(params, state, row, out):
    out[0] = state.request[0]


def negative(params, state, row, action, totals):
    totals[:2] -= 1
    return False


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"observe": too_large}, "from 0 to 1"),
        ({"observe": from_the_first_row}, "plays differently in a batch"),
        ({"serve": negative}, "not negative"),
    ],
)
def test_a_fault_is_raised(rules, message):
    with pytest.raises(InputError, match=message):
        ratiogym.check_problem(plain_game(**rules))


def test_an_adaptive_duel_warns_where_it_would_be_oblivious():
    with pytest.warns(UserWarning, match="shows an adaptive adversary nothing"):
        ratiogym.make_duel(plain_game(), adversary="adaptive")

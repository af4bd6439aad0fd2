"""A user's own problem is judged by its real rules, as the environment plays them."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest
from support import play

import ratiogym
from ratiogym import ALG, FREE, OPT
from ratiogym.envs import registry
from ratiogym.envs.paging.game import Paging


class State(NamedTuple):
    request: np.ndarray
    side: np.ndarray
    loads: np.ndarray
    work: np.ndarray  # The optimum's cost of ending on each side, less the least.


def start(params, state, row):
    state.side[row], state.loads[row], state.work[row] = 0, 0, (0, 2)


def show(params, state, row, request):
    state.request[row] = request
    return FREE


def observe(params, state, row, out):
    out[:] = state.request[row], state.side[row]


def adding(params, state, row, action, totals):
    """Being away from the request costs 1, and changing sides 2."""
    away = np.arange(2) != state.request[row]
    totals[ALG] += params * (2 * (action != state.side[row]) + away[action])
    work = np.minimum(state.work[row], state.work[row, ::-1] + 2) + away
    totals[OPT] += params * work.min()
    state.side[row], state.work[row] = action, work - work.min()
    return False


def assigning(params, state, row, action, totals):
    state.loads[row, action] += state.request[row] + 1
    state.side[row] = state.loads[row].argmin()
    totals[:2] = params * state.loads[row].max(), params * math.ceil(state.loads[row].sum() / 2)
    return False


def stopping(params, state, row, action, totals):
    adding(params, state, row, action, totals)
    return action == 1 and state.request[row] == 0


def fine(params, state, row, requests, length, totals):
    totals[ALG] += 3 * params * state.side[row] * requests[:length].sum()
    totals[OPT] += params


def other_optimum(params, state, row, action, totals):
    before = totals[OPT]
    adding(params, state, row, action, totals)
    totals[OPT] = before + (totals[OPT] - before) / 2
    return False


RULES = {
    "adds": (adding,),
    "assigns": (assigning,),
    "stops": (stopping,),
    "settles": (adding, fine),
    "stops and settles": (stopping, fine),
    "misdescribes its optimum": (other_optimum,),
}


class Sides(ratiogym.Game):
    name = "sides"
    visible = ("request", "side")
    observation_size = alphabet = 2

    def __init__(self, kind="adds", unit=1, length=8, requests="uniform"):
        self.rules = ratiogym.Rules(start, show, observe, *RULES[kind])
        self.constants, self.length, self.action_space = unit, length, gym.spaces.Discrete(2)
        self.source = self.source_for(requests)

    def new_state(self, rows, capacity):
        return State(*(np.zeros(shape, int) for shape in (rows, rows, (rows, 2), (rows, 2))))

    def offline_start(self):
        return (0,)

    def offline_moves(self, at, request):
        costs = [2 * (to != at[0]) + (to != request) for to in (0, 1)]
        return [(self.constants * cost, (to,)) for to, cost in enumerate(costs)]

    def offline_distance(self, at, to):
        return 2 * self.constants * (at != to)


class Gains(Sides):
    name = "gains"
    maximize = True


@pytest.fixture(scope="module", autouse=True)
def registered():
    for game in (Sides, Gains):
        ratiogym.register_problem(game, f"mine/{game.name}-v0")
    yield
    for game in (Sides, Gains):
        del registry.ENV_IDS[game.name], gym.registry[f"mine/{game.name}-v0"]


def follows(obs):
    return int(obs[0])


def hesitates(obs):
    return [0.75, 0.25] if obs[0] == 0 else [0.5, 0.5]


def real_ratio(env, policy, requests):
    """E[ALG]/E[OPT] over every run of actions in the real environment."""
    totals = np.zeros(2)
    for actions in itertools.product((0, 1), repeat=len(requests)):
        left = iter(actions)
        steps = play(env, lambda obs, info, left=left: next(left), list(requests))
        answers = [policy(obs) for obs, _, _ in steps[:-1]]
        probs = [np.eye(2)[each] if isinstance(each, int) else each for each in answers]
        prob = math.prod(p[action] for p, action in zip(probs, actions, strict=False))
        totals += (
            prob / 2 ** len(list(left)) * np.array([steps[-1][2][key] for key in ("alg", "opt")])
        )
    return totals[0] / totals[1] if totals[1] else math.inf if totals[0] else 1


@pytest.mark.parametrize("policy", [follows, hesitates, lambda obs: int(obs[1]), lambda obs: 1])
@pytest.mark.parametrize("kind", RULES)
def test_a_horizon_is_brute_force(kind, policy):
    env = gym.make("mine/sides-v0", kind=kind)
    sequences = [s for n in range(1, 5) for s in itertools.product((0, 1), repeat=n)]
    ratios = [real_ratio(env, policy, each) for each in sequences]
    worst = ratiogym.certify("sides", policy, kind=kind, horizon=4)
    assert worst.lower == pytest.approx(max(ratios)) and worst.label in ("exact", "unbounded")
    least = ratiogym.certify("gains", policy, kind=kind, horizon=4)
    assert least.upper == pytest.approx(min(ratios)) and least.maximise


@pytest.mark.parametrize("unit", [1, 1e-25, 0.1, 1e25])
def test_costs_that_add_up_are_proved_for_any_length(unit, tmp_path):
    # Requests that alternate cost it 2 each, and an optimum that stays put 1 in 2.
    verdict = ratiogym.certify("sides", follows, unit=unit, save=tmp_path / "proof")
    assert verdict.fraction == Fraction(4) and verdict.horizon is None
    assert ratiogym.check_certificate(tmp_path / "proof", follows)


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        ("assigns", "assigns the totals"),
        ("stops", "end the episode early"),
        ("settles", "settles"),
        ("misdescribes its optimum", "offline_moves give"),
    ],
)
def test_other_costs_get_only_a_witness_that_replays(kind, reason):
    verdict = ratiogym.certify("sides", follows, kind=kind, seconds=0.3)
    assert verdict.upper is None and reason in verdict.finding.note
    env = gym.make("mine/sides-v0", kind=kind)
    played = play(env, lambda obs, info: follows(obs), verdict.witness.requests())
    assert verdict.lower == pytest.approx(played[-1][2]["ratio"])


def test_evaluate_reports_the_optimum_of_the_episode_that_was_played():
    requests, env = [1, 1, 1, 0, 1, 0, 0, 1], gym.make("mine/sides-v0", kind="stops")
    info = play(env, lambda obs, info: 1, requests)[-1][2]
    (score,) = ratiogym.evaluate("sides", lambda obs: 1, kind="stops", requests=requests)
    assert (score.alg, score.opt) == (info["alg"], info["opt"])


def test_a_cost_against_an_optimum_of_0_is_infinite_everywhere():
    info = play(gym.make("mine/sides-v0"), lambda obs, info: 1, [0, 0])[-1][2]
    (score,) = ratiogym.evaluate("sides", lambda obs: 1, requests=[0, 0])
    assert info["ratio"] == score.ratio == math.inf and score.ci95 is None
    assert ratiogym.certify("sides", lambda obs: 1, horizon=2).unbounded


def test_solve_matches_the_games_own_moves_with_its_offline_ones():
    """A metrical task system on two states that are 2 apart."""
    solution = ratiogym.solve("sides", unit=0.5)
    assert (solution.fraction, solution.deterministic) == (Fraction(7, 4), 2.5)
    assert solution.certificate["table"]["costs"][0][1] == ["1/2", 1]
    assert ratiogym.certify("sides", solution.policy, unit=0.5).fraction == Fraction(7, 4)


def test_solve_is_refused_if_the_algorithm_has_other_moves():
    class Cheaper(Sides):
        def offline_moves(self, at, request):
            return [((to != at[0]) + (to != request), (to,)) for to in (0, 1)]

    with pytest.raises(ratiogym.InputError, match="not those of offline_moves"):
        ratiogym.solve(Cheaper)
    with pytest.raises(ratiogym.InputError, match="contradicts itself"):
        ratiogym.check_problem(Cheaper)


def test_a_users_cache_is_solved_by_its_slots():
    class Mine(Paging):
        name = "mine"

        def slots(self, info):
            return info["cache"]

    solution = ratiogym.solve(Mine, k=2, pages=4, observation="rich")
    assert solution.fraction == Fraction(3, 2)
    (score,) = ratiogym.evaluate(Mine, solution.policy, k=2, pages=4, requests=[0, 1, 2] * 300)
    assert score.ratio < 1.55

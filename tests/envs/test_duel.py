"""The duel, and each of its seats as an ordinary environment."""

import copy
import pickle
import warnings

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import api_test, seed_test
from settings_to_try import every_duel, patiently
from stable_baselines3.common.env_checker import check_env as check_for_sb3
from support import TRIANGLE, make, play
from view_agreement import ROWS, SEED, assert_sb3_agrees, assert_vector_agrees, scripted

import ratiogym
from ratiogym import make_duel, make_seat
from ratiogym.baselines import catalogue
from ratiogym.envs.registry import make_game

either_adversary = pytest.mark.parametrize("adversary", ["oblivious", "adaptive"])
either_seat = pytest.mark.parametrize("seat", ["algorithm", "adversary"])


def small(problem):
    return {"secretary": {"n": 8}, "continuous-ski-rental": {}}.get(problem, {"length": 12})


def duel_out(duel, moves, act, seed=0):
    """Each agent's turns, as (number of the turn, observation, reward, over, info)."""
    duel.reset(seed=seed)
    moves, turns = iter(moves), {agent: [] for agent in duel.agents}
    for number, agent in enumerate(duel.agent_iter()):
        obs, reward, over, truncated, info = duel.last()
        assert obs in duel.observation_space(agent) and not truncated
        turns[agent].append((number, obs.tolist(), reward, over, copy.deepcopy(info)))
        duel.step(None if over else next(moves) if agent == "adversary" else act(obs, info))
    return turns


def in_turn(actions):
    actions = iter(actions)
    return lambda obs, info: next(actions)


@either_adversary
@every_duel
@pytest.mark.filterwarnings("ignore::UserWarning")  # Advice, such as that agents be alike.
def test_pettingzoo_s_own_tests(problem, adversary, capsys):
    api_test(make_duel(problem, adversary, **small(problem)), num_cycles=20)
    seed_test(lambda: make_duel(problem, adversary, **small(problem)), num_cycles=20)
    assert "Passed API test" in capsys.readouterr().out


CACHE = {"k": 2, "pages": 3}
SETS = {"sets": [[0, 1, 2], [0], [1]], "costs": [3, 2, 2]}


@pytest.mark.parametrize(
    ("problem", "parameters", "moves", "actions", "alg", "opt"),
    [
        ("ski-rental", {"buy": 4}, [0, 0, 1], [0, 1], 1 + 4, 2),
        ("ski-rental", {"buy": 4}, [0] * 6 + [1], [0, 1, 1, 0, 1, 0], 1 + 4, 4),
        ("ski-rental", {"buy": 4}, [0] * 8, [0] * 8, 8, 4),
        ("ski-rental", {"buy": 4}, [1, 1], [1], 4, 1),  # A trip has at least one day.
        ("elevator", {}, [0, 0, 0, 1], [0, 0, 0], 2 + 3, 2 + 3),
        ("elevator", {}, [0, 0, 0, 1], [0, 0, 1], 2 + 10, 2 + 3),
        ("continuous-ski-rental", {"buy": 2}, [39], [[-0.5]], 1 + 2, 2),
        ("secretary", {"n": 5}, [0, 1], [1], 1, 1),
        ("secretary", {"n": 5}, [0, 0, 1], [0, 0], 0, 1),
        ("paging", CACHE, [0, 1, 2, 0, 3], [0, 0, 0, 0], 4, 3),
        ("paging", {**CACHE, "length": 4}, [0, 1, 2, 0], [0, 0, 1, 0], 3, 3),
        ("paging", {**CACHE, "warm": True}, [1, 3], [0], 0, 0),
        ("weighted-paging", CACHE, [0, 1, 2, 0, 3], [0] * 4, 1 + 2 + 4 + 1, 1 + 2 + 4),
        ("pessimal-paging", CACHE, [2, 0, 3], [1, 0], 1, 2),
        ("k-server", {"k": 2, "metric": TRIANGLE}, [2, 1, 3], [1, 0], 5 + 3, 4),
        ("set-cover", SETS, [0, 1, 3], [1, 2], 2 + 2, 3),
    ],
)
def test_scripted_games(problem, parameters, moves, actions, alg, opt):
    duel = make_duel(problem, **parameters)
    turns = duel_out(duel, moves, in_turn(actions))
    ratio = alg / opt if opt else 1
    payoff = ratio if duel.game.maximise else -ratio
    for agent, total in [("algorithm", payoff), ("adversary", -payoff)]:
        assert [turn[2] for turn in turns[agent]] == [0] * (len(turns[agent]) - 1) + [total]
        info = turns[agent][-1][4]
        assert (info["alg"], info["opt"], info["ratio"]) == (alg, opt, ratio)

    script = iter(moves)
    seat = make_seat(problem, "algorithm", lambda obs: next(script), **parameters)
    assert sum(step[1] for step in play(seat, in_turn(actions))) == pytest.approx(payoff)

    class Scripted:
        def reset(self):
            self.actions = list(actions)

        def act(self, obs, info):
            return self.actions.pop(0)

    steps = play(make_seat(problem, "adversary", Scripted(), **parameters), in_turn(moves))
    assert [step[1] for step in steps[1:]] == [0] * (len(moves) - 1) + [-payoff]


def algorithms(env):
    space = env.action_space
    extremes = (0, space.n - 1) if hasattr(space, "n") else (space.low, space.high)
    return [*(lambda *_, action=action: action for action in extremes), patiently(env)]


def some_moves(game, count):
    return [*np.random.default_rng(0).integers(game.alphabet, size=count).tolist(), game.alphabet]


@pytest.mark.parametrize("count", [5, 12])
@every_duel
def test_an_oblivious_adversary_learns_nothing_until_the_end(problem, count):
    duel, acts = make_duel(problem, **small(problem)), algorithms(make(problem, **small(problem)))
    moves = some_moves(duel.game, count)
    views = [duel_out(duel, moves, act)["adversary"] for act in acts]
    seats = [make_seat(problem, "adversary", act, **small(problem)) for act in acts]
    seated = [play(seat, in_turn(moves)) for seat in seats]
    for view, steps in zip(views, seated, strict=True):
        assert view[:-1] == views[0][:-1] and view[-1][0] == views[0][-1][0]
        np.testing.assert_equal(steps[:-1], seated[0][:-1])
        assert [obs.tolist() for obs, _, _ in steps] == [turn[1] for turn in view]


@pytest.mark.parametrize("problem", ["ski-rental", "secretary", "paging", "k-server", "set-cover"])
def test_an_adaptive_adversary_sees_the_algorithm_s_state(problem):
    duel = make_duel(problem, "adaptive", **small(problem))
    acts, moves = algorithms(make(problem, **small(problem))), some_moves(duel.game, 12)
    first, second = (duel_out(duel, moves, act)["adversary"][:-1] for act in acts[:2])
    assert first != second


@pytest.mark.parametrize("problem", ["paging", "weighted-paging", "pessimal-paging", "k-server"])
def test_the_algorithm_sees_what_the_single_environment_shows(problem):
    parameters = {"k": 9, "length": 40, "observation": "rich"}  # k-server is then by flows.
    duel, env = make_duel(problem, **parameters), make(problem, **parameters)
    moves = some_moves(duel.game, 40)
    turns = duel_out(duel, moves, patiently(env))["algorithm"]
    steps = play(env, patiently(env), moves[:-1])
    assert [(t[1], t[4]) for t in turns[:-1]] == [(s[0].tolist(), s[2]) for s in steps[:-1]]


def test_the_secretary_s_order_stays_random():
    duel = make_duel("secretary", n=9)
    wins = [duel_out(duel, [0, 0, 1], lambda *_: 1, s)["algorithm"][-1][2] for s in range(150)]
    assert np.mean(wins) == pytest.approx(1 / 2, abs=0.12)


@every_duel
def test_a_duel_renders_and_copies_at_any_turn(problem):
    duel = make_duel(problem, render_mode="ansi", **small(problem))
    duel.reset(seed=0)
    for agent in duel.agent_iter(6):
        action = None if duel.terminations[agent] else np.zeros(duel.action_space(agent).shape)
        copies = [duel, copy.deepcopy(duel), pickle.loads(pickle.dumps(duel))]
        for each in copies:
            each.step(action)
        assert len({(each.render(), str(each.infos)) for each in copies}) == 1


@pytest.mark.parametrize("problem", ["paging", "k-server", "secretary", "set-cover"])
def test_a_duel_can_be_drawn_before_its_first_request(problem):
    duel = make_duel(problem, render_mode="rgb_array")
    duel.reset(seed=0)
    assert duel.render().shape == (320, 720, 3)


def opponents(problem, seat):
    if seat == "algorithm":
        return list(catalogue.adversary_classes(problem))
    return [policy.name for policy in catalogue.compared(make_game(problem))][:4]


@pytest.mark.parametrize("pooled", [False, True])
@either_seat
@every_duel
def test_seat_views_agree(problem, seat, pooled):
    names = opponents(problem, seat)
    opponent, options = names if pooled else names[-1], small(problem)
    singles = [make_seat(problem, seat, opponent, **options) for _ in range(ROWS)]
    script = scripted(singles[0], 16)
    vector = make_seat(problem, seat, opponent, num_envs=ROWS, **options)
    assert_vector_agrees(vector, singles, script)
    batched = ratiogym.make_sb3_env(
        problem, ROWS, seed=SEED, seat=seat, opponent=opponent, **options
    )
    assert_sb3_agrees(batched, singles, script)
    assert batched.action_masks().shape == (ROWS, getattr(batched.action_space, "n", 1))


@either_seat
@every_duel
def test_seats_pass_the_checkers_and_pickle(problem, seat):
    env = make_seat(problem, seat, opponents(problem, seat), **small(problem))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env, skip_render_check=True)
        check_for_sb3(env)
    env.reset(seed=0)
    action, clone = env.action_space.sample(), pickle.loads(pickle.dumps(env))
    np.testing.assert_equal(clone.step(action), env.step(action))


def test_a_pool_draws_one_opponent_an_episode_by_weight():
    pool, weights = ["buy-first", "never-buy", "break-even"], [1, 3, 0]
    env = make_seat("ski-rental", "adversary", pool, chances=weights, num_envs=1000, length=12)
    env.reset(seed=0)
    costs = [env.step(np.zeros(1000, int))[4]["alg"] for _ in range(12)][-1]
    assert set(costs) == {10, 12} and np.mean(costs == 10) == pytest.approx(1 / 4, abs=0.05)

    pool = [lambda obs: 0, lambda obs: 1, lambda obs: 2]
    env = make_seat("paging", "algorithm", pool, chances=weights, num_envs=400)
    first = env.reset(seed=0)[1]["request"]
    assert (env.step(np.zeros(400, int))[4]["request"] == first).all()
    assert set(first) == {0, 1} and np.mean(first == 0) == pytest.approx(1 / 4, abs=0.07)


@pytest.mark.parametrize(
    "chances", [[np.nan, 1], [np.inf, 1], [-1, 2], [0, 0], [1], [1, 1, 1], ["a", "b"], 0.5]
)
@pytest.mark.parametrize(("seat", "opponent"), [("adversary", "lru"), ("algorithm", "cruel")])
def test_bad_chances_are_refused(seat, opponent, chances):
    make_seat("paging", seat, [opponent] * 2, chances=[1, 2])
    with pytest.raises(ratiogym.InputError, match="opponent"):
        make_seat("paging", seat, [opponent] * 2, chances=chances)


def test_an_oblivious_member_of_an_adaptive_pool_stays_blind():
    seen = {}
    for pool in ([], ["cruel"]):
        views = seen[len(pool)] = []
        spy = [lambda obs, views=views: views.append(obs.tolist()) or 0]
        env = make_seat("paging", "algorithm", spy + pool, chances=[1] + [0] * len(pool), length=4)
        play(env, lambda *_: 0)
    assert seen[0] == seen[1] and len(seen[0]) == 4


def test_loaded_players_play_the_duel():
    duel = make_duel("paging", "adaptive", k=2, pages=3, warm=True, length=20)
    cruel, lru = ratiogym.load_adversary("cruel", duel), ratiogym.load_policy("lru", duel)
    cruel.reset(np.int64(0))
    moves = iter(lambda: cruel.act(duel.observe("adversary")), None)
    assert duel_out(duel, moves, lru.act)["adversary"][-1][2] == 20 / 10

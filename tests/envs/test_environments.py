"""What every registered environment promises, over whole episodes and at edge settings."""

import copy
import pickle
import warnings

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from settings_to_try import (
    CACHES,
    PROBLEMS,
    comparable,
    every_problem,
    every_setting,
    patiently,
)
from stable_baselines3.common.env_checker import check_env as check_for_sb3
from support import at_random, make, play

import ratiogym
from ratiogym.baselines import catalogue
from ratiogym.envs.core.spec import REWARDS


@every_setting
def test_checkers_pass_without_warnings(problem, parameters):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(problem, **parameters).unwrapped, skip_render_check=True)
        check_for_sb3(make(problem, **parameters))


@every_setting
def test_observations_stay_in_their_space_and_are_not_overwritten(problem, parameters):
    env, shown, kept = make(problem, **parameters), [], []
    act = patiently(env)

    def keeping(obs, info):
        shown.append((obs, info))
        kept.append(copy.deepcopy((obs, info)))
        return act(obs, info)

    for seed in range(3):
        assert all(obs in env.observation_space for obs, _, _ in play(env, keeping, seed=seed))
    np.testing.assert_equal(shown, kept)


@every_setting
def test_rewards_add_up(problem, parameters):
    for reward in REWARDS:
        env = make(problem, reward=reward, **parameters)
        sign = 1 if env.unwrapped.game.maximise else -1
        for seed in range(1 if hasattr(env.unwrapped.game, "k") else 3):
            steps = play(env, patiently(env, seed), seed=seed)
            alg, opt, ratio = (steps[-1][2][name] for name in ("alg", "opt", "ratio"))
            if alg and not opt:  # The ratio is infinite, and `test_task_systems.py` has the reward.
                assert ratio == np.inf
                continue
            assert ratio == (alg / opt if opt else 1)
            promised = {"ratio": ratio, "regret": alg - opt, "cost": alg}[reward]
            assert sum(paid for _, paid, _ in steps) == pytest.approx(sign * promised, abs=1e-9)
            assert "opt_k" in parameters or sign * (opt - alg) >= -1e-9


@every_setting
def test_the_unseen_future_changes_nothing(problem, parameters):
    env, rng = make(problem, **{**parameters, "skip_hits": False}), np.random.default_rng(0)
    game, views = env.unwrapped.game, []
    if problem == "continuous-ski-rental":
        shared, instances = 1, [[0.1], [50.0]]
    elif problem == "secretary":
        shared = (game.length + 1) // 2
        lengths = (shared if game.hidden_count else game.length, game.length, game.length)
        past = rng.random(shared).tolist()
        instances = [past + (j * rng.random(n - shared)).tolist() for j, n in enumerate(lengths)]
    else:
        shared, past = 12, rng.integers(game.alphabet, size=12).tolist()
        instances = [past + rng.integers(game.alphabet, size=n).tolist() for n in (0, 1, 30)]
    for requests in instances:
        act = (lambda *_: 0) if hasattr(game, "stop_name") else at_random(env)
        views.append(comparable(play(env, act, requests)[:shared]))
    assert len(views[0]) == shared
    assert all(view == views[0] for view in views)


@every_setting
def test_an_episode_owes_nothing_to_the_one_before(problem, parameters):
    used, fresh = make(problem, **parameters), make(problem, **parameters)
    for seed in (1, 2):
        play(used, patiently(used, seed), seed=seed)
    assert comparable(play(used, patiently(used))) == comparable(play(fresh, patiently(fresh)))


@every_setting
def test_copies_made_in_mid_episode_play_on_alike(problem, parameters):
    env = make(problem, **parameters)
    act = patiently(env)
    actions = [act(None, None) for _ in range(20)]

    def run(env, actions):
        steps = []
        for action in actions:
            steps.append(env.step(action))
            if steps[-1][2]:
                steps.append(env.reset())
        return steps

    env.reset(seed=0)
    run(env, actions[:3])
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = run(env, actions)
    for each in copies:
        np.testing.assert_equal(run(each, actions), expected)


@every_setting
def test_text_rendering(problem, parameters):
    env = make(problem, render_mode="ansi", **parameters)
    act, frames = patiently(env), []
    info = play(env, lambda *shown: frames.append(env.render()) or act(*shown))[-1][2]
    assert all("ALG" in frame for frame in frames)
    at_least = "" if info.get("opt_proved", True) else ">= "
    assert f"ALG {info['alg']:g}, OPT {at_least}{info['opt']:g}" in env.render()


@every_problem
def test_picture_rendering(problem):
    env = make(problem, render_mode="rgb_array")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env.reset(seed=0)
        first = env.render()
        play(env, patiently(env))
        last = env.render()
    assert (first.dtype, first.shape, last.shape) == (np.uint8, (320, 720, 3), (320, 720, 3))
    assert (first != last).any()


@pytest.mark.parametrize(
    ("problem", "parameters"),
    [
        *((problem, {}) for problem in PROBLEMS if problem not in (*CACHES, "k-server")),
        *((problem, {"k": 3, "pages": 6, "warm": w}) for problem in CACHES for w in (False, True)),
        ("paging", {"k": 3, "pages": 2}),
        ("k-server", {"k": 2, "points": 5, "start": [1, 1]}),
        ("k-server", {"k": 9, "points": 11}),
    ],
)
def test_skipping_hits_changes_no_baseline_s_cost(problem, parameters):
    if parameters:
        parameters = {"length": 30, "requests": "uniform", **parameters}
    envs = [make(problem, skip_hits=skip, **parameters) for skip in (False, True)]
    for baseline in catalogue.applicable(envs[0].unwrapped.game):
        for seed in range(1 if baseline.slow else 3):
            endings = []
            for env in envs:
                policy = ratiogym.load_policy(baseline.name, env)
                policy.reset(seed)
                steps = play(env, policy.act, seed=seed)
                endings.append((steps[-1][2]["alg"], steps[-1][2]["opt"]))
            assert endings[0] == endings[1], baseline.name
            assert all(info["forced"] == -1 for _, _, info in steps[1:])


def test_a_skipped_request_keeps_its_observation_in_copies():
    requests = {"requests": [0, 1, 2]}
    shown, _ = make("paging", k=2).reset(options=requests)
    skipped = make("paging", k=2, skip_hits=True).reset(options=requests)[1]["skipped"][0]
    for each in (skipped, copy.deepcopy(skipped), pickle.loads(pickle.dumps(skipped))):
        assert each == skipped and each["request"] == 0
        assert each.observation.tolist() == shown.tolist()


def test_a_function_gets_a_generator_only_if_it_asks():
    def days(function):
        return len(play(make("ski-rental", requests=function), lambda *_: 0)) - 1

    assert days(lambda: [1] * 3) == 3
    assert days(lambda count=4: [1] * count) == 4
    assert days(lambda rng: [1] * rng.integers(5, 6)) == 5
    assert days(lambda rng=None, *, count=6: [1] * rng.integers(count, count + 1)) == 6


@pytest.mark.parametrize("problem", [*CACHES, "k-server", "set-cover"])
@pytest.mark.parametrize("length", [4, 4.0])
def test_length_cuts_a_window_from_a_trace(problem, length, tmp_path):
    (trace := tmp_path / "trace.txt").write_text("\n".join(map(str, range(8))))
    own = {"weighted-paging": {"weights": [1] * 8}, "k-server": {"points": 8}}.get(problem, {})
    env, firsts = make(problem, trace=trace, length=length, **own), set()
    for seed in range(25, 50):
        requests = [info["request"] for _, _, info in play(env, at_random(env), seed=seed)[:-1]]
        assert requests == list(range(requests[0], requests[0] + 4))
        firsts.add(requests[0])
    assert firsts == set(range(5))

"""Bad input gets one sentence that names the cause, and never reaches compiled code."""

import contextlib

import gymnasium as gym
import numpy as np
import pytest
import stable_baselines3
from settings_to_try import DUELLED, every_duel, every_problem
from support import at_random, make, play

import ratiogym
from ratiogym import InputError, evaluate, make_duel, make_sb3_env, make_seat
from ratiogym.envs.adapters.single import GameEnv
from ratiogym.envs.core.generators import Recorded
from ratiogym.envs.core.requests import RequestBatch
from ratiogym.envs.registry import ENV_IDS, SHARED_PARAMETERS, default_parameters, game_class
from ratiogym.policies.adversary import Adversary
from ratiogym.policies.policy import MemorylessPolicy

NAN, INF = float("nan"), float("inf")


@contextlib.contextmanager
def refused(cause=""):
    with pytest.raises(InputError) as caught:
        yield
    message = str(caught.value)
    assert cause in message and message[-1] in ".?" and "\n" not in message and len(message) < 300


@pytest.mark.parametrize(
    ("problem", "parameters", "cause"),
    [
        ("paging", {"k": 0}, "k must be"),
        ("paging", {"k": 2.5}, "k must be"),
        ("paging", {"k": 10**12}, "k must be"),
        ("paging", {"pagse": 5}, "did you mean 'pages'"),
        ("paging", {"pages": 3, "requests": [0, 3]}, "request 3 at position 1"),
        ("paging", {"requests": [0, -1]}, "request -1 at position 1"),
        ("paging", {"requests": [0.5]}, "whole number"),
        ("paging", {"requests": []}, "at least one"),
        ("paging", {"requests": [[0, 1]]}, "flat list"),
        ("paging", {"requests": range(10**12)}, "limit"),
        ("paging", {"requests": "zipff"}, "did you mean 'zipf'"),
        ("paging", {"requests": {"name": "zipf", "exponant": 2}}, "did you mean 'exponent'"),
        ("paging", {"requests": lambda a, b: [0]}, "one NumPy generator"),
        ("paging", {"requests": Recorded(RequestBatch.of([np.array([99])]))}, "request 99"),
        ("paging", {"opt_k": 5}, "opt_k"),
        ("paging", {"warm": True, "pages": 2}, "warm"),
        ("paging", {"reward": "regrett"}, "did you mean 'regret'"),
        ("paging", {"skip_hits": "maybe"}, "skip_hits"),
        ("paging", {"trace": "missing.txt"}, "missing.txt"),
        ("paging", {"trace": ""}, "trace must be"),
        ("paging", {"trace": []}, "trace must be"),
        ("paging", {"trace": 5}, "trace must be"),
        ("paging", {"trace": [0, 1, 2]}, "trace must be"),
        ("paging", {"column": "id"}, "no trace"),
        ("weighted-paging", {"weights": [1, 0, 2]}, "Page 1 has weight 0"),
        ("weighted-paging", {"weights": [1, 1e308]}, "Page 1 has weight"),
        ("weighted-paging", {"weights": [1, 2], "pages": 5}, "2 entries"),
        ("k-server", {"metric": [[0, 1, 9], [1, 0, 1], [9, 1, 0]]}, "d(0, 2) = 9"),
        ("k-server", {"k": 1, "metric": [[0, 1], [2, 0]]}, "way back"),
        ("k-server", {"k": 1, "metric": [[0, -1], [-1, 0]]}, "negative"),
        ("k-server", {"k": 1, "metric": [[0, 1e308], [1e308, 0]]}, "at most"),
        ("k-server", {"metric": [[0, 1], [1]]}, "equal length"),
        ("k-server", {"metric": "cirle"}, "did you mean 'circle'"),
        ("k-server", {"metric": "missing.csv"}, "missing.csv"),
        ("k-server", {"points": [0, 1e200, 1]}, "at most"),
        ("k-server", {"points": 10**9}, "points"),
        ("k-server", {"k": 4, "points": 3}, "do not fit"),
        ("k-server", {"start": [0, 1]}, "k is 3"),
        ("k-server", {"start": [0, 1, 8]}, "start point 8"),
        ("ski-rental", {"buy": 0}, "buy"),
        ("ski-rental", {"buy": 10**400}, "buy"),
        ("ski-rental", {"buy": 10**9}, "limit"),
        ("ski-rental", {"buy": 1e308, "rent": 1e308}, "buy"),
        ("ski-rental", {"requests": 5}, "an entry for each day"),
        ("ski-rental", {"requests": range(10**12)}, "limit"),
        ("elevator", {"ride": 10}, "quicker"),
        ("continuous-ski-rental", {"buy": 1e300, "rent": 1e-300}, "buy"),
        ("continuous-ski-rental", {"requests": [1, 2]}, "one trip length"),
        ("secretary", {"n": 0}, "n must be"),
        ("secretary", {"n": 3, "requests": [1, 2]}, "exactly 3"),
        ("secretary", {"requests": [1, NAN]}, "position 1"),
        ("secretary", {"requests": lambda: [1], "shuffle": True}, "shuffle"),
        ("set-cover", {"sets": [[0], [2]]}, "element 1"),
    ],
)
def test_bad_parameters(problem, parameters, cause):
    with refused(cause):
        make(problem, **parameters)


JUNK = [
    *(None, True, -1, 0, 2.0, 2.5, NAN, INF, 1e-320, 10**30, 1j),
    *("", "x", "3", b"x", [], [None], ["a"], [[1], [1, 2]], [NAN], [10**400], [1e300], {}, {1}),
    *({"name": 1}, range(10**30), np.array(3), np.zeros((2, 2, 2)), object(), iter([1])),
]


@every_problem
@pytest.mark.filterwarnings("error")
def test_any_value_of_any_parameter_is_played_or_refused(problem):
    crashes = []
    for name in [*default_parameters(game_class(problem)), *SHARED_PARAMETERS]:
        for value in JUNK:
            try:
                env = GameEnv(problem, **{name: value})
                obs, _ = env.reset(seed=0)
                assert obs in env.observation_space
                assert np.isfinite(env.step(env.action_space.sample())[1])
            except InputError:
                pass
            except Exception as error:
                crashes.append(f"{name}={value!r:.30}: {error!r:.80}")
    assert crashes == []


@every_problem
def test_bad_actions_in_every_view(problem):
    single, vector = make(problem), gym.make_vec(ENV_IDS[problem], 2)
    batched = make_sb3_env(problem, 2)
    seats = [make_seat(problem, "algorithm", "uniform")] if problem in DUELLED else []
    for env in (single, vector, batched, *seats):
        env.reset()
    space = single.action_space
    near = [-1, space.n, 0.5] if hasattr(space, "n") else [-1.01, 1.01]
    for action in [10**6, -2, NAN, INF, None, "0", [0, 0, 0], [[0], [0, 0]], 10**30, *near]:
        for step in (single.step, *(seat.step for seat in seats), lambda a: vector.step([0, a])):
            with refused("action"):
                step(action)
        with refused("action"):
            batched.step([action, 0])


@every_duel
def test_bad_moves_of_an_adversary(problem):
    duel, seat = make_duel(problem), make_seat(problem, "adversary", lambda _: 0)
    duel.reset()
    seat.reset()
    for move in (-1, duel.game.alphabet + 1, 0.5, None):
        for step in (duel.step, seat.step):
            with refused("action"):
                step(move)


@every_problem
def test_a_refused_reset_leaves_the_environment_as_it_was(problem):
    env, untouched = make(problem), make(problem)
    env.reset(seed=0)
    untouched.reset(seed=0)
    for options in ({"requests": []}, {"requests": "abc"}, {"request": [0]}, [0], np.zeros(2)):
        with refused():
            env.reset(seed=1, options=options)
    np.testing.assert_equal(
        play(env, at_random(env), seed=None), play(untouched, at_random(untouched), seed=None)
    )


@pytest.mark.parametrize("seed", [-1, 1.5, "1", [1, 2, 3], True])
def test_bad_seeds(seed):
    seat, vector = make_seat("paging", "adversary", "lru"), gym.make_vec(ENV_IDS["paging"], 2)
    for env in (make("paging").unwrapped, vector, make_duel("paging"), seat):
        with refused("seed"):
            env.reset(seed=seed)
    with refused("seed"):
        evaluate("paging", seed=seed)


def test_stepping_or_rendering_out_of_turn():
    drawn = {"render_mode": "ansi", "length": 1}
    single, vector = make("paging", **drawn).unwrapped, gym.make_vec(ENV_IDS["paging"], 1, **drawn)
    for env in (single, vector, make_duel("paging", **drawn)):
        for call in (env.render, lambda env=env: env.step(0)):
            with refused("reset()"):
                call()
    play(single, lambda *_: 0)
    with refused("reset()"):
        single.step(0)


@every_problem
@pytest.mark.parametrize("content", ["", "\n\n", "a,b\n"])
def test_empty_files(problem, content, tmp_path):
    (trace := tmp_path / "empty.csv").write_text(content)
    options = {"weights": [1]} if problem == "weighted-paging" else {}
    with refused("empty.csv"):
        evaluate(problem, trace=trace, **options, **({"column": "a"} if content.strip() else {}))


class Diverged(MemorylessPolicy):
    def probabilities(self, observations):
        return np.full((len(observations), 4), NAN)


class TooWide(MemorylessPolicy):
    def probabilities(self, observations):
        return np.eye(99)[[98] * len(observations)]


class Undecided(Adversary):
    def probabilities(self, observations):
        return np.zeros((len(observations), self.end + 1))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: evaluate("pagin"), "did you mean 'paging'"),
        (lambda: evaluate(5), "Unknown problem"),
        (lambda: evaluate("paging", "lur"), "did you mean 'lru'"),
        (lambda: evaluate("paging", "break-even"), "baseline of ski-rental"),
        (lambda: evaluate("paging", []), "no policy"),
        (lambda: evaluate("paging", 5), "no policy"),
        (lambda: evaluate("paging", "lru", episodes=1)["lur"], "did you mean 'lru'"),
        (lambda: evaluate("paging", episodes=0), "episodes"),
        (lambda: evaluate("paging", episodes=10**7), "limit"),
        (lambda: evaluate("paging", length=10**8), "limit"),
        (lambda: evaluate("paging", episodes=10**7, adversary="cruel"), "limit"),
        (lambda: evaluate("ski-rental", length=10**8, adversary="worst-case"), "at most"),
        (lambda: evaluate("paging", adversary="crule"), "did you mean 'cruel'"),
        (lambda: evaluate("paging", requests=lambda: [99]), "request 99"),
        (lambda: evaluate("paging", lambda obs: 4), "returned 4"),
        (lambda: evaluate("paging", lambda obs: None), "action"),
        (lambda: evaluate("paging", lambda obs: [0.5] * 4), "add up to 1"),
        (lambda: evaluate("paging", lambda obs: ratiogym.Lottery([-1])), "returned -1"),
        (lambda: evaluate("paging", Diverged), "probabilities"),
        (lambda: evaluate("paging", TooWide), "TooWide.choose returned"),
        (lambda: evaluate("paging", adversary=Undecided), "probabilities"),
        (lambda: evaluate("paging", adversary=lambda obs: 17), "returned 17"),
        (lambda: evaluate("paging", adversary=lambda obs: ratiogym.Lottery([-1])), "returned -1"),
        (lambda: evaluate("k-server", "double-coverage", metric="circle"), "line or a tree"),
        (lambda: evaluate("ski-rental", "randomized", buy=2.5), "whole multiple"),
        (lambda: evaluate("ski-rental", "fractional", adversary="cruel"), "no online policy"),
        (lambda: make_sb3_env("paging", 0), "num_envs"),
        (lambda: make_sb3_env("paging", 10**12), "num_envs"),
        (lambda: make_sb3_env("paging", 10**4, length=10**7), "GiB"),
        (lambda: make_sb3_env("paging", 10**6, k=10**4), "GiB"),
        (lambda: make_duel("paging", "adaptve"), "did you mean 'adaptive'"),
        (lambda: make_duel("paging", render_mode="ansii"), "did you mean 'ansi'"),
        (lambda: make_duel("paging", length=10**7), "at most"),
        (lambda: make_duel("paging", reward="cost"), "pays the ratio"),
        (lambda: make_duel("paging", requests=[0]), "makes the requests"),
        (lambda: make_duel("paging").reset(options={"requests": [0]}), "makes the requests"),
        (lambda: make_duel("paging").observe("agent"), "Unknown agent"),
        (lambda: make_seat("paging", "algoritm", "cruel"), "did you mean 'algorithm'"),
        (lambda: make_seat("paging", "adversary", "lru", skip_hits=True), "skip_hits"),
        (
            lambda: make_seat("paging", "adversary", ["lru"], chances=[NAN]),
            "opponent at position 0",
        ),
        (lambda: make_seat("paging", "algorithm", ["cruel"], chances=[INF]), "is inf"),
    ],
)
def test_bad_calls(call, cause):
    with refused(cause):
        call()


def test_a_model_trained_for_another_problem():
    with refused("another problem"):
        evaluate("paging", stable_baselines3.A2C("MlpPolicy", make_sb3_env("ski-rental")))

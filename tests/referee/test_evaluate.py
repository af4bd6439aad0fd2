"""`evaluate` is fair, repeatable and honest about its uncertainty, whatever the policy."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
import stable_baselines3
import torch
from brute_force import over_caches, over_servers
from settings_to_try import DUELLED, PROBLEMS, every_problem, every_setting, some_requests
from support import make, play

import ratiogym
from ratiogym import evaluate
from ratiogym.baselines import catalogue
from ratiogym.envs.registry import make_game
from ratiogym.policies.policy import Theorem
from ratiogym.referee.evaluation import playing
from ratiogym.referee.evaluation import scoring as evaluation
from ratiogym.referee.evaluation.intervals import ratio_interval


def by_name(scores):
    return {score.policy: score.as_dict() for score in scores}


def strictly(scores):
    return json.loads(json.dumps(scores.as_dict(), allow_nan=False))


def short(problem):
    if problem == "file-caching":  # The bound that an environment shows.
        return {"length": 30, "bound": "online"}
    return {"length": 15} if "paging" in problem or problem in ("k-server", "set-cover") else {}


@every_setting
def test_every_setting_gives_strict_json_and_one_optimum(problem, parameters):
    policies = (lambda obs: 0) if "candidates" in parameters else None
    results = strictly(evaluate(problem, policies, episodes=2, **parameters))["results"]
    assert len({result["opt"] for result in results}) == 1
    for result in results:
        assert result.keys() >= {"policy", "alg", "opt", "ratio", "ci95", "worst", "bound"}
        assert result["ratio"] == (result["alg"] / result["opt"] if result["opt"] else 1)
        assert result["ci95"][0] <= result["ratio"] <= result["ci95"][1]


def test_odd_parameters_and_unbounded_ratios_are_strict_json():
    odd = {"buy": Fraction(5, 2), "rent": np.float32(1), "requests": np.array([np.nan, 1])}
    document = strictly(evaluate("ski-rental", "never-buy", episodes=np.int8(1), **odd))
    assert document["parameters"] == {"buy": 2.5, "rent": 1, "requests": [None, 1]}
    assert document["results"][0]["bound"] is None
    assert document["results"][0]["theorem"]["unbounded"] is True


@pytest.mark.parametrize(
    ("problem", "adversary"),
    [*((problem, None) for problem in PROBLEMS), *((problem, "uniform") for problem in DUELLED)],
)
def test_results_depend_on_neither_batch_size_nor_order(problem, adversary, monkeypatch):
    names = [policy.name for policy in catalogue.compared(make_game(problem))][:7]
    options = {"episodes": 4, "adversary": adversary, **short(problem)}
    expected = by_name(evaluate(problem, names, **options))
    assert len({score["opt"] for score in expected.values()}) == 1
    monkeypatch.setattr(playing, "BATCH_ROWS", 3)
    assert by_name(evaluate(problem, names[::-1], **options)) == expected


def test_the_seed_decides_the_instances():
    first, again, other = (evaluate("paging", "lru", seed=seed)["lru"] for seed in (1, 1, 2))
    assert first == again != other


@every_problem
def test_deterministic_costs_are_those_of_the_environment(problem):
    env = make(problem, **short(problem))
    for policy in catalogue.applicable(env.unwrapped.game):
        if not policy.randomised:
            policy.reset()
            steps = play(env, policy.act, seed=3)
            infos = [steps[-1][2]]
            for _ in range(2):
                policy.reset()
                infos.append(play(env, policy.act, seed=None)[-1][2])
            score = evaluate(problem, policy.name, episodes=3, seed=3, **short(problem)).results[0]
            assert score.alg == pytest.approx(sum(info["alg"] for info in infos))
            assert score.opt == pytest.approx(sum(info["opt"] for info in infos))
            assert score.mean_ratio == pytest.approx(np.mean([info["ratio"] for info in infos]))
            worst = min if policy.game.maximise else max
            assert score.worst == pytest.approx(worst(info["ratio"] for info in infos))


@pytest.mark.parametrize(
    ("problem", "policy", "truth", "parameters"),
    [
        # Trips of 1..20 days cost 45 + 11 * 19 in all, against the optimum's 45 + 11 * 10.
        ("ski-rental", "break-even", 254 / 155, {"episodes": 50}),
        ("ski-rental", "randomized", 256 / 175, {"buy": 4, "requests": [1] * 3, "episodes": 20}),
        ("secretary", "optimal", 13 / 30, {"n": 5, "episodes": 30}),
    ],
)
def test_intervals_cover_at_their_stated_rate(problem, policy, truth, parameters):
    intervals = [evaluate(problem, policy, seed=s, **parameters)[policy].ci95 for s in range(200)]
    assert 0.91 <= np.mean([low <= truth <= high for low, high in intervals]) <= 0.985


def test_intervals_at_the_edges():
    # Two samples have a standard error of 1 here, and Student's t is 12.7062.
    assert ratio_interval(np.array([19.0, 21]), np.ones(2))[1] == pytest.approx(32.7062, abs=1e-4)
    assert evaluate("paging", "lru", episodes=1)["lru"].ci95 is None
    exact = evaluate("paging", "lru", k=3, requests=[0, 1, 2, 3, 2, 0, 1])["lru"]
    assert (exact.alg, exact.opt, exact.ci95, exact.label) == (6, 5, (1.2, 1.2), "exact")
    # Costs of 1 are no wins: this ratio cannot be below 1.
    assert evaluate("ski-rental", "buy-first", buy=1, episodes=9)["buy-first"].ci95 == (1, 1)


# Traces.


def written(path, rows):
    path.write_text("".join(f"{row}\n" for row in rows))
    return path


def test_several_traces_add_up(tmp_path):
    rng = np.random.default_rng(0)
    traces = [rng.integers(pages, size=60).tolist() for pages in (3, 4, 9)]
    paths = [written(tmp_path / f"{j}.txt", trace) for j, trace in enumerate(traces)]
    together = evaluate("paging", ["lru", "random-marking"], k=3, trace=paths)
    apart = [evaluate("paging", ["lru", "random-marking"], k=3, trace=path) for path in paths]
    assert (together.instances, together.requests, len(together.notes)) == (3, 180, 3)
    assert together["lru"].opt == sum(over_caches(trace, 3)[-1] for trace in traces)
    assert together["lru"].alg == sum(each["lru"].alg for each in apart)
    assert together["lru"].worst == max(each["lru"].ratio for each in apart)
    assert together["random-marking"].bound == max(each["random-marking"].bound for each in apart)
    assert together["random-marking"].label == "measured"


def test_each_trace_has_windows_and_coins_of_its_own(tmp_path):
    path = written(tmp_path / "trace.txt", np.random.default_rng(0).integers(9, size=900))
    for policy, options in [("lru", {"length": 90}), ("random", {})]:
        once, twice = (evaluate("paging", policy, trace=[path] * n, **options) for n in (1, 2))
        assert twice[policy].alg != 2 * once[policy].alg


def test_the_theorem_for_several_traces_holds_for_each():
    tight, loose = Theorem(2, 9, "oblivious", "a"), Theorem(3, 1, "adaptive", "b")
    order = Theorem(None, None, "oblivious", "c", "O(k)")
    assert evaluation._weakest([tight, loose], False) == Theorem(3, 9, "oblivious", "b")
    assert evaluation._weakest([tight, order], False) == order
    assert evaluation._weakest([tight, None], False) is None


def test_durations(tmp_path):
    trace = written(tmp_path / "idle.csv", ["disk,idle", "a,2", "b,0", "c,3.5", "d,90000000"])
    options = {"trace": trace, "column": "idle"}
    skis = evaluate("ski-rental", buy=4, **options)
    assert (skis["break-even"].alg, skis["break-even"].opt) == (2 + 7 + 7, 2 + 4 + 4)
    assert skis["never-buy"].alg == 90_000_006 and "rounded up" in skis.notes[-1]
    lifts = evaluate("elevator", stairs=4, ride=1, **options)
    assert (lifts["break-even"].alg, lifts["break-even"].opt) == (3 + 1 + 7 + 7, 3 + 1 + 4 + 4)
    real = evaluate("continuous-ski-rental", buy=4, **options)
    assert (real["break-even"].alg, real["break-even"].opt) == (2 + 3.5 + 8, 2 + 3.5 + 4)


def test_values(tmp_path):
    trace = written(tmp_path / "scores.txt", [3, 9, 9, 1, 4])
    shuffled = evaluate("secretary", "optimal", trace=trace, episodes=3000)["optimal"]
    assert shuffled.ratio == pytest.approx(13 / 30, abs=0.03)
    assert evaluate("secretary", "optimal", trace=trace, shuffle=False)["optimal"].alg == 1


@pytest.mark.parametrize("warm", [False, "false"])
def test_weights_from_a_column(tmp_path, warm):
    requests, weights = np.random.default_rng(0).integers(5, size=50).tolist(), [1, 8, 2, 0.5, 3]
    trace = written(tmp_path / "t.csv", ["key,cost", *(f"p{p},{weights[p]}" for p in requests)])
    options = {"k": 2, "column": "key", "weights": "cost", "warm": warm}
    scores = evaluate("weighted-paging", ["lru", "landlord"], trace=trace, **options)
    assert scores["landlord"].opt == over_caches(requests, 2, weights=weights)[-1]
    listed = evaluate("weighted-paging", "lru", k=2, weights=weights, requests=requests)
    assert scores["lru"].alg == listed["lru"].alg


def test_pages_points_and_elements(tmp_path):
    requests = [0, 1, 4, 2, 4, 0, 3, 1, 2, 4]
    trace, line = written(tmp_path / "t.txt", requests), np.abs(np.subtract.outer(*[range(5)] * 2))
    most = evaluate("pessimal-paging", k=2, trace=trace).results[0].opt
    assert most == over_caches(requests, 2, warm=True, best=max)[-1]
    coordinates = written(tmp_path / "t.csv", ["x,y", *(f"{3 * p},{4 * p}" for p in requests)])
    least = over_servers(requests, line, [0, 1])[-1]
    assert evaluate("k-server", k=2, points=5, trace=trace).results[0].opt == least
    assert evaluate("k-server", k=2, trace=coordinates).results[0].opt == pytest.approx(5 * least)
    sets = [[0, 1], [2, 3], [4, 5], [1, 2, 3, 4]]
    assert evaluate("set-cover", sets=sets, trace=trace).results[0].opt == 2


# Users' policies.


class BuysOnDayThree:
    def reset(self, seed=None):
        self.day = 0

    def act(self, obs, info):
        self.day += 1
        return self.day == 3


def test_functions_and_objects():
    policies = {
        "of obs": lambda obs: int(obs[0] >= 0.1),
        "of info": lambda obs, info: int(info["alg"] >= 2),
        "object": BuysOnDayThree(),
        "class": BuysOnDayThree,
        "by name": f"{__name__}:BuysOnDayThree",
    }
    scores = evaluate("ski-rental", policies, episodes=40, requests=some_requests)
    assert [score.policy for score in scores] == list(policies)
    assert len({score.alg for score in scores}) == 1
    assert evaluate("ski-rental", BuysOnDayThree, requests=[1] * 5).results[0].alg == 12
    threshold = evaluate("continuous-ski-rental", lambda obs: -0.5, requests=[3]).results[0]
    assert threshold.alg == 1.5


@pytest.mark.parametrize("chances", [[0.75, 0.25], {0: 0.75, 1: 0.25}])
def test_probabilities_are_sampled(chances):
    scores = evaluate("ski-rental", lambda obs: chances, requests=[1], episodes=1000)
    assert scores.results[0].alg == pytest.approx(0.75 + 0.25 * 10, abs=0.4)


@pytest.mark.parametrize(
    ("problem", "parameters"),
    [("weighted-paging", {"k": 2}), ("pessimal-paging", {"k": 2}), ("k-server", {"k": 9})],
)
def test_a_function_is_told_what_the_environment_would_tell_it(problem, parameters):
    requests, told = [9, 5, 7, 0, 9, 3, 1, 9, 2, 7], []
    parameters = {**parameters, "requests": requests}
    evaluate(problem, lambda obs, info: told.append(info) or 0, episodes=1, **parameters)
    steps = play(make(problem, **parameters), lambda *_: 0)
    assert told == [info for _, _, info in steps[:-1] if info["forced"] == -1]


@pytest.mark.parametrize("algorithm", ["PPO", "A2C", "DQN"])
def test_stable_baselines3_models(algorithm, tmp_path):
    env = ratiogym.make_sb3_env("ski-rental", 2)
    options = {"PPO": {"n_steps": 8, "batch_size": 16}, "A2C": {}, "DQN": {"buffer_size": 99}}
    model = getattr(stable_baselines3, algorithm)("MlpPolicy", env, seed=0, **options[algorithm])
    model.learn(16).save(tmp_path / "model.zip")
    policies = {"in memory": model, "saved": tmp_path / "model.zip"}
    in_memory, saved = evaluate("ski-rental", policies, requests=[1], episodes=2000)
    assert in_memory.alg == saved.alg
    first_day = np.zeros((1, 1), np.float32)
    if algorithm == "DQN":
        assert saved.alg == 1 + 9 * model.predict(first_day, deterministic=True)[0].item()
    else:
        buying = model.policy.get_distribution(torch.tensor(first_day)).distribution.probs[0, 1]
        assert saved.alg == pytest.approx(1 + 9 * buying.item(), abs=0.35)


@every_problem
def test_plain_ppo_learns_and_is_evaluated(problem):
    env = ratiogym.make_sb3_env(problem, 2, **short(problem))
    model = stable_baselines3.PPO("MlpPolicy", env, n_steps=8, batch_size=16, n_epochs=1, seed=0)
    first, again = (evaluate(problem, model.learn(16), episodes=3, **short(problem)) for _ in "ab")
    assert math.isfinite(first.results[0].ratio) and first.results[0].opt == again.results[0].opt


# Adversaries.


def test_a_solved_policy_plays_duels_of_the_length_asked_for():
    policy = ratiogym.solve("paging", k=2, pages=3).policy
    scores = evaluate("paging", [policy, "lru"], k=2, pages=3, adversary="cyclic", length=200)
    assert scores.results[0].opt == scores["lru"].opt


def test_an_oblivious_bound_is_not_shown_against_an_adaptive_adversary():
    scores = evaluate("ski-rental", ["break-even", "randomized"], adversary="cruel", episodes=50)
    assert (scores["break-even"].ratio, scores["break-even"].bound) == (1.9, 1.9)
    assert scores["randomized"].bound is None and "adaptive" in scores.adversary


@pytest.mark.parametrize("adversary", [None, "uniform"])
def test_an_optimum_that_is_only_bounded_is_said_to_be(adversary):
    options = {"episodes": 2, "adversary": adversary, "elements": 200, "set_count": 200}
    assert not evaluate("set-cover", "greedy", time_limit=1e-9, **options).opt_proved

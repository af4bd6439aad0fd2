"""Runs of the hazard learner: how they are made and chosen, and every way in which they play."""

import json
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cachetools
import gymnasium as gym
import numpy as np
import pytest
from support import keys_kept_alive

import ratiogym
from ratiogym import Cache, InputError, evaluate
from ratiogym.agents.methods import on_traces

FIXTURE = Path(__file__).parents[1] / "fixtures" / "run-1-hazard"
QUICK = {"steps": 20_000, "settings": {"hidden": 8}}
TINY = {"steps": 256, "settings": {"hidden": 4, "environments": 4}}
SIZES = np.random.default_rng(1).choice([1, 2, 3, 9, 40, 700], 6000)
RELATIVE = {"guarantee": 1.0, "relative_to": "s3-fifo"}


def requests_of(length, seed=0):
    """Popular objects, a loop, and objects that come only once or twice."""
    rng, time = np.random.default_rng(seed), np.arange(length)
    kinds = [np.minimum(rng.zipf(1.4, length), 99), 100 + time // 3 % 25, 200 + time // 6]
    return np.choose(time % 3, kinds)


def saved(path, requests):
    table = np.column_stack([requests, SIZES[requests]])
    np.savetxt(path, table, "%d", ",", header="id,size", comments="")
    return {"trace": path, "column": "id"}


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("trace") / "t.csv", requests_of(1500))


@pytest.fixture(scope="module")
def in_pages(trace, tmp_path_factory):
    out = tmp_path_factory.mktemp("pages")
    return ratiogym.train("paging", k=20, algorithm="hazard", out=out, **trace)


@pytest.fixture(scope="module")
def in_bytes(trace, tmp_path_factory):
    game = {"capacity": 600, "cost": "bytes", "bound": "online", **trace}
    return ratiogym.train("file-caching", out=tmp_path_factory.mktemp("bytes"), **game, **QUICK)


def scores(run):
    return {each["policy"]: each for each in run.results["evaluation"]["results"]}


def stepped(policy, env_id, **game):
    env = gym.make(env_id, **game)
    player, (obs, info), done = ratiogym.load_policy(policy, env), env.reset(seed=0), False
    while not done:
        obs, _, terminated, truncated, info = env.step(player.act(obs, info))
        done = terminated or truncated
    return info["alg"]


def missed_live(cache, requests, sizes):
    missed = []

    @cachetools.cached(cache)
    def fetch(item):
        missed.append(sizes[item])
        return sizes[item]

    for item in requests.tolist():
        fetch(item)
    return len(missed), sum(missed)


@pytest.mark.parametrize("k", [10, 20, 35])
def test_one_model_beats_the_classics_at_sizes_that_it_was_not_trained_for(in_pages, k):
    own, *others = evaluate(
        "paging", [in_pages, "lru", "fifo", "arc", "s3-fifo"], k=k, requests=requests_of(3000, 1)
    )
    assert own.alg < min(each.alg for each in others) and not own.cautions


@pytest.mark.parametrize("cost", ["misses", "bytes"])
@pytest.mark.parametrize("capacity", [100, 1500])
def test_one_model_serves_either_cost(in_bytes, cost, capacity):
    game = {"capacity": capacity, "cost": cost, "sizes": SIZES, "requests": requests_of(3000, 1)}
    own, *others = evaluate("file-caching", [in_bytes, "lru", "gdsf"], bound="online", **game)
    assert own.alg < min(each.alg for each in others)


@pytest.mark.parametrize("wrapper", ["", "marked:", "guarded:", "shielded:"])
@pytest.mark.parametrize(("k", "warm"), [(1, False), (5, True), (70, False)])
def test_paging_has_the_same_misses_stepped_and_replayed(in_pages, wrapper, k, warm):
    game = {"k": k, "warm": warm, "requests": requests_of(700, 2)}
    policy = f"{wrapper}{in_pages.folder}"
    replayed = evaluate("paging", policy, episodes=1, **game).results[0]
    assert stepped(policy, "ratiogym/Paging-v0", **game) == replayed.alg


def test_a_game_with_candidates_is_played_among_those(in_pages):
    game = {"k": 20, "requests": requests_of(700, 2), "candidates": 6, "observation": "rich"}
    own = evaluate("paging", in_pages, **game).results[0].alg
    assert own == stepped(in_pages, "ratiogym/Paging-v0", **game)
    assert own < evaluate("paging", "fifo", k=20, requests=game["requests"])["fifo"].alg


@pytest.mark.parametrize("cost", ["misses", "bytes"])
def test_file_caching_has_the_same_cost_stepped_and_replayed(in_bytes, cost):
    game = {"capacity": 300, "cost": cost, "sizes": SIZES, "requests": requests_of(700, 2)}
    replayed = evaluate("file-caching", in_bytes, bound="online", **game).results[0]
    assert stepped(in_bytes, "ratiogym/FileCaching-v0", **game) == replayed.alg


@pytest.mark.parametrize("shield", [{}, RELATIVE])
def test_a_live_cache_has_the_misses_of_evaluate_long_after_it_has_begun_to_forget(
    in_bytes, in_pages, shield
):
    requests, prefix = requests_of(30_000, 3) * 7 % 5000, "shielded:" if shield else ""
    policy, game = f"{prefix}{in_bytes.folder}", {"sizes": SIZES, "cost": "bytes", **shield}
    (score,) = evaluate(
        "file-caching", policy, capacity=900, requests=requests, bound="online", **game
    )
    cache = Cache(policy, 900, getsizeof=int, **shield)
    assert missed_live(cache, requests, SIZES) == (score.misses, score.missed_bytes)

    policy, requests = f"{prefix}{in_pages.folder}", requests[:6000]
    (score,) = evaluate("paging", policy, k=40, requests=requests, **shield)
    assert missed_live(Cache(policy, 40, **shield), requests, SIZES)[0] == score.alg


def test_a_live_cache_lets_old_keys_go(in_bytes):
    assert keys_kept_alive(Cache(in_bytes, 10), 20_000) <= 4 * (in_bytes.hazard_model.horizon + 10)


def test_a_live_cache_keeps_the_runs_own_shield(trace, tmp_path):
    game = {"capacity": 300, "bound": "online", **RELATIVE}
    run = ratiogym.train("file-caching", out=tmp_path, **game, **trace, **TINY)
    requests = np.arange(6000) // 3 % 1700
    (score,) = evaluate("file-caching", run, sizes=SIZES, requests=requests, **game)
    assert score.relative_guarantee.reference == "s3-fifo"
    assert missed_live(Cache(run, 300, getsizeof=int), requests, SIZES)[0] == score.misses
    with pytest.raises(InputError, match="needs a shield"):
        Cache(run, 300, guarantee=2)


def test_what_cannot_run_live_is_refused(in_pages, tmp_path):
    with pytest.raises(InputError, match="--algorithm hazard"):
        Cache(FIXTURE.with_name("run-1"), 10)
    with pytest.raises(InputError, match="leave out getsizeof"):
        Cache(in_pages, 10, getsizeof=len)
    replace(in_pages, folder=tmp_path, parameters=in_pages.parameters | {"guarantee": 9}).save()
    with pytest.raises(InputError, match="follows the optimum"):
        Cache(tmp_path, 10)


def test_a_stored_model_still_has_its_misses_and_needs_no_torch():
    """The fixture fixes the features and the eviction, which a stored model depends on."""
    code = f"""
import sys, ratiogym
cache, misses = ratiogym.Cache({str(FIXTURE)!r}, 300, getsizeof=int), 0
for time in range(5000):
    key = time * time // 7 % (20 + time % 3 * 150)
    if cache.get(key) is None:
        cache[key], misses = 1 + key % 17, misses + 1
print(misses, "torch" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "2553 False\n"


@pytest.mark.parametrize("damage", [{"horizon": 0}, {"horizon": 2**40}, {"horizon": 99.5}])
def test_a_damaged_model_is_named(damage, tmp_path):
    run = ratiogym.open_run(shutil.copytree(FIXTURE, tmp_path / "run"))
    run.checkpoint.algorithms = [replace(run.hazard_model, **damage)]
    run.save()
    with pytest.raises(InputError, match="damaged"):
        ratiogym.open_run(run.folder)


def test_the_referee_searches_and_proves_nothing(in_pages):
    verdict = ratiogym.certify("paging", in_pages, k=2, pages=3, seconds=1)
    assert verdict.upper is None and verdict.lower > 1
    assert "too many values to list" in verdict.note
    with pytest.raises(InputError, match="no network that acts"):
        in_pages.module()


def test_the_held_out_part_has_no_bearing_on_the_model(tmp_path):
    models = []
    for seed in (1, 2):
        requests = np.concatenate([requests_of(600), requests_of(400, seed)])
        file = saved(tmp_path / f"{seed}.csv", requests)
        run = ratiogym.train("file-caching", capacity=99, out=tmp_path / str(seed), **file, **TINY)
        models.append(run.hazard_model.weights)
    assert all((models[0][name] == models[1][name]).all() for name in models[0])


@pytest.mark.parametrize(
    ("costs", "alone"),
    [
        ([5, 9], {"algorithm": "hazard"}),
        ([998, 999], {"settings": {**TINY["settings"], "imitation": 1}}),
    ],
)
def test_the_winner_of_the_trials_learns_from_the_whole_training_part(
    costs, alone, trace, tmp_path, monkeypatch
):
    left = iter(costs)
    monkeypatch.setattr(on_traces, "_validation_cost", lambda *_: next(left))
    chosen = ratiogym.train("paging", k=5, out=tmp_path / "chosen", **trace, **TINY)
    named = ratiogym.train("paging", k=5, out=tmp_path / "named", **trace, **(TINY | alone))
    ours, theirs = (run.checkpoint.algorithms[0].weights for run in (chosen, named))
    assert all((ours[name] == theirs[name]).all() for name in theirs)
    assert f"hazard: {costs[0]}; imitation: {costs[1]}" in chosen.results["notes"][1]
    resumed = ratiogym.train(resume=chosen, steps=1024)  # A further trial would find no cost.
    assert resumed.results["notes"][:2] == chosen.checkpoint.notes
    assert bool(resumed.hazard_model) == bool(named.hazard_model)


@pytest.mark.parametrize("warmup", [0, "all"])
def test_a_trial_is_judged_on_the_last_fifth_of_the_training_part(warmup, trace, tmp_path):
    run = ratiogym.train("paging", k=5, warmup=warmup, out=tmp_path / "run", **trace, **TINY)
    given = requests_of(1500)[:900]
    fitted = saved(tmp_path / "fitted.csv", given[:720])
    alone = {"algorithm": "hazard", "holdout": 0, "out": tmp_path / "trial"}
    trial = ratiogym.train("paging", k=5, **alone, **fitted, **TINY)
    played = {"requests": given, "warmup": 720} if warmup else {"requests": given[720:]}
    cost = evaluate("paging", trial, k=5, **played).results[0].alg
    assert f"hazard: {cost:.0f};" in run.results["notes"][1]


def test_a_run_that_is_stopped_in_a_trial_plays_and_resumes(trace, tmp_path):
    def press_ctrl_c(steps, total, remark):
        if "trying imitation" in remark:
            signal.raise_signal(signal.SIGINT)

    arguments = {"k": 5, **trace, **TINY}
    with pytest.raises(KeyboardInterrupt):
        ratiogym.train("paging", out=tmp_path / "a", progress=press_ctrl_c, **arguments)
    assert evaluate("paging", tmp_path / "a", k=5).results[0].alg > 0
    whole = ratiogym.train("paging", out=tmp_path / "b", **arguments)
    assert ratiogym.train(resume=tmp_path / "a").results == whole.results


@pytest.mark.parametrize("requests", [[0, 0], [0, 1, 2], [3] * 40, list(range(40))])
@pytest.mark.parametrize("problem", ["paging", "file-caching"])
def test_the_least_traces_can_be_learned_from(problem, requests, tmp_path):
    file = saved(tmp_path / "t.csv", np.array(requests))
    size = {"k": 2} if problem == "paging" else {"capacity": 800}
    run = ratiogym.train(problem, algorithm="hazard", out=tmp_path / "run", **size, **file, **TINY)
    assert scores(run)["trained"]["alg"] == scores(run)["lru"]["alg"]


@pytest.mark.parametrize(
    ("problem", "arguments", "cause"),
    [
        ("paging", {"trace": None, "column": None}, "needs a trace"),
        ("pessimal-paging", {}, "needs a trace of paging or file-caching"),
        ("paging", {"trace": None, "column": None, "self_play": True}, "needs a trace"),
        ("paging", {"candidates": 3}, "leave out candidates"),
        ("paging", {"settings": {"imitation": 0.5}}, "imitation is 0, or 1"),
        ("file-caching", {"settings": {"imitation": 1}}, "needs a paging trace"),
    ],
)
def test_the_learner_is_refused_where_it_does_not_apply(problem, arguments, cause, trace, tmp_path):
    given = {name: value for name, value in (trace | arguments).items() if value is not None}
    with pytest.raises(InputError, match=cause):
        ratiogym.train(problem, algorithm="hazard", out=tmp_path / "run", **given)
    assert not (tmp_path / "run").exists()


def test_a_run_says_when_it_has_lost_and_only_then(in_pages, tmp_path):
    assert min(scores(in_pages).values(), key=lambda each: each["alg"])["policy"] == "trained"
    assert "lost" not in str(in_pages)
    # Objects come once in the training part, and then twice, a little apart.
    pairs = 600 + np.arange(400) // 8 * 4 + np.arange(400) % 4
    file = saved(tmp_path / "t.csv", np.concatenate([np.arange(600), pairs]))
    run = ratiogym.train("file-caching", capacity=1500, out=tmp_path / "run", **file, **QUICK)
    best = min(scores(run).values(), key=lambda each: each["alg"])
    sentence = f"The learned policy lost: {best['policy']} paid {best['alg']:.0f}, and trained"
    assert sentence in str(run) and sentence in json.dumps(run.results["notes"])
    page = Path(ratiogym.report(run, tmp_path / "report")).read_text(encoding="utf-8")
    assert sentence in page and "upper bound on these requests" in page

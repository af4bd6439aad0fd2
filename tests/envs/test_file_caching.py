"""File caching's rules, its optimum, and the lower bounds that stand in for the optimum."""

import numpy as np
import pytest
from brute_force import over_byte_caches
from hypothesis import given, settings
from hypothesis import strategies as st
from support import at_random, byte_caches, make, play

import ratiogym
from ratiogym import InputError, evaluate
from ratiogym.envs.file_caching import flow_bound
from ratiogym.envs.file_caching.system import FileCache
from ratiogym.envs.registry import make_game
from ratiogym.traces import read_objects

PROBLEM = "file-caching"


def brute_force(sizes, capacity, cost, requests):
    costs = sizes if cost == "bytes" else [1] * len(sizes)
    return over_byte_caches(requests, sizes, capacity, costs)


def served(env, seed=0):
    """The info after each whole request of a random player."""
    return [info for _, _, info in play(env, at_random(env, seed))[1:] if not info["evicting"]]


def opt(game, **options):
    return evaluate(PROBLEM, "lru", **game, **options)["lru"].opt


def test_a_request_stays_on_show_until_it_fits_or_is_declined():
    env = make(PROBLEM, capacity=4, sizes=[1, 1, 2, 3, 5], requests=[0, 1, 2, 3, 4, 1, 0])
    decline, actions = env.action_space.n - 1, iter([0, 0, 0, 2, 0, 0, 0, 3])
    infos = [info for _, _, info in play(env, lambda obs, info: next(actions))]
    assert decline == 3
    assert [info["request"] for info in infos[:-1]] == [0, 1, 2, 3, 3, 4, 1, 0]
    assert infos[3]["cache"] == [2, 1, 0] and infos[3]["sizes"] == [2, 1, 1]
    assert infos[4]["evicting"] and infos[4]["cache"] == [2, 1, -1] and infos[4]["alg"] == 3
    assert infos[5]["forced"] == decline and infos[6]["cache"] == [3, 1, -1]
    assert infos[-1]["cache"] == [1, 3, -1] and infos[-1]["alg"] == 6


@given(byte_caches(), st.integers(0, 100))
def test_each_request_makes_a_move_of_the_table_and_opt_is_exact(game, seed):
    table = FileCache(game["capacity"], game["sizes"], game["cost"])
    infos, at, alg = served(make(PROBLEM, **game), seed), (), 0
    for request, info in zip(game["requests"], infos, strict=True):
        cached = tuple(sorted(item for item in info["cache"] if item >= 0))
        assert (info["alg"] - alg, cached) in table.moves(at, request)
        assert info["free"] == game["capacity"] - sum(game["sizes"][item] for item in cached) >= 0
        at, alg = cached, info["alg"]
    assert [info["opt"] for info in infos] == brute_force(**game) and infos[-1]["opt_proved"]


@settings(max_examples=150)
@given(byte_caches(), st.data())
def test_no_bound_exceeds_the_optimum(game, data):
    optima = [0, *brute_force(**game)]
    warmup = data.draw(st.integers(0, len(game["requests"]) - 1))
    online, flow, exact = (
        opt(game, bound=bound, warmup=warmup) for bound in ("online", "flow", None)
    )
    assert online <= flow <= exact + 1e-9 and exact == optima[-1] - optima[warmup]


@given(byte_caches())
def test_the_environment_keeps_up_the_online_bound(game):
    infos = served(make(PROBLEM, **game, bound="online"))
    assert not infos[-1]["opt_proved"]
    assert infos[-1]["opt"] == pytest.approx(opt(game, bound="online"))
    for info, optimum in zip(infos, brute_force(**game), strict=True):
        assert info["opt"] <= optimum + 1e-9


@given(byte_caches(), st.sampled_from(["online", "flow"]))
def test_the_bounds_are_tight_at_equal_sizes(game, bound):
    game |= {"sizes": [3] * len(game["sizes"]), "capacity": 3 * (game["capacity"] % 4 + 1)}
    assert opt(game, bound=bound) == pytest.approx(brute_force(**game)[-1])


@given(byte_caches(), st.integers(0, 100))
def test_the_flow_bound_holds_whatever_the_solver_returns(game, seed):
    def any_rents(starts, ends, amounts, room, moments):
        return np.random.default_rng(seed).exponential(0.1, moments - 1)

    game |= {"cost": "misses"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flow_bound, "_best_rents", any_rents)
        assert opt(game, bound="flow") <= brute_force(**game)[-1] + 1e-9


def test_known_bounds_on_cloud_physics(data):
    trace = read_objects(data / "paging/cloudPhysicsIO.oracleGeneral.bin.zst")
    start = {"sizes": trace.sizes, "requests": trace.requests[:20_000], "capacity": "1MiB"}
    whole = {"sizes": trace.sizes, "requests": trace.requests, "capacity": "128MiB"}
    assert opt(start) == pytest.approx(15_284.92)
    assert [round(opt(game, bound="online")) for game in (start, whole)] == [15_266, 70_600]
    assert [opt(game, cost="bytes") for game in (start, whole)] == [841_512_960, 3_472_175_104]


def test_a_ratio_against_a_bound_is_labelled_everywhere():
    result = evaluate(PROBLEM, "lru", episodes=2, length=30)
    assert not result.opt_proved and result["lru"].as_dict()["label"] == "measured upper bound"
    assert "OPT is >= " in str(result) and "<= " in str(result["lru"].figure)
    env = make(PROBLEM, render_mode="ansi")
    env.reset(seed=0)
    env.step(0)
    assert "OPT >= 1, ratio <= " in env.render()


@pytest.mark.parametrize(
    ("capacity", "expected"),
    [(7, 7), ("45MB", 45 * 10**6), ("128 MiB", 2**27), ("1.5kb", 1500), ("1%", 12), (".5 %", 6)],
)
def test_ways_to_write_a_capacity(capacity, expected):
    assert make_game(PROBLEM, capacity=capacity, sizes=[1000, 250]).capacity == expected


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"capacity": 0.01}, "write a share as 1%"),
        ({"capacity": "45M"}, "45MB or 128MiB"),
        ({"capacity": "0.1%"}, "is 0 bytes"),
        ({"capacity": 0}, "capacity"),
        ({"sizes": [1, 2.5]}, "Object 1 has the size 2.5"),
        ({"sizes": "size"}, "--size-column"),
        ({"sizes": [1, 2], "objects": 3}, "objects is 3"),
        ({"sizes": [5, 5], "requests": [0, 2]}, "request"),
        ({"cost": "time"}, "misses"),
    ],
)
def test_bad_parameters_name_their_cause(parameters, cause):
    with pytest.raises(InputError, match=cause):
        make_game(PROBLEM, **parameters)


def test_a_flow_past_its_limit_is_refused():
    with pytest.raises(InputError, match="give bound=online"):
        evaluate(PROBLEM, "lru", requests=np.arange(100_100) % 40, bound="flow")


def test_a_curve_over_capacities_has_each_one_s_evaluation():
    game = {"requests": np.random.default_rng(0).integers(20, size=200), "cost": "bytes"}
    curve = ratiogym.miss_ratio_curve(PROBLEM, "gdsf", capacity=["50%", 20, "20B"], **game)
    assert [each.parameters["capacity"] for each in curve] == [20, 62]
    for each in curve:
        alone = evaluate(PROBLEM, "gdsf", capacity=each.parameters["capacity"], **game)
        assert each["gdsf"] == alone["gdsf"]


def test_there_are_no_duels():
    assert ratiogym.list_problems(PROBLEM)[0]["adversaries"] == []
    with pytest.raises(InputError, match="several steps"):
        ratiogym.make_duel(PROBLEM)

"""A problem that is given by its moves: its environment, its optimum, and bad input."""

import dataclasses
import gzip
import itertools
import json
import math
import pickle
from fractions import Fraction

import gymnasium as gym
import numpy as np
import pytest
from brute_force import over_table
from hypothesis import given
from hypothesis import strategies as st
from support import TRIANGLE, at_random, make, play, totals
from task_systems import Migration, PlainPaging, registered, tables

import ratiogym
from ratiogym import InputError
from ratiogym.envs.registry import make_game
from ratiogym.envs.tabled import distances


@given(st.sampled_from([1, 0.1, 2**0.5]).flatmap(lambda unit: tables(4, unit=unit)), st.data())
def test_the_totals_are_those_of_the_table(costs, data):
    costs[0][0][0] += data.draw(st.sampled_from([0, math.pi]))
    requests = data.draw(st.lists(st.integers(0, len(costs[0]) - 1), min_size=1, max_size=25))
    env = make("task-system", costs=costs)
    steps = play(env, at_random(env), requests)
    assert totals(steps, "opt") == pytest.approx(over_table(requests, costs))
    for (_, _, before), (_, _, after) in itertools.pairwise(steps):
        row = costs[before["configuration"]][before["request"]]
        assert before["action_mask"] == [cost is not None for cost in row]
        assert after["alg"] - before["alg"] == pytest.approx(row[after["configuration"]])


def test_an_action_is_the_next_configuration_and_an_illegal_one_the_cheapest():
    env = make("task-system", costs=[[[5, 2, None, 3]], [[0, 0, 0, 0]], [[0] * 4], [[1] * 4]])
    for action, to in [(0, 0), (1, 1), (2, 1), (3, 3)]:
        assert play(env, lambda *_, a=action: a, [0])[-1][2]["configuration"] == to


@pytest.mark.parametrize("sweeps", [1, 10**6])
@given(costs=tables(4))
def test_a_follower_with_the_distance_as_its_head_start_never_falls_behind(sweeps, costs):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(distances, "MIN_SWEEPS", sweeps)
        patch.setattr(distances, "MAX_WORK", 0)
        table = make_game("task-system", costs=costs).task_system
    d, reached = table.distances, np.flatnonzero(table.reachable)
    for a, b, request in itertools.product(reached, reached, range(table.alphabet)):
        for to in np.flatnonzero(np.isfinite(table.costs[b, request])):
            assert min(table.costs[a, request] + d[:, to]) <= table.costs[b, request, to] + d[a, b]


def test_the_distance_in_paging_is_the_weight_of_the_missing_pages():
    table = make_game(PlainPaging, weights=[1, 10, 300, 7]).task_system
    for (a, mine), (b, other) in itertools.product(enumerate(table.labels), repeat=2):
        if len(mine) == len(other) == 2:
            assert table.distance((a,), (b,)) == sum([1, 10, 300, 7][p] for p in other - mine)


def test_list_update_has_the_textbook_optimum():
    """Swaps of neighbours, each at a cost of 1, before each access (Reingold and Westbrook)."""
    orders = list(itertools.permutations(range(4)))

    def swaps(old, new):
        return sum(new.index(a) > new.index(b) for a, b in itertools.combinations(old, 2))

    costs = [[[swaps(a, b) + b.index(r) + 1 for b in orders] for r in range(4)] for a in orders]
    env = make("list-update", items=4, length=60)
    steps = play(env, at_random(env))
    assert totals(steps, "opt") == over_table([s[2]["request"] for s in steps[:-1]], costs)


@pytest.mark.parametrize(
    ("problem", "parameters"),
    [
        ("paging", {"k": 3, "pages": 5}),
        ("weighted-paging", {"k": 2, "weights": [1, 0.5, 3, 2], "warm": True}),
        ("k-server", {"k": 2, "metric": TRIANGLE}),
        ("k-server", {"k": 3, "metric": "circle", "points": 6, "start": [0, 0, 2]}),
    ],
)
def test_compiled_rules_are_their_task_system(problem, parameters):
    env = make(problem, requests="uniform", length=150, **parameters)
    system, steps = env.unwrapped.game.task_system, play(env, at_random(env))
    paid = {system.start: 0}
    for (_, _, before), (_, _, after) in itertools.pairwise(steps):
        at, to = (tuple(sorted(system.slots(info))) for info in (before, after))
        assert (after["alg"] - before["alg"], to) in system.moves(at, before["request"])
        moves = [(x + y, b) for a, x in paid.items() for y, b in system.moves(a, before["request"])]
        paid = {b: total for total, b in sorted(moves, reverse=True)}
        assert after["opt"] == min(paid.values())


def test_a_users_system_gets_an_id_batches_baselines_and_pickles():
    class Stay(ratiogym.Rule):
        name = "stay"

        def choose(self, memory, obs, info):
            return self.game.action_to(self.game.configuration(info))

    with registered(Migration, baselines=[Stay]):
        env = gym.make("mine/migration-v0", nodes=3, size=2, length=5)
        env.reset(seed=0)
        copied = pickle.loads(pickle.dumps(env))
        np.testing.assert_equal(copied.step(2), env.step(2))
        batch = gym.make_vec("mine/migration-v0", 4, nodes=3)
        batch.reset(seed=0)
        assert batch.unwrapped.action_masks().shape == (4, 3)
        scores = ratiogym.evaluate("migration", requests=[1] * 10)
        assert {each.policy: each.alg for each in scores} == {
            "greedy": 10,
            "work-function": 4,
            "stay": 10,
        }
        (listed,) = ratiogym.list_problems("migration")
        assert listed["parameters"] == {"nodes": 2, "size": 1, "length": 100, "requests": "uniform"}


def test_a_frozen_dataclass_with_any_configurations_will_do():
    @dataclasses.dataclass(frozen=True)
    class Lamp(ratiogym.TaskSystem):
        name, start, alphabet = "lamp", None, 2
        switch: Fraction = Fraction(1, 3)

        def moves(self, at, request):
            states = [None, "on"] if request == 0 else ["on"]
            return [(self.switch * (to != at) + (to == "on"), to) for to in states]

    game = make_game(Lamp)
    assert game.task_system.labels == [None, "on"] and game.cost_scale.unit == Fraction(1, 3)


def test_a_users_problem_may_keep_a_name_that_a_later_release_took():
    class Mine(Migration):
        name = "list-update"

    with registered(Mine):
        solution = ratiogym.solve("list-update")
        assert solution.fraction == Fraction(5, 2) and solution.certificate["table"]
        assert [each.policy for each in ratiogym.evaluate("list-update", episodes=2)] == [
            "greedy",
            "work-function",
        ]
    assert ratiogym.solve("list-update", items=2).fraction == Fraction(9, 8)


def test_an_adaptive_adversary_sees_what_each_request_would_cost():
    cruel = ratiogym.evaluate("list-update", "move-to-front", adversary="cruel", episodes=2)
    assert cruel.results[0].alg == 2 * 100 * 3


def system(moves, **members):
    members = {"name": "odd", "start": 0, "alphabet": 2, "moves": moves, **members}
    return type("Odd", (ratiogym.TaskSystem,), members)


def with_length(self, length=3):
    pass


FAULTS = {
    "no legal move for request 1 in the configuration 0": system(lambda _, at, r: [(0, 0)][r:]),
    "a cost must be 0 or from": system(lambda _, at, r: [(-1, 0)]),
    "has the cost nan": system(lambda _, at, r: [(math.nan, 0)]),
    "in that order": system(lambda _, at, r: [((0, 1), 1)]),
    "not hashable": system(lambda _, at, r: [(1, [0])]),
    "not a list of moves": system(lambda _, at, r: None),
    "over 500 configurations": system(lambda _, at, r: [(1, at + 1)]),
    "the limit for a task system": system(lambda _, at, r: ((1, n) for n in itertools.count())),
    "alphabet of odd must be": system(lambda _, at, r: [(0, 0)], alphabet=0),
    "must list each configuration": system(lambda _, at, r: [(0, 1)], configurations=[0]),
    "write a Game": system(lambda _, at, r: [(0, 0)], maximise=True),
    "a parameter called length": system(lambda _, at, r: [(0, 0)], __init__=with_length),
    "must define moves": type("Odd", (ratiogym.TaskSystem,), {"name": "odd"}),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_in_a_system_is_named(message):
    with pytest.raises(InputError, match=message):
        make_game(FAULTS[message])


@pytest.mark.parametrize(
    ("problem", "parameters", "message"),
    [
        ("task-system", {"costs": [[1, 2], [3, 4]]}, "nested 3 deep"),
        ("task-system", {"costs": []}, "not empty"),
        ("task-system", {"costs": [[[1, 2]], [[3]]]}, r"costs\[1\]\[0\] must be a list of 2"),
        ("task-system", {"costs": [[[1, 2]]]}, "1 values of at, but 2 of to"),
        ("task-system", {"costs": [[["x"]]]}, r"costs\[0\]\[0\]\[0\] is 'x'"),
        ("task-system", {"costs": [[[True]]]}, "is True"),
        ("task-system", {"costs": [[[None]]]}, "no legal move"),
        ("task-system", {"costs": np.zeros((200, 200, 200))}, "the limit is 1,000,000"),
        ("task-system", {"costs": "nowhere.json"}, "does not exist"),
        ("task-system", {"start": 2}, "start must be"),
        ("list-update", {"items": 6}, "from 1 to 5"),
        ("list-update", {"cost": "half"}, "Unknown cost"),
        ("metrical-task-system", {"tasks": [[1, 0]]}, "lists 2 costs, but the metric has 3"),
        ("metrical-task-system", {"metric": [[0, 1], [2, 0]]}, "no metric"),
        ("metrical-task-system", {"points": 200}, "the limit"),
    ],
)
def test_bad_parameters_are_named(problem, parameters, message):
    with pytest.raises(InputError, match=message):
        make_game(problem, **parameters)


COSTS = [[[0.5, None], [1, 2]], [[1, 0], [None, 0.25]]]
SAVED = {
    "plain": json.dumps(COSTS).encode(),
    "indented, from Windows": json.dumps(COSTS, indent=2).replace("\n", "\r\n").encode("utf-8-sig"),
    "wide characters": json.dumps(COSTS).encode("utf-16"),
    "under its name": json.dumps({"costs": COSTS}, indent=1).encode(),
    "compressed": gzip.compress(json.dumps(COSTS).encode()),
    "from Python": json.dumps(COSTS).replace("null", "Infinity").replace("0.5", '"1/2"').encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_is_read_from_a_file(form, tmp_path):
    (tmp_path / "costs.json").write_bytes(SAVED[form])
    assert make_game("task-system", costs=str(tmp_path / "costs.json")).identity()["costs"] == COSTS


@pytest.mark.parametrize(
    ("content", "message"),
    [("[[[1,\n]]]", "not valid JSON at line"), ('{"table": []}', "has the keys"), ("", "is empty")],
)
def test_a_bad_file_is_named(content, message, tmp_path):
    (tmp_path / "costs.json").write_text(content)
    with pytest.raises(InputError, match=message):
        make_game("task-system", costs=tmp_path / "costs.json")


def test_a_trace_lists_requests(tmp_path):
    (tmp_path / "trace.txt").write_text("2\n2\n1\n")
    (score,) = ratiogym.evaluate("list-update", "move-to-front", trace=tmp_path / "trace.txt")
    assert (score.alg, score.opt) == (3 + 1 + 3, 7)
    with pytest.raises(InputError, match=r"trace.txt: The request 2"):
        ratiogym.evaluate("list-update", items=2, trace=tmp_path / "trace.txt")

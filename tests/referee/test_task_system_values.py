"""Values of task systems: against published ones, their fast paths, and brute force."""

import itertools
import json
import math
import subprocess
import sys
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from brute_force import over_table, table_step
from claim_judge import is_false
from hypothesis import given, settings
from hypothesis import strategies as st
from support import TRIANGLE
from task_systems import (
    Files,
    Migration,
    PlainPaging,
    PlainServers,
    Replication,
    registered,
    tables,
    uniform_metric,
)

import ratiogym
from ratiogym import InputError
from ratiogym.envs.registry import make_game
from ratiogym.referee.budget import Budget
from ratiogym.referee.certificate import verify
from ratiogym.referee.solve.systems.deterministic import best_deterministic
from ratiogym.referee.solve.systems.table_space import TableSpace

MTS = "metrical-task-system"


@pytest.fixture(scope="module", autouse=True)
def problems():
    with registered(Migration, Replication, Files, PlainPaging, PlainServers):
        yield


@pytest.mark.parametrize(
    ("problem", "parameters", "deterministic", "value"),
    [
        ("list-update", {"items": 2}, "4/3", "9/8"),
        ("list-update", {"items": 3}, "3/2", "6/5"),  # Hagerup (2007).
        ("list-update", {"items": 2, "cost": "partial"}, "2", "3/2"),
        ("list-update", {"items": 3, "cost": "partial"}, "2", "3/2"),
        (MTS, {"metric": uniform_metric(2, 1)}, "2", "3/2"),
        (MTS, {"metric": uniform_metric(2, 2)}, "5/2", "7/4"),
        (MTS, {"metric": "uniform", "points": 3}, "3", "11/6"),
        (MTS, {"metric": uniform_metric(3, 2)}, "4", "1241/573"),
        (MTS, {"points": [0, 0.2], "tasks": [[0.1, 0], [0, 0.1]]}, "5/2", "7/4"),
        ("migration", {}, "3", "5/2"),  # Chrobak, Larmore, Reingold and Westbrook.
        ("migration", {"nodes": 3, "size": 3}, "3", "13/6"),
        ("replication", {"price": 2}, "2", "9/5"),
        ("replication", {"price": 3}, "2", "64/37"),
        ("task-system", {}, "2", "9/5"),
        ("files", {}, "2", "3/2"),
        ("files", {"by_size": True}, "2", "29/19"),
        ("files", {"may_decline": True}, "3", "11/6"),
    ],
)
def test_a_value_has_a_certificate_that_stands_alone(
    problem, parameters, deterministic, value, tmp_path
):
    solution = ratiogym.solve(problem, save=tmp_path / "proof.json", **parameters)
    assert solution.fraction == Fraction(value)
    assert solution.deterministic == float(Fraction(deterministic))
    command = [sys.executable, "-I", "-S", verify.__file__, tmp_path / "proof.json"]
    assert f"the value {value}." in subprocess.check_output(command, text=True)
    verdict = ratiogym.certify(problem, solution.policy, seconds=2, **parameters)
    assert verdict.lower - 1e-9 <= solution.upper <= verdict.upper + 1e-9
    assert verdict.lower == pytest.approx(solution.upper, rel=1e-3)


@pytest.mark.parametrize(("cost", "value"), [("full", Fraction(8, 5)), ("partial", 2)])
def test_the_deterministic_value_of_four_items(cost, value):
    game = make_game("list-update", items=4, cost=cost)
    space = TableSpace(game, game.task_system, Budget())
    assert len(space.symmetries) == 24 and best_deterministic(space, Budget()).ratio == value


@pytest.mark.parametrize(
    ("rule", "ratios"),
    [
        ("move-to-front", ["4/3", "3/2", "2", "2"]),
        ("timestamp", ["4/3", "3/2", "2", "2"]),
        ("bit", ["19/16", "22/17", "7/4", "7/4"]),
        ("comb", ["6/5", "13/10", "8/5", "8/5"]),
        ("transpose", ["4/3", "2", "2", "4"]),
    ],
)
def test_the_list_rules(rule, ratios, tmp_path):
    sizes = itertools.product(["full", "partial"], [2, 3])
    for (cost, items), ratio in zip(sizes, ratios, strict=True):
        path = tmp_path / f"{cost}-{items}"
        verdict = ratiogym.certify("list-update", rule, items=items, cost=cost, save=path)
        assert verdict.fraction == Fraction(ratio)
        assert rule == "transpose" or verdict.upper <= verdict.theorem.ratio
        assert ratiogym.check_certificate(path).scope["fraction"] == ratio


LINE = [[abs(a - b) for b in range(4)] for a in range(4)]


@pytest.mark.parametrize(
    ("table", "fast_path"),
    [
        (("plain-paging", {}), ("paging", {"k": 2, "pages": 3})),
        (("plain-paging", {"k": 3, "weights": [1] * 5}), ("paging", {"k": 3, "pages": 5})),
        (
            ("plain-paging", {"weights": [1, 1, 2]}),
            ("weighted-paging", {"k": 2, "weights": [1, 1, 2]}),
        ),
        (("plain-servers", {"metric": TRIANGLE}), ("k-server", {"k": 2, "metric": TRIANGLE})),
        (("plain-servers", {"metric": LINE}), ("k-server", {"k": 2, "metric": LINE})),
    ],
)
def test_a_plain_table_has_the_value_of_its_fast_path(table, fast_path):
    plain, fast = (ratiogym.solve(problem, **given) for problem, given in (table, fast_path))
    assert plain.exact and plain.proved == fast.proved
    assert plain.deterministic == fast.deterministic
    assert ratiogym.certify(table[0], "work-function", **table[1]).fraction == fast.deterministic


# Random tables.


def expected_cost(costs, choices, requests):
    """Of a policy that has a distribution of next configurations for each one and each request."""
    belief, paid = {0: 1}, 0
    for request in requests:
        before, belief = belief, defaultdict(float)
        for at, chance in before.items():
            for to, share in choices[at][request].items():
                paid += chance * share * costs[at][request][to]
                belief[to] += chance * share
    return paid


@settings(max_examples=20)
@given(tables(), st.randoms(use_true_random=False))
def test_certify_agrees_with_brute_force(tmp_path_factory, costs, rng):
    def choice(row):
        legal = [to for to, cost in enumerate(row) if cost is not None]
        chosen = rng.sample(legal, min(len(legal), rng.choice([1, 1, 2])))
        return {to: 1 / len(chosen) for to in chosen}

    choices = [[choice(row) for row in rows] for rows in costs]

    def policy(obs, info):
        return choices[info["configuration"]][info["request"]]

    words = [w for n in range(1, 5) for w in itertools.product(range(len(costs[0])), repeat=n)]
    pairs = [(expected_cost(costs, choices, w), over_table(w, costs)[-1]) for w in words]
    worst = max(alg / opt if opt else math.inf if alg else 1 for alg, opt in pairs)
    folder = tmp_path_factory.mktemp("tables")
    finite = ratiogym.certify("task-system", policy, costs=costs, horizon=4, save=folder / "finite")
    assert finite.lower == pytest.approx(worst) and ratiogym.check_certificate(folder / "finite")

    verdict = ratiogym.certify("task-system", policy, costs=costs, seconds=0.3, save=folder / "all")
    assert ratiogym.check_certificate(folder / "all")
    assert not is_false(json.loads((folder / "all").read_text()))
    if verdict.upper is not None:
        assert all(alg <= verdict.upper * opt + verdict.constant + 1e-9 for alg, opt in pairs)


def normalised(paid):
    least = min(paid.values())
    return least, tuple(sorted((at, total - least) for at, total in paid.items()))


def gain_of_the_adversary(costs, ratio, steps=400):
    """For each request in the long run, against the best deterministic algorithm."""
    states, moves = [(0, ((0, 0),))], []
    for at, work in states:
        for request, row in enumerate(costs[at]):
            rise, after = normalised(table_step(costs, dict(work), request))
            states += [(to, after) for to in range(len(row)) if (to, after) not in states]
            moves.append(
                [(x - ratio * rise, states.index((to, after))) for to, x in enumerate(row)]
            )
    excess, target = (
        np.array(moves).reshape(len(states), len(costs[0]), -1, 2).transpose(3, 0, 1, 2)
    )
    values = [np.zeros(len(states))]
    for _ in range(2 * steps):
        values.append((excess + values[-1][target.astype(int)]).min(axis=2).max(axis=1).clip(0))
    return (values[-1][0] - values[steps][0]) / steps


def forced_by_plain_play(costs, certificate, steps=300):
    """E[ALG] of the best reply to the certificate's walk, by backward induction, over E[OPT]."""
    nodes, count = certificate["strategy"], len(costs)
    images = {tuple(names): np.array(each) for names, each in certificate["symmetries"]}

    def edges(node):
        listed = nodes[node]["cases"][0]["edges"]
        for weight, word, _, names, target in listed:
            image = images[tuple(names)] if names else np.arange(count)
            yield weight / sum(each[0] for each in listed), word, image, target

    def earlier(later, word):
        for request in reversed(word):
            later = (np.array(costs)[:, request] + later).min(axis=1)
        return later

    algs, opts, spread = [np.zeros((len(nodes), count))], [0], {(0, ((0, 0),)): 1}
    for _ in range(2 * steps):
        rows = [
            sum(p * earlier(algs[-1][to][image], word) for p, word, image, to in edges(node))
            for node in range(len(nodes))
        ]
        algs.append(np.array(rows))
        before, spread, rises = spread, defaultdict(float), 0
        for (node, work), chance in before.items():
            for p, word, image, to in edges(node):
                paid = dict(work)
                for request in word:
                    paid = table_step(costs, paid, request)
                rise, after = normalised({image[at]: total for at, total in paid.items()})
                rises += chance * p * rise
                spread[to, after] += chance * p
        opts.append(opts[-1] + rises)
    return (algs[-1][0, 0] - algs[steps][0, 0]) / (opts[-1] - opts[steps])


@settings(max_examples=12)
@given(tables(illegal=False))
def test_solve_agrees_with_brute_force(costs):
    try:
        solution = ratiogym.solve("task-system", costs=costs, seconds=0.7)
    except InputError as refusal:
        assert "unbounded" in str(refusal) and gain_of_the_adversary(costs, 1000) > 0
        return
    certificate = json.loads(json.dumps(solution.certificate))
    assert not is_false(certificate) and solution.upper <= solution.deterministic + 1e-5
    if solution.deterministic < math.inf:
        assert gain_of_the_adversary(costs, solution.deterministic) == pytest.approx(0, abs=1e-9)
    if solution.lower > 1:
        assert gain_of_the_adversary(costs, min(solution.deterministic, 1000) - 0.02) > 1e-4
        assert forced_by_plain_play(costs, certificate, 60) > solution.lower * 0.98


# What has no value, or a strange one.


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ([[[1, 4]], [[None, 0]]], "a rent-or-buy problem needs a request that ends a round"),
        # The first move chooses a side for ever, and each request costs one of the sides.
        (
            [
                [[None, 0, 0]] * 2,
                [[None, 1, None], [None, 0, None]],
                [[None, None, 0], [None, None, 1]],
            ],
            "no finite cost makes up for being in the configuration",
        ),
        # Guess the next request. The optimum always knows it.
        ([[[0, 0], [1, 1]], [[1, 1], [0, 0]]], "unbounded ratio"),
        ([[[0, 2**0.5], [1, 1]], [[1, 1], [1, 0]]], "no common unit"),
    ],
)
def test_what_cannot_be_solved_says_why(costs, message):
    with pytest.raises(InputError, match=message):
        ratiogym.solve("task-system", costs=costs, seconds=5)


def test_a_metric_with_no_common_unit_is_proved_up_to_a_horizon_and_measured_beyond(tmp_path):
    game = {"metric": "euclidean", "points": [[0, 0], [1, 0], [0, 1]], "save": tmp_path / "proof"}

    def circling(obs, info):
        return (info["configuration"] + (info["configuration"] == info["request"])) % 3

    verdict = ratiogym.certify(MTS, circling, horizon=3, **game)
    assert verdict.lower == pytest.approx(2 + 2**0.5) == verdict.upper
    assert ratiogym.check_certificate(tmp_path / "proof")
    endless = ratiogym.certify(MTS, circling, seconds=1, **game | {"save": None})
    assert endless.upper is None and "infinitely many values" in str(endless)


def test_a_users_certificate_is_about_its_table(tmp_path):
    path = tmp_path / "proof"
    ratiogym.certify("migration", "work-function", size=2, save=path)
    alone = ratiogym.check_certificate(path)
    assert alone.scope["problem"] == "task-system" and "'migration' is unverified" in str(alone)
    assert alone.scope["parameters"]["costs"] == [[[0, 2], [1, 3]], [[3, 1], [2, 0]]]
    assert ratiogym.check_certificate(path, "work-function").scope["problem"] == "migration"
    document = json.loads(path.read_text())
    document["parameters"]["size"] = 1
    path.write_text(json.dumps(document))
    assert "table in the file is not" in ratiogym.check_certificate(path, "work-function").reason


# The shield.


@pytest.mark.parametrize(
    ("problem", "parameters"), [("migration", {}), ("plain-paging", {}), ("task-system", {})]
)
def test_the_shield_keeps_its_guarantee_in_a_table(problem, parameters):
    assert ratiogym.certify(problem, "greedy", **parameters).unbounded
    verdict = ratiogym.certify(problem, "shielded:greedy", guarantee=4, **parameters)
    assert verdict.upper <= 4 and verdict.constant <= verdict.theorem.constant
    attack = ratiogym.certify(problem, "greedy", **parameters).witness.requests(500)
    (score,) = ratiogym.evaluate(problem, "shielded:greedy", requests=attack, **parameters)
    assert score.fallback_share > 0 and score.alg <= score.bound * score.opt + score.constant


def test_servers_keep_their_solved_fallback_without_a_common_unit():
    game = {"k": 2, "metric": "euclidean", "points": [[0, 0], [1, 0], [0, 1]]}
    (score,) = ratiogym.evaluate("k-server", "shielded:greedy", guarantee=1.8, episodes=2, **game)
    assert score.bound == 1.8


def test_the_shield_is_refused_without_a_proved_fallback():
    with pytest.raises(InputError, match="no fallback has a proved ratio and constant"):
        ratiogym.evaluate(
            "task-system", "shielded:greedy", costs=[[[0, 0], [1, 1]], [[1, 1], [0, 0]]]
        )
    with pytest.raises(InputError, match="constant: its costs have no common unit"):
        ratiogym.evaluate(MTS, "shielded:greedy", metric=[[0, 2**0.5], [2**0.5, 0]])
    with pytest.raises(InputError, match=r"the least that it can is 2\.5,"):
        ratiogym.evaluate("migration", "shielded:greedy", guarantee=2)

"""Exact values of games: against published formulas, and against plain play."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path
from support import TRIANGLE

import ratiogym
from ratiogym.referee.certificate import verify
from ratiogym.referee.certificate.document import long_numbers
from ratiogym.referee.solve.stopping import bounds
from ratiogym.referee.solve.systems import search

OCTAHEDRON = [[0 if a == b else 2 if a // 2 == b // 2 else 1 for b in range(6)] for a in range(6)]


def solved(problem, **parameters):
    """The solution, once its certificate has been verified as a file would be."""
    solution = ratiogym.solve(problem, **parameters)
    with long_numbers():
        document = json.loads(json.dumps(solution.certificate))
        assert verify.verify(document).startswith("Verified")
    assert document["fraction"] == solution.as_dict()["fraction"]
    assert document["lower"] <= solution.lower <= solution.upper <= document["upper"]
    return solution


def ski_rental_value(days):
    """Karlin, Manasse, McGeoch and Owicki's."""
    return 1 / (1 - Fraction(days - 1, days) ** days)


def secretary_value(n):
    """Pass over r candidates, and take the next record."""
    return max(Fraction(r, n) * sum(Fraction(1, j) for j in range(r, n)) for r in range(1, n))


@pytest.mark.parametrize("days", [1, 2, 10, 40])
def test_ski_rental_has_the_published_value_and_its_policy_reaches_it(days):
    solution = solved("ski-rental", buy=days)
    assert solution.fraction == ski_rental_value(days)
    verdict = ratiogym.certify("ski-rental", solution.policy, buy=days)
    assert verdict.upper == pytest.approx(solution.upper, rel=1e-12)


def test_secretary_has_the_value_of_the_best_cutoff():
    assert solved("secretary", n=30).fraction == secretary_value(30)


@pytest.mark.parametrize(
    ("problem", "parameters"),
    [
        ("ski-rental", {"buy": 7.5, "rent": 2}),
        ("ski-rental", {"buy": 1, "rent": 3}),
        ("elevator", {"stairs": 20.5, "ride": 3}),
        ("secretary", {"n": 20, "hidden_count": True}),
    ],
)
def test_the_verifier_agrees_on_stopping_games_without_a_formula(problem, parameters):
    assert solved(problem, **parameters).exact


def test_a_long_stopping_game_gets_an_interval_around_its_value(monkeypatch):
    monkeypatch.setattr(bounds, "MAX_EXACT_STEPS", 10)
    for problem, parameters, value in [
        ("ski-rental", {"buy": 150}, ski_rental_value(150)),
        ("secretary", {"n": 400}, secretary_value(400)),
    ]:
        solution = ratiogym.solve(problem, **parameters)
        lower, upper = solution.proved
        assert lower < value < upper < lower + 1e-9 and not solution.exact
        assert solution.certificate["lower"] <= value <= solution.certificate["upper"]


def test_a_rule_that_is_too_long_to_play_exactly_claims_only_what_it_has():
    solution = ratiogym.solve("ski-rental", buy=200)
    assert solution.exact and solution.proved[0] == ski_rental_value(200)
    assert solution.upper < solution.certificate["upper"] <= solution.policy.theorem().ratio


@pytest.mark.parametrize("d", [1, 2, 5, 20])
def test_isosceles_triangles_have_the_published_value(d):
    """Karlin, Manasse, McGeoch and Owicki's formula."""
    e = Fraction(2 * d, 2 * d - 1) ** (2 * d - 1)
    solution = solved("k-server", k=2, metric=[[0, 1, d], [1, 0, d], [d, d, 0]])
    assert solution.fraction == (e + Fraction(1, 4 * d)) / (e - 1 + Fraction(1, 2 * d))


@pytest.mark.parametrize(
    ("parameters", "value"),
    [
        ({"k": 2, "metric": TRIANGLE}, "1652/1069"),
        ({"k": 2, "metric": TRIANGLE, "start": [1, 1]}, "1652/1069"),
        ({"k": 2, "metric": OCTAHEDRON}, "19/12"),
        ({"k": 2, "metric": "line", "points": 4}, "23/15"),
        ({"k": 2, "metric": "line", "points": 5}, "11/7"),
        ({"k": 2, "metric": "circle", "points": 5}, "229/148"),
        ({"k": 3, "metric": "line", "points": 4}, "13/7"),
        ({"k": 3, "metric": (1 - np.eye(4)).tolist()}, "11/6"),
        ({"k": 3, "metric": TRIANGLE, "start": [0, 0, 1]}, "1"),
    ],
)
def test_servers(parameters, value):
    assert solved("k-server", **parameters).fraction == Fraction(value)


@pytest.mark.parametrize(("k", "pages", "warm"), [(2, 5, False), (3, 5, True), (6, 7, False)])
def test_paging_is_worth_the_harmonic_number(k, pages, warm):
    harmonic = sum(Fraction(1, j) for j in range(1, k + 1))
    assert solved("paging", k=k, pages=pages, warm=warm).fraction == harmonic


@pytest.mark.parametrize(("k", "pages", "warm"), [(2, 3, False), (2, 5, True), (3, 5, False)])
def test_against_one_slot_the_value_is_the_chance_of_a_miss(k, pages, warm):
    """Each request differs from the last, and k - 1 of the other pages can be cached."""
    solution = solved("paging", k=k, pages=pages, opt_k=1, warm=warm)
    assert solution.fraction == Fraction(pages - k, pages - 1)


def test_a_cache_that_holds_every_page_has_ratio_0():
    assert solved("paging", k=4, pages=3, opt_k=2).as_dict()["fraction"] == "0"


@pytest.mark.parametrize(
    ("k", "pages", "warm"), [(1, 3, True), (2, 3, True), (3, 6, False), (4, 6, True), (3, 3, True)]
)
def test_pessimal_paging_is_worth_one_over_k(k, pages, warm):
    value = Fraction(1, k) if pages > k else 1
    assert solved("pessimal-paging", k=k, pages=pages, warm=warm).fraction == value


@pytest.mark.parametrize(
    ("problem", "parameters"),
    [
        ("paging", {"k": 3, "pages": 6, "opt_k": 2}),
        ("k-server", {"k": 3, "metric": "circle", "points": 5}),
    ],
)
def test_bounds_that_do_not_meet_are_an_interval(problem, parameters):
    solution = solved(problem, seconds=0.5, **parameters)
    assert 0.9 < solution.lower < solution.upper and not solution.exact
    assert solution.fraction is None and solution.certificate["label"] == "interval"


def test_more_seconds_narrow_an_interval():
    first, later = (solved("paging", k=3, pages=6, opt_k=2, seconds=s) for s in (0.5, 7))
    assert first.lower < later.lower and later.upper <= first.upper


def test_rounded_solutions_are_not_called_exact(monkeypatch):
    monkeypatch.setattr(search, "exact_plan", lambda *arguments: None)
    solution = solved("k-server", k=2, metric=[[0, 1, 5], [1, 0, 5], [5, 5, 0]])
    assert not solution.exact and 0 < solution.upper - solution.lower < 1e-6


def test_the_adversary_forces_its_bound_with_plain_requests():
    """Neither the verifier nor the solver: forced points are requested 8 times each, the best
    algorithm comes by backward induction, and OPT by dynamic programming on sampled walks."""
    nodes = solved("k-server", k=2, metric="line", points=5).certificate["strategy"]
    places = list(itertools.combinations(range(5), 2))
    apart = np.array([[abs(a - c) + abs(b - d) for c, d in places] for a, b in places], float)
    assert (shortest_path(apart) == apart).all()
    serving = [np.where([point in to for to in places], apart, np.inf) for point in range(5)]

    def edges(node):
        listed = nodes[node]["cases"][0]["edges"]
        for weight, word, forced, names, target in listed:
            names = names or range(5)
            moved = [places.index(tuple(sorted((names[a], names[b])))) for a, b in places]
            yield weight / sum(e[0] for e in listed), word + 8 * (forced or []), moved, target

    def earlier(later, word):
        for request in reversed(word):
            later = (serving[request] + later).min(axis=1)
        return later

    steps, costs = 150, [np.zeros((len(nodes), len(places)))]
    for _ in range(2 * steps):
        rows = [
            sum(p * earlier(costs[-1][to][moved], word) for p, word, moved, to in edges(node))
            for node in range(len(nodes))
        ]
        costs.append(np.array(rows))
    alg = (costs[-1][0, 0] - costs[steps][0, 0]) / steps

    rng, node, work, length = np.random.default_rng(0), 0, apart[0], 4000
    for _ in range(length):
        options = list(edges(node))
        _, word, moved, node = options[rng.choice(len(options), p=[each[0] for each in options])]
        for request in word:
            work = (work[:, None] + serving[request]).min(axis=0)
        work = work[np.argsort(moved)]
    assert alg / (work.min() / length) == pytest.approx(11 / 7, rel=0.015)

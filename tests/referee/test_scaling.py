"""No ratio depends on the unit in which costs are given."""

from fractions import Fraction

import numpy as np
import pytest
from support import TRIANGLE

import ratiogym
from ratiogym.referee.certificate import verify
from ratiogym.referee.solve import linear_program

SCALES = [1e-25, 1e-12, 0.1, 3e9, 1e25]
GAMES = {
    "ski": ("ski-rental", "randomized", {}, {"buy": 10, "rent": 1}),
    "uneven ski": ("ski-rental", "break-even", {}, {"buy": 7, "rent": 2}),
    "equal weights": ("weighted-paging", "random-marking", {"k": 3}, {"weights": [1, 1, 1, 1]}),
    "weights": ("weighted-paging", "landlord", {"k": 2}, {"weights": [1, 3, 7]}),
    "triangle": ("k-server", "work-function", {"k": 2}, {"metric": TRIANGLE}),
    "line": ("k-server", "harmonic", {"k": 2}, {"points": [0, 1, 3]}),
    "cover": ("set-cover", "greedy", {"sets": [[0, 1], [1, 2], [0, 2]]}, {"costs": [2, 3, 7]}),
}


def figures(name, scale):
    problem, policy, size, costs = GAMES[name]
    size = size | {key: (np.array(value) * scale).tolist() for key, value in costs.items()}
    verdicts = [ratiogym.certify(problem, policy, **size, horizon=h, seconds=2) for h in (None, 8)]
    found = [each.ratio for each in ratiogym.evaluate(problem, **size, episodes=5)]
    found += [figure for each in verdicts for figure in (each.lower, each.upper, each.exact)]
    if problem != "set-cover":
        solution = ratiogym.solve(problem, **size, seconds=3)
        found += [solution.lower, solution.upper, solution.deterministic]
    return [*found, verdicts[0].constant / scale]


@pytest.mark.parametrize("name", GAMES)
def test_scaling_changes_no_ratio(name):
    expected = figures(name, 1)
    for scale in SCALES:
        assert figures(name, scale) == pytest.approx(expected, rel=1e-11), scale


def test_known_values_at_extreme_scales():
    tiny = ratiogym.solve("weighted-paging", k=3, weights=[1e-9] * 4)
    assert str(tiny.fraction) == "11/6"
    for buy in (1e10, 1e16):
        solution = ratiogym.solve("ski-rental", buy=buy, rent=buy / 10)
        assert solution.exact and solution.upper == pytest.approx(1 / (1 - 0.9**10))
    weights = [1e-12, 2e-12, 4e-12]
    assert ratiogym.certify("weighted-paging", "lru", k=2, weights=weights, horizon=8).fraction == 2


def test_a_scaled_certificate_checks(tmp_path):
    metric = (np.array(TRIANGLE) * 1e-7).tolist()
    ratiogym.certify("k-server", "work-function", k=2, metric=metric, save=tmp_path / "proof")
    assert ratiogym.check_certificate(tmp_path / "proof", "work-function")


def test_bounds_that_cross_are_an_error(monkeypatch):
    monkeypatch.setattr(verify.Walk, "forced_ratio", lambda *arguments: Fraction(19, 10))
    with pytest.raises(ratiogym.InputError, match="bounds cross"):
        ratiogym.solve("paging", k=2, pages=3)


@pytest.mark.parametrize("status", [2, 4])
@pytest.mark.parametrize("problem", ["paging", "ski-rental"])
def test_a_solver_that_fails_is_an_error(problem, status, monkeypatch):
    failure = linear_program.OptimizeResult(status=status, message="Numerical difficulties")
    monkeypatch.setattr(linear_program, "linprog", lambda *arguments, **options: failure)
    with pytest.raises(ratiogym.InputError, match="solver failed"):
        ratiogym.solve(problem, **({"k": 2, "pages": 3} if problem == "paging" else {}))

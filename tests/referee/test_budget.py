"""The budget counts work, so a slow or busy machine reaches the same verdict."""

import itertools
import random
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import pytest
from support import TRIANGLE

import ratiogym
from ratiogym.envs.registry import make_game
from ratiogym.referee import budget
from ratiogym.referee.witness.candidates import Breeder, Candidate

JOBS = {
    "grid": lambda: ratiogym.certify("paging", "random", k=3, pages=5, seconds=0.5),
    "beam": lambda: ratiogym.certify("paging", "random", k=3, pages=5, horizon=40, seconds=0.3),
    "search": lambda: ratiogym.certify("paging", "random-marking", k=12, pages=20, seconds=0.3),
    "solve": lambda: ratiogym.solve("k-server", k=2, metric="line", points=5, seconds=1),
    "servers": lambda: ratiogym.certify("k-server", "harmonic", k=2, metric=TRIANGLE, seconds=0.5),
}


def run_the_clock(monkeypatch, seconds_a_look):
    ticks = itertools.count()
    monkeypatch.setattr(budget, "working_time", lambda: next(ticks) * seconds_a_look)


@pytest.mark.parametrize("job", JOBS)
def test_the_speed_of_the_clock_changes_nothing(job, monkeypatch):
    run_the_clock(monkeypatch, 0)
    quick = JOBS[job]().as_dict()
    run_the_clock(monkeypatch, 1)
    assert JOBS[job]().as_dict() == quick and not quick["timed_out"]


def test_more_seconds_buy_more_work():
    short, long = (
        ratiogym.certify("paging", "random-marking", k=4, pages=6, seconds=seconds)
        for seconds in (0.01, 10)
    )
    assert short.upper is None and long.exact


def test_the_last_stop_is_reported(monkeypatch):
    monkeypatch.setattr(budget, "LAST_STOP_SECONDS", 0)
    run_the_clock(monkeypatch, 20)
    verdict = ratiogym.certify("paging", "lru", k=4, pages=6)
    assert verdict.timed_out and verdict.upper is None and "The clock" in verdict.finding.note


def peak_megabytes(job):
    """Of Python's and NumPy's allocations, once a first run has imported and compiled."""
    ratiogym.certify("paging", "lru", k=50, pages=200, seconds=0.2)
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(sys.platform != "linux", reason="It reads the peak memory from /proc.")
def test_a_search_in_a_large_game_keeps_to_its_memory():
    program = """
import re, ratiogym
for k in (50, 8000):
    ratiogym.certify("paging", "lru", k=k, megabytes=100, seconds=0.2)
    print(re.search(r"VmHWM:\\s*(\\d+) kB", open("/proc/self/status").read())[1])
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    small, large = map(int, printed.split())
    assert large - small < 100 * 1024


def test_breeding_makes_nothing_longer_than_it_keeps():
    game = make_game("paging", k=20_000)
    breeder = Breeder(game, range(4000, 4001), 4000, random.Random(0))
    parent = Candidate((), tuple(range(4000)), 4000)
    assert peak_megabytes(lambda: [breeder.child(parent, parent) for _ in range(200)]) < 20


def test_a_game_whose_state_is_over_the_budget_is_refused():
    def job():
        with pytest.raises(ratiogym.InputError, match=r"needs about [\d,]+ MB"):
            ratiogym.certify("paging", "lru", k=10**6, megabytes=100)

    assert peak_megabytes(job) < 100


def test_long_fractions_are_paid_for_or_given_up():
    days = 900
    value = 1 / (1 - Fraction(days - 1, days) ** days)
    hurried, patient = (ratiogym.solve("ski-rental", buy=days, seconds=s) for s in (0.2, 10))
    assert not hurried.exact and hurried.proved[0] < value < hurried.proved[1]
    assert patient.proved == (value, value)
    with pytest.raises(ratiogym.InputError, match="time ran out"):
        ratiogym.solve("secretary", n=200_000, seconds=0.1)


def test_a_last_stop_that_passes_unnoticed_is_reported(monkeypatch):
    run_the_clock(monkeypatch, 0)
    spent = budget.Budget(1)
    assert not spent.timed_out
    monkeypatch.setattr(budget, "working_time", lambda: 10**7)
    assert spent.timed_out

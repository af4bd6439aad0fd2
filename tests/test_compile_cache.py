"""Stale or damaged machine code never changes a result."""

import errno
import importlib
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import ratiogym
from ratiogym.compiler import cache, dependencies
from ratiogym.envs import registry

PRICES = """
from typing import NamedTuple
import numpy as np
from {marker} as marked

FEE, TABLE = 1, np.array([10])

class Pair(NamedTuple):
    first: int
    second: int

@marked
def toll():
    return 100
"""
TOTAL = """
import prices
from prices import FEE
from ratiogym.compiler import compiled

@compiled
def total(pair):
    return FEE + prices.TABLE[0] + prices.toll() + pair.first
"""
PROBLEM = """
from typing import NamedTuple
import numpy as np
from gymnasium import spaces
from numba.extending import register_jitable
import prices, ratiogym
from prices import FEE

class State(NamedTuple):
    request: np.ndarray

@register_jitable
def start(params, state, row):
    state.request[row] = 0

@register_jitable
def show(params, state, row, request):
    return -1

@register_jitable
def observe(params, state, row, out):
    pass

@register_jitable
def serve(params, state, row, action, totals):
    totals[0] += FEE + prices.toll()
    totals[1] += 1
    return False

class Tolls(ratiogym.Game):
    name, constants, visible, observation_size, alphabet = "tolls", None, (), 1, 2
    rules = ratiogym.Rules(start, show, observe, serve, compile=True)

    def __init__(self, length=1, requests="uniform"):
        self.length, self.action_space = length, spaces.Discrete(2)
        self.source = self.source_for(requests)

    def new_state(self, rows, capacity):
        return State(np.zeros(rows, int))

ratiogym.register_problem(Tolls, "mine/Tolls-v0")
"""


def forget():
    for name in ("prices", "total", "tolls"):
        sys.modules.pop(name, None)
    registry.ENV_IDS.pop("tolls", None)
    gym.registry.pop("mine/Tolls-v0", None)


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Writes the files, with one edit to prices.py, and imports one as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "total.py").write_text(TOTAL)
    (tmp_path / "tolls.py").write_text(PROBLEM)

    def loaded(name, old="", new=""):
        marker = "ratiogym.compiler import inlined"
        if name == "tolls":
            marker = "numba.extending import register_jitable"
        (tmp_path / "prices.py").write_text(PRICES.format(marker=marker).replace(old, new))
        forget()
        importlib.invalidate_caches()
        return importlib.import_module(name)

    yield loaded
    forget()


@pytest.fixture
def total(load, monkeypatch):
    """The result and the cache's hits, for a function that counts as one of the package's."""
    real = dependencies._package_of
    monkeypatch.setattr(
        dependencies,
        "_package_of",
        lambda each: "ratiogym" if real(each) in ("prices", "total") else real(each),
    )

    def called(old="", new=""):
        module = load("total", old, new)
        result = module.total(module.prices.Pair(first=1000, second=5000))
        return result, sum(module.total.dispatcher.stats.cache_hits.values())

    return called


def cached_files():
    return list(Path(sys.modules["total"].total.dispatcher.stats.cache_path).glob("total-*.nbc"))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("= 1,", "= 2,", 1112),
        ("[10]", "[20]", 1121),
        ("return 100", "return 200", 1211),
        ("first: int\n    second: int", "second: int\n    first: int", 1111),
    ],
)
def test_an_edit_to_another_file_is_compiled_in(total, old, new, expected):
    assert total() == (1111, 0)
    assert total() == (1111, 1)
    assert total(old, new) == (expected, 0)
    assert total(old, new) == (expected, 1)
    assert len(cached_files()) == 1


@pytest.mark.parametrize("damage", ["empty", "cut short", "one bit"])
def test_a_damaged_file_is_made_again(total, damage):
    total()
    (file,) = cached_files()
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= damage == "one bit"
    file.write_bytes(content[: {"empty": 0, "cut short": 500}.get(damage)])
    assert [total(), total()] == [(1111, 0), (1111, 1)]


def test_a_full_disk_only_means_compiling_again(total, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cache, "write_atomically", full)
    assert [total(), total()] == [(1111, 0), (1111, 0)]


def cost():
    return ratiogym.evaluate("tolls", lambda obs: 0, requests=np.zeros(1, int)).results[0].alg


def test_a_users_problem_follows_an_edit_to_another_file(load):
    load("tolls")
    assert cost() == 101
    load("tolls", "return 100", "return 200")
    assert cost() == 201


def test_a_change_that_numba_would_miss_in_this_process_is_refused(load):
    module = load("tolls")
    assert cost() == 101
    module.FEE = 2
    with pytest.raises(ratiogym.InputError, match="serve uses has changed since it was compiled"):
        cost()

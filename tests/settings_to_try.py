"""The problems and parameters on which general properties are tested."""

import numpy as np
import pytest
from support import TRIANGLE, at_random

from ratiogym.envs.kserver.metrics import NAMED
from ratiogym.envs.registry import ENV_IDS, game_class

PROBLEMS = list(ENV_IDS)
DUELLED = [problem for problem in PROBLEMS if problem != "file-caching"]
CACHES = ["paging", "weighted-paging", "pessimal-paging"]
TABLES = ["task-system", "list-update", "metrical-task-system"]


def some_requests(rng):
    return rng.integers(5, size=rng.integers(1, 30))


def some_values(rng):
    return rng.normal(size=rng.integers(1, 9))


def one_trip(rng):
    return [rng.uniform(0.1, 3)]


CACHE_EDGES = [
    {"k": 1, "pages": 3},
    {"k": 1, "pages": 1},
    {"k": 4, "pages": 3, "warm": False},
    {"k": 3, "pages": 3, "warm": True, "skip_hits": True},
    {"length": 1},
    {"length": 1, "skip_hits": True},
    {"k": 3, "pages": 6, "warm": True, "opt_k": 2},
    {"k": 3, "pages": 6, "warm": False, "opt_k": 1, "observation": "compact"},
    {"k": 2, "pages": 5, "skip_hits": True},
    {"k": 3, "pages": 9, "warm": True, "observation": "rich"},
    {"k": 6, "pages": 9, "warm": False, "observation": "rich", "candidates": 3},
    {"k": 5, "pages": 9, "candidates": 2, "skip_hits": True, "requests": "uniform"},
    {"k": 2, "pages": 5, "candidates": 8},
    {"k": 2, "pages": 5, "requests": some_requests},
    {"k": 2, "requests": [0, 1, 2, 0, 3, 1]},
    {"k": 3, "pages": 2, "warm": False, "requests": "scans"},
    {"k": 3, "pages": 2, "warm": False, "requests": {"name": "shifting", "phase": 10**6}},
]
WORK_FUNCTIONS = [
    {"k": 3, "pages": 5, "warm": warm, "observation": "work-function"} for warm in (False, True)
]
EDGES = {
    "ski-rental": [
        {"buy": 1},
        {"buy": 0.5, "requests": "worst-case"},
        {"buy": 2.5, "rent": 0.3, "skip_hits": True},
        {"length": 1},
        {"requests": some_requests},
        {"buy": 2, "requests": [1] * 9},
    ],
    "elevator": [{"stairs": 1.5, "ride": 1.2}, {"length": 1}, {"requests": some_requests}],
    "continuous-ski-rental": [{"buy": 3, "rent": 0.7}, {"requests": one_trip}, {"requests": [2]}],
    "secretary": [
        {"n": 1},
        {"n": 6, "hidden_count": True},
        {"n": 8, "hidden_count": True, "requests": some_values},
        {"requests": [3, 1, 3, 2]},
        {"requests": [3, 1, 3, 2], "shuffle": True},
    ],
    "k-server": [
        *({"k": 2, "metric": name, "points": 7} for name in NAMED),
        {"k": 1, "points": 1},
        {"k": 1, "metric": TRIANGLE},
        {"k": 3, "points": 3, "skip_hits": True},
        {"k": 4, "metric": TRIANGLE, "start": [1, 1, 1, 1]},
        {"k": 2, "points": [0, 0.1, 0.1, 7.3], "skip_hits": True, "observation": "rich"},
        {"k": 2, "metric": "euclidean", "points": [[0, 0], [1, 1], [0, 2], [3, 1]]},
        {"length": 1},
        {"k": 3, "points": 5, "start": [2, 2, 0], "observation": "work-function"},
        {"k": 10, "points": 25, "metric": "grid"},  # This and the rest are by flows.
        {"k": 5, "points": 20, "start": [3] * 5, "observation": "rich", "skip_hits": True},
        {"k": 4, "points": 20, "requests": some_requests},
        {"k": 9, "points": 10, "length": 1},
    ],
    "set-cover": [
        {"sets": [[0]]},
        {"sets": [[0, 1], [1, 2], []], "costs": [0.5, 2, 1], "skip_hits": True},
        {"sets": "offline-greedy-trap", "size": 2},
        {"length": 1},
        {"requests": some_requests},
    ],
    "paging": [*CACHE_EDGES, *WORK_FUNCTIONS, {"k": 3, "candidates": 2, "mask": "layered"}],
    "weighted-paging": [*CACHE_EDGES, *WORK_FUNCTIONS],
    "pessimal-paging": CACHE_EDGES,
    "task-system": [
        {"costs": [[[0]]]},
        {
            "costs": [
                [[1, None, None], [2, 0.5, None]],
                [[0, 0, None], [None, 1, None]],
                [[None] * 3] * 2,
            ]
        },
        {"costs": [[[0, 2**0.5], [1, 3]], [[1, 1], [None, 0]]], "start": 1, "skip_hits": True},
    ],
    "list-update": [{"items": 1}, {"items": 4, "cost": "partial"}, {"length": 1}],
    "metrical-task-system": [{"points": [0, 0.1, 0.3], "tasks": [[None, 0.2, 0], [0, 1, None]]}],
    "file-caching": [
        {"capacity": 1, "sizes": [2]},
        {"capacity": 3, "sizes": [1, 1, 2, 3, 4], "observation": "compact", "skip_hits": True},
        {"capacity": "100%", "objects": 12, "cost": "bytes"},
        {"capacity": 20, "candidates": 2, "requests": "uniform"},
        {"capacity": 9, "objects": 5, "bound": "online", "requests": some_requests},
        {"capacity": 4, "requests": [0, 1, 2, 0, 3, 1]},
        {"length": 1},
    ],
}


def _settings(problem):
    base = {"length": 16} if problem in (*CACHES, "k-server", *TABLES, "file-caching") else {}
    sources = [{"requests": name} for name in game_class(problem).sources]
    if problem == "set-cover":
        sources = [{"sets": "greedy-trap", "size": 3, **source} for source in sources]
    for edge in [{}, *sources, *EDGES[problem]]:
        words = (f"{key}={getattr(value, '__name__', value)}" for key, value in edge.items())
        yield pytest.param(problem, base | edge, id=" ".join([problem, *words]))


every_problem = pytest.mark.parametrize("problem", PROBLEMS)
every_duel = pytest.mark.parametrize("problem", DUELLED)
every_setting = pytest.mark.parametrize(
    ("problem", "parameters"), [case for problem in PROBLEMS for case in _settings(problem)]
)


def patiently(env, seed=0):
    """Random actions, but seldom the one that would end a stopping game at once."""
    act, rng = at_random(env, seed), np.random.default_rng(seed)
    if not hasattr(env.unwrapped.game, "stop_name"):
        return act
    return lambda obs, info: int(rng.random() < 0.15)


def comparable(steps):
    return [(obs.tolist(), reward, info) for obs, reward, info in steps]

"""Self-play's tables in docs/results.md: python benchmarks/self_play.py [PART ...]"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from common import SEEDS, TRIANGLE, print_table, run_parts, scores, timed_run, verdict

import ratiogym
from ratiogym.baselines import catalogue
from ratiogym.baselines.paging.bounds import harmonic
from ratiogym.display.formatting import down, number, up
from ratiogym.envs.registry import make_game

Game = tuple[str, str, dict[str, Any]]  # A label, a problem and its parameters.


def cache(k: int, pages: int) -> Game:
    return f"paging ({k}, {pages})", "paging", {"k": k, "pages": pages}


def servers(k: int, metric: str, points: int) -> Game:
    label = f"{k} servers, {metric} of {points}"
    return label, "k-server", {"k": k, "metric": metric, "points": points}


def random_metric(seed: int) -> Game:
    """Four points at distances from 1 to 10, drawn again until they make a metric."""
    rng = np.random.default_rng(seed)
    while True:
        d = np.triu(rng.integers(1, 11, (4, 4)), 1)
        d += d.T
        if (d <= (d[:, :, None] + d).min(axis=1)).all():
            label = ", ".join(map(str, d[np.triu_indices(4, 1)]))
            return label, "k-server", {"k": 2, "metric": d.tolist()}


SKI_RENTAL: Game = ("ski rental, buy = 10", "ski-rental", {"buy": 10})
STOPPING: list[Game] = [
    SKI_RENTAL,
    ("secretary, n = 10, hidden count", "secretary", {"n": 10, "hidden_count": True}),
    ("elevator, stairs = 10, ride = 3", "elevator", {"stairs": 10, "ride": 3}),
]
WEIGHTED: Game = ("weights 1, 2, 4, 8; k = 2", "weighted-paging", {"k": 2, "weights": [1, 2, 4, 8]})
SERVERS = [servers(2, "circle", 5), servers(3, "line", 4), servers(2, "line", 4), WEIGHTED]
# Page migration between two nodes, with a page of size 1: the example of docs/own-problem.md.
MIGRATION = [[[(at != r) + (at != to) for to in (0, 1)] for r in (0, 1)] for at in (0, 1)]
TASK_SYSTEMS: list[Game] = [
    ("list of 3, full cost", "list-update", {"items": 3}),
    ("list of 3, partial cost", "list-update", {"items": 3, "cost": "partial"}),
    ("tasks on 3 points, all 1 apart", "metrical-task-system", {"metric": "uniform", "points": 3}),
    ("page migration, 2 nodes", "task-system", {"costs": MIGRATION}),
]
TARGETS: list[Game] = [
    ("lru", "paging", {"k": 3, "pages": 5}),
    ("fifo", "paging", {"k": 3, "pages": 5}),
    ("work-function", "k-server", {"k": 2, "metric": TRIANGLE}),
]
HORIZON = 12
BY_SEED = [f"seed {seed}" for seed in SEEDS]


def best_known(problem: str, parameters: dict[str, Any]) -> tuple[float, str]:
    """The least ratio that an algorithm is proved to have, and what is known of the value."""
    if problem == "paging":
        return harmonic(parameters["k"]), number(harmonic(parameters["k"]))
    value = ratiogym.solve(problem, **parameters)
    assert value.lower and value.upper
    interval = f"{down(value.lower)} to {up(value.upper)}"
    return value.upper, number(value.upper) if value.exact else interval


def proved(games: Sequence[Game], method: bool | str = True, seeds: Sequence[int] = SEEDS) -> None:
    """The bound with which each run ends."""

    def row(label: str, problem: str, parameters: dict[str, Any]) -> list[str]:
        runs = [timed_run(problem, self_play=method, seed=seed, **parameters) for seed in seeds]
        found, (best, value) = [verdict(run) for run, _ in runs], best_known(problem, parameters)
        assert all(each["policy"] == "trained" for each in found)
        side = "lower" if found[0]["maximise"] else "upper"
        bounds = [each[side] for each in found]
        cells = [f"≥ {down(each)}" if side == "lower" else f"≤ {up(each)}" for each in bounds]
        gap = math.ceil(10_000 * max(abs(each / best - 1) for each in bounds)) / 100
        return [label, *cells, value, f"{gap:.2f} %", f"{max(took for _, took in runs):.0f} s"]

    header = ["game", *(f"seed {seed}" for seed in seeds), "value", "widest gap", "longest run"]
    print_table(header, (row(*game) for game in games))


def best_baselines() -> None:
    """In each of the README's games, the baseline whose ratio may be the least, and the next."""

    def row(label: str, problem: str, parameters: dict[str, Any]) -> list[str]:
        baselines = catalogue.applicable(make_game(problem, **parameters))
        found = [ratiogym.certify(problem, each.name, **parameters) for each in baselines]
        found.sort(key=lambda each: each.lower)
        return [label, *(f"{each.policy} {each.figure.qualified()}" for each in found[:2])]

    games = [SKI_RENTAL, cache(3, 5), cache(6, 7), servers(2, "line", 4)]
    print_table(["game", "best baseline", "the next"], (row(*game) for game in games))


def adversaries() -> None:
    def row(policy: str, problem: str, parameters: dict[str, Any]) -> list[str]:
        runs = [
            timed_run(problem, against=policy, seed=seed, length=HORIZON, **parameters)[0]
            for seed in SEEDS
        ]
        worst = verdict(runs[0])["lower"]
        reached = [scores(run)[policy]["ratio"] for run in runs]
        return [
            policy,
            number(worst),
            *(f"{number(each)} ({each / worst:.0%})" for each in reached),
        ]

    print_table(
        ["policy", f"exact worst case, {HORIZON} requests", *BY_SEED],
        (row(*each) for each in TARGETS),
    )


def sampled(game: Game, rivals: Sequence[str]) -> None:
    """What `certify` finds, from a warm start, where it can prove nothing."""
    label, problem, parameters = game
    judged = parameters | ({"warm": True} if problem == "paging" else {})

    def row(name: str, policy: Any, training: str = "") -> list[str]:
        found = ratiogym.certify(problem, policy, **judged)
        interval = found.figure.interval()
        length = f"{found.horizon:,}" if found.horizon else "any"
        return [name, f"≥ {down(found.lower or 0)}", interval, length, training]

    def rows() -> Iterator[list[str]]:
        for seed in SEEDS:
            run, seconds = timed_run(problem, self_play=True, seed=seed, **parameters)
            yield row(f"self-play, seed {seed}", run, f"{seconds:.0f} s")
        yield from (row(f"`{name}`", name) for name in rivals)

    print_table([label, "worst found", "95 % interval", "requests", "training"], rows())


def family(problem: str, training: dict[str, Any], unseen: Sequence[Game]) -> None:
    """One policy for each seed, proved in games that it never saw."""
    runs = [timed_run(problem, self_play=True, seed=seed, **training) for seed in SEEDS]

    def row(label: str, _: str, parameters: dict[str, Any]) -> list[str]:
        bounds = [ratiogym.certify(problem, run, **parameters).upper for run, _ in runs]
        value, shown = best_known(problem, parameters)
        gap = up(100 * (max(bounds) / value - 1), 2)
        longest = f"{max(seconds for _, seconds in runs):.0f} s"
        return [label, *(f"≤ {up(bound)}" for bound in bounds), shown, f"{gap} %", longest]

    header = ["unseen game", *BY_SEED, "value", "widest gap", "longest run"]
    print_table(header, (row(*game) for game in unseen))


def families() -> None:
    prices = [(f"ski rental, buy = {buy}", "ski-rental", {"buy": buy}) for buy in (7, 35, 200)]
    family("ski-rental", {"vary": {"buy": [5, 10, 20, 50]}}, prices)
    family("paging", {"vary": {"k": [2, 3, 4, 5]}, "pages": 6}, [cache(8, 9)])


if __name__ == "__main__":
    run_parts(
        {
            "stopping": lambda: proved(STOPPING),
            "paging": lambda: proved([cache(3, 5), cache(4, 6), cache(5, 6), cache(6, 7)]),
            "servers": lambda: proved(SERVERS),
            "task-systems": lambda: proved(TASK_SYSTEMS),
            "families": families,
            "baselines": best_baselines,
            "metrics": lambda: proved([random_metric(seed) for seed in range(5)], seeds=[0]),
            "largest": lambda: proved(
                [cache(7, 8), cache(8, 9), cache(9, 10), cache(5, 7)], seeds=[0]
            ),
            "sampled-small": lambda: proved([cache(3, 5)], "evolution", seeds=[0]),
            "sampled-paging": lambda: sampled(cache(8, 16), ["equitable", "random-marking"]),
            "sampled-servers": lambda: sampled(servers(3, "line", 8), ["work-function"]),
            "population": lambda: proved([SKI_RENTAL, cache(2, 3)], "population"),
            "adversaries": adversaries,
        }
    )

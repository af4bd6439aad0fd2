"""The tables of docs/results.md: python benchmarks/training.py [PART ...]"""

import random
from typing import Any

import numpy as np
import rivals
from common import SEEDS, print_table, run_parts, scores, timed_run, verdict

import ratiogym
from ratiogym.display.formatting import down, number, up
from ratiogym.envs.registry import make_game

BY_SEED = [f"seed {seed}" for seed in SEEDS]
# A problem, its source, and what only the learner is given.
SOURCES: list[tuple[str, str | None, dict[str, str]]] = [
    ("paging", "zipf", {}),
    ("paging", "zipf", {"observation": "rich"}),
    ("paging", "cyclic", {}),
    ("k-server", "clustered", {}),
    ("ski-rental", "uniform", {}),
    ("elevator", "uniform", {}),
    ("continuous-ski-rental", "uniform", {}),
    ("weighted-paging", "zipf", {}),
    ("pessimal-paging", "zipf", {}),
    ("set-cover", None, {}),
]


def secretary() -> None:
    runs = [timed_run("secretary", n=100, seed=seed) for seed in SEEDS]
    rows = [["chance of winning (exact)", *(number(verdict(run)["lower"]) for run, _ in runs)]]
    print_table(["secretary n=100", *BY_SEED], rows)


def sources() -> None:
    def cell(score: ratiogym.Score) -> str:
        assert score.ci95
        return f"{score.ratio:.3f} ± {up(score.ci95[1] - score.ratio, 3)}"

    def row(problem: str, requests: str | None, viewing: dict[str, str]) -> list[str]:
        runs = {
            f"seed {seed}": timed_run(problem, requests=requests, seed=seed, **viewing)[0]
            for seed in SEEDS
        }
        space = make_game(problem).action_space

        def at_random(obs: np.ndarray) -> Any:
            count = getattr(space, "n", 0)
            return np.full(count, 1 / count) if count else random.uniform(-1, 1)

        random.seed(0)
        sample = {"requests": requests, "episodes": 500, "seed": 100}
        result = ratiogym.evaluate(problem, {**runs, "random": at_random}, **sample)
        others = rivals.baselines(problem, **sample)
        best = rivals.strongest(others, result.maximise)
        name = ", ".join([problem, requests or "uniform", *viewing.values()])
        return [name, *map(cell, result), f"{best} {cell(others[best])}"]

    header = ["problem, source", *BY_SEED, "random actions", "best baseline"]
    print_table(header, (row(*each) for each in SOURCES))


def algorithms() -> None:
    def row(algorithm: str) -> list[str]:
        runs = [timed_run("paging", algorithm=algorithm, seed=seed)[0] for seed in SEEDS]
        misses = [(scores(run)["trained"]["alg"], scores(run)["lru"]["alg"]) for run in runs]
        return [algorithm, *(f"{own / lru:.3f}" for own, lru in misses)]

    print_table(["misses over LRU's, Zipf", *BY_SEED], map(row, ("a2c", "dqn")))


def gaps() -> None:
    def row(k: int) -> list[str]:
        runs = [timed_run("paging", k=k, pages=4, seed=seed)[0] for seed in SEEDS]
        found = [ratiogym.certify("paging", run, k=k, pages=4) for run in runs]
        cells = [
            "unbounded" if v.unbounded else f"{down(v.lower or 0)} to {v.upper and up(v.upper)}"
            for v in found
        ]
        return [f"paging k={k} pages=4", *cells]

    print_table(["trained on Zipf", *BY_SEED], map(row, (2, 3)))


if __name__ == "__main__":
    run_parts({"secretary": secretary, "sources": sources, "algorithms": algorithms, "gaps": gaps})

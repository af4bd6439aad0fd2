"""Print the tables of docs/results.md, in Markdown.

RATIOGYM_DATA=/path/to/data python benchmarks/polylog.py
"""

import os
import runpy
import sys
from pathlib import Path
from typing import Any

import ratiogym
from ratiogym.display.formatting import span
from ratiogym.referee.evaluation.results import Score

PHASES = 50
RUNS = 50

read_instance = runpy.run_path(str(Path(__file__).parents[1] / "tests/instances.py"))[
    "read_instance"
]


def measure(problem: str, policy: str, **parameters: Any) -> Score:
    return ratiogym.evaluate(problem, policy, episodes=RUNS, seed=0, **parameters).results[0]


def cell(score: Score) -> str:
    if score.label == "exact" or score.ci95 is None:
        return f"{score.ratio:.2f}"
    return f"{score.ratio:.2f} ({span(*score.ci95, 2)})"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def cyclic_table() -> None:
    header("k", "`lru`", "`bbn`", "`mirror-descent`", "H_k")
    for k in (4, 8, 16, 32):
        # From the page that is missing at first, so the optimum pays exactly 1 for each phase.
        cycle = {"k": k, "requests": [(k + t) % (k + 1) for t in range(PHASES * k)]}
        paging = {**cycle, "weights": [1] * (k + 1), "warm": True}
        scores = [
            measure("weighted-paging", "lru", **paging),
            measure("weighted-paging", "bbn", **paging),
            measure("k-server", "mirror-descent", metric="uniform", points=k + 1, **cycle),
        ]
        assert all(score.opt == PHASES for score in scores)
        row(k, *map(cell, scores), f"{sum(1 / i for i in range(1, k + 1)):.2f}")


def instance_table(paths: list[Path]) -> None:
    policies = ("greedy", "work-function", "mirror-descent")
    header("instance", "k", "sites used", *(f"`{name}`" for name in policies))
    for path in paths:
        optimum, instance = read_instance(path)
        scores = [measure("k-server", policy, **instance) for policy in policies]
        assert all(score.opt == optimum for score in scores)
        name, sites = path.stem.removeprefix("instance_"), len(set(instance["requests"]))
        row(name, instance["k"], sites, *map(cell, scores))


if __name__ == "__main__":
    instances = sorted(Path(os.environ.get("RATIOGYM_DATA", "")).glob("kserver/*.inst"))
    cyclic_table()
    if not instances:
        sys.exit("For the second table, RATIOGYM_DATA must name the folder of public data.")
    print()
    instance_table(instances)

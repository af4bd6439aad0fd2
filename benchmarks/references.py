"""Runs the reference learners on the suites, ships their results, and prints the manual's tables.

python benchmarks/references.py [SUITE-LEARNER...] [tables] takes three hours for all. It goes on
from the folders SUITE-LEARNER-results, so delete those of a learner that has changed.
"""

import json
import sys
from dataclasses import replace
from functools import partial

from common import SEEDS, print_table, run_parts

import ratiogym
from ratiogym.display.bench_text import interval, score
from ratiogym.suites.catalogue import SUITES
from ratiogym.suites.learners import LEARNERS
from ratiogym.suites.results import REFERENCES, Bench, references, textbook


def ship(suite: str, learner: str) -> None:
    """Run a learner on a suite, and store its results without their weights and certificates."""
    bench = ratiogym.bench(suite, learner, seeds=len(SEEDS), progress=print)
    if bench.failed:
        sys.exit(str(bench))
    stored = replace(bench, runs=[run | {"files": None} for run in bench.runs]).as_stored()
    path = REFERENCES / f"{suite}-{learner}.json"
    path.write_text(json.dumps(stored, separators=(",", ":")) + "\n")


def aggregate_row(bench: Bench) -> list[str]:
    assert bench.iqm is not None and bench.worst_task
    return [
        f"`{bench.suite}`",
        bench.name,
        f"{len(bench.tasks)} of {len(ratiogym.suite(bench.suite))}",
        f"{score(bench.iqm)} ({interval(bench.ci95)})",
        f"{score(bench.worst_task['score'])} `{bench.worst_task['task']}`",
        score(textbook(bench.tasks)["iqm"]),
    ]


def print_tasks(suite: str) -> None:
    benches = references(suite)
    best = textbook([task.name for task in ratiogym.suite(suite)])["tasks"]
    rows = [
        [
            f"`{task}`",
            *(", ".join(map(score, bench.scores.get(task, []))) or "-" for bench in benches),
            f"{score(rival['score'])} {rival['policy']}",
        ]
        for task, rival in best.items()
    ]
    print_table([f"task of `{suite}`", *(bench.name for bench in benches), "best textbook"], rows)


def print_tables() -> None:
    header = ["suite", "learner", "tasks", "interquartile mean", "worst task", "best textbook"]
    print_table(header, (aggregate_row(bench) for suite in SUITES for bench in references(suite)))
    for suite in SUITES:
        print_tasks(suite)


if __name__ == "__main__":
    learners = {
        f"{suite}-{name}": partial(ship, suite, name)
        for suite in SUITES
        for name, learner in LEARNERS.items()
        if any(map(learner.applies_to, ratiogym.suite(suite)))
    }
    run_parts(learners | {"tables": print_tables})

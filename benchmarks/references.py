"""Runs the reference learners on the suites, ships their results, and prints the manual's tables.

python benchmarks/references.py [SUITE-LEARNER...] takes three hours for all. It goes on from the
folders SUITE-LEARNER-results, so delete those of a learner that has changed. With `tables` as its
argument, it only prints what is shipped.
"""

import json
import sys
from dataclasses import replace

from common import SEEDS, print_table

import ratiogym
from ratiogym.display.bench_text import interval, score
from ratiogym.suites.catalogue import SUITES
from ratiogym.suites.learners import LEARNERS
from ratiogym.suites.results import REFERENCES, Bench, references, textbook

ENTRIES = {
    f"{suite}-{name}": (suite, name)
    for suite in SUITES
    for name, learner in LEARNERS.items()
    if any(map(learner.applies_to, ratiogym.suite(suite)))
}


def ship(entry: str) -> None:
    """The runs' folders, with their weights and certificates, are too large to go along."""
    suite, learner = ENTRIES[entry]
    bench = ratiogym.bench(suite, learner, seeds=len(SEEDS), progress=print)
    if bench.failed:
        sys.exit(str(bench))
    stored = replace(bench, runs=[run | {"files": None} for run in bench.runs]).as_stored()
    (REFERENCES / f"{entry}.json").write_text(json.dumps(stored, separators=(",", ":")) + "\n")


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


def main() -> None:
    entries = [name for name in sys.argv[1:] or ENTRIES if name != "tables"]
    if unknown := set(entries) - set(ENTRIES):
        sys.exit(f"Unknown {', '.join(unknown)}; choose from tables, {', '.join(ENTRIES)}.")
    for entry in entries:
        ship(entry)
    header = ["suite", "learner", "tasks", "interquartile mean", "worst task", "best textbook"]
    print_table(header, (aggregate_row(bench) for suite in SUITES for bench in references(suite)))
    for suite in SUITES:
        print_tasks(suite)


if __name__ == "__main__":
    main()

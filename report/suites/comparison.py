"""Which results a report sets side by side, and on which tasks."""

import functools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...suites.aggregate import interquartile_mean
from ...suites.anchors import baseline_scores
from ...suites.catalogue import SUITES
from ...suites.results import Bench, references
from ...suites.task import Task, suite


class Entry(NamedTuple):
    """One learner's results on the compared tasks.

    Attributes:
        name: No other entry of the comparison has it.
        is_reference: Whether the results ship with the package.
    """

    name: str
    bench: Bench
    is_reference: bool

    @property
    def is_over_budget(self) -> bool:
        return any(run["over_budget"] for run in self.bench.runs)

    def runs_on(self, task: Task) -> list[dict]:
        return [run for run in self.bench.runs if run["task"] == task.name]


@dataclass
class Comparison:
    """The entries of one suite, on every task that any of the user's results has."""

    suite: str
    tasks: list[Task]
    entries: list[Entry]

    @functools.cached_property
    def textbook_scores(self) -> dict[str, float]:
        """By task, the score of its best textbook baseline."""
        return {task.name: max(baseline_scores(task).values()) for task in self.tasks}

    @property
    def textbook_iqm(self) -> float:
        return interquartile_mean([list(self.textbook_scores.values())])

    def is_aggregated(self, entry: Entry) -> bool:
        """An aggregate over other tasks, or without a failed run, would not compare."""
        return len(entry.bench.tasks) == len(self.tasks) and not entry.bench.failed

    @property
    def aggregated(self) -> list[Entry]:
        return list(filter(self.is_aggregated, self.entries))


def comparisons_of(given: Sequence[Bench]) -> list[Comparison]:
    """A comparison for each suite that has results, with the references beside them."""
    found = []
    for name in SUITES:
        if not (own := [bench for bench in given if bench.suite == name]):
            continue
        covered = {task for bench in own for task in bench.tasks}
        shipped = [each.only(covered) for each in references(name)]
        entries = [
            Entry(label, bench, False) for label, bench in zip(_names(own), own, strict=True)
        ]
        entries += [Entry(f"{each.name} (reference)", each, True) for each in shipped if each.runs]
        found.append(Comparison(name, [t for t in suite(name) if t.name in covered], entries))
    return found


def _names(benches: Sequence[Bench]) -> list[str]:
    """Results that share a name get their folders' names, and if need be a number."""
    counts = Counter(bench.name for bench in benches)
    names = [
        f"{each.name} ({each.folder.resolve().name})"
        if counts[each.name] > 1 and each.folder
        else each.name
        for each in benches
    ]
    return [f"{name} {j + 1}" if names.count(name) > 1 else name for j, name in enumerate(names)]

"""The reference results that ship with the package, and how a report shows them."""

import csv
import itertools
from pathlib import Path

import pytest

import ratiogym
from ratiogym.display.bench_text import interval, score
from ratiogym.suites.anchors import anchors_of
from ratiogym.suites.catalogue import SUITES
from ratiogym.suites.learners import LEARNERS
from ratiogym.suites.results import references
from ratiogym.suites.task import task_named

ROOT = Path(__file__).parents[2]
SHIPPED = [bench for suite in SUITES for bench in references(suite)]


def test_each_reference_has_three_seeds_of_each_task_that_its_learner_applies_to():
    shipped = {(bench.suite, bench.name): bench.rows for bench in SHIPPED}
    for suite, (name, learner) in itertools.product(SUITES, LEARNERS.items()):
        tasks = filter(learner.applies_to, ratiogym.suite(suite))
        expected = [(task.env_id, seed) for task in tasks for seed in range(3)]
        assert [(row["env_id"], row["seed"]) for row in shipped.get((suite, name), [])] == expected


@pytest.mark.parametrize("bench", SHIPPED, ids=lambda bench: f"{bench.suite}-{bench.name}")
def test_a_reference_is_a_fair_entry_on_the_tasks_as_they_are(bench):
    assert bench.command == f"ratiogym bench {bench.suite} --learner {bench.name} --seeds 3"
    for run in bench.runs:
        task = task_named(run["task"])
        assert 0 < run["steps_used"] <= task.steps == run["budget"]
        for game, anchors in zip(run["games"], anchors_of(task), strict=True):
            unclipped = (anchors.floor - game["ratio"]) / (anchors.floor - anchors.best)
            assert game["score"] == pytest.approx(max(0, unclipped) if task.proved else unclipped)
            assert not task.proved or game["score"] <= 1


def test_the_manual_quotes_what_is_shipped():
    manual = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    for bench in SHIPPED:
        assert f"| {score(bench.iqm)} ({interval(bench.ci95)}) |" in manual
        for task, scores in bench.scores.items():
            (line,) = (line for line in manual.splitlines() if line.startswith(f"| `{task}` |"))
            assert f"| {', '.join(map(score, scores))} |" in line


def test_a_report_sets_the_references_beside_a_learner_on_its_tasks_alone(tmp_path):
    ratiogym.report(ROOT / "tests/fixtures/bench-1", tmp_path)
    with open(tmp_path / "report-transfer-summary.csv", encoding="utf-8-sig") as file:
        given, ours, ppo = csv.DictReader(file)
    assert (ppo["learner"], ppo["tasks"], ppo["iqm"]) == ("ppo (reference)", "1", "")
    assert (given["tasks"], ours["tasks"], ours["learner"]) == ("2", "2", "ratiogym (reference)")
    whole = references("transfer")[0].scores
    runs = sorted(whole["ski-trips-and-prices"] + whole["ski-prices"])
    assert float(ours["iqm"]) == pytest.approx(sum(runs[1:-1]) / 4)

"""`bench`: jobs, the count of steps, the aggregate, and the report."""

import csv
import json
import multiprocessing
import shutil
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import at_random, play

import ratiogym
from ratiogym import InputError
from ratiogym.cli import main
from ratiogym.display.bench_text import remarks
from ratiogym.envs.core import metering
from ratiogym.suites import aggregate, scoring
from ratiogym.suites.job import run_job
from ratiogym.suites.learners import own
from ratiogym.suites.results import open_bench
from ratiogym.suites.task import task_named

FIXTURE = Path(__file__).parents[1] / "fixtures" / "bench-1"
HOSTILE = "=<b>a_&%\\"
LEARNER = """
import os
from helper import buying_after

def learn(task, seed):
    if task.name == "ski-no-clock" and not os.path.exists({mended!r}):
        raise RuntimeError("no memory")
    envs = task.make_vec(4096, autoreset_mode="SameStep")
    envs.reset(seed=seed)
    task.checkpoint("never-buy")
    for _ in range(32 + seed):
        envs.step([0] * 4096)
    (task.folder / "kept").mkdir()
    (task.folder / "kept" / "seed.txt").write_text(str(seed))
    return buying_after(4)
"""
HELPER = "def buying_after(days):\n    return lambda obs: int(obs[0] * 24 > days - 0.5)\n"
TASKS = ["ski-two-trips", "ski-no-clock"]


def rows_in(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def crashed(tmp_path_factory):
    """A learner that is the best on one task, crashes on another, and overspends with seed 1."""
    folder = tmp_path_factory.mktemp("bench")
    (folder / "mine.py").write_text(LEARNER.format(mended=str(folder / "mended")))
    (folder / "helper.py").write_text(HELPER)
    learner, out = f"{folder / 'mine.py'}:learn", folder / "out"
    return ratiogym.bench("average", learner, seeds=2, task=TASKS, name=HOSTILE, out=out)


def test_a_crash_fails_its_own_jobs_only(crashed):
    assert [row["score"] for row in crashed.rows] == [
        pytest.approx(1),
        pytest.approx(1),
        None,
        None,
    ]
    assert crashed.failed[0]["error"] == "RuntimeError: no memory (mine.py, line 7)"
    assert crashed.iqm is crashed.ci95 is None and "because 2 jobs failed" in str(crashed)


def test_steps_are_counted_and_a_run_over_budget_is_marked(crashed):
    within, over = crashed.rows[:2]
    assert (within["steps_used"], within["over_budget"]) == (32 * 4096, False)
    assert (over["steps_used"], over["over_budget"]) == (33 * 4096, True)
    assert "1.000 1.000!" in str(crashed) and "135,168 steps of 131,072" in str(crashed)


def test_curves_and_files_are_kept(crashed):
    run = crashed.runs[1]
    assert run["checkpoints"] == [[0, pytest.approx(0.1, abs=0.03)]]
    # The long trips, on which never buying costs twice the optimum, end only after 24 steps.
    assert run["training"][0][1] == 1 and max(ratio for _, ratio in run["training"]) > 1.6
    assert (crashed.folder / run["files"] / "kept/seed.txt").read_text() == "1"


def test_a_second_call_runs_only_what_is_missing(crashed, tmp_path):
    out, learner = shutil.copytree(crashed.folder, tmp_path / "out"), crashed.folder.parent
    (learner / "mended").touch()
    seen, arguments = [], {"seeds": 1, "task": TASKS, "out": out}
    again = ratiogym.bench(
        "average",
        f"{learner}/mine.py:learn",
        name=HOSTILE,
        progress=lambda *state: seen.append(state),
        **arguments,
    )
    assert seen == [(1, 2, "1 to run"), (2, 2, "ski-no-clock, seed 0 finished")]
    assert again.rows[0] == crashed.rows[0]
    assert again.iqm == pytest.approx(np.mean([row["score"] for row in again.rows]))
    assert again.ci95 is None and "An interval needs two seeds or more." in again.cautions
    assert again.worst_task["task"] == "ski-no-clock" and str(learner) not in again.command
    with pytest.raises(InputError, match="holds the results of"):
        ratiogym.bench("average", policy="break-even", **arguments)


def test_the_report_keeps_names_as_text_and_withholds_the_aggregate(crashed):
    report = crashed.folder / "report"
    page = (report / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in page and "=&lt;b&gt;a_&amp;%" in page and "RuntimeError: no memory" in page
    assert (
        r"=\textless{}b\textgreater{}a\_\&\%\textbackslash{}"
        in (report / "report-average-table.tex").read_text()
    )
    summary = rows_in(report / "report-average-summary.csv")[0]
    assert (summary["learner"], summary["iqm"], summary["over_budget"]) == (
        f"'{HOSTILE}",
        "",
        "true",
    )
    runs = rows_in(report / "report-average-runs.csv")
    assert {"given", "textbook"} <= {row["kind"] for row in runs}
    assert {row["curve"] for row in rows_in(report / "report-average-curves.csv")} == {
        "score of a checkpoint",
        "ratio on training episodes",
    }


def test_the_command_scores_a_baseline_on_its_own_problem(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as end:
        main(["bench", "worst-case", "-p", "randomized", "--seeds", "2", "--json"])
    result = json.loads(capsys.readouterr().out)
    assert not end.value.code and result["cautions"] == ["This is 2 of the suite's 7 tasks."]
    assert [(row["task"], row["seed"], row["steps_used"]) for row in result["rows"]] == [
        (task, seed, 0) for task in ("ski-10", "ski-30") for seed in (0, 1)
    ]
    assert [result["iqm"], *result["ci95"]] == pytest.approx([1, 1, 1])
    row = result["rows"][0]
    certificate = Path(result["folder"], row["files"], row["games"][0]["certificate"])
    assert ratiogym.check_certificate(certificate) and row["label"] == "lower bound"


def test_a_function_from_no_file_is_sent_as_it_is(tmp_path):
    answer = 0

    def learn(task, seed):
        return lambda obs: answer

    result = ratiogym.bench("worst-case", learn, seeds=1, task="ski-10", out=tmp_path)
    assert (result.rows[0]["score"], result.rows[0]["label"]) == (0, "no proof")
    assert "ski-10, seed 0 scores 0. Its ratio: unbounded." in str(result)
    assert "Without a proof" in (tmp_path / "report/report.html").read_text(encoding="utf-8")


def test_a_policy_that_hides_its_coins_scores_0_with_what_the_search_found(monkeypatch):
    monkeypatch.setattr(scoring, "Budget", lambda: ratiogym.referee.budget.Budget(0.3))
    rng = np.random.default_rng(0)
    (result,) = scoring.judge(task_named("paging-2-slots"), lambda obs: rng.integers(2), 0)
    assert result["score"] == 0 and result["ratio"] is None
    assert result["lower"] > 1.5 and result["note"].startswith("No proof, because")


def test_cautions_that_differ_only_in_a_number_share_a_line():
    def row(task, seed, *cautions):
        sound = {"error": None, "over_budget": False}
        return sound | {"task": task, "seed": seed, "games": [{"cautions": cautions}]}

    rows = [
        row("a", 0, "It goes down to 1.5e-07."),
        row("a", 1, "It goes down to 0.002.", "It keeps state."),
        row("b", 0, "It goes down to 0.1."),
    ]
    assert remarks(rows) == [
        "a, seed 0: It goes down to 1.5e-07. The task has 1 more like this.",
        "a, seed 1: It keeps state.",
        "b, seed 0: It goes down to 0.1.",
    ]


def test_a_proved_ratio_beyond_the_floor_scores_0():
    (result,) = scoring.judge(task_named("ski-10"), "buy-first", 0)
    assert (result["ratio"], result["score"]) == (10, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either a learner"),
        ({"learner": "ppo", "policy": "lru"}, "either a learner"),
        ({"learner": "pop"}, "did you mean 'ppo'"),
        ({"learner": "mine.py"}, "Name the function too"),
        ({"learner": "missing.py:learn"}, "no file 'missing.py'"),
        ({"learner": 3}, "A learner is a function"),
        ({"learner": "ppo"}, "meant for no task of worst-case"),
        ({"learner": "ratiogym", "seeds": 0}, "seeds must be"),
        ({"learner": "ratiogym", "task": "ski-two-trips"}, "Unknown task of worst-case"),
        ({"learner": "ratiogym", "file": "missing.txt"}, "no file 'missing.txt'"),
        ({"policy": "lru", "task": "ski-10"}, "Unknown ski-rental policy"),
        ({"policy": "no-such"}, "Unknown ski-rental policy"),
    ],
)
def test_a_wrong_argument_is_refused_before_anything_runs(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        ratiogym.bench("worst-case", out=tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()


# The count of steps.


def test_every_kind_of_environment_is_counted(tmp_path):
    task = task_named("paging-2-slots")
    with metering.metered(tmp_path, 1000) as meter:
        env = gym.make(task.env_id)
        play(env, at_random(env))
        assert meter.steps() == 200
        sb3_env = task_named("paging-sources").make_sb3_env(5)
        sb3_env.reset()
        sb3_env.step(np.zeros(5, int))
        assert meter.steps() == 205
        duels = task.make_duel(7)
        duels.reset()
        duels.request(np.arange(7) % 3)
        duels.serve(np.zeros(7, int))
        assert meter.steps() == 212
        other = gym.make("ratiogym/Paging-v0", length=30, skip_hits=True)
        play(other, at_random(other))
        with metering.unmetered():
            play(env, at_random(env))
        assert meter.steps() == 242
    play(env, at_random(env))
    assert meter.steps() == 242


@pytest.mark.parametrize(
    "context", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_environments_in_other_processes_are_counted(context, tmp_path):
    with metering.metered(tmp_path, 1000) as meter:
        envs = task_named("paging-depths").make_vec(
            2, vectorization_mode="async", vector_kwargs={"context": context}
        )
        envs.reset(seed=0)
        for _ in range(50):
            *_, infos = envs.step([0, 0])
        envs.close()
        last = meter.windows(2)[-1]
    assert last == (100, infos["alg"].sum(), infos["opt"].sum())


@pytest.mark.parametrize("name", ["ski-no-clock", "ski-prices", "paging-pages"])
def test_our_learner_spends_its_budget_and_no_more(name, tmp_path, monkeypatch):
    small = replace(task_named(name), steps=2**18 if task_named(name).proved else 2**14)
    monkeypatch.setattr("ratiogym.suites.job.task_named", lambda name: small)
    monkeypatch.setattr("ratiogym.suites.job.judge", lambda *_: [{"score": 0}])
    monkeypatch.setattr("ratiogym.suites.job.quick_score", lambda *_: 0)
    result = run_job(name, "ratiogym", None, 0, tmp_path / "files")
    assert 0.65 * small.steps < result["steps_used"] <= small.steps
    assert len(result["checkpoints"]) >= 4


def test_our_learner_uses_its_memory():
    task = replace(task_named("ski-no-clock"), steps=2**15)
    assert scoring.mean_score(scoring.judge(task, own.learn(task, 0), 0)) > 0.9


# The aggregate.

SCORES = st.lists(st.lists(st.floats(-2, 1), min_size=3, max_size=3), min_size=1, max_size=8)


@given(SCORES)
def test_the_interquartile_mean_is_the_mean_of_the_middle_half(scores):
    runs = sorted(score for task in scores for score in task)
    middle = runs[len(runs) // 4 : len(runs) - len(runs) // 4]
    assert aggregate.interquartile_mean(scores) == pytest.approx(sum(middle) / len(middle))


def test_the_bootstrap_draws_seeds_and_never_tasks():
    assert aggregate.interval([[0, 0], [1, 1], [0.5, 0.5]]) == (0.5, 0.5)
    rng = np.random.default_rng(1)
    scores = rng.random((7, 5)) + np.arange(7)[:, None] / 4
    drawn = np.take_along_axis(scores[None], rng.integers(5, size=(20_000, 7, 5)), axis=2)
    means = np.sort(drawn.reshape(20_000, 35), axis=1)[:, 8:-8].mean(axis=1)
    assert aggregate.interval(scores) == pytest.approx(np.quantile(means, [0.025, 0.975]), abs=0.01)
    thresholds = np.array([-1, 1.2, 9])
    low, high = aggregate.profile_band(scores, thresholds)
    shares = aggregate.profile(scores, thresholds)
    assert shares.tolist() == [1, (scores > 1.2).mean(), 0] and low[1] < shares[1] < high[1]


# Stored results.


def test_results_of_format_1_open_and_compare_with_others(crashed, tmp_path):
    stored = open_bench(FIXTURE / "bench.json")
    assert (stored.suite, len(stored.rows)) == ("transfer", 4) and 0 < stored.ci95[0] <= stored.iqm
    for name in ("first", "second"):
        shutil.copytree(FIXTURE, tmp_path / "all" / name)
    page = ratiogym.report([tmp_path / "all", crashed], tmp_path / "page.html", figures="pdf")
    text = page.read_text(encoding="utf-8")
    assert all(part in text for part in ("The suite average", "The suite transfer", "(second)"))
    names = {path.name for path in tmp_path.glob("page-transfer-*.pdf")}
    assert names == {
        f"page-transfer-{kind}.pdf" for kind in ("aggregate", "profile", "scores", "training")
    }
    with pytest.raises(InputError, match="holds no results of bench"):
        ratiogym.report([FIXTURE, FIXTURE.with_name("run-1")], tmp_path / "other")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "needs a later ratiogym"),
        ("-v0", "-v7", "needs a later ratiogym"),
        ('"over_budget": false', '"over_budget": 0', "damaged"),
        ('"score": ', '"score": 5, "was": ', "damaged"),
        ('"suite": "transfer"', '"suite": "average"', "damaged"),
        ('"rows"', '"row"', "damaged"),
        ("{", "", "damaged"),
    ],
)
def test_damaged_results_are_refused(old, new, message, tmp_path):
    text = (FIXTURE / "bench.json").read_text(encoding="utf-8")
    assert old in text
    (tmp_path / "bench.json").write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        ratiogym.report(tmp_path)

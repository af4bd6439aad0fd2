"""Sweeps in real processes: local ones, and a Dask cluster that the tests start."""

import contextlib
import errno
import json
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import ratiogym
from ratiogym import InputError, sweep

psutil = pytest.importorskip("psutil")  # It comes with Dask.

# The limit on every wait. It is there only so that a fault cannot hang the tests.
PATIENCE_SECONDS = 900
# Shorter, because Dask may keep dialling a killed worker for this long.
CONNECT_SECONDS = 180

# Importing it leaves a mark, and then waits while the gate is shut.
GATED = """
import os, pathlib, time
gate = pathlib.Path({gate!r})
(gate.parent / f"started-{{os.getpid()}}").touch()
while gate.exists():
    time.sleep(0.02)
def first(obs):
    print("This must not reach the results.")
    return 0
"""
MIXED = """
[[grid]]
command = "train"
problems = ["ski-rental"]
fixed = { buy = 3, trace = "../trips.txt", steps = 256, settings.environments = 8 }

[[grid]]
command = "evaluate"
problems = ["ski-rental"]
policies = ["gated.py:first"]
fixed = { buy = 3, trace = "../trips.txt", episodes = 2 }

[[grid]]
command = "evaluate"
problems = ["k-server"]
policies = ["greedy", "harmonic"]
seeds = 2
fixed = { k = 2, metric = "triangle.txt", length = 10, episodes = 3 }

[[grid]]
command = "certify"
problems = ["ski-rental"]
policies = ["break-even", "never-buy"]
fixed.buy = 3

[[grid]]
command = "solve"
problems = ["ski-rental"]
vary.buy = [2, 3]
"""


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Project:
    def __init__(self, root, text):
        self.folder, self.gate = root / "project", root / "gate"
        self.file = self.folder / "sweep.toml"
        self.folder.mkdir()
        self.file.write_text(text)
        (root / "trips.txt").write_text("1\n5\n2\n7\n1\n2\n5\n9\n1\n3\n")
        (self.folder / "triangle.txt").write_text("0 3 4\n3 0 5\n4 5 0\n")
        (self.folder / "gated.py").write_text(GATED.format(gate=str(self.gate)))

    def shut_gate(self):
        for mark in self.gate.parent.glob("started-*"):
            mark.unlink()
        self.gate.touch()

    def process_at_gate(self):
        mark = wait_for(lambda: next(self.gate.parent.glob("started-*"), None))
        return psutil.Process(int(mark.name.removeprefix("started-")))


@contextlib.contextmanager
def cluster(root, monkeypatch):
    """Yields the scheduler's address and the workers, each in a folder of its own."""
    distributed = pytest.importorskip("distributed")
    import dask

    # A busy machine can exceed the usual timeouts: ours, Dask's here, and Dask's in its processes.
    monkeypatch.setattr("ratiogym.sweeps.execution.cluster.CONNECT_SECONDS", CONNECT_SECONDS)
    timeouts = dict.fromkeys(["connect", "tcp"], f"{CONNECT_SECONDS}s")
    for name, value in timeouts.items():
        monkeypatch.setenv(f"DASK_DISTRIBUTED__COMM__TIMEOUTS__{name.upper()}", value)
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    processes = []

    def start(name, code):
        (root / name).mkdir()
        program = f"import asyncio, distributed\nasync def main():\n {code}\nasyncio.run(main())"
        processes.append(subprocess.Popen([sys.executable, "-c", program], cwd=root / name))

    try:
        card = root / "scheduler.json"
        options = {**local, "port": 0, "scheduler_file": str(card)}
        start("scheduler", f"await (await distributed.Scheduler(**{options})).finished()")
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        options = {**local, "scheduler_ip": address, "nthreads": 1, "local_directory": "."}
        for name in ("worker-1", "worker-2"):
            start(name, f"await (await distributed.Worker(**{options})).finished()")
        with dask.config.set({"distributed.comm.timeouts": timeouts}):
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=PATIENCE_SECONDS)
            yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def contents(folder):
    """Every table, record and run description."""
    files = [*folder.glob("*.csv"), *folder.rglob("*.json")]
    return {str(file.relative_to(folder)): file.read_text(encoding="utf-8") for file in files}


def weights(folder):
    (run,) = (folder / "runs").iterdir()
    (network,) = ratiogym.open_run(run).checkpoint.algorithms
    return {name: array.tolist() for name, array in network.weights.items()}


def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(tmp_path, monkeypatch):
    project = Project(tmp_path, MIXED)
    local = sweep(project.file, workers=2)
    assert not local.failed
    expected = contents(local.folder)
    for text in expected.values():
        assert ".scratch" not in text and "__up__" not in text

    with cluster(tmp_path, monkeypatch) as (address, workers):
        whole = sweep(project.file, out=tmp_path / "whole", scheduler=address)
        assert contents(whole.folder) == expected
        assert weights(whole.folder) == weights(local.folder)

        (tmp_path / "mine.py").write_text("def learn(task, seed):\n    return 'randomized'\n")
        options = {"task": "ski-10", "seeds": 1, "out": tmp_path / "bench", "scheduler": address}
        (row,) = ratiogym.bench("worst-case", f"{tmp_path}/mine.py:learn", **options).rows
        assert row["score"] == pytest.approx(1)
        assert ratiogym.check_certificate(tmp_path / "bench" / row["files"] / "certificate-0.json")

        # Everything runs again but the training, which is slow to start.
        others = shutil.ignore_patterns("evaluate-*", "certify-*", "solve-*", "*.csv")
        shutil.copytree(whole.folder, tmp_path / "hit", ignore=others)
        project.shut_gate()
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(sweep, project.file, out=tmp_path / "hit", scheduler=address)
            try:
                runner = project.process_at_gate()
                next(worker for worker in workers if worker.pid == runner.ppid()).kill()
                wait_for(lambda: is_gone(runner))
            finally:
                project.gate.unlink()
            assert contents(running.result().folder) == expected

    # The trained policy came back whole, and can travel again as an input.
    trained = whole.rows[0]
    run = ratiogym.open_run(whole.folder / trained["run"])
    assert run.parameters["trace"] == str((tmp_path / "trips.txt").resolve())
    project.file.write_text(
        f'command = "certify"\nproblems = "ski-rental"\nfixed.buy = 3\npolicies = \'{run.folder}\''
    )
    (row,) = sweep(project.file).rows
    assert row["policy"] == str(run.folder)
    assert row["certified_lower"] == trained["certified_lower"]


def test_ctrl_c_ends_the_jobs_on_a_cluster_which_then_serves_the_next_sweep(tmp_path, monkeypatch):
    project = Project(
        tmp_path,
        'command = "evaluate"\nproblems = "paging"\nfixed = { length = 10, episodes = 2 }\n'
        'policies = "gated.py:first"',
    )
    runners = []

    def press_ctrl_c(done, total, remark):
        if remark == "running":
            runners.append(project.process_at_gate())
            raise KeyboardInterrupt

    with cluster(tmp_path, monkeypatch) as (address, _):
        project.shut_gate()
        with pytest.raises(KeyboardInterrupt):
            sweep(project.file, scheduler=address, progress=press_ctrl_c)
        wait_for(lambda: is_gone(runners[0]))
        project.gate.unlink()
        assert not sweep(project.file, scheduler=address).failed


def test_a_disk_too_full_for_a_jobs_folder_fails_the_job_with_a_sentence(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    project = Project(tmp_path, 'command = "solve"\nproblems = "ski-rental"')
    monkeypatch.setattr("tempfile.mkdtemp", full)
    (row,) = sweep(project.file).failed
    assert row["error"] == "Cannot create a folder for the job: No space left on device."


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr("ratiogym.sweeps.execution.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:  # It never listens, so no timeout is long enough.
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach"):
            address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
            sweep(Project(tmp_path, MIXED).file, scheduler=address)


def test_a_killed_sweep_loses_nothing_repeats_nothing_and_leaves_no_process(tmp_path):
    project = Project(
        tmp_path,
        'command = "evaluate"\nproblems = "paging"\nfixed = { length = 10, episodes = 2 }\n'
        'policies = ["lru", "fifo", "gated.py:first", "mru"]',
    )
    records = project.folder / "sweep-results" / "jobs"
    command = [sys.executable, "-m", "ratiogym", "sweep", project.file, "--workers", "1", "--json"]
    project.shut_gate()
    with subprocess.Popen(command, cwd=tmp_path) as victim:
        try:
            runner = project.process_at_gate()
            wait_for(lambda: len(list(records.glob("*"))) == 2)
            with pytest.raises(InputError, match="Another sweep"):
                sweep(project.file)
        finally:
            victim.kill()
    wait_for(lambda: is_gone(runner))
    project.gate.unlink()
    kept = {record: record.stat().st_mtime_ns for record in records.iterdir()}

    rerun = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    result = json.loads(rerun.stdout)
    assert (result["jobs"], result["skipped"], result["failed"]) == (4, 2, [])
    assert {record: record.stat().st_mtime_ns for record in kept} == kept
    direct = ratiogym.evaluate("paging", ["lru", "fifo", "mru"], length=10, episodes=2)
    ratios = {row["policy"]: row["ratio"] for row in result["rows"]}
    assert all(ratios[score.policy] == score.ratio for score in direct)


def test_failed_jobs_spare_the_rest_and_are_tried_again(tmp_path):
    project = Project(
        tmp_path,
        'command = "evaluate"\nproblems = "paging"\nfixed.episodes = 2\n'
        'policies = ["frail.py:dies", "frail:raises", "lru"]',
    )
    (project.folder / "frail.py").write_text(
        f"import os\ndef dies(obs): return 0 if os.path.exists({str(project.gate)!r}) "
        "else os._exit(7)\ndef raises(obs): raise OSError(__file__)\n"
    )
    first = sweep(project.file, workers=1)
    assert [row["error"] for row in first.failed] == [
        "The job's process died (exit code 7).",
        "OSError: frail.py (frail.py, line 3)",
    ]
    project.gate.touch()
    counts = []
    second = sweep(project.file, progress=lambda done, total, _: counts.append((done, total)))
    assert [row["label"] for row in second.rows] == ["measured", "failed", "measured"]
    assert counts == [(1, 3), (2, 3), (3, 3)]


def test_a_job_keeps_its_certificate_if_asked(tmp_path):
    grid = 'command = "certify"\nproblems = ["paging"]\npolicies = ["lru"]\n'
    (tmp_path / "sweep.toml").write_text(grid + "fixed = { k = 2, pages = 3, save = true }")
    done = sweep(tmp_path / "sweep.toml", workers=1)
    (certificate,) = done.folder.glob("runs/*/certificate.json")
    assert ratiogym.check_certificate(certificate).upper == 2

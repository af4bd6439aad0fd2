"""Reading sweep files, and the tables. Nothing here starts a process."""

import csv
import io
import json
import shutil
import sys
from pathlib import Path

import pytest

from ratiogym import InputError, open_run, sweep
from ratiogym.display.sweep_text import summary
from ratiogym.sweeps import Sweep
from ratiogym.sweeps.input_files import InputFiles
from ratiogym.sweeps.jobs import Job
from ratiogym.sweeps.planning import plan
from ratiogym.sweeps.result_rows import failed_row, rows_of
from ratiogym.sweeps.spreadsheet import csv_bytes
from ratiogym.sweeps.store import open_store
from ratiogym.sweeps.summary import summarise
from ratiogym.sweeps.sweep_file import read_grids

EXAMPLE = Path(__file__).parents[2] / "examples" / "sweep.toml"
FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "sweep-1"
PAGING = 'command = "evaluate"\nproblems = ["paging"]\n'
TRAIN = 'command = "train"\nproblems = ["paging"]\n'


def written(folder, text):
    file = folder / "sweep.toml"
    file.write_text(text, encoding="utf-8")
    return file


def jobs_of(file):
    return plan(read_grids(file), InputFiles(file.parent))


def test_a_fixed_list_is_one_value_and_a_varied_list_is_several(tmp_path):
    text = PAGING + "fixed.requests = [0, 1, 2]\nvary.k = [1, 2, 2]"
    assert [job.arguments for job in jobs_of(written(tmp_path, text))] == [
        {"requests": [0, 1, 2], "k": 1},
        {"requests": [0, 1, 2], "k": 2},
    ]


def test_one_key_of_a_table_can_vary(tmp_path):
    text = TRAIN + "fixed.settings.bins = 0\nvary.settings.hidden = [8, 16]"
    settings = [job.arguments["settings"] for job in jobs_of(written(tmp_path, text))]
    assert settings == [{"bins": 0, "hidden": 8}, {"bins": 0, "hidden": 16}]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_files_as_people_save_them(tmp_path, encoding, end):
    text = "# Bélády\n" + EXAMPLE.read_text(encoding="utf-8")
    (tmp_path / "saved.toml").write_bytes(text.replace("\n", end).encode(encoding))
    assert jobs_of(tmp_path / "saved.toml") == jobs_of(EXAMPLE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAGING + 'polices = ["lru"]', "did you mean 'policies'"),
        (PAGING + "k = 3", "under fixed or vary"),
        (PAGING.replace("paging", "pagin"), "did you mean 'paging'"),
        (PAGING.replace("evaluate", "evalute"), "did you mean 'evaluate'"),
        (PAGING + "fixed.lenght = 3", "did you mean 'length'"),
        (PAGING + 'policies = ["lru", "fifi"]', "did you mean 'fifo'"),
        (PAGING + 'vary.requests = ["zipff"]', "did you mean 'zipf'"),
        (TRAIN + "fixed.settings.hiden = 3", "did you mean 'hidden'"),
        (PAGING + "fixed.horizon = 3", "option of certify"),
        (PAGING + "vary.seed = [1, 2]", "Write seeds"),
        (PAGING + "vary.k = 3", "must list the values"),
        (PAGING + "vary.k = []", "must list the values"),
        (PAGING + "vary.k = [2]\nfixed.k = 3", "both fixed and vary"),
        (PAGING + "seeds = 0", "whole number"),
        (PAGING + "fixed.k = nan", "inf or nan"),
        (PAGING + 'fixed.trace = "gone.txt"', "no file 'gone.txt'"),
        (PAGING + 'policies = ["gone.py:act"]', "no file 'gone.py'"),
        (PAGING + 'policies = ["gone:act"]', "No module 'gone'"),
        (PAGING + 'policies = ["gaurded:lru"]', "Unknown wrapper"),
        (PAGING + 'policies = ["runs/gone"]', "no run folder"),
        (PAGING + r'fixed.trace = "C:\data"', "single quotes"),
        (PAGING + "policies = [\u201clru\u201d]", "straight quotes"),
        (TRAIN + 'policies = ["lru"]', "takes no policies"),
        ("[grid]\n" + PAGING, "double brackets"),
        (f"[[grid]]\n{PAGING}[vary]\nk = [2]", r"write \[grid.vary\]"),
        ("# Nothing yet.", "needs the key command"),
        (PAGING + f"seeds = 9999\nvary.k = {[*range(999)]}", "the limit is 10,000"),
    ],
)
def test_mistakes_are_refused_before_anything_is_made(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        sweep(written(tmp_path, text))
    assert "\n" not in str(refusal.value)
    assert not (tmp_path / "sweep-results").exists()


def test_identity_follows_contents_and_not_place_or_key_order(tmp_path):
    here, there = tmp_path / "here", tmp_path / "there"
    here.mkdir()
    (here / "pages.txt").write_text("1\n2\n")
    shutil.copytree(here, there)
    (first,) = jobs_of(written(here, PAGING + 'fixed = { k = 2, trace = "pages.txt" }'))
    moved = written(there, PAGING + 'fixed = { trace = "pages.txt", k = 2 }')
    assert jobs_of(moved)[0].id == first.id
    (there / "pages.txt").write_text("1\n3\n")
    assert jobs_of(moved)[0].id != first.id


def test_a_sweep_of_format_1_resumes_without_running_a_job(tmp_path, monkeypatch):
    """The fixture has a job of each command, and was written by ratiogym 0.1.0."""

    def refuse(pool, job, *_):
        pytest.fail(f"{job.id} ran again.")

    monkeypatch.setattr("ratiogym.sweeps.execution.process_pool.ProcessPool.run", refuse)
    copy = shutil.copytree(FORMAT_1, tmp_path / "copy", ignore=shutil.ignore_patterns("*.csv"))
    result = sweep(copy / "sweep.toml", out=copy / "output")
    assert (result.jobs, result.skipped, result.failed) == (4, 4, [])
    for name in ("results.csv", "summary.csv"):
        rewritten, released = (
            list(csv.reader(io.StringIO((folder / name).read_text(encoding="utf-8"))))
            for folder in (result.folder, FORMAT_1 / "output")
        )
        # Columns are only ever added at the end.
        assert [row[: len(released[0])] for row in rewritten] == released
    (trained,) = [row for row in result.rows if row["policy"] == "trained"]
    assert open_run(result.folder / trained["run"]).checkpoint.finished


def test_output_folders_that_are_refused(tmp_path):
    file = written(tmp_path, PAGING)
    with pytest.raises(InputError, match="no sweep made"):
        sweep(file, out=tmp_path)
    with pytest.raises(InputError, match="Cannot write"):
        sweep(file, out=file)
    with open_store(tmp_path / "out") as store:
        with pytest.raises(InputError, match="Another sweep"):
            sweep(file, out=store.folder)
        store.write(f"jobs/{jobs_of(file)[0].id}.json", b'{"format": 2, "result": {}}')
    with pytest.raises(InputError, match="format 2"):
        sweep(file, out=store.folder)


def test_a_scheduler_needs_dask_and_a_whole_address(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)  # So nothing can be dialled.
    file = written(tmp_path, PAGING)
    for address in ("", "tcp://", ":1", "tcp://:1", "name"):
        with pytest.raises(InputError, match="HOST:PORT"):
            sweep(file, scheduler=address)
    with pytest.raises(InputError, match=r"ratiogym\[dask\]"):
        sweep(file, scheduler="tcp://name.invalid:1")


@pytest.mark.parametrize("text", ["=1+1", "+a", "-a", "@a", " =a", "\ta", "007", "1e5", "TRUE"])
def test_text_stays_text_in_a_spreadsheet(text):
    content = csv_bytes([{"arguments": {"column": text, "policy": -1}, "policy": 'é,"\n;=a'}])
    assert content.startswith(b"\xef\xbb\xbf")
    (row,) = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    assert row == {"column": f"'{text}", "parameter.policy": "-1", "policy": "é,\"\n;'=a"}


@pytest.mark.parametrize(
    ("verdict", "ratio", "label"),
    [
        ({"lower": 2, "upper": 2, "exact": True}, 2, "exact"),
        ({"lower": 2, "upper": 3}, 3, "upper bound"),
        ({"lower": 2}, 2, "lower bound"),
        ({"lower": 2, "ci95": [1, 3]}, 2, "measured lower bound"),
        ({"lower": 0.2, "upper": 0.3, "maximise": True}, 0.2, "lower bound"),
        ({"upper": 0.3, "maximise": True}, 0.3, "upper bound"),
        ({"unbounded": True}, None, "unbounded"),
    ],
)
def test_each_ratio_says_what_it_is(verdict, ratio, label):
    blank = {"lower": None, "upper": None, "exact": False, "maximise": False}
    rows = rows_of(Job("certify", "paging", {}, "lru", 0), blank | verdict)
    assert (rows[0]["ratio"], rows[0]["label"]) == (ratio, label)
    assert label in str(Sweep(Path(), 1, 0, [], rows, summarise(rows)))


def test_the_interval_is_students_and_counts_the_seeds():
    jobs = [Job("evaluate", "paging", {}, None, seed) for seed in range(4)]
    failed = failed_row(jobs[3], "No.")
    rows = [
        failed_row(job, None) | {"policy": "lru", "ratio": 10.0 + job.seed, "label": "measured"}
        for job in jobs[:3]
    ]
    (mean,) = summarise([*rows, failed])
    assert (mean["seeds"], mean["failed"], mean["ratio"]) == (3, 1, 11)
    assert mean["ci95_high"] == pytest.approx(11 + 4.302653 / 3**0.5)
    assert summarise([failed, *rows[::-1]]) == [mean]
    assert summarise(rows[:1])[0]["ci95_low"] is None
    document = Sweep(Path(), 4, 0, [failed], rows, [mean]).as_dict()
    assert "3 of 4" in str(summary(json.loads(json.dumps(document, allow_nan=False))))


def test_the_options_for_reading_reach_the_jobs(tmp_path):
    options = 'fixed = {address_unit = 512, count_column = "n", skip_empty = true}'
    (job,) = jobs_of(written(tmp_path, PAGING + options))
    assert job.arguments == {"address_unit": 512, "count_column": "n", "skip_empty": True}
    text = PAGING.replace("paging", "k-server") + 'vary.symmetrise = ["min", "max"]'
    assert len(jobs_of(written(tmp_path, text))) == 2

"""Damaged input gives a result or an `InputError`, and nothing else.

Small valid samples are mutated from a fixed seed. RATIOGYM_FUZZ=10 tries 10 times as many.
"""

import copy
import gzip
import io
import json
import os
import random
import shutil
import traceback
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.parquet
import pytest
import safetensors
import safetensors.numpy
import zstandard

import ratiogym
from ratiogym import traces
from ratiogym.display import text
from ratiogym.display.sweep_text import summary
from ratiogym.errors import InputError
from ratiogym.sweeps import running
from ratiogym.traces import limits
from ratiogym.traces.pages.binary_formats import ORACLE_GENERAL

SCALE = int(os.environ.get("RATIOGYM_FUZZ", "1"))
FIXTURES = Path(__file__).parent / "fixtures"
PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#$'*,-.0:;=[\\]e{|}\x80\xff"),
    *(b"9" * 19, b"9" * 5000, b"1e999", b"-1", b"0x", b"nan", b"null", b"[]", b"[" * 2000),
    *(b"\\ud800", b"sep=", b"\xef\xbb\xbf", "\u0663".encode(), "\u00b2".encode(), b"\n\n", b"EOF"),
]
VALUES = [None, True, -1, 0, 3, 0.5, 1e300, 10**30, float("nan"), "", "x", [], [0], [[]], {}]
OPTIONS = {
    "column": [1, 2, "1,2", "id", "", ",", [], ["id", 1]],
    "delimiter": [",", " ", "none", "::", "1", "\\"],
    "header": [True, False],
    "where": ["1=1", "op=r", "2="],
    "count_column": [1, 3, "size"],
    "skip_empty": [True],
}
PAGE_OPTIONS = OPTIONS | {
    "format": ["ids", "lines", "csv", "jsonl", "access-log", "lackey", "lis", "npy", "parquet"],
    "page_size": [1, 4096, 2**62],
    "base": [10, 16],
    "length_column": [1, 3],
    "address_unit": [1, 512, 2**62],
    "weight_column": [1, 3],
}


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


TABLE = "op,id,size\nr,4096,512\nw,8192,9000\nr,4096,1\n"
VISIT = 'h - - [01/Jan/2020:00:00:00 +0000] "GET /{} HTTP/1.1" 200 5 "-" "A (b)"\n'
TSPLIB = "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: "
RECORDS = {"id": [[1, 2], [1]], "op": ["r", "w"], "x": [0.5, 2.0]}
PARQUET = written(partial(pyarrow.parquet.write_table, pyarrow.table(RECORDS)))
MATRIX = written(partial(np.save, arr=np.array([[0, 2.0], [2, 0]])))
SAMPLES = {
    "ids": (traces.read_pages, "7\n8\n# note\n0x7\n9\n", {}),
    "reference string": (traces.read_pages, "Pages: {7, 8, 7, 9}.\n", {}),
    "blocks": (traces.read_pages, TABLE, {"column": "op,id", "length_column": 3, "page_size": 512}),
    "optional cells": (traces.read_pages, "1 0a00ff\n2 0a0100 7\n3 0a00ff\n", {"column": 2}),
    "list cells": (traces.read_pages, "t;id\n0;[1, 2]\n1;['a', 'b']\n", {"column": "id"}),
    "jsonl": (traces.read_pages, '{"id": [1, 2], "a": {"b": 1}}\n{"id": "x"}\n', {"column": "id"}),
    "access log": (traces.read_pages, VISIT.format("a") + VISIT.format("b"), {}),
    "sites": (traces.read_pages, f"a.org {VISIT.format('a')}b.org {VISIT.format('a')}", {}),
    "w3c": (traces.read_pages, "#Fields: op id\nr 7R\nw 7W\n", {"column": "id"}),
    "counts": (traces.read_pages, "id,n\n7,2\n8,0\n9,1\n", {"count_column": "n"}),
    "lackey": (traces.read_pages, "==1== x\nI  0400,3\n L 7ff0,8\n", {"page_size": 16}),
    "lis": (traces.read_pages, "7 2 0 0\n9 1 0 1\n", {"format": "lis"}),
    "oracleGeneral": (
        traces.read_pages,
        np.array([(0, 5, 9, -1)] * 3, ORACLE_GENERAL).tobytes(),
        {},
    ),
    "raw": (traces.read_pages, bytes(range(32)), {"format": "int32-be"}),
    "npy": (
        traces.read_pages,
        written(partial(np.save, arr=np.ones(2, "i4,S2,f4"))),
        {"column": 1},
    ),
    "parquet": (traces.read_pages, PARQUET, {"column": "id"}),
    "gzip": (traces.read_pages, gzip.compress(TABLE.encode(), mtime=0), {"column": "id"}),
    "zstd": (traces.read_pages, zstandard.compress(TABLE.encode()), {"column": "id"}),
    "utf-16": (traces.read_pages, TABLE.encode("utf-16"), {"column": "id"}),
    "money": (traces.read_numbers, "bid\n$1,200.5\n$7\n", {}),
    "clocks": (traces.read_numbers, "t;id\n1,5;0:04:30\n2,5;1:00:00\n", {"column": 2}),
    "places": (traces.read_points, "lat,lon\n40.5,-74\n41,-73.25\n", {}),
    "tsplib nodes": (
        traces.read_points,
        f"{TSPLIB}GEO\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 1 1\n",
        {},
    ),
    "tsplib matrix": (
        traces.read_matrix,
        f"{TSPLIB}EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n3 4 5\n",
        {},
    ),
    "matrix": (traces.read_matrix, ",a,b\na,0,2.5\nb,2.5,0\n", {}),
    "triangle": (traces.read_matrix, ",a,b,c\na,\nb,3,\nc,4,5,\n", {}),
    "npy matrix": (traces.read_matrix, MATRIX, {}),
    "scp": (traces.read_set_system, "2 3\n1 2 3\n2 1 2\n1 3\n", {}),
    "rail": (traces.read_set_system, "3 2\n4 2 1 3\n5 1 2\n", {}),
}
OPTIONS_OF = {
    traces.read_pages: PAGE_OPTIONS,
    traces.read_numbers: OPTIONS,
    traces.read_points: OPTIONS,
}


def mutated_bytes(rng, content):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randint(0, len(content))
        end = start + rng.choice([0, 1, 1, 3, 10, len(content)])
        twice = content[start:end] * 2
        middle = rng.choice([b"", rng.randbytes(1), twice, *rng.sample(PIECES, 3)])
        content = content[:start] + middle + content[end:]
    return content


def mutated_json(rng, document):
    """A copy with one value removed or replaced."""

    def places(node):
        keys = range(len(node)) if isinstance(node, list) else node
        for key in keys:
            yield node, key
            if isinstance(node[key], list | dict):
                yield from places(node[key])

    document = copy.deepcopy(document)
    node, key = rng.choice(list(places(document)))
    if rng.random() < 0.2:
        del node[key]
    else:
        node[key] = rng.choice(VALUES)
    return document


def mutated_file(rng, path):
    if path.suffix == ".json" and rng.random() < 0.8:
        return json.dumps(mutated_json(rng, json.loads(path.read_bytes()))).encode()
    if path.suffix == ".safetensors" and rng.random() < 0.8:
        with safetensors.safe_open(path, "numpy") as file:
            progress = json.loads(file.metadata()["progress"])
        tensors = safetensors.numpy.load_file(path)
        if rng.random() < 0.7:
            progress = mutated_json(rng, progress)
        else:
            name = rng.choice(sorted(tensors))
            tensor = tensors.pop(name)
            changed = [tensor[None], tensor.astype(bool), np.full(tensor.shape, 1e300)]
            tensors[rng.choice([name, name, "other"])] = rng.choice(changed)
        return safetensors.numpy.save(tensors, {"progress": json.dumps(progress)})
    return mutated_bytes(rng, path.read_bytes())


class Outcomes:
    """Counts results and refusals, and keeps one example of each other error."""

    def __init__(self):
        self.results, self.refusals, self.crashes = 0, 0, {}

    @contextmanager
    def of(self, case):
        try:
            yield
            self.results += 1
        except InputError:
            self.refusals += 1
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            self.crashes.setdefault(
                f"{place.filename}:{place.lineno}", f"{error!r:.150} {case!r:.300}"
            )

    def check(self):
        assert not self.crashes, "\n".join(map(str, self.crashes.items()))
        assert self.results and self.refusals, "The mutations are too wild or too tame to tell."


@pytest.mark.parametrize("name", SAMPLES)
def test_a_reader(name, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "REQUESTS", 10**5)  # One mutated length can ask for millions.
    monkeypatch.setattr(limits, "NUMBERS", 10**5)
    read, content, options = SAMPLES[name]
    content = content.encode() if isinstance(content, str) else content
    rng, outcomes, path = random.Random(name), Outcomes(), tmp_path / "file"
    for _ in range(60 * SCALE):
        mutant, given = content, dict(options)
        while (others := OPTIONS_OF.get(read)) and rng.random() < 0.35:
            option = rng.choice(sorted(others))
            given[option] = rng.choice(others[option])
        if rng.random() < 0.9:
            mutant = mutated_bytes(rng, content)
        path.write_bytes(mutant)
        with outcomes.of((given, mutant)):
            read(path, **given)
    outcomes.check()


def test_a_run_folder_and_playing_it(tmp_path):
    rng, outcomes = random.Random(0), Outcomes()
    folder = shutil.copytree(FIXTURES / "run-1", tmp_path / "run")
    run = ratiogym.open_run(folder)
    for attempt in range(60 * SCALE):
        path = folder / rng.choice(["run.json", "checkpoint.safetensors"] * 4 + ["results.json"])
        whole = path.read_bytes()
        path.write_bytes(mutated_file(rng, path))
        with outcomes.of((attempt, path.name)):
            _ = ratiogym.open_run(folder).results
            ratiogym.evaluate(run.problem, folder, episodes=2, **run.parameters)
            ratiogym.evaluate(run.problem, folder, adversary=folder, episodes=2, **run.parameters)
        path.write_bytes(whole)
    outcomes.check()


@pytest.mark.parametrize("name", ["1-random-marking", "2-random-marking"])
def test_a_certificate(name, tmp_path):
    rng, outcomes, path = random.Random(name), Outcomes(), tmp_path / "certificate.json"
    for attempt in range(60 * SCALE):
        path.write_bytes(mutated_file(rng, FIXTURES / f"certificate-{name}.json"))
        for policy in (None, "random-marking"):
            with outcomes.of((attempt, policy)):
                text.check(ratiogym.check_certificate(path, policy, seconds=1).as_dict())
    outcomes.check()


def test_a_sweep_file_and_its_store(tmp_path, monkeypatch):
    def fail_every_job(jobs, *_):
        for job in jobs:
            yield job, (None, "Not run.", None)

    monkeypatch.setattr(running, "run_locally", fail_every_job)
    rng, outcomes = random.Random(0), Outcomes()
    folder = shutil.copytree(FIXTURES / "sweep-1", tmp_path / "sweep")
    file, records = folder / "sweep.toml", sorted(folder.glob("output/jobs/*.json"))
    for attempt in range(100 * SCALE):
        path = file if attempt % 2 else rng.choice(records)
        whole = path.read_bytes()
        path.write_bytes(mutated_file(rng, path))
        with outcomes.of((attempt, path.name)):
            summary(ratiogym.sweep(file, out=folder / "output").as_dict())
        path.write_bytes(whole)
    outcomes.check()

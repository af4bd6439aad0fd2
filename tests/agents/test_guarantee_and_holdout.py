"""`train(guarantee=...)` where a shield keeps it, and `train(holdout=...)`."""

import numpy as np
import pytest

import ratiogym
from ratiogym.agents.methods.imitation import NextRequests
from ratiogym.envs.core.requests import RequestBatch
from ratiogym.envs.registry import make_game

TINY = {"steps": 256, "settings": {"environments": 4, "hidden": 4}}


@pytest.fixture(autouse=True)
def without_proofs(monkeypatch):
    monkeypatch.setattr("ratiogym.agents.comparison._enumerable", lambda policy: False)


@pytest.fixture
def traces(tmp_path):
    rng, paths = np.random.default_rng(0), [tmp_path / "a.txt", tmp_path / "b.txt"]
    for path, size in zip(paths, (200, 100), strict=True):
        np.savetxt(path, rng.integers(9, size=size), "%d")
    return paths


def scores(run):
    return {each["policy"]: each for each in run.results["evaluation"]["results"]}


@pytest.mark.parametrize("problem", ["paging", "weighted-paging", "k-server"])
def test_a_run_keeps_its_guarantee_wherever_it_is_loaded(problem, tmp_path):
    size = {"k": 2, "length": 200, "points" if problem == "k-server" else "pages": 3}
    run = ratiogym.train(problem, guarantee=3.5, out=tmp_path, **TINY, **size)
    reported = scores(run)["trained"]
    loaded = ratiogym.evaluate(problem, tmp_path, **size).results[0]
    assert loaded.theorem.ratio == reported["theorem"]["ratio"] == 3.5
    assert loaded.theorem.constant == reported["constant"] > 0
    assert loaded.alg == reported["alg"]
    assert scores(ratiogym.train(resume=tmp_path, steps=2048))["trained"]["theorem"]["ratio"] == 3.5


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        ("paging", {"k": 3, "pages": 9, "guarantee": 1.8}, "the least that it can is 1.8333"),
        ("set-cover", {"guarantee": 9}, "has no shield"),
        ("paging", {"guarantee": 9, "predictions": {"name": "noisy", "sigma": 1}}, "in advance"),
        ("paging", {"holdout": 0.2}, "no trace"),
        ("paging", {"trace": "-"}, "save standard input"),
    ],
)
def test_what_cannot_be_done_is_refused_before_training(problem, arguments, message, tmp_path):
    with pytest.raises(ratiogym.InputError, match=message):
        ratiogym.train(problem, out=tmp_path / "run", **arguments)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("holdout", [1, -0.1, 0.999, "half", True, float("nan")])
def test_a_bad_holdout_is_refused(holdout, traces, tmp_path):
    with pytest.raises(ratiogym.InputError, match="holdout"):
        ratiogym.train("paging", trace=traces, holdout=holdout, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(("holdout", "requests"), [(None, 120), (0.25, 75), (0, 300)])
def test_each_file_gives_its_share_to_the_comparison(holdout, requests, traces, tmp_path):
    out = tmp_path / "run"
    run = ratiogym.train("paging", k=3, trace=traces, holdout=holdout, out=out, **TINY)
    measured = run.results["evaluation"]
    assert measured["requests"] == requests
    assert ("on the training data" in " ".join(measured["notes"])) == (holdout == 0)
    assert scores(run)["shielded:trained"]["theorem"]["ratio"] == pytest.approx(1.1 * 11 / 6)
    with pytest.raises(ratiogym.InputError, match="keeps its holdout"):
        ratiogym.train(resume=out, holdout=0.5)
    assert ratiogym.train(resume=out, steps=512).results["evaluation"]["requests"] == requests


def test_rl_follows_imitation_only_if_an_algorithm_is_named(traces, tmp_path):
    for algorithm, networks in ((None, 1), ("ppo", 3)):
        out = tmp_path / str(algorithm)
        run = ratiogym.train("paging", k=3, trace=traces, algorithm=algorithm, out=out, **TINY)
        assert len(run.checkpoint.algorithms) == networks


@pytest.mark.parametrize("imitation", [0.5, 1])
def test_a_column_of_predictions_can_be_learned_from(imitation, tmp_path):
    pages = np.arange(300) % 5
    rows = np.column_stack([pages, np.arange(300) + 6])
    np.savetxt(tmp_path / "t.csv", rows, "%d", ",", header="page,next", comments="")
    trace = {"trace": tmp_path / "t.csv", "column": "page", "predictions": "next"}
    settings = {"environments": 2, "imitation": imitation}
    run = ratiogym.train(
        "paging", k=3, steps=4096, settings=settings, out=tmp_path / "run", **trace
    )
    assert scores(run)["trained"]["alg"] < scores(run)["lru"]["alg"]


def test_waits_count_lru_misses_and_end_with_their_file():
    files = RequestBatch.of([np.array([0, 1, 1, 2, 0], np.int32), np.array([1, 3], np.int32)])
    future = NextRequests(make_game("paging", k=2, pages=4), files)
    waits = future.waits(np.array([[0, 2, 3], [1, 0, 3]]), np.array([1, 3]))
    assert waits.tolist() == [[2, 1, np.inf], [np.inf, 1, np.inf]]


@pytest.mark.parametrize("files", [1, 2])
@pytest.mark.parametrize("warmup", [15, "all"])
def test_a_warmup_is_that_of_evaluate(warmup, files, traces, tmp_path):
    given = {"k": 3, "trace": traces[:files], "warmup": warmup, "algorithm": "hazard"}
    run = ratiogym.train("paging", out=tmp_path / "run", **given, **TINY)
    expected = np.zeros(3)
    for path in traces[:files]:
        requests = np.loadtxt(path, int)
        cut = int(0.6 * len(requests))
        played = (requests, cut) if warmup == "all" else (requests[cut:], warmup)
        own, lru = ratiogym.evaluate(
            "paging", [run, "lru"], k=3, requests=played[0], warmup=played[1]
        )
        expected += own.alg, lru.alg, lru.opt
    found = scores(run)
    assert [found["trained"]["alg"], found["lru"]["alg"], found["lru"]["opt"]] == expected.tolist()
    said = {(15, 1): "15", (15, 2): "15", ("all", 1): "120", ("all", 2): "60 to 120"}[warmup, files]
    assert str(run).count("not counted") == 1 and f"The first {said} request(s)" in str(run)
    with pytest.raises(ratiogym.InputError, match="keeps its warmup"):
        ratiogym.train(resume=run, warmup=3)


@pytest.mark.parametrize(
    ("problem", "arguments", "cause"),
    [
        ("paging", {"warmup": 40}, "nothing to count in an instance of 40"),
        ("paging", {"warmup": -1}, "warmup"),
        ("paging", {"warmup": "some"}, 'unless it is "all"'),
        ("paging", {"warmup": "all", "holdout": 0}, "a holdout above 0"),
        ("paging", {"warmup": "all", "trace": None}, "needs a trace"),
        ("paging", {"warmup": 100, "trace": None}, "nothing to count"),
        ("paging", {"warmup": 5, "trace": None, "against": "lru"}, "takes no warmup"),
        ("ski-rental", {"warmup": 5}, "whole instances only"),
    ],
)
def test_a_bad_warmup_is_refused_before_training(problem, arguments, cause, traces, tmp_path):
    def fail(*_):
        pytest.fail("Training began.")

    with pytest.raises(ratiogym.InputError, match=cause):
        given = {"trace": traces} | arguments
        ratiogym.train(problem, out=tmp_path / "run", progress=fail, **given)

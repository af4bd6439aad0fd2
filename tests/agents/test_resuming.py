"""What a run stores about its arguments, and what resuming refuses."""

import json
from pathlib import Path

import pytest
from support import make

import ratiogym
from ratiogym.agents.resuming import stored_parameters

TINY = {"steps": 64, "settings": {"environments": 2, "hidden": 4}, "k": 2, "pages": 3, "length": 4}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def without_proofs(monkeypatch):
    monkeypatch.setattr("ratiogym.agents.comparison._enumerable", lambda policy: False)
    monkeypatch.setattr("ratiogym.agents.comparison.DUELS", 10)


def first_slot(obs):
    return 0


def last_slot(obs):
    return 1


@pytest.mark.parametrize("arguments", [{"requests": "zipf"}, {"against": "lru"}])
def test_a_file_with_a_built_in_name_changes_nothing(arguments):
    Path("zipf").touch()
    Path("lru").touch()
    ratiogym.train("paging", out="run", **arguments, **TINY)
    run = ratiogym.train(resume="run", steps=256)
    assert run.checkpoint.steps >= 256
    assert run.parameters.get("requests") == arguments.get("requests")
    assert run.settings.opponent == arguments.get("against")


@pytest.mark.parametrize(
    ("problem", "name", "value", "is_read"),
    [
        ("paging", "trace", "zipf", True),
        ("paging", "column", "a.csv", False),
        ("paging", "observation", "rich", False),
        ("k-server", "metric", "line", False),
        ("k-server", "metric", Path("line"), True),
        ("k-server", "metric", "roads", True),
        ("set-cover", "sets", "random", False),
        ("set-cover", "sets", "scp41.txt", True),
        ("a-users-problem", "prices", "prices.csv", True),
        ("a-users-problem", "mode", "fast", False),
    ],
)
def test_only_files_that_are_read_become_absolute(problem, name, value, is_read):
    Path(value).touch()
    expected = str(Path.cwd() / value) if is_read else value
    assert stored_parameters(problem, {name: value}) == {name: expected}


def test_a_run_on_traces_resumes_from_another_folder(tmp_path, monkeypatch):
    for name in ("a", "b"):
        Path(name).write_text("\n".join(str(j * j % 11) for j in range(200)))
    ratiogym.train("paging", trace=["a", "b"], k=2, steps=64, settings={"hidden": 4}, out="run")
    monkeypatch.chdir("run")
    assert ratiogym.train(resume=tmp_path / "run", steps=10_000).checkpoint.steps >= 10_000


def write_trace(path, modulus):
    path.write_text("\n".join(str(j * j % modulus) for j in range(200)))


def write_metric(path, longest):
    path.write_text(f"0 3 4\n3 0 {longest}\n4 {longest} 0\n")


@pytest.mark.parametrize(
    ("problem", "name", "write"),
    [("paging", "trace", write_trace), ("k-server", "metric", write_metric)],
)
def test_resuming_refuses_a_replaced_file(problem, name, write):
    path = Path("input.txt")
    write(path, 7)
    ratiogym.train(problem, k=2, steps=64, settings=TINY["settings"], out="run", **{name: path})
    for change in (lambda: write(path, 5), path.unlink):
        change()
        with pytest.raises(ratiogym.InputError, match=f"run's {name}, .* missing or has changed"):
            ratiogym.train(resume="run", steps=256)
    write(path, 7)
    assert ratiogym.train(resume="run", steps=256).checkpoint.steps >= 256


def test_resuming_refuses_an_opponent_that_has_trained_on():
    ratiogym.train("paging", out="policy", **TINY)
    ratiogym.train("paging", against="policy", out="run", **TINY)
    ratiogym.train(resume="policy", steps=128)
    with pytest.raises(ratiogym.InputError, match="run's against"):
        ratiogym.train(resume="run", steps=256)


def test_resuming_refuses_another_opponent_or_adversary():
    ratiogym.train("paging", against="lru", out="run", **TINY)
    with pytest.raises(ratiogym.InputError, match="keeps its against; it cannot become fifo"):
        ratiogym.train(resume="run", against="fifo", steps=256)
    with pytest.raises(ratiogym.InputError, match="keeps its adversary"):
        ratiogym.train(resume="run", adversary="adaptive", steps=256)
    assert ratiogym.open_run("run").settings.steps == 64
    run = ratiogym.train(resume="run", against="lru", adversary="oblivious", steps=256)
    assert run.checkpoint.steps >= 256


def test_an_adaptive_adversary_resumes_as_one():
    ratiogym.train("paging", against="lru", adversary="adaptive", out="run", **TINY)
    assert ratiogym.train(resume="run", steps=256).settings.adaptive


def test_a_policys_run_takes_no_opponent():
    ratiogym.train("paging", out="run", **TINY)
    with pytest.raises(ratiogym.InputError, match="give no against"):
        ratiogym.train(resume="run", against="lru")


@pytest.mark.parametrize("loaded", [False, True])
def test_a_python_opponent_must_be_passed_again(loaded):
    opponent, other = first_slot, last_slot
    if loaded:
        env = make("paging", k=2, pages=3, length=4)
        opponent, other = ratiogym.load_policy(opponent, env), ratiogym.load_policy(other, env)
    ratiogym.train("paging", against=opponent, out="run", **TINY)
    with pytest.raises(ratiogym.InputError, match="object <first_slot>; pass it again"):
        ratiogym.train(resume="run", steps=256)
    with pytest.raises(ratiogym.InputError, match="cannot become <last_slot>"):
        ratiogym.train(resume="run", against=other, steps=256)
    assert ratiogym.train(resume="run", against=opponent, steps=256).checkpoint.steps >= 256


def test_a_run_that_stored_its_opponents_class_resumes():
    opponent = ratiogym.load_policy("lru", make("paging", k=2, pages=3, length=4))
    ratiogym.train("paging", against=opponent, out="run", **TINY)
    description = json.loads(Path("run/run.json").read_text())
    description["settings"]["opponent"] = f"<{type(opponent).__qualname__}>"
    Path("run/run.json").write_text(json.dumps(description))
    assert ratiogym.train(resume="run", against=opponent, steps=256).checkpoint.steps >= 256

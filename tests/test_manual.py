"""The manual's links lead somewhere, and its code, its commands and the examples run."""

import inspect
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest
from brute_force import over_machines
from support import at_random, play, totals

import ratiogym
from ratiogym.envs import registry as problems

ROOT = Path(__file__).parent.parent


def pages():
    return [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]


def test_every_public_name_is_documented():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for name in ratiogym.__all__:
        thing = getattr(ratiogym, name)
        if inspect.isfunction(thing):
            assert all(part in thing.__doc__ for part in ("Args:", "Raises:")), name
        assert re.search(rf"`{name}`|^::: .*\.{name}$", reference, re.M), name


def test_links_in_the_docs_lead_somewhere():
    for page in pages():
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def code_of(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    assert blocks
    return "\n".join(blocks)


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(
            f"docs/{name}.md"
            for name in ("covering", "environments", "own-loop", "own-policy", "measuring")
        ),
    ],
)
def test_the_code_in_the_docs_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code_of(page), {"__name__": "docs"})
    assert capsys.readouterr().out


def follow(page, capsys):
    """Run a path's Python blocks and commands in order. Returns its names, and all it printed."""
    names, text = {"__name__": "docs"}, (ROOT / page).read_text(encoding="utf-8")
    for language, block in re.findall(r"```(python|sh)\n(.*?)```", text, re.S):
        if language == "python":
            exec(block, names)
            if "def learn(" in block:
                Path("my_learner.py").write_text(block)
        else:
            path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
            shell = ["bash", "-ec", block]
            print(subprocess.check_output(shell, env={**os.environ, "PATH": path}, text=True))
    return names, capsys.readouterr().out


def test_the_path_of_training(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, printed = follow("docs/train.md", capsys)
    assert "6.0 4.0\n" in printed and "0.252 lifo" in printed
    assert Path("average-my-learner-results/report/report.html").is_file()
    learned, lru, _ = ratiogym.evaluate("paging", names["policies"], **names["game"]).results
    assert learned.ci95[1] < lru.ci95[0] and any(Path("paper").glob("*.pdf"))


def test_the_path_of_traces(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    _, printed = follow("docs/traces.md", capsys)
    shown = re.findall(r"```text\n(.*?)```", (ROOT / "docs/traces.md").read_text("utf-8"), re.S)
    # The learned policy's misses may differ between processors.
    lines = [
        line for line in "".join(shown).splitlines() if not line.startswith(("...", "trained"))
    ]
    assert all(
        " ".join(line.split()) in " ".join(printed.split()) for line in lines if "--" not in line
    )
    assert "11000 of 200000" in printed and " lost" not in printed


def test_the_path_of_proofs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names, printed = follow("docs/prove.md", capsys)
    assert all(text in printed for text in ("Verified: ", "\nTrue\n", "3/2 (exact)"))
    assert names["verdict"].lower > 2
    popular, tough, _ = ratiogym.evaluate(
        "paging", names["policies"], requests=names["attack"], episodes=2, **names["game"]
    ).results
    assert tough.ratio < 1.7 and popular.ratio > 1.9
    assert 0 < names["both"].results["gap"] < 0.15


@pytest.mark.parametrize(
    ("script", "arguments", "expected"),
    [
        ("plain_sb3", ["2048"], "(exact), up to 8 requests only"),
        ("own_policy", [], "oldest: 2 (exact)"),
        ("duel", [], "adversary: +3.00"),
        ("own_trace", [], "20,000 requests"),
    ],
)
def test_the_examples_run(script, arguments, expected, monkeypatch, capsys):
    path = ROOT / "examples" / f"{script}.py"
    monkeypatch.setattr(sys, "argv", [os.fspath(path), *arguments])
    runpy.run_path(os.fspath(path), run_name="__main__")
    assert expected in capsys.readouterr().out


@pytest.fixture
def balancing(tmp_path, monkeypatch):
    (tmp_path / "balancing.py").write_text(code_of("docs/own-problem.md"))
    monkeypatch.syspath_prepend(tmp_path)
    __import__("balancing")
    yield
    del problems.ENV_IDS["balancing"], gym.registry["mine/Balancing-v0"], sys.modules["balancing"]
    del problems.ENV_IDS["migration"], gym.registry["mine/Migration-v0"]


def test_the_manuals_task_system_has_its_published_value(balancing):
    solution = ratiogym.solve("migration")
    assert (solution.fraction, solution.deterministic) == (2.5, 3)


def test_a_problem_from_outside_the_package(balancing, tmp_path):
    env = gym.make("mine/Balancing-v0")
    for requests in ([1, 1, 1, 0, 1, 0], [0, 0, 1, 1, 1, 1]):
        optima = over_machines([request + 1 for request in requests])
        assert totals(play(env, at_random(env), requests), "opt") == optima
    assert ratiogym.certify("balancing", "least-loaded", horizon=3).lower == 1.5

    run = ratiogym.train("balancing", steps=20_000, out=tmp_path / "run")
    policies = {"trained": run, "random": lambda obs: [0.5, 0.5]}
    trained, random = ratiogym.evaluate("balancing", policies, episodes=300).results
    assert trained.ci95[1] < random.ci95[0]

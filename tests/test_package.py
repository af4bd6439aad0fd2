"""The package's shape: what it imports, what its wheel holds, and that the docs' code runs."""

import ast
import graphlib
import inspect
import os
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import gymnasium as gym
import pytest
from brute_force import over_machines
from support import at_random, play, totals

import ratiogym
from ratiogym.envs import registry as problems

ROOT = Path(__file__).parent.parent
# Each may import only itself and those before it.
LAYERS = [
    "errors",
    "files",
    "interruption",
    "compiler",
    "jsonable",
    "spelling",
    "display",
    "traces",
    "envs",
    "policies",
    "baselines",
    "referee",
    "shield",
    "agents",
    "api",
    "suites",
    "sweeps",
    "report",
    "benchmarking",
    "cli",
]


def sources():
    for layer in LAYERS:
        yield from (
            (ROOT / layer).rglob("*.py") if (ROOT / layer).is_dir() else [ROOT / f"{layer}.py"]
        )


def test_imports_run_one_way():
    for path in sources():
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
                assert "ratiogym" not in ast.unparse(node), path
            elif isinstance(node, ast.ImportFrom) and node.level == len(parts):
                for target in [node.module] if node.module else [each.name for each in node.names]:
                    allowed = ["__version__", *LAYERS[: LAYERS.index(parts[0]) + 1]]
                    assert target.split(".")[0] in allowed, path


def imported_by(path):
    """The package's modules that this one imports, wherever in it that is done."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                places = [base / name.name, base]
                files = [f for p in places for f in (p.with_suffix(".py"), p / "__init__.py")]
                yield next(file for file in files if file.exists())


def test_no_modules_import_each_other():
    graph = {path: set(imported_by(path)) - {ROOT / "__init__.py"} for path in sources()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_the_referees_folders_import_one_way():
    def part(path):
        return path.relative_to(ROOT / "referee").parts[0]

    graph = {}
    for path in (ROOT / "referee").rglob("*.py"):
        inside = (each for each in imported_by(path) if each.is_relative_to(ROOT / "referee"))
        graph.setdefault(part(path), set()).update({*map(part, inside)} - {part(path)})
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 10


PROBLEM_NAMES = re.compile(
    r"paging|k-?server|ski.?rental|RentOrBuy|secretary|elevator|set.?cover|list.?update"
    r"|metrical|CostTable|[\"']task-system|[\"'](cache|servers)[\"']",
    re.IGNORECASE,
)
FAST_PATHS = {"referee/solve/pessimal.py", "agents/methods/imitation.py", "agents/replay"}


def test_the_general_layers_know_no_problem():
    """The verifier states each problem's rules itself, so that it trusts none of this code."""
    naming = {
        path
        for layer in ("policies", "referee", "agents")
        for path in (ROOT / layer).rglob("*.py")
        if PROBLEM_NAMES.search(path.read_text(encoding="utf-8")) and path.name != "verify.py"
    }
    found = {path.relative_to(ROOT).as_posix() for path in naming}
    found = {re.sub("(?<=replay|hazard)/.*", "", name) for name in found}
    assert found == {*FAST_PATHS, "agents/hazard"}
    for name in FAST_PATHS:
        path = ROOT / name / "__init__.py" if (ROOT / name).is_dir() else ROOT / name
        assert "fast path" in ast.get_docstring(ast.parse(path.read_text(encoding="utf-8")))


def test_every_folder_is_in_a_layer():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} <= set(LAYERS)


def test_light_work_loads_no_heavy_library(tmp_path):
    program = f"""
import sys, ratiogym, ratiogym.cli, ratiogym.train
assert not {{"torch", "numba", "scipy", "matplotlib"}} & sys.modules.keys()
ratiogym.certify("paging", {str(ROOT / "tests/fixtures/run-1")!r}, k=2, pages=3, horizon=3)
assert "torch" not in sys.modules and "train" not in vars(ratiogym)
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)


def test_the_wheel_has_one_top_level_name_and_every_file(tmp_path):
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "runs")
    copy = shutil.copytree(ROOT, tmp_path / "a-checkout", ignore=ignored)
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=copy, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    names = {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name}
    needed = {path.relative_to(ROOT).as_posix() for path in [*sources(), *ROOT.glob("*.py")]}
    needed -= {"setup.py"}
    needed |= {"agents/presets.toml", "traces/sample.txt.gz", "py.typed"}
    data = (path for kind in ("toml", "json") for path in (ROOT / "suites").rglob(f"*.{kind}"))
    needed |= {path.relative_to(ROOT).as_posix() for path in data}
    needed |= {f"report/templates/{path.name}" for path in (ROOT / "report/templates").iterdir()}
    assert names == {f"ratiogym/{name}" for name in needed}


def test_the_version_is_stated_alike():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert project["version"] == ratiogym.__version__
    assert f"\nversion: {ratiogym.__version__}\n" in (ROOT / "CITATION.cff").read_text()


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

"""The package's shape: what it imports, and what its wheel holds."""

import ast
import graphlib
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import ratiogym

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

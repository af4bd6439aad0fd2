"""Programs that were written for a release keep working.

Each folder tests/fixtures/released-N holds a release's names and signatures, and the code of its
examples and its manual where that was new. Never rewrite one: a later release adds a folder.
"""

import importlib
import inspect
import json
import runpy
import sys
from pathlib import Path

import gymnasium as gym
import pytest
import typer

import ratiogym
from ratiogym.cli.commands import app
from ratiogym.envs import registry

FIXTURES = Path(__file__).parent / "fixtures"
SURFACES = {
    folder.name: json.loads((folder / "surface.json").read_text())
    for folder in sorted(FIXTURES.glob("released-*"))
}
SCRIPTS = sorted(FIXTURES.glob("released-*/*.py.txt"))
each_release = pytest.mark.parametrize("surface", SURFACES.values(), ids=SURFACES)


def resolved(path):
    module, _, name = path.partition(":")
    thing = importlib.import_module(module)
    for part in name.split("."):
        thing = getattr(thing, part)
    return thing


@pytest.mark.parametrize(
    ("release", "path"), [(name, path) for name in SURFACES for path in SURFACES[name]["names"]]
)
def test_a_name_is_still_there_and_takes_its_arguments(release, path):
    thing, released = resolved(path), SURFACES[release]["names"][path]
    if released is None:
        return
    now = list(inspect.signature(thing).parameters.values())
    for place, (name, kind, default) in enumerate(released):
        (parameter,) = (each for each in now if each.name == name)
        assert parameter.kind.name == kind
        assert not kind.startswith("POSITIONAL") or now[place] is parameter
        assert default is None or repr(parameter.default) == default
    added = [each for each in now if each.name not in {name for name, _, _ in released}]
    assert all(each.default is not each.empty for each in added if each.kind != each.VAR_KEYWORD)


@each_release
def test_the_commands_keep_their_flags(surface):
    commands = typer.main.get_command(app).commands
    for name, flags in surface["flags"].items():
        assert set(flags) <= {
            flag for each in commands[name].params for flag in each.opts + each.secondary_opts
        }


@each_release
def test_the_problems_keep_their_ids_parameters_and_names(surface):
    for now, released in zip(ratiogym.list_problems(), surface["problems"], strict=False):
        assert now["id"] == released["id"]
        assert list(now["parameters"].items())[: len(released["parameters"])] == list(
            released["parameters"].items()
        )
        now["baselines"] = [each["name"] for each in now["baselines"]]
        for listing in ("sources", "baselines", "references", "adversaries"):
            assert set(released[listing]) <= set(now[listing])


@each_release
def test_results_keep_their_keys_and_members(surface, tmp_path):
    size = {"k": 2, "pages": 3}
    evaluation = ratiogym.evaluate("paging", "lru", **size)
    results = {
        "evaluation": evaluation,
        "score": evaluation["lru"],
        "verdict": ratiogym.certify("paging", "lru", **size, save=tmp_path / "proof"),
        "check": ratiogym.check_certificate(tmp_path / "proof", "lru"),
        "solution": ratiogym.solve("paging", **size),
        "run": ratiogym.open_run(FIXTURES / "run-1"),
    }
    for name, keys in surface["keys"].items():
        assert set(keys) <= results[name].as_dict().keys()
    for name, members in surface["members"].items():
        assert set(members) <= set(dir(results[name]))
    for name, columns in surface.get("columns", {}).items():
        assert set(columns) <= results[name].rows[0].keys()


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_released_code_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name, *(["2048"] if "sb3" in script.name else [])])
    runpy.run_path(str(script), run_name="__main__")
    if "own-problem" in script.name:
        print(ratiogym.evaluate("balancing").results[0].ratio)
        del registry.ENV_IDS["balancing"], gym.registry["mine/Balancing-v0"]
    assert capsys.readouterr().out

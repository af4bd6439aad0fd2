"""The tasks as `tasks.toml` describes them, and their Gymnasium ids. This module is light."""

import functools
import tomllib
from pathlib import Path
from typing import Any

import gymnasium

SUITES = ("average", "worst-case", "transfer")
BENCH = "bench.json"  # The file of results, which marks a folder as one of `bench`.


@functools.cache
def descriptions() -> dict[str, dict[str, Any]]:
    """Each task's table, by the task's name."""
    return tomllib.loads((Path(__file__).parent / "tasks.toml").read_text(encoding="utf-8"))


def env_id_of(name: str) -> str:
    return f"ratiogym/{name.title().replace('-', '')}-v{descriptions()[name]['version']}"


def register_tasks() -> None:
    for name in descriptions():
        if env_id_of(name) not in gymnasium.registry:  # It is, if the package is being reloaded.
            gymnasium.register(
                env_id_of(name),
                entry_point=f"{__package__}.task:single_env",
                vector_entry_point=f"{__package__}.task:vector_env",
                kwargs={"task": name},
                disable_env_checker=True,  # The tests run the checkers.
            )

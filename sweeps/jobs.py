"""What is sent to a worker, and what comes back."""

import functools
import hashlib
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

Data = dict[str, Any]

BENCH = "bench"  # The command of the jobs that `bench` plans. No sweep file has it.
# What each command takes beside the problem's own parameters.
OPTIONS = {
    "evaluate": ("episodes", "adversary", "warmup"),
    "certify": ("adversary", "horizon", "greedy", "save", "seconds", "megabytes"),
    "solve": ("adversary", "horizon", "save", "seconds", "megabytes"),
    "train": (
        *("self_play", "against", "adversary", "algorithm"),
        *("steps", "holdout", "warmup", "vary", "settings"),
    ),
}


@dataclass(frozen=True)
class Job:
    """One call of a command. Its paths are aliases, which lead into the job's own folder."""

    command: str
    problem: str
    arguments: Data
    policy: str | None
    seed: int | None
    files: dict[str, str] = field(default_factory=dict)  # Each file's SHA-256, by its alias.
    spellings: dict[str, str] = field(default_factory=dict)  # The user's path for an alias.
    runs_code: bool = False  # Whether it loads a user's code.

    @functools.cached_property
    def id(self) -> str:
        """It starts with a word, because a spreadsheet reads some hex strings as numbers."""
        identity = [self.problem, self.arguments, self.policy, self.seed, self.files]
        digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode())
        return f"{self.command}-{digest.hexdigest()[:16]}"

    @property
    def title(self) -> str:
        """What a line of progress calls the job."""
        return f"{self.arguments['task']}, seed {self.seed}" if self.command == BENCH else self.id

    @property
    def leaves_files(self) -> bool:
        return self.command in ("train", BENCH) or bool(self.arguments.get("save"))

    def as_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Job":
        return cls(**json.loads(text))

    def as_written(self, data: Any) -> Any:
        """The data, with every path as the sweep file spells it."""

        def respell(text: str) -> str:
            for alias in sorted(self.spellings, key=len, reverse=True):
                text = text.replace(alias, self.spellings[alias])
            return text

        return map_text(respell, data) if self.spellings else data

    def description(self) -> Data:
        names = ("command", "problem", "arguments", "policy", "seed")
        return {"job": self.id, **self.as_written({name: getattr(self, name) for name in names})}


class Outcome(NamedTuple):
    """Either a result, with the run folder's files if it trained or saved, or an error."""

    result: Data | None = None
    error: str | None = None
    run: dict[str, bytes] | None = None


def map_text(change: Callable[[str], str], data: Any) -> Any:
    """JSON data with each string value changed."""
    if isinstance(data, dict):
        return {key: map_text(change, each) for key, each in data.items()}
    if isinstance(data, list | tuple):
        return [map_text(change, each) for each in data]
    return change(data) if isinstance(data, str) else data


def flattened(table: Data, prefix: tuple[str, ...] = ()) -> dict[tuple[str, ...], Any]:
    """The values in nested tables, each under the keys that lead to it."""
    leaves = {}
    for key, value in table.items():
        path = (*prefix, key)
        leaves |= flattened(value, path) if isinstance(value, dict) and value else {path: value}
    return leaves

"""Finds the run folders, and groups the runs that differ only in their seed."""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

from ..agents.run_folder import DESCRIPTION, Run, open_run
from ..display.figure import Entry, RatioFigure, entries_of
from ..display.formatting import Data
from ..envs.core.game import Game
from ..envs.registry import game_class
from ..errors import InputError
from ..suites.catalogue import BENCH

TRAINED = "trained"  # What a run's results call its own player.
LEVELS_DOWN = 2


@dataclass
class SeedRun:
    """One of a study's runs. `results` is None until it has finished."""

    run: Run
    name: str
    results: Data | None

    @property
    def verdicts(self) -> list[Data]:
        return self.results["verdicts"] if self.results else []

    @property
    def verdict(self) -> Data | None:
        """The trained policy's worst case."""
        return next((each for each in self.verdicts if each["policy"] == TRAINED), None)

    @property
    def worst_case(self) -> RatioFigure | None:
        """The figure of `verdict`."""
        return RatioFigure.of_worst_case(self.verdict) if self.verdict else None

    @property
    def entries(self) -> list[Entry]:
        """The figures of each policy that the finished run compared."""
        return entries_of(self.evaluation, self.verdicts)

    @property
    def frontier(self) -> Data:
        """What a stopping game's run says about its guarantee. Empty for any other."""
        return (self.results or {}).get("frontier") or {}

    @property
    def evaluation(self) -> Data:
        assert self.results
        return self.results["evaluation"]


@dataclass
class Study:
    """Runs that differ only in their seed. They share one section of the report."""

    seeds: list[SeedRun]
    distinction: str = ""  # The settings in which it differs from other studies of its problem.

    @property
    def run(self) -> Run:
        return self.seeds[0].run

    @property
    def finished(self) -> list[SeedRun]:
        return [seed for seed in self.seeds if seed.results]

    def which(self, seed: SeedRun) -> str:
        """The seed's name in brackets, for a caption. Empty if the study has no other seed."""
        return f" ({seed.name})" if len(self.seeds) > 1 else ""

    @property
    def certified(self) -> list[SeedRun]:
        return [seed for seed in self.seeds if seed.verdict]

    @property
    def trains_adversary(self) -> bool:
        return not self.run.settings.method_record.algorithm_network

    @property
    def guarantee(self) -> float | None:
        """The ratio that the learned policy was to keep."""
        is_relative = self.run.parameters.get("relative_to") is not None  # And so not to OPT.
        return (
            None if self.trains_adversary or is_relative else self.run.parameters.get("guarantee")
        )

    @property
    def solution(self) -> Data | None:
        solutions = (seed.results["solution"] for seed in self.seeds if seed.results)
        return next(filter(None, solutions), None)

    @property
    def value(self) -> RatioFigure | None:
        """The game's value, which is the figure of `solution`."""
        return RatioFigure.of_worst_case(self.solution) if self.solution else None

    @property
    def entries(self) -> dict[str, list[Entry]]:
        """By policy, an entry from each finished run."""
        entries: dict[str, list[Entry]] = {}
        for entry in (entry for seed in self.finished for entry in seed.entries):
            entries.setdefault(entry.policy, []).append(entry)
        return entries

    @property
    def worst_cases(self) -> dict[str, RatioFigure]:
        """The other policies' worst cases. They do not depend on the seed."""
        found = (each for seed in reversed(self.seeds) for each in seed.verdicts)
        return {
            each["policy"]: RatioFigure.of_worst_case(each)
            for each in found
            if each["policy"] != TRAINED
        }

    @cached_property
    def problem(self) -> type[Game] | None:
        """The problem's class, or None for a user's own that this process has not registered."""
        try:
            return game_class(self.run.problem)
        except InputError:
            return None

    @cached_property
    def maximise(self) -> bool:
        if self.finished:
            return self.finished[0].evaluation["maximise"]
        if self.problem:
            return self.problem.maximise
        # A ratio below 1 is possible only where the problem maximises.
        logged = (entry.get("witness") for entry in self.run.checkpoint.metrics)
        return any(ratio is not None and ratio < 1 for ratio in logged)


def find_studies(places: Iterable[str | os.PathLike]) -> list[Study]:
    return studies_of(map(open_run, find_runs(places)))


def find_runs(places: Iterable[str | os.PathLike]) -> list[Path]:
    folders: dict[Path, Path] = {}
    for place in places:
        for folder in _run_folders(place):
            folders.setdefault(folder.resolve(), folder)
    if not folders:
        raise InputError("A report needs at least one run folder.")
    return list(folders.values())


def find_benches(place: str | os.PathLike) -> list[Path]:
    """The files of `bench`'s results in this folder, or else in those one or two levels down.

    A folder that has runs as near, like the demo's, is taken for its runs.
    """
    for depth in range(LEVELS_DOWN + 1):
        if any(Path(place).glob("*/" * depth + DESCRIPTION)):
            break
        if found := sorted(Path(place).glob("*/" * depth + BENCH)):
            return found
    return []


def studies_of(runs: Iterable[Run]) -> list[Study]:
    groups: dict[str, list[Run]] = {}
    for run in runs:
        key = json.dumps([run.problem, run.parameters, asdict(run.settings)], sort_keys=True)
        groups.setdefault(key, []).append(run)
    studies = [Study(_seeds(runs)) for runs in groups.values()]
    for study in studies:
        study.distinction = _distinction(study.run, [other.run for other in studies])
    return studies


def family_of(study: Study, studies: Iterable[Study]) -> list[Study]:
    """The studies with a guarantee that differ from this one in nothing else, itself included."""

    def subject(run: Run) -> tuple:
        return run.problem, {**run.parameters, "guarantee": None}, run.settings

    return [each for each in studies if each.guarantee and subject(each.run) == subject(study.run)]


def _run_folders(place: str | os.PathLike) -> list[Path]:
    if not os.path.isdir(place):
        fault = "is not a folder" if os.path.exists(place) else "does not exist"
        raise InputError(f"{os.fspath(place)!r} {fault}; name a run folder, or a folder of them.")
    patterns = ("*/" * depth + DESCRIPTION for depth in range(LEVELS_DOWN + 1))
    found = sorted(path.parent for pattern in patterns for path in Path(place).glob(pattern))
    if not found:
        raise InputError(f"{place} holds no run: no {DESCRIPTION} in it or two levels down.")
    return found


def _seeds(runs: list[Run]) -> list[SeedRun]:
    a_seed_repeats = len({run.seed for run in runs}) < len(runs)
    seeds = []
    for run in sorted(runs, key=lambda run: run.seed):
        name = f"seed {run.seed}"
        if a_seed_repeats:
            name += f" ({run.folder.resolve().name})"
        seeds.append(SeedRun(run, name, run.results))
    return seeds


def _distinction(run: Run, runs: list[Run]) -> str:
    def subject(each: Run) -> tuple:
        return each.problem, each.parameters, each.settings.method, each.settings.opponent

    alike = [asdict(other.settings) for other in runs if subject(other) == subject(run)]
    return ", ".join(
        f"{name}={value}"
        for name, value in asdict(run.settings).items()
        if any(other[name] != value for other in alike)
    )

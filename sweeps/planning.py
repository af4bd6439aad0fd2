"""From grids to jobs. Every name is checked here, so that a typo costs no computing."""

import importlib.util
import os
from collections.abc import Iterator, Sequence

from ..agents.methods import SAMPLED
from ..agents.run_folder import DESCRIPTION
from ..agents.settings import preset
from ..api.names import SOLVED, SOURCE
from ..baselines import catalogue
from ..envs.core.duel import ADVERSARIES
from ..envs.core.game import Game
from ..envs.registry import SHARED_PARAMETERS, default_parameters, folder_of, game_class
from ..errors import InputError, one_of, shown, unknown
from ..policies.adapters.importing import imported_module
from ..shield import SHIELDED
from .input_files import InputFiles, JobFiles
from .jobs import OPTIONS, Data, Job
from .sweep_file import Grid

NAME_OR_FILE = ("metric", "sets")
GRID_KEYS = {"seed": "seeds", "policy": "policies", "problem": "problems"}


def plan(grids: Sequence[Grid], inputs: InputFiles) -> list[Job]:
    """The jobs in the file's order. One that is described twice runs once."""
    jobs = (job for grid in grids for name in grid.problems for job in _jobs(grid, name, inputs))
    return list({job.id: job for job in jobs}.values())


def _jobs(grid: Grid, problem: str, inputs: InputFiles) -> Iterator[Job]:
    common = JobFiles(inputs)
    for written in grid.files:
        common.add(written)
    problem, game = _problem(problem, common)
    for given in grid.combinations():
        _check_names(grid.command, game, given)
        shared = common.copy()
        arguments = {
            name: _argument(grid.command, game, name, value, shared)
            for name, value in given.items()
        }
        for wanted in grid.policies or [None]:
            own = shared.copy()
            policy = wanted and policy_alias(wanted, game, own)
            for seed in grid.seeds or [None]:
                yield Job(
                    grid.command,
                    problem,
                    arguments,
                    policy,
                    seed,
                    own.files,
                    own.spellings,
                    own.runs_code,
                )


def _problem(text: str, job_files: JobFiles) -> tuple[str, type[Game]]:
    source, _, name = text.rpartition(":")
    if source:
        alias, beside = code_alias(source, job_files), job_files.inputs.path(_file_of(source))
        imported_module(str(beside) if os.path.isfile(beside) else source)
        return f"{alias}:{name}", game_class(name)
    game = game_class(name)
    if not folder_of(game.name):
        raise InputError(f"Workers must import the code that registers it; write FILE.py:{name}.")
    return game.name, game


def _check_names(command: str, game: type[Game], given: Data) -> None:
    known = [*default_parameters(game), *SHARED_PARAMETERS, *OPTIONS[command]]
    for name in given:
        if name in known:
            continue
        if name in GRID_KEYS or name in GRID_KEYS.values():
            raise InputError(f"Write {GRID_KEYS.get(name, name)} = [...] above fixed and vary.")
        if owners := [other for other in OPTIONS if name in OPTIONS[other]]:
            raise InputError(f"{name} is an option of {' and '.join(owners)}, not of {command}.")
        raise unknown(f"{game.name} parameter", name, known)
    requests = given.get("requests")
    source = requests.get("name") if isinstance(requests, dict) else requests
    if isinstance(source, str) and folder_of(game.name):
        one_of("request source", source, game.sources)
    if not isinstance(given.get("save", False), bool):
        raise InputError("save is true or false in a sweep, which names each certificate itself.")
    if command == "train":
        if not isinstance(settings := given.get("settings", {}), dict):
            raise InputError(f"settings must be a table, not {shown(settings)}.")
        preset(game, SAMPLED, given.get("algorithm", "ppo"), settings)


def _argument(
    command: str, game: type[Game], name: str, value: object, job_files: JobFiles
) -> object:
    """The value as the job sees it, with any file that it names added to `job_files`."""
    if name == "trace" and isinstance(value, list):
        return [job_files.add_file(each) if isinstance(each, str) else each for each in value]
    if name == "vary" and isinstance(value, dict):
        return {
            key: [_argument(command, game, key, each, job_files) for each in values]
            if isinstance(values, list)
            else values
            for key, values in value.items()
        }
    if not isinstance(value, str):
        return value
    if (command, name) == ("train", "against"):
        return policy_alias(value, game, job_files)
    if name == "adversary" and command in ("evaluate", "solve"):
        names = [*catalogue.adversary_classes(game.name), SOLVED]
        names += [SOURCE] if command == "solve" else []
        return _policy_or_adversary(value, f"{game.name} adversary", names, job_files)
    if name == "adversary" and name in OPTIONS[command]:
        return one_of(name, value, ADVERSARIES)
    needs_file = name == "trace" or (name in NAME_OR_FILE and "." in value)
    # A user's problem may read a file from any parameter.
    may_be_file = name in NAME_OR_FILE or not folder_of(game.name)
    if needs_file or (may_be_file and os.path.isfile(job_files.inputs.path(value))):
        return job_files.add_file(value)
    return value


def policy_alias(text: str, game: type[Game], job_files: JobFiles) -> str:
    wrapper, _, inner = text.partition(":")
    wrappers = [*catalogue.wrapper_classes(game.name), SHIELDED]
    if inner and wrapper in wrappers:
        return f"{wrapper}:{policy_alias(inner, game, job_files)}"
    names = [*catalogue.policy_classes(game.name), *catalogue.references(game.name), SOLVED]
    try:
        return _policy_or_adversary(text, f"{game.name} policy", names, job_files)
    except InputError:
        if inner in names and wrappers and "." not in wrapper:
            raise unknown("wrapper", wrapper, wrappers) from None
        raise


def _policy_or_adversary(text: str, kind: str, names: list[str], job_files: JobFiles) -> str:
    """The name as the job sees it. It is looked up in the same order as by `api.names`."""
    if text in names:
        return text
    path = job_files.inputs.path(text)
    if os.path.isfile(path / DESCRIPTION):
        return job_files.add(text)
    if text.endswith(".zip"):
        job_files.runs_code = True
        return job_files.add_file(text)
    if ":" in text and not os.path.exists(path):
        source, _, attribute = text.rpartition(":")
        return f"{code_alias(source, job_files)}:{attribute}"
    if text.endswith(".py"):
        raise InputError(f"Name the function or class too, as in {text}:NAME.")
    if "/" in text or os.sep in text:
        raise InputError(f"{text} is no run folder; paths start from {job_files.inputs.folder}.")
    raise unknown(kind, text, names)


def code_alias(source: str, job_files: JobFiles) -> str:
    """A module that is not beside the sweep file must be installed where the job runs."""
    job_files.runs_code = True
    if source.endswith(".py"):
        return job_files.add_file(source)
    package, file = source.partition(".")[0], _file_of(source)
    if os.path.isfile(job_files.inputs.path(f"{package}/__init__.py")):
        job_files.add(package)
    elif os.path.isfile(job_files.inputs.path(file)):
        job_files.add(file)
    elif not (file in job_files.files or (package and importlib.util.find_spec(package))):
        raise InputError(f"No module {source!r} is installed or lies beside the sweep file.")
    return source


def _file_of(source: str) -> str:
    return source if source.endswith(".py") else f"{source.replace('.', '/')}.py"

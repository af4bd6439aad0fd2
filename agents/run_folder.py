"""A run folder: data only, and always whole. See docs/formats.md."""

import functools
import json
import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypedDict, runtime_checkable

import numpy as np
import safetensors
import safetensors.numpy

from ..display import comparison_text, text
from ..display.figure import Entry, entries_of
from ..display.layout import Layout
from ..display.result import Result, interval_columns, row_of
from ..errors import InputError, one_of
from ..files import json_bytes, write_together, writing
from .hazard.model import HazardModel
from .network import Architecture, Network
from .run_checks import damaged_field
from .settings import HAZARD, Settings

if TYPE_CHECKING:
    import torch

FORMAT = 1
DESCRIPTION, CHECKPOINT = "run.json", "checkpoint.safetensors"
METRICS, RESULTS, CERTIFICATE = "metrics.json", "results.json", "certificate.json"
ADVERSARY_CERTIFICATE = "adversary-certificate.json"
DESCRIBED = ("problem", "parameters", "seed", "viewing", "versions", "inputs")
SCORE_COLUMNS = ("alg", "opt", "bound", "constant", "reference", "fallback_share", "total_constant")
CERTIFIED_COLUMNS = ("lower", "upper", "label", "adversary", "horizon", "constant")


class PeriodicSequence(TypedDict):
    """One sequence in an adversary's mixture: a prefix, and then a cycle that repeats."""

    prefix: list[int]
    cycle: list[int]
    length: int | None  # How many requests it makes, or None for as many as the game allows.
    weight: float


@dataclass
class Checkpoint:
    """Each seat's result is the mixture of its players by their weights."""

    steps: int = 0
    finished: bool = False
    imitated: int | None = None  # How many of the steps were imitation, once that is over.
    algorithms: list[Network | HazardModel] = field(default_factory=list)
    algorithm_weights: list[int] = field(default_factory=list)
    adversaries: list[Network | list[PeriodicSequence]] = field(default_factory=list)
    adversary_weights: list[float] = field(default_factory=list)
    payoffs: list[list[float]] = field(default_factory=list)  # Ratios; a row for each algorithm.
    metrics: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    state: dict[str, np.ndarray] = field(default_factory=dict)  # What only resuming needs.

    @property
    def networks(self) -> list[Network]:
        """The `algorithms`, in a run whose policy is no hazard model."""
        return [each for each in self.algorithms if isinstance(each, Network)]


@dataclass
class Run(Result):
    """A training run, as `train` and `open_run` return it.

    Pass it, or its `folder`, wherever a policy or an adversary is asked for.

    Attributes:
        folder: Where the run is kept.
        problem: The problem's name.
        parameters: The problem's parameters as they were given, as JSON data. Files have absolute
            paths, and a Python object is stored as its name in angle brackets.
        seed: The seed of the training and of the final comparison.
        settings: The method and its settings, with the preset's defaults filled in.
        viewing: The problem's parameters that shape the observation which the policy needs.
        checkpoint: The players, their payoffs, the learning curve and the steps so far.
        versions: The versions of the libraries with which the run began.
        inputs: By parameter, the SHA-256 of each file that the run reads. Older runs have None.
    """

    folder: Path
    problem: str
    parameters: dict[str, Any]
    seed: int
    settings: Settings
    viewing: dict[str, Any]
    checkpoint: Checkpoint = field(repr=False)
    versions: dict[str, str] = field(repr=False, default_factory=dict)
    inputs: dict[str, list[str]] | None = field(repr=False, default=None)

    def __fspath__(self) -> str:
        return str(self.folder)

    @property
    def results(self) -> dict[str, Any] | None:
        """The comparison that ended the run, as JSON data, or None if it has not ended."""
        path = self.folder / RESULTS
        return _read_json(path) if self.checkpoint.finished and path.exists() else None

    @property
    def hazard_model(self) -> HazardModel | None:
        """The model that the run's policy evicts by, if the hazard learner made that policy."""
        players = self.checkpoint.algorithms
        return players[0] if players and isinstance(players[0], HazardModel) else None

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A row for each policy in `results`, with its certified worst case if it has one."""
        if not (results := self.results):
            return []
        evaluation = results["evaluation"]
        shared = {
            "seed": self.seed,
            "steps": self.checkpoint.steps,
            "adversary": evaluation["adversary"],
        }
        return [
            row_of(self.problem, self.parameters, shared | _columns(entry))
            for entry in entries_of(evaluation, results["verdicts"])
        ]

    def module(self, seat: str = "algorithm") -> "torch.nn.Module":
        """A copy of one seat's network, from a batch of observations to the moves' probabilities.

        It can be trained on, and passed back as a policy or an adversary. See docs/own-loop.md.

        Args:
            seat: "algorithm" or "adversary".

        Returns:
            The module. If the seat is a mixture, a `ModuleList` of its members, with `chances`.

        Raises:
            InputError: If the run has no network in that seat.
        """
        from .modules import MixedModules, SeatModule

        checkpoint = self.checkpoint
        if one_of("seat", seat, ("algorithm", "adversary")) == "algorithm":
            players = zip(checkpoint.algorithms, checkpoint.algorithm_weights, strict=False)
        else:
            players = zip(checkpoint.adversaries, checkpoint.adversary_weights, strict=False)
        networks = [(player, weight) for player, weight in players if isinstance(player, Network)]
        # An attacker's network has no weight, since the run plays the sequences that it made.
        playing = [pair for pair in networks if pair[1]] or networks[-1:]
        if not playing and self.hazard_model:
            raise InputError(
                f"The run in {self.folder} forecasts hazards, and has no network that acts on "
                "observations; --set imitation=1 or --algorithm ppo trains one."
            )
        if not playing:
            raise InputError(f"The run in {self.folder} has no network in the {seat}'s seat.")
        run_with = functools.partial(self._with_only, seat)
        modules: list[torch.nn.Module] = [SeatModule(network, run_with) for network, _ in playing]
        if len(modules) == 1:
            return modules[0]
        total = sum(weight for _, weight in playing)
        return MixedModules(modules, [weight / total for _, weight in playing])

    def _with_only(self, seat: str, network: Network) -> "Run":
        if seat == "algorithm":
            return replace(self, checkpoint=Checkpoint(algorithms=[network], algorithm_weights=[1]))
        return replace(self, checkpoint=Checkpoint(adversaries=[network], adversary_weights=[1]))

    def _layout(self) -> Layout:
        place = {"folder": str(self.folder), "steps": self.checkpoint.steps}
        if results := self.results:
            return comparison_text.run(place | results)
        return text.unfinished_run(place | {"problem": self.problem, "parameters": self.parameters})

    def save(self) -> None:
        """Write the run to its folder, which the caller must hold (see `run_lock`).

        The checkpoint is one file, so no kill can leave its parts out of step.

        Raises:
            InputError: If the files cannot be written.
        """
        checkpoint = self.checkpoint
        tensors = {f"state.{name}": array for name, array in checkpoint.state.items()}
        progress = {name: value for name, value in vars(checkpoint).items() if name != "state"}
        for seat in ("algorithms", "adversaries"):
            progress[seat] = list(progress[seat])
            for j, player in enumerate(progress[seat]):
                if isinstance(player, Network | HazardModel):
                    tensors |= {f"{seat}.{j}.{name}": w for name, w in player.weights.items()}
                    progress[seat][j] = _described(player)
        metadata = {"progress": json.dumps(progress)}
        description = {
            "format": FORMAT,
            **{name: getattr(self, name) for name in DESCRIBED},
            "settings": asdict(self.settings),
            "steps": checkpoint.steps,
            "finished": checkpoint.finished,
        }
        metrics = {"history": checkpoint.metrics, "payoffs": checkpoint.payoffs}
        contents = {
            CHECKPOINT: safetensors.numpy.save(tensors, metadata),
            METRICS: json_bytes(metrics),
            DESCRIPTION: json_bytes(description),  # Last, since it is what marks a folder as a run.
        }
        with writing(self.folder):
            write_together({self.folder / name: content for name, content in contents.items()})
            if not checkpoint.finished:
                # Those of a shorter run are outdated.
                for name in (RESULTS, CERTIFICATE, ADVERSARY_CERTIFICATE):
                    (self.folder / name).unlink(missing_ok=True)


@runtime_checkable
class RunNetwork(Protocol):
    """What `Run.module` returns, for callers that must tell it without loading torch."""

    def as_run(self) -> Run:
        """The run that the network came from, with the network's present weights."""
        ...


def _columns(entry: Entry) -> dict[str, Any]:
    certified = vars(entry.certified) | entry.certified.subject._asdict() if entry.certified else {}
    return {
        "policy": entry.policy,
        "ratio": entry.measured.value,
        **interval_columns(entry.score["ci95"]),
        "label": entry.measured.label,
        **{name: entry.score.get(name) for name in SCORE_COLUMNS},  # Older runs lack some.
        **{f"certified_{name}": certified.get(name) for name in CERTIFIED_COLUMNS},
        "cautions": " ".join(entry.cautions),
    }


def require_run(folder: Path) -> None:
    if not os.path.isfile(folder / DESCRIPTION):
        raise InputError(f"{folder} is no run folder: it has no {DESCRIPTION}.")


def open_run(folder: str | os.PathLike) -> Run:
    """Open a run that `train` wrote, whether it finished or not. No code in the folder is run.

    Args:
        folder: The run's folder.

    Returns:
        The run as of its latest checkpoint. Its `results` are None unless it has finished.

    Raises:
        InputError: If the folder holds no run, a damaged one, or one in a later format.
    """
    folder = Path(folder)
    require_run(folder)
    description = _read_json(folder / DESCRIPTION)
    try:
        if description["format"] != FORMAT:
            raise InputError(
                f"{folder} has format {description['format']}; it needs a later ratiogym."
            )
        description.setdefault("inputs", None)
        stored = {name: description[name] for name in DESCRIBED}
        settings = Settings(**description["settings"])
        checkpoint = _read_checkpoint(folder / CHECKPOINT)
        if name := damaged_field(stored, vars(checkpoint)):
            raise InputError(f"The run in {folder} is damaged: its {name} cannot be read.")
        return Run(folder, settings=settings, checkpoint=checkpoint, **stored)
    except InputError:
        raise
    except (
        KeyError,
        TypeError,
        OSError,
        ValueError,
        OverflowError,
        RecursionError,
        safetensors.SafetensorError,
    ) as error:
        raise InputError(f"The run in {folder} is damaged: {error!r:.200}.") from None


def _read_checkpoint(path: Path) -> Checkpoint:
    with safetensors.safe_open(path, "numpy") as file:
        progress = json.loads(file.metadata()["progress"])
        tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118

    def under(prefix: str) -> dict[str, np.ndarray]:
        return {name[len(prefix) :]: w for name, w in tensors.items() if name.startswith(prefix)}

    for seat in ("algorithms", "adversaries"):
        for j, player in enumerate(progress[seat]):
            if isinstance(player, dict):
                progress[seat][j] = _player(player, under(f"{seat}.{j}."), path)
    return Checkpoint(**progress, state=under("state."))


def _described(player: Network | HazardModel) -> dict[str, object]:
    """All of a player but its weights, as JSON data."""
    if isinstance(player, HazardModel):
        sizes = {"horizon": player.horizon, "bins": player.bins, "hidden": player.hidden}
        return {"kind": HAZARD, **sizes}
    return {
        **asdict(player.architecture),
        "greedy": player.greedy,
        "length": player.length,
        "threshold": player.threshold,
        **({"sees": player.sees} if player.sees else {}),
    }


def _player(
    described: dict[str, Any], weights: dict[str, np.ndarray], path: Path
) -> Network | HazardModel:
    if described.get("kind") == HAZARD:
        player = HazardModel(described["horizon"], described["bins"], described["hidden"], weights)
        shapes = player.shapes()
    else:
        greedy, length = described.pop("greedy"), described.pop("length")
        threshold = described.pop("threshold", 0)  # Older runs have none.
        sees = described.pop("sees", None)
        player = Network(Architecture(**described), weights, greedy, length, threshold, sees)
        shapes = player.architecture.shapes()
    for name, shape in shapes.items():
        if weights[name].shape != shape or not np.isfinite(weights[name]).all():
            raise InputError(f"{path} is damaged: the weights {name!r} are unusable.")
    return player


def _read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None

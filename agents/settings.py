"""How to train, and where the defaults come from: `presets.toml`."""

import functools
import json
import math
import tomllib
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from pathlib import Path
from typing import Any

from ..envs.core.game import Game
from ..envs.registry import folder_of
from ..envs.tabled.game import TableGame
from ..errors import InputError, boolean, one_of, positive_number, shown, unknown, whole_number
from .methods import METHODS, Method

ALGORITHMS = ("ppo", "a2c", "dqn")
CONSTRAINED = "augmented-lagrangian"  # The learner under a guarantee in a stopping game.
HAZARD = "hazard"  # The learner on a cache's trace.
LEARNERS = (*ALGORITHMS, CONSTRAINED, HAZARD)
WHOLE_TRAINING_PART = "all"  # As a warm-up.
ARGUMENTS = ("method", "algorithm", "opponent", "vary")  # Chosen by `train`'s own arguments.
LEAST = {
    "steps": 1,
    "environments": 1,
    "hidden": 1,
    "rounds": 1,
    "stretch": 1,
    "bins": 0,
    "copies": 2,
}
LARGEST = 1e30  # Of a rate or a coefficient. Torch trains in single precision.

# What Stable-Baselines3's options may be. It checks few of them, and fails much later.
WHOLE_OPTIONS = {  # With the least value of each.
    **dict.fromkeys(("n_steps", "batch_size", "n_epochs", "buffer_size", "train_freq"), 1),
    **dict.fromkeys(("target_update_interval", "stats_window_size"), 1),
    **dict.fromkeys(("learning_starts", "verbose"), 0),
    **dict.fromkeys(("gradient_steps", "sde_sample_freq"), -1),
}
REAL_OPTIONS = {  # With the range of each.
    **dict.fromkeys(("gamma", "gae_lambda", "tau"), (0, 1)),
    **dict.fromkeys(("exploration_initial_eps", "exploration_final_eps"), (0, 1)),
    **dict.fromkeys(("clip_range", "clip_range_vf", "target_kl", "vf_coef"), (0, LARGEST)),
    **dict.fromkeys(("max_grad_norm", "rms_prop_eps", "exploration_fraction"), (0, LARGEST)),
    "ent_coef": (-LARGEST, LARGEST),
}
OPTIONS_THAT_MAY_BE_NONE = ("clip_range_vf", "target_kl")
SWITCHES = ("normalize_advantage", "use_rms_prop", "use_sde", "optimize_memory_usage")


@dataclass(frozen=True)
class Settings:
    method: str
    algorithm: str
    steps: int  # Requests played in training, over all seats and rounds.
    environments: int  # Episodes played side by side.
    learning_rate: float  # At first; it falls linearly to zero.
    hidden: int  # The network's width.
    bins: int  # See `network.Architecture`.
    options: dict[str, Any] = field(default_factory=dict)  # For the Stable-Baselines3 algorithm.
    game: dict[str, Any] = field(default_factory=dict)  # Parameters, unless the user gives them.
    # Multiplies an endless stopping game's default `length`. Near the end of the longest instance
    # it pays to wait, and a policy that has learned so goes on waiting when it is certified.
    stretch: int = 1
    rounds: int = 1  # Self-play: how many players of each seat are kept.
    sharpness: tuple[float, float] = (1, 1)  # Best response: its first and last, per unit of ratio.
    # The first and last weight of the algorithm's entropy. Best response divides it by sharpness.
    entropy: tuple[float, float] = (0, 0)
    copies: int = 2  # Of the algorithm, on each sequence of an attacker.
    # Simultaneous: the first and last weight of the attacker's entropy, or in a stopping game of
    # the adversary's.
    temperature: tuple[float, float] = (1, 1)
    # Best response: the first and the last weight of an adaptive adversary's ratio in the loss.
    watching: tuple[float, float] = (0, 0)
    # Best response: AdamW's. Smaller weights carry over better to games that were not trained on.
    weight_decay: float = 0
    # Traces: the share of the steps that imitate Belady before RL. Beside the hazard learner it is
    # 0, or 1 if both are tried.
    imitation: float = 0
    holdout: float = 0.4  # Traces: the share at the end of each that is kept for the report alone.
    warmup: int | str = 0  # The requests of each instance that the report plays and does not count.
    adaptive: bool = False  # Whether a learned adversary sees the algorithm's state.
    opponent: str | None = None  # What an adversary alone is trained against.
    megabytes: float = 2000  # The memory that training may take, beyond the program's own.
    # The values of each parameter that varies over a family of games. See `family.py`.
    vary: dict[str, list[Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        one_of("method", self.method, METHODS)
        own_learner = self.method_record.learner
        one_of("algorithm", self.algorithm, [own_learner] if own_learner else LEARNERS)
        for name, least in LEAST.items():
            object.__setattr__(self, name, whole_number(name, getattr(self, name), least))
        for name in ("learning_rate", "megabytes"):
            object.__setattr__(self, name, positive_number(name, getattr(self, name)))
        if self.imitation and positive_number("imitation", self.imitation) > 1:
            raise InputError(f"imitation is a share from 0 to 1, not {self.imitation}.")
        if self.algorithm == HAZARD and self.imitation not in (0, 1):
            raise InputError("With hazard, imitation is 0, or 1 to try both and keep the better.")
        if not isinstance(self.warmup, str) or self.warmup != WHOLE_TRAINING_PART:
            label = f'warmup, unless it is "{WHOLE_TRAINING_PART}",'
            object.__setattr__(self, "warmup", whole_number(label, self.warmup, 0))
        _number_within("weight_decay", self.weight_decay, 0, LARGEST)
        holdout = self.holdout
        if isinstance(holdout, bool) or not isinstance(holdout, Real) or not 0 <= holdout < 1:
            raise InputError(f"holdout is a share of at least 0 and below 1, not {holdout!r}.")
        object.__setattr__(self, "holdout", float(holdout))
        fits = {name: isinstance(getattr(self, name), dict) for name in ("options", "game")}
        fits["vary"] = isinstance(self.vary, dict) and all(
            isinstance(values, list) and values for values in self.vary.values()
        )
        fits["sharpness"] = _is_pair(self.sharpness) and min(self.sharpness) > 0
        fits["temperature"] = _is_pair(self.temperature) and min(self.temperature) > 0
        fits["entropy"] = _is_pair(self.entropy)
        fits["watching"] = _is_pair(self.watching) and min(self.watching) >= 0
        for name, fit in fits.items():
            if not fit:
                raise InputError(f"The setting {name} cannot be {getattr(self, name)!r}.")

    @property
    def method_record(self) -> Method:
        return METHODS[self.method]


def _is_pair(value: Any) -> bool:
    is_two = isinstance(value, list | tuple) and len(value) == 2
    return is_two and all(isinstance(each, Real) and math.isfinite(each) for each in value)


@functools.cache
def _presets() -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent / "presets.toml").read_text(encoding="utf-8"))


def preset(
    game: type[Game], method: Method, algorithm: str, changes: dict[str, Any], varies: bool = False
) -> Settings:
    """Later tables win: the default, the family's, the problem's, and then those three's tables
    for the method. If the game `varies`, the tables `varied` inside those six come last. Each
    table is followed by its own table for the algorithm.
    """
    algorithm = method.learner or algorithm
    names = [each.name for each in fields(Settings) if each.name not in ARGUMENTS]
    dotted = {name: value for name, value in changes.items() if str(name).startswith("options.")}
    options = {name.removeprefix("options."): value for name, value in dotted.items()}
    for name in changes:
        if name not in names and name not in dotted:
            raise unknown("setting", name, names)
    presets = _presets()
    own = presets.get(game.name, {}) if folder_of(game.name) else {}
    family = "tabled" if issubclass(game, TableGame) else own.get("like", "")
    tables = [presets["default"], presets.get(family, {}), own]
    tables += [table.get(method.name, {}) for table in tables]
    tables += [table.get("varied", {}) for table in tables if varies]
    layers = [layer for table in tables for layer in (table, table.get(algorithm, {}))]
    values: dict[str, Any] = {
        "method": method.name,
        "algorithm": algorithm,
        "options": {},
        "game": {},
    }
    for layer in (*layers, {"options": options}, changes):
        for name in layer.keys() & names:
            merging = isinstance(values.get(name), dict) and isinstance(layer[name], dict)
            values[name] = values[name] | layer[name] if merging else layer[name]
    settings = Settings(**values)
    if settings.options.get("tensorboard_log") is not None:
        raise InputError(
            "The option tensorboard_log would be ignored; use --tensorboard or tensorboard=True, "
            "which logs to the run's folder."
        )
    _number_within("learning_rate", settings.learning_rate, 0, LARGEST)
    options = {name: _checked_option(name, value) for name, value in settings.options.items()}
    return replace(settings, options=options)


def _checked_option(name: str, value: object) -> object:
    """The value as JSON data, which is how a run stores it. The learner checks the name."""
    label = f"The option {name}"
    if name == "train_freq" and isinstance(value, list | tuple) and len(value) == 2:
        # DQN cannot count episodes in a batch.
        return [whole_number(label, value[0], 1), one_of("unit", value[1], ["step"])]
    if name in WHOLE_OPTIONS:
        return whole_number(label, value, WHOLE_OPTIONS[name], 10**12)
    if name in REAL_OPTIONS and not (value is None and name in OPTIONS_THAT_MAY_BE_NONE):
        return _number_within(label, value, *REAL_OPTIONS[name])
    if name in SWITCHES:
        return boolean(label, value)
    try:
        return json.loads(json.dumps(value, allow_nan=False))
    except (TypeError, ValueError):
        raise InputError(f"{label} must be JSON data, not {shown(value)}.") from None


def _number_within(name: str, value: object, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or value < least or not value <= most:
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {shown(value)}.")
    return float(value)

"""A Stable-Baselines3 algorithm around our network, whose whole state is plain arrays."""

import functools
import inspect
import numbers
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.logger import KVWriter, Logger
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import nn

from ..envs.adapters.episodes import Episodes
from ..envs.adapters.sb3 import EpisodesVecEnv
from ..errors import InputError, unknown
from .modules import DIVERGED, Arrays, Scorer
from .network import Network
from .padding import PaddedEpisodes, PaddedScorer
from .run_folder import Checkpoint
from .settings import Settings

FIXED_OPTIONS = (
    *("policy", "env", "learning_rate", "policy_kwargs", "seed", "device"),
    "_init_setup_model",
)
LOGS_PER_TRAINING = 100
MAX_WEIGHT = 1e12  # Three layers of larger weights overflow single precision.

Chart = Callable[[int, Mapping[str, float]], None]  # Takes the steps so far, and scalars by name.


class _Scorers(nn.Module):
    """Stands in for Stable-Baselines3's two MLPs. The value is the mean of a second scorer."""

    def __init__(self, new_scorer: Callable[[], Scorer]) -> None:
        super().__init__()
        self.actor, self.critic = new_scorer(), new_scorer()
        self.latent_dim_pi = self.latent_dim_vf = 1

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        return self.actor(features)

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        return self.critic.mean_score(features)


class _ActorCritic(ActorCriticPolicy):
    def __init__(self, *args: Any, new_scorer: Callable[[], Scorer], **kwargs: Any) -> None:
        self._new_scorer = new_scorer
        super().__init__(*args, **kwargs)

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = _Scorers(self._new_scorer)  # pyright: ignore[reportAttributeAccessIssue]

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        super()._build(lr_schedule)
        self.action_net = self.value_net = nn.Identity()
        options = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_action_dist_from_latent(self, latent_pi: torch.Tensor) -> Distribution:
        try:
            return super()._get_action_dist_from_latent(latent_pi)
        except ValueError:  # The spread of a continuous action has become 0 or NaN.
            raise InputError(DIVERGED) from None


class _QPolicy(DQNPolicy):
    def __init__(self, *args: Any, new_scorer: Callable[[], Scorer], **kwargs: Any) -> None:
        self._new_scorer = new_scorer
        super().__init__(*args, features_extractor_class=FlattenExtractor, **kwargs)

    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        network.q_net = self._new_scorer()  # pyright: ignore[reportAttributeAccessIssue]
        return network


class _Watcher(BaseCallback):
    """Reports between updates, when the weights and the optimiser belong together."""

    def __init__(self, report: Callable[[], None]) -> None:
        super().__init__()
        self.report, self.ratios = report, []

    def _on_rollout_start(self) -> None:
        self.report()

    def _on_step(self) -> bool:
        self.ratios += [
            self.locals["infos"][row]["ratio"] for row in self.locals["dones"].nonzero()[0]
        ]
        return True


class _ChartWriter(KVWriter):
    """Passes on the numbers that the algorithm and the user's callbacks log."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart

    def write(
        self, key_values: dict[str, Any], key_excluded: dict[str, tuple[str, ...]], step: int = 0
    ) -> None:
        scalars = {
            name: float(value)
            for name, value in key_values.items()
            if isinstance(value, numbers.Real) and "tensorboard" not in key_excluded[name]
        }
        self.chart(step, scalars)


def _seed_all(env: EpisodesVecEnv, seed: int) -> None:
    """As an algorithm's own `seed` would, but that also reseeds the caller's GPUs."""
    random.seed(seed)
    np.random.seed(seed)
    torch.default_generator.manual_seed(seed)
    env.action_space.seed(seed)
    env.seed(seed)


class Learner:
    """PPO, A2C or DQN, as `settings` say, which trains a network on these episodes."""

    def __init__(self, episodes: Episodes, initial: Network, settings: Settings, seed: int) -> None:
        self.initial, self.by_values = initial, settings.algorithm == "dqn"
        options = dict(settings.options)
        if settings.algorithm == "ppo":  # With few environments, a rollout may be under a batch.
            options["batch_size"] = min(options["batch_size"], options["n_steps"] * episodes.count)
        kind = {"ppo": PPO, "a2c": A2C, "dqn": DQN}[settings.algorithm]
        allowed = [name for name in inspect.signature(kind).parameters if name not in FIXED_OPTIONS]
        for name in options.keys() - allowed:
            raise unknown(f"option of {settings.algorithm}", name, allowed)
        if isinstance(options.get("train_freq"), list):  # A run stores a pair as a list.
            options["train_freq"] = tuple(options["train_freq"])
        scorer = PaddedScorer if isinstance(episodes, PaddedEpisodes) else Scorer
        env = EpisodesVecEnv(episodes)
        _seed_all(env, seed % 2**32)
        try:
            self.model = kind(
                _QPolicy if self.by_values else _ActorCritic,
                env,
                learning_rate=lambda left: settings.learning_rate * max(0.01, left),
                policy_kwargs={"new_scorer": functools.partial(scorer, initial.architecture)},
                device="cpu",
                **options,
            )
        except (AssertionError, AttributeError, TypeError, ValueError) as error:
            reason = " ".join(str(error).split()).rstrip(".")
            raise InputError(f"Change the options of {settings.algorithm}: {reason}.") from error
        policy = self.model.policy
        self.scorer: Scorer = policy.q_net.q_net if self.by_values else policy.mlp_extractor.actor
        self.scorer.load(initial.weights)
        if self.by_values:
            policy.q_net_target.load_state_dict(policy.q_net.state_dict())
        self._watcher = _Watcher(lambda: None)

    @property
    def steps(self) -> int:
        return self.model.num_timesteps

    def learn(
        self,
        total: int,
        report: Callable[[], None],
        callbacks: Sequence[BaseCallback] = (),
        chart: Chart | None = None,
    ) -> None:
        """Go on until `total` steps, by when the learning rate has all but vanished."""
        if self.steps >= total:
            return
        logged = self.steps

        def report_and_log() -> None:
            nonlocal logged
            report()
            if self.steps - logged >= total / LOGS_PER_TRAINING:
                logged = self.steps
                self.model.dump_logs()

        self._watcher.report = report_and_log
        self.model.set_logger(Logger(None, [_ChartWriter(chart)] if chart else []))
        watchers = [self._watcher, *callbacks]
        self.model.learn(total - self.steps, watchers, None, reset_num_timesteps=False)
        self.model.dump_logs()

    def set_initial_value(self, value: float) -> None:
        """Start the value estimates here rather than at 0."""
        scorer = self.scorer if self.by_values else self.model.policy.mlp_extractor.critic
        scorer.weights["out_bias"].data.fill_(value)

    def take_mean_ratio(self) -> float | None:
        """Over the episodes that ended since this was last called."""
        ratios, self._watcher.ratios = self._watcher.ratios, []
        return float(np.mean(ratios)) if ratios else None

    def network(self) -> Network:
        weights = self.scorer.arrays()
        if hasattr(self.model.policy, "log_std"):
            weights["log_std"] = self.model.policy.log_std.detach().numpy().copy()
        return replace(self.initial, weights=weights, greedy=self.by_values)

    def state(self) -> Arrays:
        return training_state(self.model.policy, self.model.policy.optimizer)

    def restore(self, state: Arrays, steps: int) -> None:
        restore_training(self.model.policy, self.model.policy.optimizer, state)
        self.model.num_timesteps = steps


def refuse_diverged(checkpoint: Checkpoint) -> None:
    """Weights that have overflowed must not replace the last good ones."""
    arrays = [array for name, array in checkpoint.state.items() if name.startswith("module.")]
    for player in (*checkpoint.algorithms, *checkpoint.adversaries):
        if not isinstance(player, list):
            arrays += player.weights.values()
    if not all((np.abs(array) < MAX_WEIGHT).all() for array in arrays):
        raise InputError(DIVERGED)


def training_state(module: nn.Module, optimiser: torch.optim.Optimizer) -> Arrays:
    tensors = {f"module.{name}": value for name, value in module.state_dict().items()}
    for number, entries in optimiser.state_dict()["state"].items():
        tensors |= {f"optimiser.{number}.{name}": value for name, value in entries.items()}
    return {name: torch.as_tensor(value).numpy().copy() for name, value in tensors.items()}


def restore_training(module: nn.Module, optimiser: torch.optim.Optimizer, state: Arrays) -> None:
    weights, moments = {}, {}
    for key, array in state.items():
        part, name = key.split(".", 1)
        if part == "module":
            weights[name] = torch.tensor(array)
        elif part == "optimiser":
            number, name = name.split(".")
            moments.setdefault(int(number), {})[name] = torch.tensor(array)
    module.load_state_dict(weights)
    optimiser.load_state_dict({**optimiser.state_dict(), "state": moments})

"""A model as a policy or an adversary: one class for each thing that it may need to be told."""

import pickle
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from ....envs.core.duel import adversary_spaces
from ....envs.core.game import Game, Info
from ....envs.core.rules import FREE
from ....envs.core.stopping import StoppingGame
from ....errors import InputError
from ...adversary import Adversary
from ...lottery import Lottery
from ...policy import MemorylessPolicy, Policy, Rule
from ..probes import adversary_probes, algorithm_probes
from .network import LstmState, Network
from .preprocessing import Preprocessing, from_live_model
from .saved import open_model

CACHED_STEPS = 8192


class ModelPolicy(MemorylessPolicy):
    def __init__(self, game: Game, network: Network) -> None:
        super().__init__(game)
        self.network, self.randomised = network, network.sampled

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return self.network.probabilities(observations)


class MaskedModelPolicy(Rule):
    """Reads the mask from the info, where the game has one."""

    observes = randomised = True

    def __init__(self, game: Game, network: Network) -> None:
        super().__init__(game)
        self.network = network

    def choose(self, memory: Any, obs: Any, info: Info) -> int | Lottery:
        return self.choose_all([memory], np.asarray(obs)[None], [info])[0]

    def choose_all(
        self, memories: Sequence[Any], observations: np.ndarray, infos: Sequence[Info]
    ) -> list[int | Lottery]:
        masks = np.array([info["action_mask"] for info in infos], bool)
        masks |= ~masks.any(axis=1, keepdims=True)  # As in `Batch.action_masks`.
        return [Lottery.of_floats(row) for row in self.network.probabilities(observations, masks)]


class RecurrentModelPolicy(Rule):
    """Its memory is the LSTM's state, which advances on each request that the environment stops at.

    Those are all requests, or with `skip_hits` only the ones that leave a choice.
    """

    observes = randomised = True
    symmetric = True  # Its memory is made from observations, which are free of names.

    def __init__(self, game: Game, network: Network) -> None:
        super().__init__(game)
        self.network = network
        # One pass of the network answers both `choose` and `remember`.
        self._steps: dict[tuple[bytes | None, bytes], tuple[Lottery, bytes]] = {}

    def choose(self, memory: Any, obs: Any, info: Info) -> int | Lottery:
        return self._step(memory, obs)[0]

    def remember(self, memory: Any, action: int, obs: Any, info: Info) -> Hashable:
        if self.game.spec.skip_hits and info["forced"] != FREE:
            return memory
        if obs is None:
            raise InputError(f"{self.name} was loaded for an environment without skip_hits.")
        return self._step(memory, obs)[1]

    def choose_all(
        self, memories: Sequence[Any], observations: np.ndarray, infos: Sequence[Info]
    ) -> Sequence[int | Lottery]:
        self._work_out(memories, observations)
        return super().choose_all(memories, observations, infos)

    def remember_all(
        self,
        memories: Sequence[Any],
        actions: Sequence[int],
        observations: np.ndarray,
        infos: Sequence[Info],
    ) -> Sequence[Hashable | Lottery]:
        self._work_out(memories, observations)
        return super().remember_all(memories, actions, observations, infos)

    def _step(self, memory: bytes | None, obs: np.ndarray) -> tuple[Lottery, bytes]:
        if (key := (memory, obs.tobytes())) not in self._steps:
            self._work_out([memory], obs[None])
        return self._steps[key]

    def _work_out(self, memories: Sequence[bytes | None], observations: np.ndarray) -> None:
        """Put these steps into the cache, with one pass of the network for all that are new."""
        cases = {(m, obs.tobytes()): obs for m, obs in zip(memories, observations, strict=True)}
        if len(self._steps) + len(cases.keys() - self._steps.keys()) > CACHED_STEPS:
            self._steps.clear()
        if not (keys := [key for key in cases if key not in self._steps]):
            return
        states = [None if memory is None else pickle.loads(memory) for memory, _ in keys]
        answers = self.network.steps(np.array([cases[key] for key in keys]), states)
        for key, (probabilities, state) in zip(keys, answers, strict=True):
            self._steps[key] = Lottery.of_floats(probabilities), pickle.dumps(state)


class ContinuousModelPolicy(Policy):
    observes = True

    def __init__(self, game: Game, network: Network) -> None:
        super().__init__(game)
        self.network, self.randomised = network, network.sampled
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._seeds = np.random.default_rng(seed)
        self._state: LstmState | None = None

    def respond(self, obs: np.ndarray | None, info: Info) -> Any:
        if obs is None or (self.game.spec.skip_hits and info["forced"] != FREE):
            return info["forced"]
        seed = int(self._seeds.integers(2**62))
        action, self._state = self.network.sample(obs, self._state, seed)
        return action


class ModelAdversary(Adversary):
    """Oblivious, unless the model has an attribute `adaptive` that is true."""

    name = "model"

    def __init__(self, game: Game, source: Any) -> None:
        super().__init__(game)
        name = str(source) if isinstance(source, Path) else "The adversary"
        model, preprocessing = _opened(source, name)
        _check_spaces(model, *adversary_spaces(game), name)
        self.adaptive = bool(getattr(model, "adaptive", False))
        self.cautions = preprocessing.cautions
        probes = adversary_probes(game, self.adaptive)
        self.network = Network(model, preprocessing.normaliser, probes, name)
        if self.network.recurrent:
            raise InputError(f"{name} is recurrent, and an adversary can have no memory.")

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        return self.network.probabilities(observations)  # Its seat masks no move.


def policy_for(source: Any, game: Game, name: str) -> Policy:
    """The policy of a live model, or of the one saved at a path."""
    model, preprocessing = _opened(source, name)
    _check_spaces(model, game.observation_space, game.action_space, name)
    network = Network(model, preprocessing.normaliser, algorithm_probes(game), name)
    cautions = list(preprocessing.cautions)
    if network.recurrent and network.masked:
        raise InputError(f"{name} is both recurrent and masked, which sb3-contrib does not offer.")
    if not network.discrete:
        policy = ContinuousModelPolicy(game, network)
    elif network.recurrent:
        policy = RecurrentModelPolicy(game, network)
        if not isinstance(game, StoppingGame):
            read = "only requests that leave a choice" if game.spec.skip_hits else "every request"
            cautions.append(f"The LSTM of {name} reads {read}; set skip_hits as in its training.")
    elif network.masked and "action_mask" in game.visible:
        policy = MaskedModelPolicy(game, network)
    else:
        policy = ModelPolicy(game, network)
    policy.name, policy.cautions = name, tuple(cautions)
    return policy


def _opened(source: Any, name: str) -> tuple[Any, Preprocessing]:
    if isinstance(source, Path):
        return open_model(source, name)
    return source, from_live_model(source, name)


def _check_spaces(model: Any, observations: spaces.Box, actions: spaces.Space, name: str) -> None:
    own = model.observation_space
    if not isinstance(own, spaces.Box):
        raise InputError(
            f"{name} takes {type(own).__name__} observations, and these environments give a Box."
        )
    if (own.shape, model.action_space) != (observations.shape, actions):
        raise InputError(
            f"{name} was trained for another problem or size, or on stacked frames: it takes "
            f"observations of shape {own.shape} and acts in {model.action_space}, "
            f"where {observations.shape} and {actions} are needed."
        )
    if (own.low != observations.low).any() or (own.high != observations.high).any():
        raise InputError(
            f"{name} was trained behind a wrapper that rescales observations, "
            f"from {observations} to {own}."
        )

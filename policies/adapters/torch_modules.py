"""A bare `torch.nn.Module`, whose output is an action, probabilities or a `Categorical`."""

import contextlib
import sys
from typing import Any

import numpy as np
from gymnasium import spaces

from ...envs.core.batch import Batch
from ...envs.core.game import Game, Info
from ...envs.core.protocols import symbols_of
from ...errors import InputError
from ..policy import MemorylessPolicy
from ..state.generators import seeded_globally
from ..state.purity import Surroundings
from ..state.saved_state import SavedState
from ..state.snapshots import CannotCopy
from .answers import read_choice, read_choices
from .calling import Signature, call_reset
from .objects import ObjectPolicy
from .probes import algorithm_probes

# How a module may want its observation. The first that it accepts is used.
ARRAY, BATCH_OF_ONE, TENSOR = FORMS = ("array", "batch of one", "tensor")
BATCH_TOLERANCE = 1e-4  # Single precision adds up in another order in a batch.


def is_torch_module(thing: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(thing, torch.nn.Module)


class ModuleActor:
    """Gives the module the `act` and `reset` of any other object."""

    def __init__(self, module: Any, signature: Signature, form: str) -> None:
        self.module, self.signature, self.form = module, signature, form

    def reset(self, seed: int | None = None) -> None:
        call_reset(self.module, seed)

    def act(self, obs: np.ndarray, info: Info) -> Any:
        return self.answer(obs[None] if self.form == BATCH_OF_ONE else obs, info)

    def answer(self, observations: np.ndarray, info: Info) -> Any:
        import torch

        given: Any = observations
        if self.form != ARRAY:
            like = next(self.module.parameters(), torch.empty(0))
            given = torch.tensor(observations, dtype=like.dtype, device=like.device)
        with torch.no_grad():
            return self.signature.call(self.module, given, info)


class WholeBatches(MemorylessPolicy):
    """A module that is called once for a whole batch of observations."""

    def __init__(self, game: Game, actor: ModuleActor, name: str) -> None:
        super().__init__(game)
        self._actor, self.name = actor, name

    def probabilities(self, observations: np.ndarray) -> np.ndarray:
        answer = self._actor.answer(observations, {})
        return read_choices(answer, len(observations), self.game.action_space, self.name)


class ModulePolicy(ObjectPolicy):
    def memoryless(self) -> WholeBatches | None:
        return self.on_whole_batches(algorithm_probes(self.game))

    def on_whole_batches(self, probes: np.ndarray) -> WholeBatches | None:
        """None unless the module changes nothing, and answers a batch as it does each row alone."""
        actor = self._wrapped
        has_memory = hasattr(actor.module, "reset") or actor.signature.takes_info
        is_discrete = isinstance(self.game.action_space, spaces.Discrete)
        if has_memory or self.greedy or actor.form != BATCH_OF_ONE or not is_discrete:
            return None
        batched, as_given = WholeBatches(self.game, actor, self.name), SavedState(actor.module)
        with seeded_globally(0):
            before = Surroundings(self.users_code)
            try:
                singly = np.vstack([batched.probabilities(each[None]) for each in probes])
                agrees = np.allclose(batched.probabilities(probes), singly, atol=BATCH_TOLERANCE)
                return batched if agrees and not before.changed() else None
            except Exception:  # Whatever the module does with a batch, it can still play singly.
                return None
            finally:
                as_given.restore()


def module_policy(game: Game, module: Any, name: str) -> ModulePolicy:
    first = Batch(game, 1)
    first.start(first.rows)
    first.show(first.rows, symbols_of(game)[:1])
    return module_player(game, module, name, first.episode.observation[0], first.info(0))


def module_player(game: Game, module: Any, name: str, obs: np.ndarray, info: Info) -> ModulePolicy:
    """Tries each form on a copy of the module, with an episode's first observation and info."""
    signature, failure = Signature(module.forward, name), None
    as_given = SavedState(module)
    for form in FORMS:
        trial = actor = ModuleActor(module, signature, form)
        policy = ModulePolicy(game, actor, name)
        policy.symmetric = not signature.takes_info  # Only the info shows names.
        with contextlib.suppress(CannotCopy):
            trial = policy.fresh(0)
        try:
            trial.reset(0)
            answer = trial.act(obs, info)
            read_choice(answer, game.action_space, name)
        except Exception as error:
            # That it answers wrongly says more than that it refuses another form.
            failure = failure if isinstance(failure, InputError) else error
        else:
            return policy
        finally:
            as_given.restore()
    if isinstance(failure, InputError):
        raise failure
    raise InputError(
        f"{name} cannot be called on an observation of {game.observation_size} numbers "
        f"({failure!r:.200}); wrap it in a function of the observation."
    ) from failure

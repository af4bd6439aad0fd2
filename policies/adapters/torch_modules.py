"""A bare `torch.nn.Module`, whose output is an action, probabilities or a `Categorical`."""

import contextlib
import sys
from typing import Any

import numpy as np

from ...envs.core.batch import Batch
from ...envs.core.game import Game, Info
from ...envs.core.protocols import symbols_of
from ...errors import InputError
from ..state.saved_state import SavedState
from ..state.snapshots import CannotCopy
from .answers import read_choice
from .calling import Signature, call_reset
from .objects import ObjectPolicy

# How a module may want its observation. The first that it accepts is used.
ARRAY, BATCH_OF_ONE, TENSOR = FORMS = ("array", "batch of one", "tensor")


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
        import torch

        given: Any = obs
        if self.form != ARRAY:
            like = next(self.module.parameters(), torch.empty(0))
            given = torch.as_tensor(obs, dtype=like.dtype, device=like.device)
        with torch.no_grad():
            batched = given[None] if self.form == BATCH_OF_ONE else given
            return self.signature.call(self.module, batched, info)


def module_policy(game: Game, module: Any, name: str) -> ObjectPolicy:
    """Tries each form on a copy of the module, at the first request of an episode."""
    signature, failure = Signature(module.forward, name), None
    first = Batch(game, 1)
    first.start(first.rows)
    first.show(first.rows, symbols_of(game)[:1])
    as_given = SavedState(module)
    for form in FORMS:
        trial = actor = ModuleActor(module, signature, form)
        policy = ObjectPolicy(game, actor, name)
        policy.symmetric = not signature.takes_info  # Only the info shows names.
        with contextlib.suppress(CannotCopy):
            trial = policy.fresh(0)
        try:
            trial.reset(0)
            answer = trial.act(first.episode.observation[0], first.info(0))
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

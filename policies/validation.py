"""The one gate: stepping, `evaluate`, `certify`, `check`, duels and seats all pass through it.

What comes out can be taken at its word. A baseline or a trained network comes out as it went in,
with its theorem and its compiled replay. Anything else is users' code, and so is a baseline that
was subclassed or changed. It comes out inside an adapter, which checks each of its answers and
lists it in `Policy.users_code`. Such a policy

- inherits no name, theorem or compiled replay;
- counts as randomised, observing and not symmetric, unless it says otherwise and a test agrees;
- plays one episode at a time, each from the same start, since it may keep state anywhere;
- is watched by `PurityCheck` during a proof.
"""

import functools
import inspect
from collections.abc import Callable
from types import MethodType
from typing import Any

import numpy as np

from ..envs.core.game import Game
from ..errors import InputError
from .adapters.functions import FunctionRule
from .adapters.objects import ObjectPolicy, obstacle_to_copying
from .adapters.rules import UserRule
from .adapters.torch_modules import is_torch_module, module_policy
from .policy import Policy, Rule
from .state.generators import global_state
from .state.reachable import PACKAGE, fingerprint

PLAYING_METHODS = ("reset", "respond", "act")
# Attributes that do not bear on how a policy plays, or that playing itself changes.
INCIDENTAL = ("name", "origin", "cautions", "memory", "last_choice", "flipped_coins")
CONSTRUCTIONS = 8  # How often a class is instantiated, to see whether that flips coins.


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith(f"{PACKAGE}.")


def validated(thing: Any, game: Game, name: str | None = None) -> Policy:
    """A function, an object, a torch module, a policy, or the class of one, as a sound policy.

    Raises:
        InputError: If it is none of those.
    """
    name = name or str(getattr(thing, "__name__", type(thing).__name__))
    if inspect.isclass(thing):
        policy = _from_class(thing, game, name)
    elif isinstance(thing, Policy):
        policy = _from_policy(thing, name)
    else:
        policy = _from_object(thing, game, name)
    if "_as_validated" not in vars(policy):
        vars(policy)["_as_validated"] = _settings(policy)
    return policy


def was_changed(policy: Policy) -> bool:
    """Whether any of its attributes has been changed since it first passed the gate."""
    settings = _settings(policy)
    before = vars(policy).get("_as_validated")
    if before is None:
        return any(inspect.isroutine(getattr(type(policy), name, None)) for name in settings)
    return settings.keys() != before.keys() or not all(
        _is_same(value, before[name]) for name, value in settings.items()
    )


def _settings(policy: Policy) -> dict[str, Any]:
    if isinstance(policy, UserRule | ObjectPolicy):
        (thing,) = policy.users_code
        return {"attributes": fingerprint(getattr(thing, "__dict__", thing))}
    return {
        name: value.tobytes() if isinstance(value, np.ndarray) else value
        for name, value in vars(policy).items()
        if not name.startswith("_") and name not in INCIDENTAL
    }


def _is_same(now: object, before: object) -> bool:
    return now == before if isinstance(now, bytes) else now is before


def _from_policy(policy: Policy, name: str) -> Policy:
    if isinstance(policy, UserRule | ObjectPolicy | FunctionRule):
        return policy
    if is_built_in(type(policy)) and not was_changed(policy):
        return policy
    adapted = _adapted(policy, name)
    if is_built_in(type(policy)):
        change = f"{policy.name} was changed after it was loaded, so no theorem covers it."
        adapted.name, adapted.cautions = policy.name, [*policy.cautions, change]
    return adapted


def _adapted(policy: Policy, name: str, construct: Callable[[], Any] | None = None) -> Policy:
    """A rule that plays in a way of its own is not defined by `choose`, so it is just an object."""
    plays_by_definition = isinstance(policy, Rule) and all(
        getattr(getattr(policy, method), "__func__", None) is getattr(Rule, method)
        for method in PLAYING_METHODS
    )
    if isinstance(policy, Rule) and plays_by_definition and construct is None:
        return UserRule(policy, name)
    adapted = ObjectPolicy(policy.game, policy, name, construct=construct)
    adapted.name = adapted.declared("name") or name
    return adapted


def _from_class(kind: type, game: Game, name: str) -> Policy:
    if issubclass(kind, Policy) and is_built_in(kind):
        return kind(game)
    construct = functools.partial(kind, game) if issubclass(kind, Policy) else kind
    try:
        inspect.signature(construct).bind()
    except TypeError as error:
        raise InputError(f"{name} needs arguments ({error}), so pass an instance of it.") from None
    except ValueError:  # Some compiled classes do not say.
        pass
    thing, always_alike = _instance_of(construct)
    if isinstance(thing, Policy):
        return _adapted(thing, name, None if always_alike else construct)
    copyable = always_alike and not obstacle_to_copying(thing)
    return _from_object(thing, game, name, None if copyable else construct)


def _instance_of(construct: Callable[[], Any]) -> tuple[Any, bool]:
    """An instance, and whether every other would be the same."""
    instances, generator_states = [], set()
    for _ in range(CONSTRUCTIONS):
        instances.append(construct())
        # A torch layer draws random weights even if it then loads others.
        generator_states.add(global_state(with_torch=False))
        if len(generator_states) > 1:
            return instances[0], False
    return instances[0], len(set(map(fingerprint, instances))) == 1


def _from_object(
    thing: Any, game: Game, name: str, construct: Callable[[], Any] | None = None
) -> Policy:
    if hasattr(thing, "act"):
        return ObjectPolicy(game, thing, name, construct=construct)
    if is_torch_module(thing):
        return module_policy(game, thing, name)
    if not callable(thing):
        raise InputError(
            f"{name} is no policy: expected a function, an object with act(), "
            f"or a Stable-Baselines3 model, not {type(thing).__name__}."
        )
    # A method or a partial holds an object. From Python 3.14 on, a partial is a routine too.
    if inspect.isroutine(thing) and not isinstance(thing, MethodType | functools.partial):
        return FunctionRule(game, thing, name)
    return ObjectPolicy(game, thing, name, "__call__", construct)  # It may keep state.

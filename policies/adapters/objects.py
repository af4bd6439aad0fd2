"""A user's object with `act(obs, info)`, and perhaps `reset(seed)`, as a policy."""

import random
from collections.abc import Callable
from typing import Any

import numpy as np

from ...envs.core.game import Game, Info
from ...envs.core.rules import FREE
from ...errors import CannotProve, InputError
from ..lottery import Lottery, drawn, likeliest
from ..policy import Rule
from ..state.snapshots import CannotCopy, Snapshots
from .answers import read_choice
from .calling import Signature, call_reset
from .forwarding import OWN, Forwarding

# The last is no number, which exposes even coins that nearly always fall the same way.
PROBING_SEEDS = (*range(8), object())


class ObjectPolicy(Forwarding):
    """A user's object, which is shown forced requests too, and is copied for each episode.

    Args:
        method: The name of the method that acts.
        construct: Makes a new object for each episode, in place of a copy.
    """

    _own = (*OWN, "greedy", "symmetric")
    observes = randomised = True
    greedy = False  # Whether it takes its likeliest action.
    symmetric = False

    def __init__(
        self,
        game: Game,
        thing: Any,
        name: str,
        method: str = "act",
        construct: Callable[[], Any] | None = None,
    ) -> None:
        self._wrapped, self._method, self._construct = thing, method, construct
        self._changes: dict[str, Any] = {}
        self._playing: Any = None
        super().__init__(game)
        self.name, self.users_code = name, (thing,)
        self._signature = Signature(self._acting(thing), name)
        if game.spec.skip_hits:
            self.cautions = [
                f"{name} is shown the requests that skip_hits passes over, as it is through "
                "load_policy. Called directly in such an environment it never sees them, and may "
                "then have another ratio."
            ]

    def _acting(self, thing: Any) -> Callable[..., Any]:
        return thing if self._method == "__call__" else getattr(thing, self._method)

    def _forward(self, name: str, value: Any) -> None:
        self._changes = {**self._changes, name: value}
        for each in (self._wrapped, self._playing):
            if each is not None:
                setattr(each, name, value)

    def fresh(self, seed: int | None) -> Any:
        """An object for one episode, not yet reset. Raises `CannotCopy`."""
        if self._construct is None:
            snapshots = Snapshots(self._wrapped)
            return snapshots.thaw(snapshots.freeze(self._wrapped), seed)
        thing = self._construct()
        for name, value in self._changes.items():
            setattr(thing, name, value)
        return thing

    def ask(self, thing: Any, obs: Any, info: Info) -> Any:
        if info["forced"] != FREE:
            self._show(thing, obs, info)
            return info["forced"]
        answer = self._signature.call(self._acting(thing), obs, info)
        choice = read_choice(answer, self.game.action_space, self.name)
        return likeliest(choice) if self.greedy else choice

    def _show(self, thing: Any, obs: Any, info: Info) -> None:
        try:
            self._signature.call(self._acting(thing), obs, info)
        except (ArithmeticError, LookupError, ValueError) as error:
            if self._method != "__call__":
                raise
            raise InputError(
                f"{self.name} failed on a request that leaves no choice ({error!r:.120}). A "
                "callable object is shown every request; wrap it in a lambda to see only choices."
            ) from error

    def reset(self, seed: int | None = None) -> None:
        seed = None if seed is None else int(seed)
        try:
            self._playing = self.fresh(seed)
        except CannotCopy:  # It plays itself, and `SavedState` puts back what it can.
            self._playing = self._wrapped
        call_reset(self._playing, seed)
        self._rng = random.Random(seed)

    def respond(self, obs: np.ndarray | None, info: Info) -> Any:
        if self._playing is None:
            self.reset()
        self.last_choice = self.ask(self._playing, obs, info)
        return drawn(self.last_choice, self._rng)

    def definition(self) -> Rule:
        """Raises `CannotProve` unless every episode starts in one state that can be copied."""
        if self._construct is not None:
            raise CannotProve(
                "the policy's constructor flips coins, or makes what cannot be copied"
            )
        try:
            return SnapshotRule(self)
        except CannotCopy as obstacle:
            raise CannotProve(f"the policy's state cannot be listed, as {obstacle}") from None


def obstacle_to_copying(thing: object) -> str | None:
    try:
        Snapshots(thing).freeze(thing)
    except CannotCopy as obstacle:
        return str(obstacle)
    return None


class SnapshotRule(Rule):
    """A stateful object as a rule, whose memory is a snapshot of the whole object."""

    observes = randomised = True

    def __init__(self, policy: ObjectPolicy) -> None:
        super().__init__(policy.game)
        self._policy, self.name, self.symmetric = policy, policy.name, policy.symmetric
        # Snapshots share the weights of a private copy, so the user's own cannot be changed.
        private = policy.fresh(0)
        self._snapshots = snapshots = Snapshots(private, for_proof=True)
        self.users_code = (*policy.users_code, private)
        before_reset, starts = snapshots.freeze(private), set()
        for seed in PROBING_SEEDS:
            thing = snapshots.thaw(before_reset)
            try:
                call_reset(thing, seed)
            except (TypeError, ValueError, RuntimeError):
                if isinstance(seed, int):
                    raise
                starts.add(None)
            else:
                starts.add(snapshots.freeze(thing))
        if len(starts) > 1:
            raise CannotProve("the policy's reset() flips coins that cannot be listed")
        self._before_reset = before_reset

    def first_memory(self) -> bytes:
        thing = self._snapshots.thaw(self._before_reset)
        call_reset(thing, 0)
        return self._frozen(thing)

    def choose(self, memory: bytes, obs: Any, info: Info) -> int | Lottery:
        return self._policy.ask(self._snapshots.thaw(memory), obs, info)

    def remember(self, memory: bytes, action: int, obs: Any, info: Info) -> bytes:
        thing = self._snapshots.thaw(memory)
        self._policy.ask(thing, obs, info)
        return self._frozen(thing)

    def _frozen(self, thing: object) -> bytes:
        try:
            return self._snapshots.freeze(thing)
        except CannotCopy as obstacle:
            raise CannotProve(f"the policy's state cannot be listed, as {obstacle}") from None

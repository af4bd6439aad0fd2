"""An `Algorithm` as a policy that can be stepped, replayed and, if its memory is finite, proved."""

from typing import Generic

import numpy as np

from ...envs.core.game import Info
from ...envs.core.rules import FREE, Snapshot, restore, snapshot
from ...envs.file_caching.game import FileCaching
from ...errors import InputError
from ...policies.policy import Policy, Rule
from .algorithm import Algorithm, CacheSpec, Contents, Memory, compiled_replay, new_contents


class Baseline(Policy[FileCaching], Generic[Memory]):
    """A subclass has a `name` and an `algorithm`, and defines `new_memory`."""

    algorithm: Algorithm

    def __init__(self, game: FileCaching) -> None:
        super().__init__(game)
        if game.offered:
            raise InputError(f"{self.name} chooses among all objects, so leave out candidates.")
        self.cache = CacheSpec(game.sizes, game.capacity, game.cost == "bytes")

    def new_memory(self, objects: int) -> Memory:
        """The memory of an empty cache. An array for all objects has them on its first axis."""
        raise NotImplementedError

    def remembered(self, memory: Memory) -> np.ndarray | bool:
        """For each object that is not cached: whether it differs from one never requested.

        A live cache forgets the others, so these must not grow in number with the requests.
        """
        return False

    def is_finite(self) -> bool:
        """Whether `normalise` leaves few enough memories for a proof to list them."""
        return False

    def normalise(self, memory: Memory) -> None:
        """Rewrite a memory so that those with the same future are equal."""

    def step(self, memory: Memory, info: Info) -> int:
        """The action for one step of the environment. The memory is changed in place."""
        algorithm, cache, item = self.algorithm, self.cache, info["request"]
        if info["hit"]:
            algorithm.hit(memory, cache, item)
        if info["forced"] != FREE:
            return info["forced"]
        if not info["evicting"] and not algorithm.admit(memory, cache, item):
            return self.game.decline
        action, free = 0, info["free"]
        if free < info["size"]:
            if (evicted := algorithm.evict(memory, cache, item)) == item:
                return self.game.decline
            action = info["cache"].index(evicted)
            free += info["sizes"][action]
        if free >= info["size"]:
            algorithm.store(memory, cache, item)
        return action

    def reset(self, seed: int | None = None) -> None:
        self._memory = self.new_memory(self.game.alphabet)

    def respond(self, obs: np.ndarray | None, info: Info) -> int:
        if "_memory" not in vars(self):
            self.reset()
        self.last_choice = action = self.step(self._memory, info)
        return action

    def missed(self, requests: np.ndarray, seed: int) -> np.ndarray:
        """Whether each request is a miss."""
        objects = self.game.alphabet
        return self.replayed(self.new_memory(objects), new_contents(objects), requests)

    def replayed(self, memory: Memory, contents: Contents, requests: np.ndarray) -> np.ndarray:
        """Whether each request is a miss, going on from a memory and contents that it changes."""
        requests, objects = np.ascontiguousarray(requests, np.int32), len(self.cache.sizes)
        if requests.view(np.uint32).max(initial=0) >= objects:  # Compiled code checks no index.
            raise InputError(f"Every request must be an object from 0 to {objects - 1:,}.")
        return compiled_replay(self.algorithm)(memory, self.cache, contents, requests)

    def replay(self, requests: np.ndarray, seed: int) -> float:
        return self.replay_totals(requests, seed)[0]

    def replay_totals(self, requests: np.ndarray, seed: int) -> list[float]:
        return self.game.totals_of(requests, self.missed(requests, seed))

    def definition(self) -> Rule | None:
        return FrozenBaseline(self) if self.is_finite() else None


class FrozenBaseline(Rule[FileCaching]):
    """A baseline as a rule, whose memory is the bytes of the algorithm's arrays."""

    def __init__(self, baseline: Baseline) -> None:
        super().__init__(baseline.game)
        self._baseline, self.name = baseline, baseline.name
        self._memory = baseline.new_memory(baseline.game.alphabet)
        self._first = self._frozen()

    def first_memory(self) -> Snapshot:
        return self._first

    def choose(self, memory: Snapshot, obs: np.ndarray | None, info: Info) -> int:
        restore(self._memory, memory)
        return self._baseline.step(self._memory, info)

    def remember(
        self, memory: Snapshot, action: int, obs: np.ndarray | None, info: Info
    ) -> Snapshot:
        self.choose(memory, obs, info)
        return self._frozen()

    def _frozen(self) -> Snapshot:
        self._baseline.normalise(self._memory)
        return snapshot(self._memory)

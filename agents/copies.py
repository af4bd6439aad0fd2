"""Many copies of one policy on the same requests, and what an attacker may know of them.

An oblivious adversary may know the policy's distribution, since that depends on the requests alone.
So it is shown the mean state of some copies, the *watched* ones. It is paid by the costs of others,
the *scored* ones, whose coins it knows nothing about. Paying it by the watched copies would make it
adaptive.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..envs.core.batch import Batch, tracking
from ..envs.core.game import Game
from ..envs.core.protocols import ShowsOptimum, Watchable, is_symmetric
from ..envs.core.rules import ALG, OPT
from ..envs.core.task_system import EMPTY, CoveringSystem, PlayedSystem
from ..policies.batched import sample
from .network import COPIES, Architecture, Network
from .run_folder import PeriodicSequence

LAGS = 2
NEVER = 10**6  # In place of a count of steps or rises, for a request that has not been made.
FORGETTING = 0.997  # What the running totals keep of themselves at each step.
# Each request that comes after a long run without a rise in OPT costs this share of a typical rise.
DAWDLING_PRICE = 0.05


class Player(Protocol):
    """Plays all the copies, as a `BatchedPolicy` does."""

    def reset(self, rows: np.ndarray, seeds: np.ndarray) -> None: ...

    def actions(self, batch: Batch, rows: np.ndarray) -> np.ndarray: ...


class Turn(NamedTuple):
    """One request in each episode. Amounts are in typical rises of OPT.

    Attributes:
        costs: By episode, what each scored copy paid.
        rises: What OPT paid.
        rewards: The attacker's. They average 0, and it gains by them just if its ratio rises.
    """

    costs: np.ndarray
    rises: np.ndarray
    rewards: np.ndarray


def obstacle_to_copies(game: Game) -> str | None:
    if game.maximise or not isinstance(game.task_system, PlayedSystem):
        return "it is only for task systems in which the aim is a low cost"
    if game.spec.parameters.get("predictions") is not None:
        return "its adversary does not choose the predictions"
    return None


def opening_of(game: Game) -> list[int]:
    """Requests that fill a cold cache and cost a warm one nothing. The two are then alike."""
    system = game.task_system
    if not isinstance(system, CoveringSystem):
        return []
    start = system.algorithm_start
    return list(range(min(system.size, game.alphabet)) if EMPTY in start else start)


class Copies:
    """Several episodes, each with its own requests and its own copies. Call `restart` first.

    Args:
        watched: The copies of each episode that the attacker sees. They come first in `batch`.
        scored: The copies that pay the attacker. With 0, as for a policy without coins, the watched
            ones do.
        patience: After so many requests without a rise in OPT, the attacker is dawdling.
        explorers: So many of the last episodes are left out of the attacker's ratio.

    Attributes:
        batch: A row for each copy.
        requests: Those of the present episodes, a row for each time.
        served: The requests that all the copies have served, with those that follow the optimum.
        totals: Running sums of the scored copies' mean cost, of OPT, of its rises and of dawdling.
    """

    def __init__(
        self,
        game: Game,
        player: Player,
        *,
        observes: bool,
        episodes: int,
        watched: int,
        scored: int,
        patience: int,
        explorers: int = 0,
    ) -> None:
        self._counted = slice(episodes - explorers)
        self.game, self._player, self._patience = game, player, patience
        self.episodes, self.watched, self.each = episodes, watched, watched + scored
        self.batch = Batch(
            tracking(game, observation=observes, optimum=False), episodes * self.each
        )
        self._optimum = Batch(tracking(game, observation=False, optimum=True), episodes)
        self._opening = opening_of(game)
        self.requests: list[np.ndarray] = []
        self.totals = np.zeros(4)
        self._measured = np.zeros(2)
        self.served = 0
        # By episode and request: the steps, and the rises of OPT, since it was last made.
        self._age = np.zeros((episodes, game.alphabet), np.int64)
        self._rises_since = np.zeros((episodes, game.alphabet), np.int64)
        self._lags = np.zeros((episodes, LAGS), np.int64)
        self._quiet = np.zeros(episodes, np.int64)  # Steps since the last rise.

    def restart(self, rng: np.random.Generator, length: int) -> None:
        """Begin new episodes, in which the attacker will make up to `length` requests."""
        for batch in (self.batch, self._optimum):
            batch.reserve(len(self._opening) + length)
            batch.start(batch.rows)
        rows = self.batch.rows
        self._player.reset(rows, rng.integers(2**63, size=len(rows), dtype=np.uint64))
        self.requests = []
        self._age[:] = NEVER + np.arange(self.game.alphabet)
        self._rises_since[:], self._lags[:] = NEVER, -1
        for request in self._opening:
            self._serve(np.full(self.episodes, request))
        self._rises_since[:, self._opening], self._quiet[:] = 0, 0

    @property
    def played(self) -> int:
        """The attacker's requests in each of the present episodes."""
        return len(self.requests) - len(self._opening)

    def most_served_in(self, requests: int) -> int:
        """By how much `served` rises with a restart and so many requests in each episode."""
        return (len(self._opening) + requests) * self.episodes * (self.each + 1)

    def play(self, requests: np.ndarray) -> Turn:
        costs, rises = self._serve(requests)
        scored = self._scored(costs)
        cost, dawdles = scored.mean(axis=1), self._quiet > self._patience
        now = np.array([cost, rises, rises > 0, dawdles])[:, self._counted].sum(axis=1)
        self.totals = FORGETTING * self.totals + now
        self._measured += now[:2]
        alg, opt, count, dawdling = self.totals
        if not opt or not alg:
            return Turn(0 * scored, 0 * rises, -DAWDLING_PRICE * dawdles)
        unit = opt / count
        rewards = (cost * opt / alg - rises) / unit
        rewards -= DAWDLING_PRICE * (dawdles - rises * dawdling / opt)
        return Turn(scored / unit, rises / unit, rewards)

    def episode_totals(self) -> tuple[np.ndarray, np.ndarray]:
        """By episode, the scored copies' mean ALG so far, and OPT."""
        alg = self.batch.episode.totals[:, ALG].reshape(self.episodes, -1)
        return self._scored(alg).mean(axis=1), self._optimum.episode.totals[:, OPT].copy()

    def _scored(self, by_copy: np.ndarray) -> np.ndarray:
        return by_copy[:, self.watched :] if self.each > self.watched else by_copy

    def record(self, attacker: Network, length: int, rng: np.random.Generator) -> None:
        """Let an attacker play fresh episodes of this length, which `sequences` then returns."""
        self.restart(rng, length)
        self.take_ratio()
        while len(self.requests) < length or not self.played:
            weights = attacker.probabilities(self.view().reshape(self.episodes, -1))
            self.play(sample(weights, rng.integers(2**63, size=self.episodes, dtype=np.uint64)))

    def take_ratio(self) -> float | None:
        """The scored copies' total ALG over total OPT, since this was last called."""
        (alg, opt), self._measured = self._measured.tolist(), np.zeros(2)
        return alg / opt if opt else None

    def _serve(self, requests: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each copy's cost, by episode, and each episode's rise in OPT."""
        batch, optimum, requests = self.batch, self._optimum, requests.astype(np.int32)
        alg, opt = batch.episode.totals[:, ALG].copy(), optimum.episode.totals[:, OPT].copy()
        optimum.show(optimum.rows, requests)
        optimum.serve(optimum.rows, np.maximum(optimum.episode.forced, 0))
        batch.show(batch.rows, np.repeat(requests, self.each))
        batch.serve(batch.rows, self._player.actions(batch, batch.rows))
        rises = optimum.episode.totals[:, OPT] - opt

        self.requests.append(requests)
        self.served += len(batch.rows) + len(optimum.rows)
        self._age += 1
        self._rises_since += rises[:, None] > 0
        self._age[optimum.rows, requests] = self._rises_since[optimum.rows, requests] = 0
        self._lags = np.column_stack([requests, self._lags[:, :-1]])
        self._quiet = np.where(rises > 0, 0, self._quiet + 1)
        return (batch.episode.totals[:, ALG] - alg).reshape(self.episodes, -1), rises

    def view(self) -> np.ndarray:
        """The attacker's observation, by episode, request and feature. See docs/own-loop.md."""
        game, count = self.game, self.game.alphabet
        assert isinstance(game, Watchable)
        exposed = game.exposed(self.batch.state).reshape(self.episodes, self.each, count)
        covered = exposed[:, : self.watched].mean(axis=1)
        rank = self._age.argsort(axis=1).argsort(axis=1)
        slots, per_rank = max(1, len(self._opening)), 1 / max(1, count - 1)
        features = [
            covered,
            np.sqrt(covered),  # The roots spread out the shares that are nearly 0 or nearly 1.
            np.sqrt(np.maximum(0, 1 - covered)),
            rank * per_rank,
            rank < slots,
            rank <= slots,
            *(self._lags[:, [lag]] == np.arange(count) for lag in range(LAGS)),
            1 / (1 + self._rises_since),
            np.minimum(1, self._quiet / self._patience)[:, None],
            np.arange(count) * (0 if is_symmetric(game) else per_rank),
        ]
        view = np.stack(np.broadcast_arrays(*features), axis=2, dtype=np.float32)
        if not isinstance(game, ShowsOptimum):
            return view
        return np.concatenate([view, game.outlook(self._optimum.state)], axis=2, dtype=np.float32)

    def random_attacker(self, hidden: int, bins: int, seed: int) -> Network:
        """An untrained network that scores each request from `view`."""
        shape = Architecture(self.view().shape[2], 0, 1, hidden, bins)
        return Network(shape, shape.random_weights(seed), sees=COPIES)

    def sequences(self) -> list[PeriodicSequence]:
        """The present episodes' requests, as an adversary that plays one of them over and over."""
        rows = np.array(self.requests).T[self._counted].tolist() or [[0]]
        return [PeriodicSequence(prefix=[], cycle=row, length=None, weight=1.0) for row in rows]

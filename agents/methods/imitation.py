"""Paging's fast path to a good policy: imitating Belady's rule on a trace whose future is known.

Belady's rule evicts the page whose next request is farthest off, and is optimal. So the network
learns to predict that distance for each page on offer, and evicts the page with the largest. It
plays windows of the trace itself, so that it learns on the caches that its own choices lead to.

Distances are counted in LRU's misses rather than in requests, since a page is cheap to keep while
little else needs its slot. So one scale suits both busy and quiet traces.

Where the game has the layered mask, the policy keeps to it, as Belady's rule always does.

Compare Liu and others, "An imitation learning approach for cache replacement", 2020.
"""

from collections.abc import Iterator
from typing import TypeGuard

import numpy as np
import torch

from ...baselines.paging import LRU
from ...envs.core.batch import Batch, tracking
from ...envs.core.game import Game
from ...envs.core.requests import RequestBatch
from ...envs.paging.game import Paging
from ...envs.paging.predictors import PredictedBatch
from ..learner import restore_training, training_state
from ..modules import Scorer
from ..network import Architecture, Network
from ..session import Session

LEARNING_RATE = 1e-2  # At first; it falls linearly to zero.
EPISODES, STEPS_PER_UPDATE, BATCH_SIZE, BUFFER_BYTES = 32, 64, 128, 2**27
# Both are in multiples of the cache's size.
HORIZONS = np.array([0.25, 0.5, 1, 2, 4], np.float32)
WINDOW = 200
# The weight decay is this over LRU's misses, so that a short trace is not learned by heart.
DECAY_MISSES, MAX_DECAY = 2000, 2.0
MASK_BONUS = 100.0  # For an allowed page's score: more than any two forecasts differ by.
CANNOT_IMITATE = "Imitating Belady's rule needs a paging trace."


def can_imitate(game: Game) -> TypeGuard[Paging]:
    return isinstance(game, Paging)


def imitate_belady(session: Session, game: Paging, instances: RequestBatch) -> None:
    """Spend the settings' share of the steps, and leave the imitator in the checkpoint."""
    settings, checkpoint = session.settings, session.checkpoint
    architecture = Architecture.for_algorithm(game, settings.hidden, settings.bins)
    scorer, rng = Scorer(architecture, session.seed(0)), np.random.default_rng(session.seed(0))
    future = NextRequests(game, instances)
    decay = min(MAX_DECAY, DECAY_MISSES / max(1, future.misses))
    optimiser = torch.optim.AdamW(scorer.parameters(), weight_decay=decay, fused=True)
    if checkpoint.state:
        restore_training(scorer, optimiser, checkpoint.state)

    def record() -> None:
        checkpoint.state = training_state(scorer, optimiser)
        weights = scorer.arrays()
        if game.masked:  # The mask is the last feature of each row.
            weights["direct"][-1] += MASK_BONUS
        checkpoint.algorithms = [Network(architecture, weights, greedy=True)]
        checkpoint.algorithm_weights = [1]

    start = checkpoint.steps
    end = max(start, int(settings.imitation * settings.steps))
    session.tick(start, record)
    examples = _play(game, instances, future, scorer, rng)
    size = max(EPISODES, BUFFER_BYTES // (4 * game.observation_size))
    observations = np.zeros((size, game.observation_size), np.float32)
    targets, stored = np.zeros((size, game.offered or game.k), np.float32), 0
    for step in range(start, end, EPISODES):
        new_observations, new_targets = next(examples)
        if stored < size:
            places = (stored + np.arange(EPISODES)) % size
        else:
            places = rng.integers(size, size=EPISODES)
        observations[places], targets[places] = new_observations, new_targets
        stored += EPISODES
        if stored % STEPS_PER_UPDATE == 0:
            picked = rng.integers(min(stored, size), size=BATCH_SIZE)
            loss = torch.nn.functional.binary_cross_entropy_with_logits(
                scorer(torch.from_numpy(observations[picked])), torch.from_numpy(targets[picked])
            )
            optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - step / end)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            session.tick(step + EPISODES, record)

    record()
    if settings.imitation < 1:  # Otherwise a run that is given more steps goes on imitating.
        checkpoint.state, checkpoint.imitated = {}, end
    session.save(end)


def _play(
    game: Paging,
    instances: RequestBatch,
    future: "NextRequests",
    scorer: Scorer,
    rng: np.random.Generator,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Play random windows for ever. Yields each miss's observations, and the pages' targets.

    A target rises from 0 to 1 with the wait for the page's next request.
    """
    batch = Batch(tracking(game, observation=True, optimum=False), EPISODES, skip_hits=True)
    lengths, starts = instances.lengths, np.zeros(EPISODES, int)
    while True:
        if len(rows := np.flatnonzero(batch.episode.done)):
            files = rng.choice(len(lengths), len(rows), p=lengths / lengths.sum())
            windows = np.minimum(WINDOW * game.k, lengths[files])
            firsts = rng.integers(lengths[files] - windows // 2)  # The end may cut off half.
            starts[rows] = future.ends[files] - lengths[files] + firsts
            sizes = np.minimum(windows, lengths[files] - firsts)
            batch.load(rows, windows_of(instances, files, firsts, sizes))
            batch.begin(rows)
        observations = batch.episode.observation.copy()
        waits = future.waits(game.given_up(batch.state), starts + batch.episode.served) / game.k
        with torch.no_grad():
            scores = scorer(torch.from_numpy(observations)).numpy()
        batch.step((scores + MASK_BONUS * batch.action_masks()).argmax(axis=1))
        yield observations, 1 - np.exp(-waits / HORIZONS[:, None, None]).mean(axis=0)


def windows_of(
    instances: RequestBatch, rows: np.ndarray, firsts: np.ndarray, sizes: np.ndarray
) -> RequestBatch:
    """A part of each of these rows, with its predictions if the trace has a column of them."""

    def cut(array: np.ndarray) -> RequestBatch:
        parts = zip(rows, firsts, sizes, strict=True)
        return RequestBatch.of([array[row, first : first + size] for row, first, size in parts])

    if isinstance(instances, PredictedBatch):
        return PredictedBatch.joining(cut(instances.requests), cut(instances.waits).requests)
    return cut(instances.requests)


class NextRequests:
    """When each page is next requested in the traces, laid end to end."""

    def __init__(self, game: Paging, instances: RequestBatch) -> None:
        traces = [instances.sequence(row) for row in range(len(instances.lengths))]
        lru = LRU(Paging(game.k, game.pages, warm=game.warm))
        self._clock = np.cumsum(np.concatenate([lru.missed(trace, 0) for trace in traces]))  # pyright: ignore[reportCallIssue, reportArgumentType]
        self.misses, self.ends = int(self._clock[-1]), np.cumsum(instances.lengths)
        requests = np.concatenate(traces)
        self._span = len(requests) + 1
        # Keys sort by page and then by time, so a binary search finds a page's next request.
        keys = requests.astype(np.int64) * self._span + np.arange(len(requests))
        self._keys = np.append(np.sort(keys), 2**62)

    def waits(self, pages: np.ndarray, times: np.ndarray) -> np.ndarray:
        """For each row of pages, LRU's misses from that row's time to each one's next request.

        It is infinite for a page that its trace does not request again.
        """
        times = times[:, None]
        now = pages.astype(np.int64) * self._span + times
        steps = self._keys[np.searchsorted(self._keys, now)] - now
        returns = steps < self.ends[np.searchsorted(self.ends, times, side="right")] - times
        waits = self._clock[times + np.where(returns, steps, 0)] - self._clock[times]
        return np.where(returns, waits, np.inf).astype(np.float32)

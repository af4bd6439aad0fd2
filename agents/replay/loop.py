"""A paging network on a whole sequence, in one compiled loop.

The loop steps the environment's own rules, and observes and scores only where there is a choice.
It keeps double precision and flips the same coins as stepping, so it has the same misses.
"""

import functools
import random
from collections.abc import Callable
from typing import Any, NamedTuple, TypeGuard, cast

import numpy as np

from ...baselines.paging.guard import (
    Phase,
    bar_marked,
    enter_phase,
    is_spent,
    new_phase,
    note_served,
    page_of_action,
)
from ...compiler import compiled, inlined
from ...envs.core.batch import check_room, tracking
from ...envs.core.game import Game
from ...envs.core.rules import FREE, Rules
from ...envs.core.streams import Streams, count_up_to, derive
from ...envs.paging.game import Paging
from ...envs.paging.rules import DEFAULT, RICH, RICH_FIELDS, SLOT, State, request_number
from ...policies.lottery import RESOLUTION
from .history import describe_pages
from .scoring import Scoring, score, take_features

CHUNK = 2**15  # Requests between returns to Python, where Ctrl-C is noticed.


class Chunk(NamedTuple):
    requests: np.ndarray
    missed: np.ndarray  # To be filled in.
    begins: bool  # Whether the episode does.
    coins: np.ndarray  # Uniform in [0, 1), and as many as the requests.
    coins_by_time: bool  # Whether each belongs to a request, rather than being used in turn.


def can_replay(game: Game) -> TypeGuard[Paging]:
    """Paging's relatives have other states, and some predictors need a batch to look ahead in."""
    return type(game) is Paging and not game.foresight


def replay_network(
    game: Paging,
    net: Scoring,
    requests: np.ndarray,
    seed: int,
    *,
    allowance: int | None = None,
    coins_by_time: bool = False,
) -> np.ndarray:
    """Whether each request is a miss for the network, inside a `Guard` if there is an `allowance`.

    It flips the coins that `Rule.reset(seed)` would, or with `coins_by_time`, those of
    `BatchedMemorylessPolicy`.
    """
    game = cast(Paging, tracking(game, observation=True, optimum=False))
    check_room(game, 1, 1)
    requests = np.ascontiguousarray(game.validate_requests(requests), np.int32)
    play, state, phase = _loop_for(game.rules), game.new_state(1, 1), new_phase(game, allowance)
    params: Any = game.constants
    without_history = params._replace(detail=min(params.detail, DEFAULT))
    missed, rng, coins = np.zeros(len(requests), bool), random.Random(int(seed)), np.zeros(0)
    for first in range(0, len(requests), CHUNK):
        last = min(first + CHUNK, len(requests))
        if net.greedy:
            coins = np.zeros(last - first)
        elif coins_by_time:
            coins = Streams(derive(seed, np.arange(first, last))).uniform().ravel()
        else:
            coins = np.append(coins, [rng.random() for _ in range(last - first - len(coins))])
        chunk = Chunk(requests[first:last], missed[first:last], first == 0, coins, coins_by_time)
        coins = coins[play(params, without_history, state, net, phase, chunk) :]
    return missed


@inlined
def _fill_inputs(net: Scoring, state: State, rich: bool) -> None:
    """From the observation, and with `rich`, from the history that was left out of it."""
    if not rich:
        take_features(net, 0, net.features)
        return
    take_features(net, 0, SLOT.age)
    take_features(net, len(RICH_FIELDS), net.features)
    for action in range(len(net.pages)):
        net.pages[action] = page_of_action(state, action)
    now = request_number(state, 0) / state.cache.shape[1]
    describe_pages(state.records[0], net.pages, now, net.inputs[SLOT.age :])


@inlined
def _to_counts(scores: np.ndarray, greedy: bool) -> None:
    """In place, `Network.probabilities` and then `quantise`, to within a count or two."""
    best = scores.argmax()
    highest = scores[best]
    if greedy:
        scores[:] = 0
    else:
        for action in range(len(scores)):
            scores[action] = np.exp(max(scores[action] - highest, -700))
        total = scores.sum()
        for action in range(len(scores)):
            scores[action] = max(np.rint(scores[action] / total * RESOLUTION), 1)
        best = scores.argmax()
    scores[best] += RESOLUTION - scores.sum()


@inlined
def _unless_drawn(net: Scoring, state: State, phase: Phase) -> int:
    """The action, or FREE if it is to be drawn by the counts that this leaves in the scores."""
    if net.greedy and not is_spent(phase):
        return int(net.scores.argmax())
    _to_counts(net.scores, net.greedy)
    return bar_marked(phase, state, net.scores)


@inlined
def _draw(counts: np.ndarray, coin: float) -> int:
    for action in range(1, len(counts)):
        counts[action] += counts[action - 1]
    return count_up_to(counts, coin * counts[-1])


@functools.cache
def _loop_for(rules: Rules) -> Callable[..., int]:
    start, show, observe, serve = rules.start, rules.show, rules.observe, rules.serve

    def play(
        params: Any, without_history: Any, state: State, net: Scoring, phase: Phase, chunk: Chunk
    ) -> int:
        """Serve the chunk's requests. Returns how many coins were flipped."""
        if chunk.begins:
            start(params, state, 0)
        flipped, totals = 0, np.zeros(2)
        for time, page in enumerate(chunk.requests):
            action = show(params, state, 0, page)
            chunk.missed[time] = not state.hit[0]
            enter_phase(phase, page)
            if action == FREE:
                net.observation[:] = 0
                observe(without_history, state, 0, net.observation)
                _fill_inputs(net, state, params.detail == RICH)
                score(net)
                action = _unless_drawn(net, state, phase)
                if action == FREE:
                    coin = chunk.coins[time if chunk.coins_by_time else flipped]
                    action = _draw(net.scores, coin)
                    flipped += 1
            note_served(phase, state, action)
            serve(params, state, 0, action, totals)
        return flipped

    return compiled(play)

"""The adversaries of the textbooks, as sequences that are fixed in advance."""

import random

import numpy as np

from ...envs.core.batch import Batch, checked_actions, tracking
from ...envs.core.protocols import Watchable, is_symmetric, requests_of
from ...envs.core.stopping import StoppingGame
from ...policies.policy import Policy
from ...policies.state.generators import seeded_globally
from ...policies.state.saved_state import Undo, played_afresh
from ...policies.validation import is_built_in
from ..budget import Budget
from ..model.recency import recency_names
from .candidates import Candidate, Moves, fixed_chance, span_of
from .sampling import stepping_work

MAX_WATCHED = 100_000  # Kinds of request. The cruel adversary looks at them all, at every step.


def textbook(policy: Policy, length: int, budget: Budget, rng: random.Random) -> list[Candidate]:
    """The cyclic, uniform, alternating, looping and cruel adversaries on k + 1 pages."""
    game, span = policy.game, span_of(policy.game)
    found = [Candidate((), tuple(range(span)), length)]
    found.append(Candidate((), tuple(rng.choices(range(span), k=length)), length))
    for others in (2, 3):
        # The favourites gain enough credit to stay cached while the others take turns.
        favourites, rest = tuple(range(span)[:-others]), tuple(range(span)[-others:])
        passes = max(2, length // (len(favourites) + len(rest)))
        found.append(Candidate(favourites * passes, rest, length))
    if isinstance(game, Watchable) and span > 2:
        # A new page, and then the latest k in turn until even random eviction has them all.
        k = span - 1
        phase = (k,) + (k - 1,) * min(2 * k * k, length // 3)
        found.append(Candidate((), phase, length, by_recency=True))
    if run := cruel_run(policy, length, budget, rng.getrandbits(32)):
        found.append(Candidate(*_lasso(run), length))
        if is_symmetric(policy.game):  # The same again, in the form that breeds better.
            ranks = tuple(recency_names(span, run))
            found.append(Candidate(*_lasso(ranks), length, by_recency=True))
    return found


def cruel_run(policy: Policy, length: int, budget: Budget, seed: int) -> Moves:
    """The requests of an adversary who always asks for what the policy does not cover.

    A deterministic policy answers the recording just as it answered the adversary. For any other
    it is only one more sequence to try. It is empty if the game cannot be played like that.
    """
    game = policy.game
    watched, span = policy.game, span_of(game)
    if not isinstance(watched, Watchable) or isinstance(game, StoppingGame) or game.foresight:
        return ()
    if game.alphabet > MAX_WATCHED:
        return ()
    if is_built_in(type(game)) and not policy.users_code:
        game = tracking(game, observation=policy.observes, optimum=False)

    def record(rewind: Undo) -> Moves:
        batch, run, chance = Batch(game, 1), [], fixed_chance(length)
        batch.reserve(length)
        batch.start(batch.rows)
        with seeded_globally(seed):
            rewind()
            player = policy.clone()
            player.reset(seed)
            while len(run) < length and not batch.episode.done[0]:
                move = watched.exposed(batch.state)[:, :span].argmin(axis=1)
                request = requests_of(game, move, chance[len(run), None])
                batch.episode.requests[:, len(run)] = request
                run.append(int(move[0]))
                batch.show(batch.rows, request)
                answer = player.respond(batch.episode.observation[0], batch.info(0))
                batch.serve(batch.rows, checked_actions(game.action_space, answer, 1))
        return tuple(run)

    run, _ = played_afresh(policy.users_code, record, keep_effects=False)
    budget.charge(stepping_work(policy, len(run)))
    return run


def _lasso(run: Moves) -> tuple[Moves, Moves]:
    """A prefix and a cycle that begin with this run. If it falls into a loop, that is the cycle."""
    moves, half = np.array(run), len(run) // 2
    for period in range(1, len(run) // 3 + 1):
        if run[-1] != run[-1 - period]:
            continue
        breaks = np.flatnonzero(moves[period:] != moves[:-period])
        start = int(breaks[-1]) + 1 if len(breaks) else 0
        if start <= half and start + 2 * period <= len(run):
            return run[:start], run[start : start + period]
    return (), run

"""What self-play learned in a task system, as data for the report's figure.

The run's adversary makes one sequence. Many copies of the trained policy play it, and so do copies
of the best rule that is known, so that the two distributions can be drawn side by side.
"""

from typing import Any

import numpy as np

from ..envs.core.batch import Batch, tracking
from ..envs.core.duel import Duel
from ..envs.core.game import Game
from ..envs.core.protocols import HasConfigurations
from ..envs.core.streams import derive
from ..envs.tabled.game import TableGame
from ..policies.adversary import Adversary, BatchedAdversary
from ..policies.batched import batched
from ..policies.policy import Policy

REQUESTS, COPIES = 28, 1000
MAX_ROWS = 12  # Of the figure. Those that are held least are left out.


def learned_play(trained: Policy, rival: Policy, adversary: Adversary, seed: int) -> dict[str, Any]:
    game = trained.game
    requests = _sequence(adversary, seed)
    shares = [_shares(policy, requests, seed) for policy in (trained, rival)]
    held = np.sum(shares, axis=(0, 1))
    rows = sorted(row for row in np.argsort(-held, kind="stable")[:MAX_ROWS].tolist() if held[row])
    table = game.task_system if isinstance(game, TableGame) else None
    return {
        "requests": requests,
        "copies": COPIES,
        "rows": [table.label_of((row,)) if table else str(row) for row in rows],
        "rows_are_requests": table is None,
        "rival": rival.name,
        "trained_shares": shares[0][:, rows].tolist(),
        "rival_shares": shares[1][:, rows].tolist(),
    }


def _sequence(adversary: Adversary, seed: int) -> list[int]:
    """An adversary's first requests. In a covering system, immediate repeats are left out."""
    game = tracking(adversary.game, observation=False, optimum=False)
    duel, mover, row = (
        Duel(game, 1, adaptive=False),
        BatchedAdversary(adversary, 1),
        np.zeros(1, int),
    )
    duel.start(row, derive(seed, 0))
    mover.reset(row, derive(seed, 1))
    requests: list[int] = []
    while len(requests) < REQUESTS and not duel.over[0]:
        moves = mover.moves(duel, row)
        if len(duel.request(row, moves)):
            duel.serve(row, np.maximum(duel.batch.episode.forced, 0))
            if isinstance(game, TableGame) or requests[-1:] != moves.tolist():
                requests += moves.tolist()
    return requests


def _shares(policy: Policy, requests: list[int], seed: int) -> np.ndarray:
    """By time and entry, the share of copies whose configuration has it, after the request."""
    game: Game = tracking(policy.game, observation=policy.observes, optimum=False)
    assert isinstance(game, HasConfigurations)
    count = len(game.task_system.labels) if isinstance(game, TableGame) else game.alphabet
    batch, player = Batch(game, COPIES), batched(policy, COPIES)
    batch.reserve(len(requests))
    batch.start(batch.rows)
    player.reset(batch.rows, derive(seed, batch.rows))
    shares = []
    for request in requests:
        batch.show(batch.rows, np.full(COPIES, request, game.request_type))
        batch.serve(batch.rows, player.actions(batch, batch.rows))
        holds = game.configurations(batch.state)[:, :, None] == np.arange(count)
        shares.append(holds.any(axis=1).mean(axis=0))
    return np.array(shares)

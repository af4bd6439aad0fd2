"""A warm-up: requests at the start of each instance that are played and not counted."""

import numpy as np

from ...envs.core.game import Game
from ...envs.core.requests import RequestBatch
from ...envs.core.rules import nothing_to_settle
from ...envs.core.stopping import StoppingGame
from ...errors import InputError


def check_game(game: Game) -> None:
    """The totals must grow request by request, so that a prefix has its own."""
    if (
        isinstance(game, StoppingGame)
        or game.rules.settle is not nothing_to_settle
        or game.horizon == 1
    ):
        raise InputError(f"{game.name} is scored on whole instances only, so it takes no warmup.")


def check_lengths(instances: RequestBatch, warmup: int) -> None:
    if warmup and warmup >= (shortest := int(instances.lengths.min())):
        raise InputError(
            f"A warmup of {warmup:,} leaves nothing to count in an instance of {shortest:,} "
            "request(s)."
        )


def prefixes(instances: RequestBatch, length: int) -> RequestBatch:
    requests = np.ascontiguousarray(instances.requests[:, :length])
    return RequestBatch(requests, np.full_like(instances.lengths, length))


def warmup_note(least: int, most: int) -> str:
    count = f"{least:,}" if least == most else f"{least:,} to {most:,}"
    return (
        f"The first {count} request(s) of each instance are played but not counted. OPT is what "
        "the later ones add to the optimum. Theorems are about whole instances."
    )

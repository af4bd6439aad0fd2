"""The problems in which a hazard model plays, and what each brings to it."""

import numpy as np

from ...envs.core.game import Game
from ...envs.core.protocols import without_candidates
from ...envs.file_caching.game import FileCaching
from ...envs.paging.game import Paging
from ...errors import InputError
from ...policies.policy import Policy
from .cache import HazardCache
from .model import HazardModel
from .paging import HazardPaging

NEEDS_A_CACHE = "The hazard learner needs a trace of paging or file-caching."
# An imitator's time for a miss grows with the cache. Beyond this size it is no rival worth trying.
LARGEST_IMITATED = 1000


def has_hazard_policy(game: Game) -> bool:
    return type(game) in (Paging, FileCaching)


def is_worth_imitating(game: Game) -> bool:
    return isinstance(game, Paging) and game.k <= LARGEST_IMITATED


def sizes_in(game: Game) -> np.ndarray:
    return game.sizes if isinstance(game, FileCaching) else np.ones(game.alphabet, np.int64)


def hazard_policy(game: Game, model: HazardModel) -> Policy:
    if type(game) is Paging:
        return HazardPaging(game, model)
    if type(game) is FileCaching:
        return HazardCache(without_candidates(game), model)
    raise InputError(NEEDS_A_CACHE)

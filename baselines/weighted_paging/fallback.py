"""The shield's fallback in weighted paging, with the surcharge that `docs/shield.md` proves."""

import numpy as np

from ...envs.weighted_paging.game import WeightedPaging
from ...policies.guaranteed import Fallback
from .landlord import Credits, Landlord


class ColdLandlord(Landlord):
    """Landlord, for which the pages that are in the cache at first have no credit."""

    def first_memory(self) -> Credits:
        return (0,) * self.k


def fallback(game: WeightedPaging) -> Fallback:
    rule, ratio = ColdLandlord(game), game.k / (game.k - game.opt_k + 1)
    return Fallback(rule, ratio, ratio * float(np.sort(rule.weights)[-game.opt_k :].sum()))

"""The network that forecasts hazards, as data. `worth.py` runs it, and `methods/` trains it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .history import FEATURES

# Waits often repeat. So the network has further outputs, which are added to the bins just below,
# at and just above each of the object's last few waits.
ECHOED_WAITS, ECHO_WIDTH = 2, 3
ECHOES = ECHOED_WAITS * ECHO_WIDTH
MIN_HORIZON, MAX_HORIZON = 64, 2**20
MIN_BINS, MAX_BINS = 2, 37


@dataclass(frozen=True, eq=False)
class HazardModel:
    """Two rectified layers, from `history`'s features to the log odds of each bin's hazard.

    Attributes:
        horizon: For how many requests an object is remembered.
        bins: How many bins of ages have a forecast.
        hidden: The width of the second layer. The first is twice as wide.
        weights: By the names of `shapes`. A feature is first clipped to lie from `least` to
            `most`, which is its range in training.
    """

    horizon: int
    bins: int
    hidden: int
    weights: Mapping[str, np.ndarray]

    def shapes(self) -> dict[str, tuple[int, ...]]:
        wide, outputs = 2 * self.hidden, self.bins + ECHOES
        return {
            "least": (FEATURES,),
            "most": (FEATURES,),
            "first": (FEATURES, wide),
            "first_bias": (wide,),
            "second": (wide, self.hidden),
            "second_bias": (self.hidden,),
            "out": (self.hidden, outputs),
            "out_bias": (outputs,),
        }

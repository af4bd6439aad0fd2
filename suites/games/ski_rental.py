"""Ski rental on trips whose lengths have listed weights."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ...envs.core.generators import RequestGenerator
from ...envs.ski_rental.game import SkiRental
from ...envs.ski_rental.generators import GENERATORS, WeightedLengths


def listed(lengths: Sequence[int] = (1,), weights: Sequence[int] = (1,)) -> RequestGenerator:
    return WeightedLengths(np.array(lengths), np.array(weights, float))


class ListedTrips(SkiRental):
    sources: ClassVar = {**GENERATORS, "listed": listed}

"""List update. Each rule moves only the requested item, and only forward, which is free."""

from .deterministic import MoveToFront, Timestamp, Transpose
from .randomised import Bit, Comb

POLICIES = [MoveToFront, Transpose, Timestamp, Bit, Comb]

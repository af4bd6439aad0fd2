"""Paging: eviction rules, and guards that give any other rule a proven ratio."""

from .adversaries import Alternating, Cruel, Cyclic, Uniform
from .classic.clock import Clock
from .classic.fifo import FIFO
from .classic.lfu import LFU
from .classic.lifo import LIFO
from .classic.lru import LRU
from .classic.marking import Marking
from .classic.mru import MRU
from .classic.random_eviction import Random
from .classic.random_marking import RandomMarking
from .equitable import Equitable
from .eviction import Eviction
from .fallback import fallback
from .guard import Guard, Guarded, Marked
from .modern.arc import ARC
from .modern.lirs import LIRS
from .modern.s3_fifo import S3FIFO
from .modern.sieve import Sieve
from .modern.w_tinylfu import WTinyLFU
from .predictive.blind_oracle import BlindOracle
from .predictive.guard_blind_oracle import GuardBlindOracle
from .predictive.layered_blind_oracle import LayeredBlindOracle
from .predictive.lmarker import LMarker
from .predictive.predictive_marker import PredictiveMarker
from .predictive.predictive_marking import PredictiveMarking

WITHOUT_PREDICTIONS: list[type[Eviction]] = [
    LRU,
    FIFO,
    LIFO,
    LFU,
    MRU,
    Clock,
    Random,
    Marking,
    RandomMarking,
    Equitable,
    ARC,
    Sieve,
    S3FIFO,
    LIRS,
    WTinyLFU,
]
WITH_PREDICTIONS: list[type[Eviction]] = [
    BlindOracle,
    PredictiveMarking,
    LMarker,
    PredictiveMarker,
    GuardBlindOracle,
    LayeredBlindOracle,
]
POLICIES = [*WITHOUT_PREDICTIONS, *WITH_PREDICTIONS]
WRAPPERS: list[type[Guard]] = [Marked, Guarded]
ADVERSARIES = [Cruel, Uniform, Cyclic, Alternating]
FALLBACK = fallback

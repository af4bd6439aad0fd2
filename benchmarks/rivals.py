"""The strongest rivals that can be run here, for the tables of docs/results.md.

A rival is chosen on the very requests on which it is scored, which favours it.
"""

import tempfile
from collections.abc import Sequence
from typing import Any

import numpy as np

import ratiogym
from ratiogym.baselines.paging import WITH_PREDICTIONS

ONLINE_PREDICTORS = ("popu", "pleco")
# Online policies of libcachesim, each with its default settings.
# LFUDA is left out: in version 0.3.5 it had not finished web07 after ten minutes.
PEER_POLICIES = (
    *("ThreeLCache", "LRB", "LeCaR", "Cacheus", "LHD", "Hyperbolic", "TwoQ", "SLRU"),
    *("ClockPro", "Clock2QPlus", "MQ", "LRUK", "GDSF", "WTinyLFU", "S3FIFO", "LIRS"),
)


def with_predictions(**arguments: Any) -> dict[str, ratiogym.Score]:
    """The paging baselines that use predictions, with each predictor that reads only the past."""
    names = [kind.name for kind in WITH_PREDICTIONS]
    return {
        f"{score.policy} with {predictor}": score
        for predictor in ONLINE_PREDICTORS
        for score in ratiogym.evaluate("paging", names, predictions=predictor, **arguments)
    }


def baselines(problem: str, **arguments: Any) -> dict[str, ratiogym.Score]:
    """Every online baseline. `arguments` are those of `evaluate`."""
    scores = ratiogym.evaluate(problem, **arguments).results
    found = {score.policy: score for score in scores if not score.reference}
    return found | with_predictions(**arguments) if problem == "paging" else found


def strongest(scores: dict[str, ratiogym.Score], maximise: bool = False) -> str:
    return (max if maximise else min)(scores, key=lambda name: scores[name].ratio)


def peer_misses(sequences: Sequence[np.ndarray], k: int) -> dict[str, int]:
    """The total misses of libcachesim's policies, each sequence from an empty cache."""
    import libcachesim as peer

    misses = dict.fromkeys(PEER_POLICIES, 0)
    options = peer.ReaderInitParam(ignore_obj_size=True)
    for sequence in sequences:
        with tempfile.NamedTemporaryFile("w", suffix=".txt") as file:
            print(*sequence + 1, sep="\n", file=file, flush=True)
            for name in PEER_POLICIES:
                reader = peer.TraceReader(file.name, peer.TraceType.PLAIN_TXT_TRACE, options)
                share, _ = getattr(peer, name)(k).process_trace(reader)
                misses[name] += round(share * len(sequence))
    return misses

"""The optimum of whole sequences: exact for a few objects, and otherwise a lower bound."""

import numpy as np

from ...errors import InputError
from ..core.protocols import Optima
from ..core.requests import RequestBatch
from . import flow_bound, online_bound
from .online_bound import NEVER, previous_times
from .rules import Constants
from .work_function import least_cost

FLOW, ONLINE = BOUNDS = ("flow", "online")
QUICK_FLOW_REQUESTS = 25_000  # Up to so many in all, the flow takes a few seconds at most.
NOTES = {
    FLOW: "The optimum is NP-hard, so OPT is a lower bound, from a min-cost flow (FOO-L).",
    ONLINE: "The optimum is NP-hard, so OPT is a lower bound, from Belady's rule on single bytes.",
}


def optima(params: Constants, instances: RequestBatch, warmup: int, bound: str | None) -> Optima:
    """For each instance, the least that the requests after the warm-up add to the optimum."""
    sequences = [instances.sequence(row) for row in range(len(instances.lengths))]
    sequences = [np.ascontiguousarray(each, np.int32) for each in sequences]
    costs = params.sizes.astype(float) if params.by_bytes else np.ones(len(params.sizes))
    if len(params.fits):
        wholes = np.array([least_cost(each, costs, params.fits) for each in sequences])
        warmups = [least_cost(each[:warmup], costs, params.fits) for each in sequences]
        return Optima(wholes - warmups, proved=True)
    if params.by_bytes:  # The two bounds are then the same.
        bound = ONLINE
    elif bound is None:
        bound = FLOW if instances.lengths.sum() <= QUICK_FLOW_REQUESTS else ONLINE
    values = [_lower_bound(params, each, costs, warmup, bound) for each in sequences]
    return Optima(np.array(values), proved=False, notes=[NOTES[bound]])


def _lower_bound(
    params: Constants, requests: np.ndarray, costs: np.ndarray, warmup: int, bound: str
) -> float:
    """Intervals that end in the warm-up are left out, so the cache may then hold anything seen.

    The difference of two bounds would be no bound.
    """
    sizes, capacity = params.sizes, params.capacity
    previous = previous_times(requests, sizes, capacity)
    unavoidable = float(costs[requests[warmup:][previous[warmup:] == NEVER]].sum())
    previous[:warmup] = NEVER
    avoidable = online_bound.avoidable_cost(requests, previous, sizes, capacity, params.classes)
    if bound == ONLINE:
        return unavoidable + avoidable
    if (intervals := np.count_nonzero(previous)) > flow_bound.MAX_INTERVALS:
        raise InputError(
            f"bound={FLOW} takes up to {flow_bound.MAX_INTERVALS:,} repeated requests, not "
            f"{intervals:,}; give bound={ONLINE}."
        )
    by_flow = flow_bound.avoidable_misses(previous, sizes[requests], capacity)
    return unavoidable + max(avoidable, by_flow)

"""FOO-L, a lower bound on OPT's misses (Berger, Beckmann, Harchol-Balter, 2018).

An *interval* runs from one request for an object to the next. If any share of an interval's bytes
may be kept, for that share of a hit, the fewest misses are a min-cost flow along the trace.

The bound does not rest on the solver. Charge any rent of at least 0 for a byte at each moment. An
interval then pays the less of its rent and one miss, and the cache earns the rent of its whole
capacity. No solution misses less than that balance. The flow's dual gives the best rents.
"""

import numpy as np

from .online_bound import NEVER

MAX_INTERVALS = 100_000
# OPT is a whole number, so rounding to these digits can carry no bound past it.
DIGITS = 2


def avoidable_misses(previous: np.ndarray, sizes: np.ndarray, capacity: int) -> float:
    """A lower bound on the misses among the requests whose `previous` time is not NEVER.

    Args:
        previous: For each request, the time of the last one for its object. Times count from 1.
        sizes: For each request, its object's size.
        capacity: The cache's.
    """
    (ending,) = np.nonzero(previous != NEVER)
    if not len(ending):
        return 0.0
    moments, places = np.unique([previous[ending], ending + 1], return_inverse=True)
    starts, ends = places.reshape(2, -1)
    # Amounts near 1 suit the solver's tolerances.
    scale = float(np.median(sizes[ending]))
    amounts, room = sizes[ending] / scale, capacity / scale
    rents = _best_rents(starts, ends, amounts, room, len(moments))
    rent_until = np.concatenate([[0], np.cumsum(rents)])
    paid = np.minimum(1, amounts * (rent_until[ends] - rent_until[starts]))
    return max(0.0, round(float(paid.sum() - room * rents.sum()), DIGITS))


def _best_rents(
    starts: np.ndarray, ends: np.ndarray, amounts: np.ndarray, room: float, moments: int
) -> np.ndarray:
    """The rent from each moment to the next. The cache's bytes flow from the first to the last.

    A byte either idles until the next moment, or holds a part of an interval and earns for that.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    idling = np.arange(moments - 1)
    tails, heads = np.concatenate([starts, idling]), np.concatenate([ends, idling + 1])
    arcs = np.arange(len(tails))
    incidence = csr_array(
        (np.repeat([1.0, -1.0], len(arcs)), (np.concatenate([tails, heads]), np.tile(arcs, 2)))
    )
    supplies = np.zeros(moments)
    supplies[0], supplies[-1] = room, -room
    limits = np.concatenate([amounts, np.full(len(idling), np.inf)])
    flow = linprog(
        np.concatenate([-1 / amounts, np.zeros(len(idling))]),
        A_eq=incidence,
        b_eq=supplies,
        bounds=np.column_stack([np.zeros(len(arcs)), limits]),
        method="highs-ds",
    )
    return np.maximum(np.diff(flow.eqlin.marginals), 0) if flow.success else np.zeros(len(idling))

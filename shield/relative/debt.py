"""Whom the real cache follows: the policy, or the reference."""

import numpy as np

from ...compiler import inlined

ACCOUNT = np.dtype(
    [
        ("guarantee", np.float64),
        ("debt", np.float64),  # The most that a stretch up to now has cost beyond its allowance.
        ("limit", np.float64),  # The most that the reference's contents have ever cost to load.
        ("follows_reference", np.bool_),
    ],
    align=True,
)


def new_account(guarantee: float) -> np.ndarray:
    account = np.zeros(1, ACCOUNT)
    account["guarantee"] = guarantee
    return account


@inlined
def settle(account: np.ndarray, cost: float, reference_cost: float, reference_holds: float) -> bool:
    """Enter a request's costs, and return whether the cache follows the reference to serve it.

    `reference_holds` is what it would cost to load the reference's contents after the request.
    """
    now = account[0]
    now["limit"] = max(now["limit"], reference_holds)
    now["debt"] = max(0.0, now["debt"] + cost - now["guarantee"] * reference_cost)
    now["follows_reference"] = now["debt"] > (0.0 if now["follows_reference"] else now["limit"])
    return now["follows_reference"]

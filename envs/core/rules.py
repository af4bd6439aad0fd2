"""How a problem's rules are written: a few functions over one row of a batch of episodes."""

from collections import namedtuple
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...compiler import inlined

FREE = -1  # What `show` returns when the agent has a choice.
ALG, OPT = 0, 1  # The two entries of `totals`.
State = Any  # A NamedTuple, perhaps nested, of arrays with one row per episode.


@inlined
def nothing_to_settle(
    params: Any, state: State, row: int, requests: np.ndarray, length: int, totals: np.ndarray
) -> None:
    pass


@inlined
def never_unfinished(params: object, state: State, row: int) -> bool:
    return False


class Rules(NamedTuple):
    """A problem's rules, as functions of its constants, `params`, and one `row` of its `state`.

    start(params, state, row) begins an episode.
    show(params, state, row, request) presents a request.
        It returns the only possible action, or FREE.
    observe(params, state, row, out) fills in the observation, which arrives as zeros.
    serve(params, state, row, action, totals) acts and updates the totals.
        It returns True to stop early.
    settle(params, state, row, requests, length, totals) sets the final totals,
        knowing the whole instance.
    unfinished(params, state, row) says that the request needs another action.
        The request is then shown again.

    With `compile`, all are marked `inlined` and run inside Numba loops. With `interpret` too,
    they are compiled only once a process has given them enough to do. That is for rules whose
    results are the same to the last bit in Python: no powers or logarithms of the state, no
    arithmetic in single precision, and no integers that outgrow their arrays' type.
    """

    start: Callable[..., None]
    show: Callable[..., int]
    observe: Callable[..., None]
    serve: Callable[..., bool]
    settle: Callable[..., None] = nothing_to_settle
    compile: bool = False
    unfinished: Callable[..., bool] = never_unfinished
    interpret: bool = False


WORK_FUNCTION = "work-function"  # The observation that paging and k-server offer for self-play.


class ObservationLayout(NamedTuple):
    """The names of what `observe` writes: a row of features for each action, then shared ones."""

    per_action: tuple[str, ...] = ()
    shared: tuple[str, ...] = ()

    def size(self, actions: int) -> int:
        return actions * len(self.per_action) + len(self.shared)


def positions(fields: tuple[str, ...]) -> Any:
    """Each field's index, as an attribute that compiled code can read as a constant."""
    return namedtuple("Positions", fields)._make(range(len(fields)))


def leaves(state: State) -> list[np.ndarray]:
    if isinstance(state, np.ndarray):
        return [state]
    return [leaf for part in state for leaf in leaves(part)]


Snapshot = tuple[bytes, ...]


def snapshot(state: State) -> Snapshot:
    """A state's contents as a value that can be hashed."""
    return tuple(leaf.tobytes() for leaf in leaves(state))


def restore(state: State, saved: Snapshot) -> None:
    """Fill a state's arrays from a snapshot of one with the same shapes."""
    for leaf, content in zip(leaves(state), saved, strict=True):
        leaf[:] = np.frombuffer(content, leaf.dtype).reshape(leaf.shape)

"""Whether what a run folder holds has the right types, so that damage is named on opening it."""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .hazard.model import MAX_BINS, MAX_HORIZON, MIN_BINS, MIN_HORIZON, HazardModel
from .network import VIEWS, Network

Check = Callable[[Any], bool]


def damaged_field(description: Mapping[str, Any], checkpoint: Mapping[str, Any]) -> str | None:
    """The name of the first field that cannot be as `Run.save` wrote it, or None."""
    for stored, checks in ((description, _DESCRIPTION), (checkpoint, _CHECKPOINT)):
        for name, check in checks.items():
            if not check(stored[name]):
                return name
    return None


def can_be_mixed(players: Sequence[object], weights: Sequence[float]) -> bool:
    return len(players) == len(weights) and any(weights)


def _is(kind: type) -> Check:
    return lambda value: isinstance(value, kind)


def _list_of(check: Check) -> Check:
    return lambda value: isinstance(value, list) and all(map(check, value))


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value < 2**63


def _is_count_or_none(value: Any) -> bool:
    return value is None or _is_count(value)


def _is_weight(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= sys.maxsize


def _is_network(player: Any) -> bool:
    if not isinstance(player, Network):
        return False
    are_floats = all(weights.dtype.kind == "f" for weights in player.weights.values())
    is_share = _is_weight(player.threshold) and player.threshold < 1
    has_view = player.sees is None or player.sees in VIEWS
    return are_floats and is_share and has_view and _is_count_or_none(player.length)


def _is_hazard_model(player: object) -> bool:
    if not isinstance(player, HazardModel):
        return False
    return (
        all(map(_is_count, (player.horizon, player.bins, player.hidden)))
        and MIN_HORIZON <= player.horizon <= MAX_HORIZON
        and MIN_BINS <= player.bins <= MAX_BINS
        and all(weights.dtype.kind == "f" for weights in player.weights.values())
    )


def _are_algorithms(players: object) -> bool:
    """A hazard model is never part of a mixture."""
    is_alone = isinstance(players, list) and len(players) == 1
    return _list_of(_is_network)(players) or (is_alone and _list_of(_is_hazard_model)(players))


def _is_sequence(sequence: Any) -> bool:
    return isinstance(sequence, dict) and all(
        name in sequence and check(sequence[name]) for name, check in _SEQUENCE.items()
    )


def _is_adversary(player: Any) -> bool:
    return _is_network(player) or (bool(player) and _list_of(_is_sequence)(player))


_DESCRIPTION = {
    "problem": _is(str),
    "parameters": _is(dict),
    "seed": _is(int),
    "viewing": _is(dict),
    "versions": _is(dict),
    "inputs": lambda value: value is None or isinstance(value, dict),
}
_CHECKPOINT = {
    "steps": _is_count,
    "finished": _is(bool),
    "imitated": _is_count_or_none,
    "algorithms": _are_algorithms,
    "algorithm_weights": _list_of(_is_count),
    "adversaries": _list_of(_is_adversary),
    "adversary_weights": _list_of(_is_weight),
    "payoffs": _list_of(_is(list)),
    "metrics": _list_of(_is(dict)),
    "notes": _list_of(_is(str)),
}
_SEQUENCE = {
    "prefix": _list_of(_is_count),
    "cycle": _list_of(_is_count),
    "length": _is_count_or_none,
    "weight": _is_weight,
}

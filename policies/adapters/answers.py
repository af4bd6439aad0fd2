"""Reads what users' code returns as an action or a lottery, or says what is wrong with it."""

import math
import numbers
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from gymnasium import spaces

from ...envs.core.batch import checked_actions
from ...errors import InputError, shown
from ..lottery import Lottery
from ..state.reachable import is_library, is_tensor

SUM_TOLERANCE = 1e-3  # Half-precision probabilities are this far from adding up to 1.


def read_choice(answer: Any, space: spaces.Space, name: str) -> Any:
    """An action, or a lottery over actions if the answer is one or a probability for each."""
    if isinstance(answer, Lottery):
        return read_lottery(answer, name).map(lambda action: _read(action, space, name, _action))
    return _read(answer, space, name, _action_or_probabilities)


def read_choices(answer: Any, count: int, space: spaces.Space, name: str) -> np.ndarray:
    """A row of probabilities for each of `count` observations, from one answer to them all."""

    def rows(answer: Any, space: spaces.Discrete) -> np.ndarray:
        array = np.asarray(answer, float).reshape(count, -1)
        if array.shape[1] == 1 and space.n > 1:
            return (checked_actions(space, array, count)[:, None] == np.arange(space.n)) * 1.0
        add_up = (abs(array.sum(axis=1) - 1) < SUM_TOLERANCE).all()
        if array.shape[1] != space.n or not add_up or array.min() < 0:
            raise ValueError
        return array

    return _read(answer, space, name, rows)


def _read(answer: Any, space: spaces.Space, name: str, reader: Any) -> Any:
    is_whole = type(answer) is int or type(answer) is np.int64
    if is_whole and isinstance(space, spaces.Discrete) and 0 <= answer < space.n:
        return int(answer)
    try:
        return reader(_without_torch(answer), space)
    except (ValueError, TypeError):
        wanted = f"an action in {space}"
        if isinstance(space, spaces.Discrete):
            wanted += f", or {space.n} probabilities that add up to 1"
            wanted += " (take the softmax of logits, and the argmax of values)"
        raise InputError(
            f"{name} returned {shown(answer)}, which is outside the space: it must be {wanted}."
        ) from None


def _without_torch(answer: Any) -> Any:
    if is_tensor(getattr(answer, "probs", None)) and hasattr(answer, "logits"):
        if type(answer).__name__ != "Categorical":
            raise TypeError
        answer = answer.probs
    if is_tensor(answer):
        return answer.detach().cpu().double().numpy()
    if isinstance(answer, list | tuple):
        return [each.item() if is_tensor(each) and each.numel() == 1 else each for each in answer]
    return answer


def _action(answer: Any, space: spaces.Space) -> Any:
    actions = checked_actions(space, answer, 1)
    return int(actions[0]) if isinstance(space, spaces.Discrete) else actions


def _action_or_probabilities(answer: Any, space: spaces.Space) -> Any:
    if not isinstance(space, spaces.Discrete):
        return _action(answer, space)
    if isinstance(answer, Mapping):
        checked_actions(space, list(answer), len(answer))
        answer = [answer.get(action, 0) for action in range(space.n)]
    array = np.asarray(answer)
    if array.dtype.kind == "O" and array.ndim == 1:  # Fractions.
        array = array.astype(float)
    if array.size == 1 and (space.n > 1 or array.ndim == 0):
        return _action(array, space)
    is_distribution = array.dtype.kind in "biuf" and array.size == space.n and array.min() >= 0
    if not is_distribution or not abs(array.sum() - 1) < SUM_TOLERANCE:
        raise ValueError
    return Lottery.of_floats(array.reshape(-1))


def read_lottery(lottery: Lottery, name: str) -> Lottery:
    """The same lottery, with a list of outcomes and exact weights."""
    if type(lottery) is not Lottery and is_library(type(lottery)):
        return lottery  # One of a baseline's, which may have too many outcomes to list.
    try:
        outcomes = list(lottery.outcomes)
        weights = None if lottery.weights is None else list(_without_torch(lottery.weights))
    except TypeError:
        raise InputError(
            f"{name} returned a lottery whose outcomes or weights are no list."
        ) from None
    if not outcomes:
        raise InputError(f"{name} returned an empty lottery: it has no outcomes.")
    if any(isinstance(outcome, Lottery) for outcome in outcomes):
        raise InputError(f"{name} returned a lottery of lotteries; list all outcomes in one.")
    if weights is None:
        return Lottery(outcomes)
    if len(weights) != len(outcomes) or not all(map(_is_weight, weights)):
        raise InputError(
            f"{name} returned a lottery with weights {shown(weights)}, but it needs a finite "
            f"number of at least 0 for each of its {len(outcomes)} outcomes."
        )
    if not any(weights):
        raise InputError(f"{name} returned an empty lottery: all its weights are 0.")
    if all(isinstance(weight, Fraction) or weight % 1 == 0 for weight in weights):
        exact = [weight if isinstance(weight, Fraction) else int(weight) for weight in weights]
        return lottery.redrawn(outcomes, exact)
    return Lottery.of_floats(weights).map(outcomes.__getitem__)


def _is_weight(value: Any) -> bool:
    return isinstance(value, numbers.Real | np.bool_) and 0 <= float(value) < math.inf

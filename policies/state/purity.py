"""Keeps users' code to its definition while a proof is made.

A proof holds only if a rule's answers depend on nothing but its memory, the observation and the
finite part of the info. So the rest of the info is withheld, and all else that the code can reach
must stay as it was. This catches mistakes, not deceit: it cannot see a clock or a file being read.
"""

from typing import Any, NoReturn

import numpy as np

from ...envs.core.game import Info
from ...errors import CannotProve
from ..policy import Policy
from .generators import global_state
from .reachable import fingerprint

TOTALS = ("alg", "opt", "ratio")
READS_OBSERVATION = "the policy reads the observation"


class Surroundings:
    """What users' code can reach, as it was at one moment."""

    def __init__(self, users_code: tuple[object, ...]) -> None:
        self._code = users_code
        self._data, self._generators = fingerprint(self._code), global_state()

    def data_changed(self) -> bool:
        return fingerprint(self._code) != self._data

    def changed(self) -> bool:
        return global_state() != self._generators or self.data_changed()


class PurityCheck:
    """Hands a rule its questions, and raises `CannotProve` once it has stepped outside them."""

    def __init__(self, rule: Policy, *, observed: bool) -> None:
        self._surroundings = Surroundings(rule.users_code) if rule.users_code else None
        self._faults: list[str] = []  # Kept, in case the rule swallows the exception.
        self._totals = {
            key: Withheld(f"the policy reads info[{key!r}], which has no bound", self._faults)
            for key in TOTALS
        }
        blind = rule.users_code and not observed
        self._observation = Withheld(READS_OBSERVATION, self._faults) if blind else None

    def observation(self, observation: np.ndarray) -> Any:
        return observation if self._observation is None else self._observation

    def observations(self, observations: list[np.ndarray]) -> Any:
        if self._observation is None:
            return np.array(observations)
        return [self._observation] * len(observations)

    def info(self, info: Info) -> Info:
        return _GuardedInfo(info, **self._totals)

    def confirm(self) -> None:
        if self._faults:
            raise CannotProve(self._faults[0])
        if self._surroundings and self._surroundings.changed():
            raise CannotProve(
                "the policy flips coins or keeps memory of its own; have it return probabilities, "
                "and keep its memory in an object with act()"
            )


class Withheld:
    """Stands for a value that no finite machine can follow. Any use of it ends the proof."""

    def __init__(self, reason: str, faults: list[str]) -> None:
        self.reason, self.faults = reason, faults

    def refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        self.faults.append(self.reason)
        raise CannotProve(self.reason)

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("__"):
            raise AttributeError(name)
        self.refuse()

    __bool__ = __int__ = __float__ = __round__ = __abs__ = __neg__ = __hash__ = refuse
    __eq__ = __lt__ = __le__ = __gt__ = __ge__ = __array__ = __getitem__ = __len__ = refuse
    __add__ = __sub__ = __mul__ = __truediv__ = __floordiv__ = __mod__ = __pow__ = refuse
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rfloordiv__ = __rmod__ = __rpow__ = refuse
    __matmul__ = __rmatmul__ = __index__ = __format__ = __repr__ = refuse


class _GuardedInfo(dict[str, Any]):
    def __getitem__(self, key: str) -> Any:
        value = super().__getitem__(key)
        return value.refuse() if isinstance(value, Withheld) else value

    def get(self, key: str, default: Any = None) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self[key] if key in self else default  # noqa: SIM401

    def copy(self) -> "_GuardedInfo":
        return _GuardedInfo(self.items())

"""Runs the source of a compiled function as plain Python, with lists in place of its arrays.

Python reads a list several times faster than an array. It also gets Python's own integers, which
do not wrap at 32 bits as NumPy's do, and as compiled code's do not either. This suits a function
that only makes flat arrays, and reads and writes single entries.
"""

import threading
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import TypeVar, cast

import numpy as np

from .dependencies import OPTIONS
from .functions import CompiledFunction

Function = TypeVar("Function", bound=Callable[..., object])


class _Generator(threading.local):
    """As in Numba: NumPy's old generator, with a private state for each thread."""

    def __init__(self) -> None:
        state = np.random.RandomState()
        self.seed = state.seed
        self.random = state.random


def _zeros(count: int, dtype: type = float) -> list[float]:
    return [np.zeros(1, dtype).item()] * count


_NUMPY = SimpleNamespace(
    zeros=_zeros,
    empty=_zeros,
    full=lambda count, value, dtype=None: [value] * count,
    arange=lambda count, dtype=None: list(range(count)),
    bool_=bool,
    int8=int,
    int32=int,
    int64=int,
    uint32=int,
    random=_Generator(),
)


def on_lists(function: Function) -> Function:
    """A copy of a compiled or inlined function, with its callees, in which `np` makes lists."""
    source = function.py_func if isinstance(function, CompiledFunction) else function
    assert isinstance(source, FunctionType)
    names = dict(source.__globals__)
    for name in source.__code__.co_names:
        value = names.get(name)
        if value is np:
            names[name] = _NUMPY
        elif isinstance(value, CompiledFunction) or hasattr(value, OPTIONS):
            names[name] = on_lists(cast(Callable[..., object], value))
    return cast(Function, FunctionType(source.__code__, names, argdefs=source.__defaults__))

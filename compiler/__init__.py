"""Numba, set up once: cached on disk where that is possible, and eager to inline."""

import contextlib
import time
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher
from numba.extending import register_jitable

from .cache import CheckedCache
from .dependencies import OPTIONS, closure_suffix

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime, passing a tuple of arrays costs no reference counting, which would
# otherwise take most of an environment step. The price is that nothing may be allocated.
_NO_ALLOCATION: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "forceinline": True}


def _compile(function: Function, **options: Any) -> Function:
    # Machine code and its file are named after the function, so a factory's closures must differ.
    function.__qualname__ += closure_suffix(cast(FunctionType, function))
    dispatcher = numba.njit(**options)(function)
    if isinstance(dispatcher, Dispatcher):  # With NUMBA_DISABLE_JIT it is the function itself.
        # If no folder is writable, each process compiles for itself.
        with contextlib.suppress(RuntimeError):
            dispatcher._cache = CheckedCache(cast(FunctionType, function), options)  # pyright: ignore[reportAttributeAccessIssue]
    return cast(Function, dispatcher)


def _inline(function: Function, **options: Any) -> Function:
    setattr(function, OPTIONS, options)
    return cast(Function, register_jitable(**options)(function))


def compiled(function: Function) -> Function:
    """Compile a function that may allocate arrays. Other threads can run meanwhile."""
    return _compile(function, nogil=True, _nrt=True)  # Even if its caller has no runtime.


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing."""
    return _compile(function, **_NO_ALLOCATION)


def inlined(function: Function) -> Function:
    """Leave a function as plain Python, and let compiled code call it. It allocates nothing."""
    return _inline(function, **_NO_ALLOCATION)


def fused(function: Function) -> Function:
    """As `inlined`, but a product and a sum may be one step, which changes the last digit."""
    return _inline(function, **_NO_ALLOCATION, fastmath={"contract"})


class Shortcut:
    """`call` runs a compiled function whose arguments have the same types every time.

    Numba spends microseconds on working out the types of nested tuples, which is most of a
    single environment's step. After the first call this goes straight to the machine code.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self.call = self._first_call if hasattr(function, "overloads") else function

    def _first_call(self, *arguments: Any) -> Any:
        result = self._function(*arguments)
        signatures = self._function.signatures
        signature = signatures[0] if len(signatures) == 1 else tuple(map(numba.typeof, arguments))
        self.call = (
            self._function.overloads[signature].entry_point
            if signature in signatures
            else self._function
        )
        return result


class _Compilations(event.Listener):
    def __init__(self) -> None:
        self.seconds, self._depth, self._since = 0.0, 0, 0.0
        self.announce: Callable[[], None] | None = None  # Called once, at the first.

    def on_start(self, event: object) -> None:
        if self.announce:
            self.announce, announce = None, self.announce
            announce()
        self._since = self._since if self._depth else time.monotonic()
        self._depth += 1

    def on_end(self, event: object) -> None:
        self._depth -= 1
        self.seconds += 0 if self._depth else time.monotonic() - self._since


compilations = _Compilations()
event.register("numba:compile", compilations)


def working_time() -> float:
    """A clock that stands still during compilation, so that a first run gets its whole budget."""
    return time.monotonic() - compilations.seconds

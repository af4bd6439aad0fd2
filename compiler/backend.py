"""The package's use of Numba. Importing this module imports Numba, and sets it up."""

import contextlib
from collections.abc import Callable, Mapping
from types import FunctionType

import numba
import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher
from numba.cpython.unsafe import numbers
from numba.extending import overload, register_jitable

from .cache import CheckedCache
from .pauses import compilations
from .primitives import leading_zeros

Options = Mapping[str, object]


def dispatcher(function: FunctionType, options: Options) -> Callable[..., object]:
    """Numba's callable for the function. It compiles or loads machine code for each signature."""
    made = numba.njit(**options)(function)  # pyright: ignore[reportCallIssue, reportArgumentType]
    if isinstance(made, Dispatcher):  # With NUMBA_DISABLE_JIT it is the function itself.
        # If no folder is writable, each process compiles for itself.
        with contextlib.suppress(RuntimeError):
            made._cache = CheckedCache(function, options)  # pyright: ignore[reportAttributeAccessIssue]
    return made


def register(function: Callable[..., object], options: Options) -> None:
    """Let compiled code call a plain function."""
    register_jitable(**options)(function)


def is_on_disk(made: Callable[..., object]) -> bool:
    """Whether some earlier process has left machine code for this dispatcher."""
    cache = getattr(made, "_cache", None)
    return isinstance(cache, CheckedCache) and cache.has_files()


def entry_point(
    made: Callable[..., object], arguments: tuple[object, ...]
) -> Callable[..., object]:
    """The machine code that a dispatcher has just run on these arguments, or the dispatcher."""
    if not isinstance(made, Dispatcher):
        return made
    signatures = made.signatures
    signature = signatures[0] if len(signatures) == 1 else tuple(map(numba.typeof, arguments))
    return made.overloads[signature].entry_point if signature in signatures else made


@overload(leading_zeros, jit_options={"forceinline": True})
def _leading_zeros(word: np.uint64) -> Callable[..., object]:
    def by_instruction(word: np.uint64) -> np.int64:
        return np.int64(numbers.leading_zeros(word))  # pyright: ignore[reportCallIssue]

    return by_instruction


class _CompilationListener(event.Listener):
    def on_start(self, event: object) -> None:
        compilations.start()

    def on_end(self, event: object) -> None:
        compilations.end()


class _PassListener(event.Listener):
    """A compilation has dozens of passes, so their starts are a clock that needs no thread."""

    def on_start(self, event: object) -> None:
        compilations.announce_if_long()

    def on_end(self, event: object) -> None:
        pass


event.register("numba:compile", _CompilationListener())
event.register("numba:run_pass", _PassListener())

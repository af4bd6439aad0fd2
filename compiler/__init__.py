"""Compiles with Numba, as late as possible, and keeps the machine code on disk.

Importing Numba takes longer than many a small job, so marking a function here does not import it.
The first call of a compiled function does. A `Tiered` function puts off even that.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from .functions import CompiledFunction, Shortcut, Tiered, let_compiled_code_call
from .pauses import working_time

__all__ = ["Shortcut", "Tiered", "compiled", "fused", "inlined", "kernel", "working_time"]

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime, passing a tuple of arrays costs no reference counting, which would
# otherwise take most of an environment step. The price is that nothing may be allocated.
_NO_ALLOCATION: dict[str, object] = {"_nrt": False, "error_model": "numpy", "forceinline": True}


def compiled(function: Function) -> Function:
    """Compile a function that may allocate arrays. Other threads can run meanwhile."""
    options = {"nogil": True, "_nrt": True}  # With the runtime, even if the caller has none.
    return cast(Function, CompiledFunction(function, options))


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing."""
    return cast(Function, CompiledFunction(function, _NO_ALLOCATION))


def inlined(function: Function) -> Function:
    """Leave a function as plain Python, and let compiled code call it. It allocates nothing."""
    let_compiled_code_call(function, _NO_ALLOCATION)
    return function


def fused(function: Function) -> Function:
    """As `inlined`, but a product and a sum may be one step, which changes the last digit."""
    let_compiled_code_call(function, {**_NO_ALLOCATION, "fastmath": {"contract"}})
    return function

"""The callables that stand for compiled functions. None of them imports Numba before it must."""

import functools
import threading
from collections.abc import Callable, Mapping
from types import FunctionType, ModuleType
from typing import Any, Generic, ParamSpec, Self, TypeVar, cast

from .dependencies import OPTIONS, closure_suffix

Options = Mapping[str, object]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_lock = threading.Lock()
_unregistered: list[Callable[..., object]] = []  # Inlined functions that Numba has yet to hear of.
_started = False


def start_numba() -> ModuleType:
    """Import Numba, and tell it of every inlined function so far. Returns the module `backend`."""
    global _started
    from . import backend

    with _lock:
        while _unregistered:
            backend.register(_unregistered[-1], getattr(_unregistered[-1], OPTIONS))
            _unregistered.pop()
        _started = True
    return backend


def let_compiled_code_call(function: Callable[..., object], options: Options) -> None:
    setattr(function, OPTIONS, options)
    with _lock:
        _unregistered.append(function)
    if _started:
        start_numba()


class CompiledFunction:
    """A function that is compiled, or loaded from disk, when it is first called.

    `py_func`, `targetoptions` and `_numba_type_` are named as on Numba's own dispatchers. The last
    lets other compiled functions call this one.
    """

    def __init__(self, function: Callable[..., object], options: Options) -> None:
        self.py_func = cast(FunctionType, function)
        self.targetoptions = options
        # Machine code is named after its function, so a factory's closures must differ in name.
        self.py_func.__qualname__ += closure_suffix(self.py_func)
        functools.update_wrapper(self, function)

    @functools.cached_property
    def dispatcher(self) -> Callable[..., object]:
        return start_numba().dispatcher(self.py_func, self.targetoptions)

    @property
    def _numba_type_(self) -> object:
        return self.dispatcher._numba_type_  # pyright: ignore[reportFunctionMemberAccess]

    def __call__(self, *arguments: object, **keywords: object) -> object:
        return self.dispatcher(*arguments, **keywords)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self


class Tiered(Generic[Arguments, Result]):
    """A function in two forms with the very same results: plain Python at first, and then compiled.

    This is ski rental, in which a slow call is a day's rent. `work` says how much a call has to do.
    The skis cost `allowance`, or nothing if Numba is running and the machine code is on disk.

    `allowance` is the price of loading machine code, not the higher one of compiling it. At the
    higher price, a job between the two would never be compiled, and be slower on every rerun.
    """

    enabled = True  # Tests and benchmarks turn this off, to run machine code on any input.

    def __init__(
        self,
        plain: Callable[Arguments, Result],
        compiled: Callable[Arguments, Result],
        work: Callable[..., float],
        allowance: float,
    ) -> None:
        self.plain = plain
        self.compiled = cast(CompiledFunction, compiled)
        self._work = work
        self._allowance = allowance
        self._spent = 0.0
        self._has_switched = False

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        return cast(Result, self.form_for(arguments)(*arguments, **keywords))

    def form_for(self, arguments: tuple[object, ...]) -> Callable[..., object]:
        """The form that should take this call, which is charged to the allowance."""
        if self.enabled and not self._has_switched:
            self._spent += self._work(*arguments)
            # Looking on disk would start Numba.
            if self._spent <= self._allowance and not (_started and self._is_on_disk):
                return self.plain
            self._has_switched = True
        return self.compiled.dispatcher

    @functools.cached_property
    def _is_on_disk(self) -> bool:
        return start_numba().is_on_disk(self.compiled.dispatcher)


class Shortcut:
    """`call` runs a function whose arguments have the same types every time.

    Numba spends microseconds on working out the types of nested tuples, which is most of a
    single environment's step. After the first compiled call, this skips that.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function
        is_compiled = isinstance(function, CompiledFunction | Tiered)
        self.call: Callable[..., Any] = self._slow_call if is_compiled else function

    def _slow_call(self, *arguments: object) -> object:
        function = self._function
        if isinstance(function, Tiered):
            form = function.form_for(arguments)
            if form is function.plain:
                return form(*arguments)
        else:
            form = cast(CompiledFunction, function).dispatcher
        result = form(*arguments)
        self.call = start_numba().entry_point(form, arguments)
        return result

"""Everything that Numba freezes into a function's machine code.

Numba compiles in the functions that a function calls and the global values that it reads, from
whichever file. It notices no later change to them. So they are described here as they are in
memory, which a file's date or content need not match.
"""

import dis
import hashlib
import weakref
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import NamedTuple

import numpy as np

from ..errors import InputError

PACKAGE = __name__.partition(".")[0]
LIBRARIES = ("builtins", "math", "numba", "numpy")  # Their versions stand for their content.
OPTIONS = "compile_options"  # The attribute in which an inlined function keeps Numba's options.


class Description(NamedTuple):
    """One function: a digest of its code and of the values that it reads, and what it calls."""

    digest: str
    callees: tuple[FunctionType, ...]


_as_first_compiled: weakref.WeakKeyDictionary[FunctionType, Description] = (
    weakref.WeakKeyDictionary()
)


def edition_of(function: FunctionType) -> str | None:
    """A digest that changes with anything that is compiled into the function.

    Returns None if users' code is part of it. That may extend Numba in ways that cannot be seen
    from here, so no digest would be safe.
    """
    reached = _reached([function])
    if any(_package_of(each) != PACKAGE for each in reached):
        return None
    places = {each: place for place, each in enumerate(reached)}
    graph = [(digest, [places[each] for each in callees]) for digest, callees in reached.values()]
    return digest_of(graph)


def require_unchanged(functions: Iterable[object]) -> None:
    """Refuse users' functions that have changed since this process was first to compile them."""
    roots = [each for each in map(_python_function, functions) if each is not None]
    if all(_package_of(each) == PACKAGE for each in roots):
        return
    for function, description in _reached(roots).items():
        if _as_first_compiled.setdefault(function, description) != description:
            raise InputError(
                f"A global value or a function that {function.__qualname__} uses has changed since "
                "it was compiled, and Numba would keep the old one; start Python again, or pass "
                "what varies in the game's constants."
            )


def closure_suffix(function: FunctionType) -> str:
    """A short text that differs between closures over different functions. Empty for no closure."""
    enclosed = (_python_function(cell.cell_contents) for cell in function.__closure__ or ())
    names = [(each.__module__, each.__qualname__) for each in enclosed if each is not None]
    return f"_{digest_of(names)[:12]}" if names else ""


def digest_of(description: object) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()


def _reached(roots: list[FunctionType]) -> dict[FunctionType, Description]:
    """The roots and every function that they call, directly or not, in a repeatable order."""
    reached: dict[FunctionType, Description] = {}
    waiting = list(roots)
    while waiting:
        function = waiting.pop()
        if function not in reached:
            reached[function] = _Describer(function).description()
            waiting += reached[function].callees
    return reached


class _Describer:
    """Turns the values that one function reads into plain data, and collects its callees."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function
        self._codes = list(_with_nested(function.__code__))
        self._names = sorted({name for code in self._codes for name in code.co_names})
        self._callees: list[FunctionType] = []
        self._modules: set[ModuleType] = set()

    def description(self) -> Description:
        function = self._function
        global_names = [
            instruction.argval
            for code in self._codes
            for instruction in dis.get_instructions(code)
            if instruction.opname == "LOAD_GLOBAL"
        ]
        values = (
            function.__code__,
            function.__defaults__,
            getattr(function, OPTIONS, None),
            [cell.cell_contents for cell in function.__closure__ or ()],
            [function.__globals__.get(name) for name in dict.fromkeys(global_names)],
        )
        return Description(digest_of(self._plain(values)), tuple(self._callees))

    def _plain(self, value: object) -> object:
        if isinstance(value, ModuleType):
            return self._module(value)
        if (callee := _python_function(value)) is not None:
            if _package_of(callee) in LIBRARIES:
                return callee.__module__, callee.__qualname__
            self._callees.append(callee)
            return "callee", getattr(value, "targetoptions", None)
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars
            return value.co_code, value.co_argcount, names, self._plain(value.co_consts)
        if isinstance(value, np.ndarray):
            return value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, tuple | list):
            return self._plain(type(value)), [self._plain(each) for each in value]
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        if isinstance(value, type):
            # The fields and their defaults, for a named tuple; the members, for an enumeration.
            parts = ("_fields", "_field_defaults", "__members__")
            return value, [getattr(value, part, None) for part in parts]
        return value

    def _module(self, module: ModuleType) -> object:
        """The module's attributes that the function may read, which are those that it names."""
        if module.__name__.partition(".")[0] in LIBRARIES or module in self._modules:
            return module.__name__
        self._modules.add(module)
        attributes = vars(module)
        return [(name, self._plain(attributes[name])) for name in self._names if name in attributes]


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _python_function(value: object) -> FunctionType | None:
    function = getattr(value, "py_func", value)  # Of a compiled function, ours or Numba's.
    return function if isinstance(function, FunctionType) else None


def _package_of(function: FunctionType) -> str:
    return str(function.__globals__.get("__name__")).partition(".")[0]

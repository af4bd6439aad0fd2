"""Everything that a piece of a user's code can reach, and a hash of it."""

import contextlib
import dis
import functools
import gc
import hashlib
import inspect
import io
import itertools
import logging
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator
from types import (
    CodeType,
    FunctionType,
    GeneratorType,
    MethodType,
    ModuleType,
    WrapperDescriptorType,
)
from typing import Any

import numpy as np

from ...envs.core.game import Game

PACKAGE = __name__.partition(".")[0]
MODEL_LIBRARIES = {"stable_baselines3", "sb3_contrib"}
# These keep nothing between calls that a policy's answers could depend on, but random generators.
LIBRARIES = {PACKAGE, "numpy", "scipy", "numba", "torch", "gymnasium", *MODEL_LIBRARIES}
ATOMS = (int, float, complex, str, bytes, type(None))
# A policy may use these, but they are no part of its state.
FIXTURES = (Game, ModuleType, CodeType, logging.Logger, io.IOBase, np.dtype)
FIXTURES += (type(threading.Lock()), type(threading.RLock()))
_PYTHONS_CACHES = ("__slotnames__", "_abc_impl")  # It fills these in as a class is used.
_CACHED_FUNCTION = type(functools.cache(len))
_looks = itertools.count()


def is_library(thing: type | FunctionType | ModuleType) -> bool:
    name = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", "")
    if not isinstance(name, str | None):  # The types that Cython makes have a descriptor there.
        return True
    return _is_library_module((name or "").partition(".")[0])


@functools.cache
def _is_library_module(name: str) -> bool:
    if name not in sys.stdlib_module_names:
        return name in LIBRARIES
    # A user's own file may have the name of a standard module.
    file = getattr(sys.modules.get(name), "__file__", None)
    return file is None or file.startswith((sysconfig.get_path("stdlib"), sys.base_prefix))


def is_tensor(thing: object) -> bool:
    torch = sys.modules.get("torch")  # If nobody has imported it, there are none.
    return torch is not None and isinstance(thing, torch.Tensor)


def is_trained_model(thing: object) -> bool:
    """Whether it is a Stable-Baselines3 algorithm or policy."""
    families = {kind.__module__.partition(".")[0] for kind in type(thing).__mro__}
    return not families.isdisjoint(MODEL_LIBRARIES) and hasattr(thing, "predict")


def reachable(root: object, skip: Callable[[object], bool] | None = None) -> Iterator[Any]:
    """All that can be reached from here, through users' code too, but for what is to be skipped.

    What is met again is given by its number, so it matters which of two things a name points to.
    """
    waiting, numbers, held = [root], {}, []  # Held, so that no other object can take an id.
    while waiting:
        thing = waiting.pop()
        if isinstance(thing, ATOMS):
            yield thing
        elif id(thing) in numbers:
            yield f"@{numbers[id(thing)]}"
        elif not (skip and skip(thing)):
            numbers[id(thing)] = len(held)
            held.append(thing)
            yield thing
            waiting += parts_of(thing)


def fingerprint(root: object, skip: Callable[[object], bool] | None = None) -> bytes:
    """A hash of all the data that is `reachable`."""
    digest = hashlib.blake2b()
    for thing in reachable(root, skip):
        if isinstance(thing, bytes | bytearray):
            digest.update(thing)
        elif isinstance(thing, ATOMS):
            digest.update(f"{thing!r},".encode())
        elif _is_plain_array(thing):
            digest.update(thing.tobytes())
        elif is_tensor(thing):
            digest.update(thing.detach().cpu().double().numpy().tobytes())
        elif isinstance(thing, FunctionType | type):  # A variable may come to name another.
            digest.update(thing.__qualname__.encode())
    return digest.digest()


def _is_plain_array(thing: object) -> bool:
    return isinstance(thing, np.ndarray | np.generic) and not thing.dtype.hasobject


def parts_of(thing: Any) -> list[Any]:
    """What this refers to directly."""
    if (
        isinstance(thing, (*FIXTURES, *ATOMS, bytearray))
        or _is_plain_array(thing)
        or is_tensor(thing)
    ):
        return []
    if type(thing) in (list, tuple, set, frozenset):
        return [len(thing), *thing]
    if type(thing) is dict:
        return [len(thing), *thing, *thing.values()]
    if isinstance(thing, MethodType):
        return [thing.__self__, thing.__func__]
    if isinstance(thing, FunctionType):
        return [] if is_library(thing) else [*held_by(thing), *named_by(thing)]
    if inspect.isclass(thing):
        return [value for _, value in members_of(thing)]
    if isinstance(thing, _CACHED_FUNCTION):  # A cache of answers changes none.
        return [thing.__wrapped__]
    if isinstance(thing, GeneratorType):
        return [thing.gi_frame and thing.gi_frame.f_lasti, *gc.get_referents(thing)]
    if is_trained_model(thing):  # It keeps its last distribution too, which no answer depends on.
        return [type(thing), list(getattr(thing, "policy", thing).state_dict().values())]
    return _parts_of_instance(thing)


def _parts_of_instance(thing: Any) -> list[Any]:
    """What pickling would save, and the attributes too, in case the class leaves some out."""
    attributes = [type(thing), getattr(thing, "__dict__", None)]
    try:
        reduced = thing.__reduce_ex__(4)
    except Exception:
        # Such an iterator hides its position, so each look must find it changed. From Python 3.14
        # on, every iterator of `itertools` ends up here.
        if _is_native_iterator(thing):
            return [*attributes, next(_looks)]
        return attributes + gc.get_referents(thing)
    if isinstance(reduced, str):
        return [*attributes, reduced]
    return [*attributes, *reduced[:3], *(list(items) for items in reduced[3:5] if items)]


def _is_native_iterator(thing: object) -> bool:
    """Whether an object is an iterator that is written in C, as `itertools.count` is."""
    return isinstance(getattr(type(thing), "__next__", None), WrapperDescriptorType)


def members_of(kind: type) -> list[tuple[str, Any]]:
    """The methods and class attributes that users wrote."""
    own = [vars(each) for each in kind.__mro__ if not is_library(each)]
    return [pair for each in own for pair in each.items() if pair[0] not in _PYTHONS_CACHES]


def held_by(function: FunctionType) -> Iterator[Any]:
    """Its closure, its defaults and its attributes."""
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # The cell is empty.
            yield cell.cell_contents
    yield from (function.__defaults__, function.__kwdefaults__, vars(function))


def named_by(function: FunctionType) -> Iterator[Any]:
    """The globals that it mentions, and the attributes of users' modules that it mentions."""
    return (namespace.get(name) for namespace, name in namespaces_of(function))


def namespaces_of(function: FunctionType) -> Iterator[tuple[dict[str, Any], str]]:
    """Where each of those is kept, and under which name."""
    names, global_names = _names_in(function.__code__)
    yield from ((function.__globals__, name) for name in global_names)
    named = [function.__globals__.get(name) for name in global_names]
    imported_inside = [sys.modules.get(name) for name in names]
    modules = list(filter(_is_users_module, (*named, *held_by(function), *imported_inside)))
    for namespace in map(vars, modules):
        for name in filter(namespace.__contains__, names):
            if _is_users_module(namespace[name]) and namespace[name] not in modules:
                modules.append(namespace[name])
            yield namespace, name


@functools.lru_cache(maxsize=4096)
def _names_in(outermost: CodeType) -> tuple[list[str], list[str]]:
    """All the names in this code and the functions inside it, and those that are globals."""
    codes = [outermost]
    for code in codes:
        codes += [each for each in code.co_consts if isinstance(each, CodeType)]
    steps = (step for code in codes for step in dis.get_instructions(code))
    global_names = {step.argval for step in steps if step.opname.endswith(("_GLOBAL", "LOAD_NAME"))}
    return sorted({name for code in codes for name in code.co_names}), sorted(global_names)


def _is_users_module(thing: object) -> bool:
    return isinstance(thing, ModuleType) and not is_library(thing)

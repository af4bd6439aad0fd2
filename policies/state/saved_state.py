"""Puts back the state that no copy of a policy holds: globals, closures and class attributes.

Without that, each episode would start where the last one ended. Episodes would not be independent,
and a witness would force its ratio only after whatever was played before it.
"""

import array
import contextlib
import copy
import functools
import inspect
import io
from collections import deque
from collections.abc import Callable, Iterator
from types import FunctionType, MemberDescriptorType
from typing import Any, TypeVar

import numpy as np

from .generators import is_generator
from .reachable import fingerprint, is_library, is_tensor, members_of, namespaces_of, reachable

Result = TypeVar("Result")
Undo = Callable[[], None]
MISSING = object()


class SavedState:
    """All that can be reached from `code`, as it is now. Random generators are left to run on."""

    def __init__(self, code: object) -> None:
        self._code, self._digest = code, fingerprint(code, is_generator)
        things = list(reachable(code, is_generator))
        # An iterator cannot be wound back, so whatever holds one is given a copy.
        self._iterators: dict[int, Iterator] = {}
        for thing in things:
            if isinstance(thing, Iterator) and not isinstance(thing, io.IOBase):
                with contextlib.suppress(TypeError, copy.Error):
                    self._iterators[id(thing)] = copy.deepcopy(thing)
        self._things = things  # Held, so that no other object can take an iterator's id.
        self._copies: dict[int, Iterator] = {}
        self._undos = [undo for thing in things for undo in self._undos_for(thing)]

    def changed(self) -> bool:
        return fingerprint(self._code, is_generator) != self._digest

    def restore(self) -> None:
        """Change everything back in place. `changed` then tells whether that was possible."""
        if self.changed():
            self._copies = {key: copy.deepcopy(each) for key, each in self._iterators.items()}
            for undo in self._undos:
                undo()

    def _value(self, saved: object) -> object:
        return self._copies.get(id(saved), saved)

    def _undos_for(self, thing: Any) -> Iterator[Undo]:
        if isinstance(thing, dict):
            yield self._refill(thing, list(thing.items()))
        elif isinstance(thing, list | deque | set | bytearray | array.array):
            yield self._refill(thing, list(thing))
        elif isinstance(thing, np.ndarray) and thing.flags.writeable:
            yield functools.partial(np.copyto, thing, thing.copy())
        elif is_tensor(thing):
            yield _restore_tensor(thing)
        elif isinstance(thing, FunctionType) and not is_library(thing):
            yield from (self._reassign(cell, "cell_contents") for cell in thing.__closure__ or ())
            yield from (self._rebind(*place) for place in namespaces_of(thing))
        elif inspect.isclass(thing):
            for kind in (each for each in thing.__mro__ if not is_library(each)):
                data = (name for name, _ in members_of(kind) if not name.startswith("__"))
                yield from (self._rebind_member(kind, name) for name in data if name in vars(kind))
        for name, member in members_of(type(thing)):
            if isinstance(member, MemberDescriptorType):  # One of its __slots__.
                yield self._reassign(thing, name)

    def _refill(self, container: Any, items: list) -> Undo:
        def holds_the_same() -> bool:
            if not isinstance(container, dict):
                return _same(list(container), map(self._value, items))
            saved = (self._value(part) for item in items for part in item)
            return _same([part for item in container.items() for part in item], saved)

        def undo() -> None:
            if holds_the_same():
                return
            if isinstance(container, dict):
                container.clear()
                for key, value in items:
                    container[key] = self._value(value)
            elif isinstance(container, set | deque):
                container.clear()
                refill = container.update if isinstance(container, set) else container.extend
                refill(map(self._value, items))
            else:
                del container[:]
                container.extend(map(self._value, items))

        return undo

    def _reassign(self, owner: object, name: str) -> Undo:
        try:
            saved = getattr(owner, name)
        except (AttributeError, ValueError):  # It has not been set yet.
            return lambda: None
        return lambda: object.__setattr__(owner, name, self._value(saved))

    def _rebind(self, namespace: dict[str, Any], name: str) -> Undo:
        saved = namespace.get(name, MISSING)
        if saved is MISSING:
            return lambda: namespace.pop(name, None)
        return lambda: namespace.update({name: self._value(saved)})

    def _rebind_member(self, kind: type, name: str) -> Undo:
        saved = vars(kind)[name]

        def undo() -> None:
            if vars(kind).get(name) is not self._value(saved):
                setattr(kind, name, self._value(saved))

        return undo


def _restore_tensor(tensor: Any) -> Undo:
    return functools.partial(tensor.data.copy_, tensor.detach().clone())


def _same(now: list, saved: Iterator) -> bool:
    before = list(saved)
    return len(now) == len(before) and all(a is b for a, b in zip(now, before, strict=True))


def played_afresh(
    code: object, play: Callable[[Undo], Result], *, keep_effects: bool
) -> tuple[Result, bool]:
    """Run `play`, which calls its argument before each episode, so that each starts alike.

    With `keep_effects` the code is left as one undisturbed run leaves it, since its state may be
    a log that its owner wants. Otherwise it is left as it was.

    Returns:
        What `play` returned, and whether some state carried over that could not be put back.
    """
    start = end = SavedState(code)
    if keep_effects:
        result = play(lambda: None)
        if not start.changed():
            return result, False
        end = SavedState(code)
    try:
        result = play(start.restore)
        start.restore()
        return result, start.changed()
    finally:
        end.restore()

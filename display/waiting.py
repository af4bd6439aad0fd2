"""Says that work is under way, if it has gone on for a while in silence."""

import functools
import sys
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from .formatting import printable

SILENT_SECONDS = 2.0

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Reminder:
    """Prints a line to standard error after `SILENT_SECONDS`, unless it is cancelled first.

    It has a thread of its own, because loading a library or reading a file reports no progress.
    """

    def __init__(self, text: str) -> None:
        line = printable(text)
        self._timer = threading.Timer(
            SILENT_SECONDS, lambda: print(line, file=sys.stderr, flush=True)
        )
        self._timer.daemon = True
        self._timer.start()

    def cancel(self) -> None:
        self._timer.cancel()
        self._timer.join()


def announced(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Give a public function a reminder, when it runs in a terminal and has no `progress`."""

    @functools.wraps(function)
    def with_reminder(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        is_terminal = getattr(sys.stderr, "isatty", bool)()
        if keywords.get("progress") or not is_terminal:
            return function(*arguments, **keywords)
        reminder = Reminder(f"ratiogym.{function.__name__} is working.")
        try:
            return function(*arguments, **keywords)
        finally:
            reminder.cancel()

    return with_reminder

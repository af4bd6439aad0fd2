"""Keeps count of the time that compiling takes, and tells the user why a program has paused."""

import sys
import time

# Compiling is announced once it has gone on for this long. LLVM can be silent for a further second.
NOTICE_AFTER_SECONDS = 1.0
# Compilations that are closer together than this are one pause, with one notice.
SAME_PAUSE_SECONDS = 2.0
NOTICE = "ratiogym is compiling, which takes some seconds."


class Compilations:
    """Told by Numba when it starts and ends a compilation. They nest, for a function's callees."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._depth = 0
        self._began = 0.0
        self._ended = -SAME_PAUSE_SECONDS
        self._notice_due: float | None = None

    def start(self) -> None:
        if not self._depth:
            self._began = time.monotonic()
            if self._began - self._ended >= SAME_PAUSE_SECONDS:
                self._notice_due = self._began + NOTICE_AFTER_SECONDS
        self._depth += 1

    def end(self) -> None:
        self._depth -= 1
        if not self._depth:
            self._ended = time.monotonic()
            self.seconds += self._ended - self._began

    def announce_if_long(self) -> None:
        if self._notice_due is not None and time.monotonic() >= self._notice_due:
            self._notice_due = None
            if sys.stderr:  # A program without a console has none.
                print(NOTICE, file=sys.stderr, flush=True)


compilations = Compilations()


def working_time() -> float:
    """A clock that stands still during compilation, so that a first run gets its whole budget."""
    return time.monotonic() - compilations.seconds

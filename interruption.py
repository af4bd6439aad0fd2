"""Turns Ctrl-C and SIGTERM into KeyboardInterrupt, at a moment when that does no harm."""

import _thread
import contextlib
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from types import FrameType

# Compiled code calls back into these. An error that is raised there is lost, or crashes Python.
FRAGILE_MODULES = ("numba.core.serialize", "llvmlite.")
RETRY_SECONDS = 0.01


def interrupt(number: int, frame: FrameType | None) -> None:
    """A signal handler that raises KeyboardInterrupt, now or as soon as that is safe."""
    modules = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
    if not any(module.startswith(FRAGILE_MODULES) for module in modules):
        raise KeyboardInterrupt
    threading.Timer(RETRY_SECONDS, _thread.interrupt_main, [number]).start()


@contextlib.contextmanager
def handled_by(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    """Send Ctrl-C and SIGTERM to `handler` for a while. Only the main thread can receive them."""
    with contextlib.ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                undo.callback(signal.signal, number, signal.signal(number, handler))
        yield


class Interruption:
    """Holds Ctrl-C and SIGTERM back until the work can be saved, for at most `seconds`."""

    def __init__(self, seconds: float) -> None:
        self._asked = False
        self._countdown = threading.Timer(seconds, _thread.interrupt_main)

    def take_over(self) -> bool:
        """Whether a stop was asked for. If so, the caller must save and raise KeyboardInterrupt."""
        if not self._asked:
            return False
        self._countdown.cancel()
        return True

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        """A signal raises KeyboardInterrupt by the end of this, and a second one at once."""
        with handled_by(self._handle):
            try:
                yield
            finally:
                if self.take_over() and self._countdown.is_alive():
                    self._countdown.join()
        if self._asked:
            raise KeyboardInterrupt

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self._asked:
            interrupt(number, frame)
        else:
            self._asked = True
            self._countdown.start()

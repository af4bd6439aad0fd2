"""Ctrl-C and SIGTERM stop any command within seconds.

Both raise KeyboardInterrupt, so that the command can save and tidy up. But Python acts on a signal
only between its own steps, and a solver or a compiled loop may not return for minutes. So the
signal also goes to a watchdog, which ends the command after a short grace. The watchdog is a
process, since compiled code that holds the interpreter stops threads too.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from types import FrameType
from typing import IO

from ..interruption import handled_by, interrupt
from . import watchdog

STOPPED = 130  # The exit status.
GRACE_SECONDS = 4.0  # Training waits half of this for a good moment to save.
EXIT_SECONDS = 1.0  # A command that has not exited so long after its grace is killed.


@contextlib.contextmanager
def stoppable() -> Iterator[None]:
    """After Ctrl-C or SIGTERM, the code inside this soon ends in an exit with status `STOPPED`."""
    signalled = False

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal signalled
        signalled = True
        interrupt(number, frame)

    try:
        with contextlib.ExitStack() as undo:
            with contextlib.suppress(OSError):  # The system may allow no further process.
                undo.enter_context(_watched())
            undo.enter_context(handled_by(handle))
            yield
    except BaseException as error:
        # Compiled code may have turned the KeyboardInterrupt into another error.
        if not signalled and not isinstance(error, KeyboardInterrupt):
            raise
        sys.exit(STOPPED)


@contextlib.contextmanager
def _watched() -> Iterator[None]:
    gets_signals = threading.current_thread() is threading.main_thread()
    # In a frozen application, `sys.executable` is the application.
    if not gets_signals or os.name != "posix" or hasattr(sys, "frozen"):
        yield
        return
    arguments = map(str, (os.getpid(), GRACE_SECONDS, EXIT_SECONDS))
    with subprocess.Popen(
        [sys.executable, "-I", "-S", watchdog.__file__, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,  # Out of Ctrl-C's reach.
    ) as process:
        assert process.stdin and process.stdout
        listener = threading.Thread(target=_exit_when_told, args=(process.stdout,), daemon=True)
        listener.start()
        os.set_blocking(process.stdin.fileno(), False)
        earlier = signal.set_wakeup_fd(process.stdin.fileno())
        os.register_at_fork(after_in_child=lambda: _disarm_fork(process))
        try:
            yield
        finally:
            signal.set_wakeup_fd(earlier)
            process.kill()
            listener.join()


def _exit_when_told(orders: IO[bytes]) -> None:
    if orders.read(1):
        os._exit(STOPPED)


def _disarm_fork(watching: subprocess.Popen[bytes]) -> None:
    """A user's code may fork workers and terminate them, which must not stop the command."""
    if watching.returncode is None:  # A hook for forks cannot be removed when the command ends.
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)

"""The program that ends a command which does not answer Ctrl-C or SIGTERM. See `stopping.py`.

Usage: watchdog.py PID GRACE_SECONDS EXIT_SECONDS
Standard input has a byte for each signal that the command gets.
"""

import contextlib
import os
import signal
import sys
import threading
import time

SHOW_CURSOR = "\x1b[?25h\n"  # A progress bar hides it.


def watch(command: int, grace_seconds: float, exit_seconds: float) -> None:
    countdown = threading.Timer(grace_seconds, _end, [command, exit_seconds])
    countdown.daemon = True
    while numbers := os.read(0, 64):  # The input ends when the command does.
        if {signal.SIGINT, signal.SIGTERM} & set(numbers) and countdown.ident is None:
            countdown.start()


def _end(command: int, exit_seconds: float) -> None:
    with contextlib.suppress(OSError):
        print(f"{SHOW_CURSOR if os.isatty(2) else ''}Stopped.", file=sys.stderr, flush=True)
    os.write(1, b"!")  # A thread of the command then exits, unless the interpreter is held.
    time.sleep(exit_seconds)
    if os.getppid() == command:
        os.kill(command, signal.SIGKILL)


if __name__ == "__main__":
    watch(int(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3]))

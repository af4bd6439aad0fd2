"""Standard output is for results. Progress and notes go to standard error."""

import contextlib
import json
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from ..display.formatting import printable
from ..display.waiting import Reminder
from ..errors import InputError, fault_in_users_code

LOG_EVERY_SECONDS = 10.0  # Where standard error is no terminal.


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def emit(document: Any, as_json: bool, text: Callable[[Any], object]) -> None:
    print(json.dumps(document, allow_nan=False) if as_json else text(document), flush=True)


@contextlib.contextmanager
def working(title: str) -> Iterator["Display"]:
    """Shows progress, and keeps whatever users' code prints out of the results."""
    display = Display(title)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield display
    except (Exception, SystemExit) as error:  # A policy that exits must not look like a success.
        if not isinstance(error, InputError) and (fault := fault_in_users_code(error)):
            raise InputError(f"Your code failed at {fault}") from error
        raise
    finally:
        display.close()


class Display:
    """A progress bar on a terminal, or else a new line now and then. Quick work shows nothing."""

    def __init__(self, title: str) -> None:
        self._title, self._bar, self._task = printable(title), None, None
        self._logged: set[str] = set()
        self._due = time.monotonic() + (1 if sys.stderr.isatty() else LOG_EVERY_SECONDS)
        self._reminder = Reminder(f"{title}: working")

    def say(self, remark: str) -> None:
        self.count(0, None, remark)

    def count(self, done: int, total: int | None, remark: str) -> None:
        if time.monotonic() < self._due:
            return
        if not sys.stderr.isatty():
            counted = f"{min(done, total):,} of {total:,}" if total else ""
            line = f"{self._title}: {', '.join(filter(None, [counted, remark]))}"
            if line not in self._logged:
                self._logged.add(line)
                self._due = time.monotonic() + LOG_EVERY_SECONDS
                note(line)
            return
        if self._bar is None or self._task is None:
            self._reminder.cancel()
            from rich import progress
            from rich.console import Console

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(24),
                progress.TaskProgressColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.fields[remark]}", markup=False),
                console=Console(stderr=True),
                transient=True,
            )
            self._task = self._bar.add_task(self._title, total=total, remark="")
            self._bar.start()
        self._due = time.monotonic() + 0.1
        self._bar.update(self._task, completed=done, total=total, remark=printable(remark))

    def close(self) -> None:
        self._reminder.cancel()
        if self._bar:
            self._bar.stop()

"""Where the `ratiogym` process starts and ends."""

import io
import os
import sys
import threading
from collections.abc import Sequence

from ..errors import InputError
from .commands import app
from .stopping import STOPPED, stoppable
from .terminal import note


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):  # A file's name may hold any character.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with stoppable():
            app(arguments, prog_name="ratiogym")
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)
    except SystemExit as end:
        owns_process = arguments is None
        if end.code == STOPPED and owns_process and threading.active_count() > 1:
            os._exit(STOPPED)  # Python's own exit would wait for those threads' work.
        raise

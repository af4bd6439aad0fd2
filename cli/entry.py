"""Where the `ratiogym` process starts and ends."""

import io
import sys
from collections.abc import Sequence

from ..errors import InputError
from .commands import app
from .terminal import note


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):  # A file's name may hold any character.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(arguments, prog_name="ratiogym")
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)

"""A file that holds one JSON document, such as a table of costs."""

import json
import os

from .io.lines import text_blocks
from .io.source import open_source

MAX_CHARACTERS = 2**26


def read_json(path: str | os.PathLike) -> object:
    """The document's value. The file may be compressed, and in any encoding that a trace may."""
    with open_source(path, takes_json=True) as source:
        parts, size = [], 0
        for block in text_blocks(source):
            parts.append(block.text)
            size += len(block.text)
            if size > MAX_CHARACTERS:
                raise source.error(f"holds more than the limit of {MAX_CHARACTERS // 2**20} MiB")
        try:
            return json.loads("".join(parts))
        except json.JSONDecodeError as error:
            where = f"line {error.lineno}, column {error.colno}"
            raise source.error(f"is not valid JSON at {where}: {error.msg.lower()}") from None
        except (RecursionError, ValueError):
            raise source.error("is nested too deeply, or has too long a number") from None

"""Writes a certificate to a file, and reads it back. See docs/formats.md."""

import json
import os
from pathlib import Path

from ...envs.core.game import Game
from ...envs.core.task_system import CoveringSystem
from ...errors import InputError
from ...files import write_atomically
from . import verify
from .document import FORMAT, KIND, Document, has_rules_for, long_numbers

MAX_BYTES = 2**30  # Format 1 allowed this much.


def require_new(path: str | os.PathLike) -> None:
    """Before the work, so that none of it is lost."""
    if os.path.lexists(path):
        raise InputError(f"{path} already exists; choose another name for the certificate.")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise InputError(f"The folder for the certificate {path} does not exist.")


def require_size(game: Game) -> None:
    """Before the work: the verifier would reject the certificate of a larger game."""
    system = game.task_system if has_rules_for(game) else None
    size = max(system.size, game.alphabet) if isinstance(system, CoveringSystem) else 0
    if size > verify.MAX_SIZE:
        raise InputError(
            f"A certificate covers at most {verify.MAX_SIZE:,} pages, points or slots, not "
            f"{size:,}; certify this game without saving."
        )


def encoded(document: Document) -> bytes:
    with long_numbers():
        text = json.dumps(document, default=str, allow_nan=False, separators=(",", ":"))
    if len(text) > verify.MAX_BYTES:
        limit = verify.MAX_BYTES // 2**20
        raise InputError(f"The certificate would be over the limit of {limit} MiB.")
    return text.encode()


def decoded(content: bytes) -> Document:
    with long_numbers():
        return json.loads(content, object_pairs_hook=verify.unique)


def save(document: Document, path: str | os.PathLike) -> None:
    content = encoded(document)
    require_new(path)
    try:
        write_atomically(Path(path), content)
    except OSError as error:
        raise InputError(f"Cannot write the certificate {path}: {error.strerror}.") from None


def load(path: str | os.PathLike) -> Document:
    try:
        if os.path.getsize(path) > MAX_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_BYTES // 2**20} MiB.")
        document = decoded(Path(path).read_bytes())
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read the certificate {path}: {error.strerror}.") from None
    except (ValueError, RecursionError, verify.Rejected) as error:
        raise InputError(f"{path} is no certificate, or is damaged: {error}.") from None
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise InputError(f"{path} is no ratiogym certificate.")
    if document.get("format") not in range(1, FORMAT + 1):
        raise InputError(f"{path} has format {document.get('format')}; it needs a later ratiogym.")
    if not isinstance(document.get("problem"), str) or not isinstance(
        document.get("parameters"), dict
    ):
        raise InputError(f"The certificate {path} is damaged: it names no problem.")
    return document

"""Keeps files whole: no reader sees half of one, no second writer gets in, and a change shows."""

import contextlib
import errno
import hashlib
import json
import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO

from .errors import InputError

PARTIAL = ".????????????????.partial"  # Matches the temporary files, which only a kill leaves.
WAITS_FOR_READERS = (0.01, 0.03, 0.1, 0.3, 0.6)  # In seconds.
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)  # From some network file systems.


class HeldOpen(PermissionError):
    """A file cannot be replaced, as on Windows while another program has that file open."""


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's failure to write, as on a full disk, into a sentence about `path`."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        remedy = "; free some space and try again" if is_full else ""
        raise InputError(f"Cannot write {path}: {error.strerror}{remedy}.") from error


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def json_bytes(data: object) -> bytes:
    return json.dumps(data, indent=1, allow_nan=False).encode()


def write_json(path: Path, data: object) -> None:
    with writing(path):
        write_atomically(path, json_bytes(data))


def write_atomically(path: Path, content: bytes, scratch: Path | None = None) -> None:
    """Write a temporary file, then rename it to `path`.

    Args:
        path: The file to create or replace. A replaced file keeps its permissions.
        content: The whole of its new content.
        scratch: The folder for the temporary file, on the same file system; by default, that of
            `path`. The file is hidden, and stays behind only if the process is killed.

    Raises:
        OSError: If the file cannot be written, in which case `path` is as it was.
    """
    write_together({path: content}, scratch)


def write_together(contents: Mapping[Path, bytes], scratch: Path | None = None) -> None:
    """`write_atomically` for several files, of which a full disk changes none.

    All are written before the first is renamed, and they are renamed in the order given.
    """
    # Not `tempfile`, whose files only their owner can read.
    partials = {
        path: (scratch or path.parent) / f".{secrets.token_hex(8)}.partial" for path in contents
    }
    try:
        for path, partial in partials.items():
            with open(partial, "xb") as file:
                with contextlib.suppress(OSError):  # A new file, or a disk without permissions.
                    shutil.copymode(path, partial)
                file.write(contents[path])
                file.flush()
                os.fsync(file.fileno())
        for path, partial in partials.items():
            _replace(partial, path)
    finally:
        for partial in partials.values():
            partial.unlink(missing_ok=True)


def _replace(partial: Path, path: Path) -> None:
    for seconds in WAITS_FOR_READERS:
        with contextlib.suppress(PermissionError):
            return os.replace(partial, path)
        time.sleep(seconds)
    try:
        os.replace(partial, path)
    except PermissionError as error:
        reason = f"{error.strerror}, perhaps because another program has {path.name} open"
        raise HeldOpen(error.errno, reason) from None


@contextlib.contextmanager
def locked(path: Path, refusal: str) -> Iterator[None]:
    """Hold the lock file `path`, which the system frees however this process ends.

    The holder may delete the file, as its last act.

    Raises:
        InputError: With the sentence `refusal`, if another process or thread holds the lock. Also
            if the file cannot be created.
    """
    with writing(path.parent):
        file = path.open("ab")
    with file:
        with writing(path.parent):
            if not _acquire(file, path):
                raise InputError(refusal)
        yield


def _acquire(file: IO[bytes], path: Path) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder may have deleted the file since it was opened.
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except (BlockingIOError, PermissionError, FileNotFoundError):
        return False
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
        return True

"""Keeps machine code on disk, in place of Numba's own cache.

Numba's own serves old code after a change to another file, and fails on a damaged file or a full
disk. Here each function and signature has one file, which begins with a digest of its content and
of all that was compiled into it. A file whose digest is wrong, for either reason, is made again.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
from pathlib import Path
from types import FunctionType

import numba
import numpy as np
from numba.core import serialize, types
from numba.core.caching import FunctionCache
from numba.core.compiler import CompileResult
from numba.core.cpu import CPUContext

from ..files import write_atomically
from .dependencies import digest_of, edition_of

DIGEST_BYTES = hashlib.sha256().digest_size

Signature = tuple[types.Type, ...]


class CheckedCache(FunctionCache):
    """The cache of one function, compiled with `options`. Numba still chooses its folder."""

    def __init__(self, function: FunctionType, options: object) -> None:
        super().__init__(function)
        self._function = function
        self._options = options
        full_name = function.__module__, function.__qualname__
        self._stem = f"{function.__name__}-{digest_of(full_name)[:12]}"

    @functools.cached_property
    def _edition(self) -> str | None:
        """Worked out at the first call, when all the function's globals have been defined."""
        return edition_of(self._function)

    def load_overload(self, sig: Signature, target_context: CPUContext) -> CompileResult | None:
        target_context.refresh()
        if self._edition is None:
            return None
        try:
            stored = self._path(sig, target_context).read_bytes()
        except OSError:
            return None
        digest, content = stored[:DIGEST_BYTES], stored[DIGEST_BYTES:]
        if digest != self._digest(sig, content):
            return None
        try:
            reduced = pickle.loads(content)
        except (ImportError, AttributeError):  # It names a class that has moved.
            return None
        return self._impl.rebuild(target_context, reduced)

    def save_overload(self, sig: Signature, data: CompileResult) -> None:
        if self._edition is None or not self._impl.check_cachable(data):
            return
        content = serialize.dumps(self._impl.reduce(data))
        with contextlib.suppress(OSError):  # On a full disk, the next process compiles again.
            self._impl.locator.ensure_cache_path()
            path = self._path(sig, data.target_context)
            write_atomically(path, self._digest(sig, content) + content)

    def has_files(self) -> bool:
        """Whether the function has been compiled here before, for any signature and edition."""
        return any(Path(self.cache_path).glob(f"{self._stem}-*.nbc"))

    def _path(self, signature: Signature, context: CPUContext) -> Path:
        """The name leaves the edition out, so that new code replaces the old."""
        machine = context.codegen().magic_tuple(), sys.implementation.cache_tag
        return Path(self.cache_path, f"{self._stem}-{digest_of((signature, machine))[:16]}.nbc")

    def _digest(self, signature: Signature, content: bytes) -> bytes:
        versions = numba.__version__, np.__version__
        source = self._edition, self._options, list(map(_with_fields, signature)), versions
        return hashlib.sha256(digest_of(source).encode() + content).digest()


def _with_fields(kind: types.Type) -> object:
    """A type's name leaves out the order of a named tuple's fields, which the code relies on."""
    if isinstance(kind, types.NamedTuple | types.NamedUniTuple | types.Tuple | types.UniTuple):
        return kind, getattr(kind, "fields", None), list(map(_with_fields, kind.types))
    return kind

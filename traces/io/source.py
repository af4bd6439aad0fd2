"""The one place where a file is opened."""

import io
import itertools
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import BinaryIO, cast

from ...errors import InputError
from .. import limits
from . import compression
from .compression import UNPACK_ERRORS, compression_of, unpack

STANDARD_INPUT = "-"
SKIP_EMPTY_ADVICE = "; --skip-empty leaves out such rows"

_UNSUPPORTED = {
    "a zip archive or a workbook": rb"PK\x03\x04",
    "an Excel workbook": rb"\xd0\xcf\x11\xe0\xa1\xb1",
    "a tar archive": rb"(?s).{257}ustar(\x00|  \x00)",
    "a web page or XML": rb"(?i)\s*<(!doctype|html|\?xml)",
    "a Git LFS pointer": rb"version https://git-lfs",
}
_DOCUMENTS = {"a JSON document": rb'(\xef\xbb\xbf)?\s*+(\[[\s\[]*+\{|\{[ \r]*+\n)\s*+"'}
_RECORDS = {"a Parquet file": rb"PAR1\x15", "JSON": rb'\s*\{\s*"'}


class Source:
    """An open file's unpacked bytes, and notes on how they were read.

    The bytes pass only once, so a pipe will do. `head` holds the first chunk, to tell formats by.
    """

    def __init__(self, path: Path | None, file: BufferedReader, refused: dict[str, bytes]) -> None:
        """With no path, the file is standard input. `refused` has each kind's first bytes."""
        self.path = path or Path("standard input")
        self.notes: list[str] = []
        self.remarks: list[str] = []
        self.row_name = "Line"
        self._subject = f"The file {path}" if path else "Standard input"
        self._file = file
        self._file_bytes = os.fstat(file.fileno()).st_size if path else 0
        self._compression = compression_of(file.peek(16))
        if self._compression:
            self.note(self._compression)
        self._check_size(self._file_bytes)
        rest = self._unpack(file, look_ahead=True)
        self.head = next(rest, b"")
        self.chunks: Iterator[bytes] = itertools.chain([self.head], rest)
        if not self.head:
            raise self.error("is empty")
        self.is_all_in_head = len(self.head) < compression.CHUNK_BYTES
        for kind, magic in refused.items():
            if re.match(magic, self.head):
                raise self.error(f"is {kind}; give the data itself, as plain text or CSV")

    def note(self, remark: str) -> None:
        if remark not in self.notes:
            self.notes.append(remark)

    def remark(self, sentence: str) -> None:
        """A whole sentence, to follow the summary."""
        if sentence not in self.remarks:
            self.remarks.append(sentence)

    def summary(self, content: str) -> str:
        read = f"Read {content} from {self.path.name} ({'; '.join(self.notes)})."
        return " ".join([read, *self.remarks])

    def share_read(self) -> float:
        """How much of the file has been read, or 1 if that cannot be told."""
        return max(1, self._file.tell()) / self._file_bytes if self._file_bytes else 1.0

    def seekable(self) -> BinaryIO:
        """The content in the place of `chunks`, for a format that is not read from its start."""
        if self._file_bytes and not self._compression:
            return self._file
        return io.BytesIO(b"".join(self.chunks))

    def error(self, predicate: str, line: int | None = None) -> InputError:
        """A sentence whose subject is the file, or one of its lines."""
        subject = self._subject if line is None else f"{self.row_name} {line} of {self.path}"
        return InputError(f"{subject} {predicate}.")

    def wrong_cell(self, cell: str, wanted: str, line: int) -> InputError:
        """The error for a cell that holds something other than `wanted`, or nothing."""
        found = quoted(cell) if cell else "an empty cell"
        advice = "" if cell else SKIP_EMPTY_ADVICE
        return self.error(f"has {found} where {wanted} should be{advice}", line)

    def _unpack(self, file: BufferedReader, look_ahead: bool) -> Iterator[bytes]:
        size = 0
        try:
            for chunk in unpack(file, self._compression):
                size += len(chunk)
                self._check_size(size)
                if look_ahead and self._file_bytes and size > limits.EXPANSION * file.tell():
                    look_ahead = False
                    self._check_unpacked_size()
                yield chunk
        except UNPACK_ERRORS as error:
            if not self._compression:
                raise self.error(f"cannot be read past byte {size}: {error}") from error
            fault = "cut short" if isinstance(error, EOFError) else "damaged"
            place = f" near byte {file.tell()}" if file.seekable() else ""
            raise self.error(f"is a {self._compression} archive that is {fault}{place}") from error

    def _check_unpacked_size(self) -> None:
        """Unpack the whole file without parsing it, to refuse an oversized one much sooner."""
        with self.path.open("rb") as file:
            for _ in self._unpack(file, look_ahead=False):
                pass

    def _check_size(self, size: int) -> None:
        if size > limits.FILE_BYTES:
            raise self.error(f"holds more than the limit of {limits.FILE_BYTES // 2**30} GiB")
        if self._file_bytes and size > max(
            limits.UNPACKED_BYTES, limits.EXPANSION * self._file_bytes
        ):
            raise self.error(
                f"unpacks past the limit of {limits.UNPACKED_BYTES // 2**20} MiB and "
                f"{limits.EXPANSION} times its size; if that is intended, decompress it first"
            )


@contextmanager
def open_source(
    path: str | os.PathLike, takes_records: bool = False, takes_json: bool = False
) -> Iterator[Source]:
    """`takes_records` admits JSON lines and Parquet, and `takes_json` a whole JSON document."""
    refused = dict(_UNSUPPORTED)
    if not takes_json:
        refused |= _DOCUMENTS if takes_records else _DOCUMENTS | _RECORDS
    if os.fspath(path) == STANDARD_INPUT and not isinstance(path, Path):
        if not hasattr(sys.stdin, "buffer") or sys.stdin.isatty():
            raise InputError("The file - is standard input, but nothing is piped into it.")
        yield Source(None, cast(BufferedReader, sys.stdin.buffer), refused)
        return
    path = Path(os.path.expanduser(path))
    if os.path.isdir(path):
        raise InputError(f"{path} is a directory; name a file in it.")
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"The file {path} does not exist.") from None
    except OSError as error:
        raise InputError(f"The file {path} cannot be opened: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be the name of a file.") from None
    with file:
        yield Source(path, file, refused)


def quoted(text: str) -> str:
    """A piece of a file, made short and printable for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")

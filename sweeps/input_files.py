"""Finds and hashes the files that a job reads.

Each job runs in a folder of its own, perhaps on another computer, and gets copies of its files
there. A file's alias is its path in that folder.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..agents.run_folder import CHECKPOINT, DESCRIPTION
from ..errors import InputError
from ..files import sha256_of
from .store import LOCK


class InputFiles:
    """A sweep's input files, named from the sweep file's folder. Each is hashed once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.by_digest: dict[str, Path] = {}
        self._digests: dict[Path, str] = {}

    def path(self, written: str) -> Path:
        return self.folder / os.path.expanduser(written)

    def digest(self, path: Path) -> str:
        if path not in self._digests:
            try:
                self._digests[path] = sha256_of(path)
            except OSError as error:
                raise InputError(f"Cannot read {path}: {error.strerror}.") from None
            self.by_digest[self._digests[path]] = path
        return self._digests[path]


@dataclass
class JobFiles:
    """Collects one job's files. The fields are those of `Job`."""

    inputs: InputFiles
    files: dict[str, str] = field(default_factory=dict)
    spellings: dict[str, str] = field(default_factory=dict)
    runs_code: bool = False

    def copy(self) -> "JobFiles":
        return JobFiles(self.inputs, dict(self.files), dict(self.spellings), self.runs_code)

    def add_file(self, written: str) -> str:
        if os.path.isdir(self.inputs.path(written)):
            raise InputError(f"{written} is a folder; name a file in it.")
        return self.add(written)

    def add(self, written: str) -> str:
        """Add a file or a folder, given as the sweep file spells it, and return its alias."""
        path, alias = self.inputs.path(written), _alias(written)
        if not (os.path.isfile(path) or os.path.isdir(path)):
            raise InputError(
                f"There is no file {written!r}; paths start from {self.inputs.folder}."
            )
        for file in _files_in(path) if path.is_dir() else [path]:
            self.files[Path(alias, file.relative_to(path)).as_posix()] = self.inputs.digest(file)
        if alias != written:
            self.spellings[alias] = written
        return alias


def _alias(written: str) -> str:
    """A path that cannot lead out of the job's folder."""
    path = Path(os.path.expanduser(written))
    if not path.anchor and ".." not in path.parts:
        return written
    renamed = {"..": "__up__", path.anchor: f"__root{''.join(filter(str.isalnum, path.anchor))}__"}
    return "/".join(renamed.get(part, part) for part in path.parts)


def _files_in(folder: Path) -> Iterator[Path]:
    """Skips caches, reports and sweeps' output: a change in them would rerun finished jobs."""
    if (folder / DESCRIPTION).is_file() and (folder / CHECKPOINT).is_file():
        yield from (folder / DESCRIPTION, folder / CHECKPOINT)
        return
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.name == "__pycache__":
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink() and not (path / LOCK).exists():
            yield from _files_in(path)

"""One writer at a time for the folder of a run, or of the demo. Readers take no lock."""

import contextlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from ..errors import InputError
from ..files import PARTIAL, locked, writing
from .run_folder import CHECKPOINT, METRICS

LOCK = ".train-lock"


@contextlib.contextmanager
def held(folder: Path) -> Iterator[Path]:
    """Be the only writer of an existing folder, and clear away what a killed writer left."""
    refusal = f"Another training is writing to {folder}; wait for that one to end, or stop it."
    with locked(folder / LOCK, refusal):
        try:
            with writing(folder):
                for partial in folder.glob(PARTIAL):
                    partial.unlink()
            yield folder
        finally:
            with contextlib.suppress(OSError):  # Windows deletes no open file.
                (folder / LOCK).unlink()


@contextlib.contextmanager
def new_folder(out: str | os.PathLike | None, name: str) -> Iterator[Path]:
    """Hold the unused folder `out`, or else the next free runs/NAME-NUMBER.

    The folders that are created for this are removed again if nothing is written in them.
    """
    place = Path("runs") if out is None else Path(out)
    created = [each for each in (place, *place.parents) if not os.path.exists(each)]
    try:
        with writing(place):
            if out is None:
                folder = _create_next_free(place, name)
                created.insert(0, folder)
            else:
                folder = place
                _refuse_if_used(folder)
                folder.mkdir(parents=True, exist_ok=True)
        with held(folder):
            _refuse_if_used(folder)  # Another writer may have come and gone meanwhile.
            yield folder
    finally:
        for each in created:
            with contextlib.suppress(OSError):
                each.rmdir()


def _create_next_free(parent: Path, name: str) -> Path:
    parent.mkdir(exist_ok=True)
    numbers = itertools.count(1)
    while True:
        folder = parent / f"{name}-{next(numbers)}"
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            return folder


def _refuse_if_used(folder: Path) -> None:
    if not folder.exists():
        return
    # A writer that is killed before its first save is complete leaves these, and no run.
    leftovers = (LOCK, PARTIAL, CHECKPOINT, METRICS) if (folder / LOCK).exists() else ()
    if not folder.is_dir() or not all(any(map(file.match, leftovers)) for file in folder.iterdir()):
        raise InputError(
            f"{folder} already exists and is not empty; "
            "choose another folder, or continue a run there with --resume."
        )

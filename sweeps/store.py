"""A sweep's output folder. Whatever appears in it under its final name is whole."""

import contextlib
import json
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath

from .. import __version__
from ..errors import InputError
from ..files import locked, write_atomically, writing
from .jobs import Data, Job

FORMAT = 1
LOCK, SCRATCH, JOBS, RUNS = ".sweep-lock", ".scratch", "jobs", "runs"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self.scratch = folder, folder / SCRATCH

    def result(self, job: Job) -> Data | None:
        """None if the job has yet to run, or if what it left is damaged or gone."""
        path = self.folder / JOBS / f"{job.id}.json"
        try:
            record = json.loads(path.read_bytes())
            version, result = record["format"], record["result"]
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None
        if version != FORMAT:
            raise InputError(f"{path} has format {version}; it needs a later ratiogym.")
        lost_run = job.leaves_files and not (self.folder / RUNS / job.id).is_dir()
        return result if isinstance(result, dict) and not lost_run else None

    def save(self, job: Job, result: Data, run: Mapping[str, bytes] | None) -> None:
        """The record comes last, because it is what marks the job as finished."""
        if run is not None:
            draft, final = self.scratch / job.id, self.folder / RUNS / job.id
            with writing(final):
                draft.mkdir()
                for name, content in run.items():
                    # A worker chose the name, so it must not lead out of the folder.
                    parts = [part for part in PurePosixPath(name).parts if part not in ("/", "..")]
                    path = draft.joinpath(*(Path(part).name for part in parts))
                    path.parent.mkdir(parents=True, exist_ok=True)
                    write_atomically(path, content)
                final.parent.mkdir(exist_ok=True)
                shutil.rmtree(final, ignore_errors=True)
                draft.rename(final)
        record = {"format": FORMAT, "ratiogym": __version__, **job.description()}
        files = {job.as_written(alias): digest for alias, digest in job.files.items()}
        record |= {"files": files, "result": result}
        self.write(f"{JOBS}/{job.id}.json", json.dumps(record, allow_nan=False).encode())

    def write(self, name: str, content: bytes) -> None:
        path = self.folder / name
        with writing(path):
            path.parent.mkdir(exist_ok=True)
            # The next sweep empties the scratch folder, so a kill leaves nothing for good.
            write_atomically(path, content, self.scratch)


@contextlib.contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """Holds the folder for one sweep. The system frees the lock however that sweep ends."""
    store = Store(folder)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.glob("[!.]*")) and not (folder / LOCK).exists():
            raise InputError(f"{folder} holds files that no sweep made; choose another with --out.")
    with locked(folder / LOCK, f"Another sweep is running in {folder}; wait, or use --out."):
        with writing(folder):
            shutil.rmtree(store.scratch, ignore_errors=True)  # Left by a sweep that was killed.
            store.scratch.mkdir(exist_ok=True)
        try:
            yield store
        finally:
            shutil.rmtree(store.scratch, ignore_errors=True)

"""The program in which jobs run: a line of JSON comes in for each, and a line goes out."""

import ctypes
import json
import os
import queue
import random
import signal
import sys
import threading
import traceback
from pathlib import Path
from typing import IO

import numpy as np

from ... import api
from ...agents.run_folder import CERTIFICATE
from ...errors import InputError
from ...files import write_json
from ...policies.adapters.importing import imported_module
from ..jobs import BENCH, Data, Job, map_text
from .process_pool import RUN_FOLDER

PR_SET_PDEATHSIG = 1


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    # Users' code must not read the requests or print into the replies.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, lines), daemon=True).start()
    if sys.platform == "linux":  # `_listen` cannot act while compiled code holds the interpreter.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
    while True:
        folder, job = json.loads(lines.get())
        reply = _reply(Job.from_json(job), Path(folder))
        sys.stdout.flush()
        print(json.dumps(reply), file=replies, flush=True)


def _listen(requests: IO[str], lines: "queue.SimpleQueue[str]") -> None:
    for line in requests:
        lines.put(line)
    os._exit(0)  # The parent is gone, so nobody wants the result.


def _reply(job: Job, folder: Path) -> Data:
    def without_folder(text: str) -> str:
        return text.replace(f"{folder}{os.sep}", "").replace(str(folder), ".")

    os.chdir(folder)
    try:
        reply = {"result": json.loads(json.dumps(_result(job), allow_nan=False))}
        for file in Path(RUN_FOLDER).glob("*.json") if job.command == "train" else ():
            if file.name != CERTIFICATE:  # It names no path, and may be large.
                write_json(file, map_text(without_folder, json.loads(file.read_bytes())))
    except (Exception, SystemExit) as error:
        reply = {"error": _explained(error, folder)}
    finally:
        os.chdir(folder.parent)
    return map_text(without_folder, reply)


def _result(job: Job) -> Data:
    seed = job.seed or 0
    # A user's policy that draws from the global generators repeats too.
    random.seed(seed)
    np.random.seed(seed % 2**32)
    source, _, problem = job.problem.rpartition(":")
    if source:
        imported_module(source)
    if job.command == BENCH:
        from ...suites.job import run_job

        task, learner = job.arguments["task"], job.arguments["learner"]
        return run_job(task, learner, job.policy, seed, Path(RUN_FOLDER))
    if job.command == "evaluate":
        return api.evaluate(problem, job.policy, seed=seed, **job.arguments).as_dict()
    if job.command == "train":
        from ...api.training import train

        return train(problem, seed=seed, out=RUN_FOLDER, **job.arguments).results or {}
    arguments = dict(job.arguments)
    if arguments.pop("save", False):
        os.mkdir(RUN_FOLDER)
        arguments["save"] = Path(RUN_FOLDER, CERTIFICATE)
    if job.command == "certify":
        return api.certify(problem, job.policy, seed=seed, **arguments).as_dict()
    return api.solve(problem, **arguments).as_dict()


def _explained(error: BaseException, folder: Path) -> str:
    """One line, which points into the user's code if that was at fault."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    if own := [frame for frame in frames if Path(frame.filename).is_relative_to(folder)]:
        text += f" ({Path(own[-1].filename).name}, line {own[-1].lineno})"
    return " ".join(text.split())


if __name__ == "__main__":
    serve()

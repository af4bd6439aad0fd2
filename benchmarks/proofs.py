"""`certify` beside a released version: `python benchmarks/proofs.py [COMMIT]`.

It needs a git checkout, from which it takes the released code. Each case runs in a process of its
own. A small proof first loads the libraries and the compiled rules, and then `certify` alone is
timed. That is by the clock, since it may use two cores, so keep the machine quiet.
"""

import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ratiogym

FIRST_RELEASE = "62c97e8"
CHECKOUT = Path(__file__).resolve().parent.parent
# A policy, k, pages, how often it is timed, and its `seconds`, of which 40 is the default.
CASES = [
    ("equitable", 4, 6, 1, 300),
    ("oldest", 4, 6, 9, 40),
    ("oldest", 5, 7, 1, 40),
    ("lru", 10, 12, 1, 40),
    ("random", 3, 5, 1, 40),
]


def oldest(obs: Any) -> int:
    """LRU, as a user would write it."""
    return int(obs[:-3].reshape(-1, 6)[:, 1].argmax())


def measure(name: str, parameters: dict[str, Any], tries: int) -> dict[str, Any]:
    """Time one case. This runs in the child, with whichever version is on its path."""
    policy, seconds, verdict = oldest if name == "oldest" else name, [], None
    for each in (policy, "random"):
        ratiogym.certify("paging", each, seconds=1, k=2, pages=3)
    for _ in range(tries):
        began = time.perf_counter()
        verdict = ratiogym.certify("paging", policy, **parameters)
        seconds.append(time.perf_counter() - began)
    assert verdict
    if verdict.upper is None:
        bounds = "no proof"
    elif verdict.exact:
        bounds = f"{verdict.upper:.5g} (exact)"
    else:  # Rounded outwards.
        bounds = f"{verdict.lower * 1e4 // 1 / 1e4:.4f} to {-(-verdict.upper * 1e4 // 1) / 1e4:.4f}"
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return {"seconds": sorted(seconds)[tries // 2], "bounds": bounds, "megabytes": megabytes}


def in_a_process(folder: Path, *case: Any) -> dict[str, Any]:
    """`folder` holds the package."""
    environment = {**os.environ, "PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--measure", json.dumps(case)]
    output = subprocess.check_output(command, env=environment, cwd=folder)
    found = json.loads(output)
    assert Path(found["package"]).parent == folder / "ratiogym", found
    return found


def cells(found: dict[str, Any]) -> list[str]:
    return [f"{found['seconds']:.2f} s", f"{found['megabytes']:,} MB", found["bounds"]]


def versions(scratch: Path, commit: str) -> tuple[Path, Path]:
    old, new = scratch / "old", scratch / "new"
    archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(old / "ratiogym", filter="data")
    new.mkdir()
    (new / "ratiogym").symlink_to(CHECKOUT)
    return old, new


def rows(*folders: Path) -> Iterator[list[str]]:
    for name, k, pages, tries, seconds in CASES:
        case = name, {"k": k, "pages": pages, "seconds": seconds}, tries
        old, new = (in_a_process(folder, *case) for folder in folders)
        alike = old["bounds"] == new["bounds"]
        speed = f"{old['seconds'] / new['seconds']:.3g}" if alike else ""
        yield [f"`{name}` ({k}, {pages})", *cells(old), *cells(new), speed]


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(*json.loads(sys.argv[2])) | {"package": ratiogym.__file__}))
        sys.exit()
    from common import print_table  # The released version could not import it.

    commit = sys.argv[1] if sys.argv[1:] else FIRST_RELEASE
    with tempfile.TemporaryDirectory(prefix="ratiogym-proofs-") as name:
        figures = ["memory", "answer"]
        header = ["policy (k, pages)", commit, *figures, "now", *figures, "times faster"]
        print_table(header, rows(*versions(Path(name), commit)))

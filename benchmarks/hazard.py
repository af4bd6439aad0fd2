"""The hazard learner against the strongest rivals: python benchmarks/hazard.py [PART ...]

A policy learns on the first 60 % of a trace. Everyone then plays the whole trace, and the rest is
counted. The best rival is chosen on those very requests, which favours it.
"""

import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np
from common import SEEDS, data_folder, print_table, run_parts, timed_run
from common import scores as run_scores
from file_caching import (
    PERCENTAGES,
    as_oracle_general,
    learned_on,
    peer_totals,
    public_traces,
    scores,
)
from rivals import PEER_POLICIES
from scipy.stats import gmean

import ratiogym
from ratiogym.traces import ObjectTrace, read_pages

COSTS = ("misses", "bytes")
PEERS_IN_BYTES = ("LRU", "GDSF", "LHD", "S3FIFO", "Sieve", "ARC", "WTinyLFU")
SHIELD = {"guarantee": 1.05, "relative_to": "s3-fifo"}
SCARAB = {"trace": "paging/scarab-recs.trace.xz", "format": "int64-be"}
SIZES, TRIES = (100, 1000, 10_000), 5


def training_part(trace: ObjectTrace) -> int:
    return int(len(trace.requests) * 0.6)


def in_bytes() -> None:
    """The learned policy's cost over the best rival's, and what the relative shield adds to it."""
    rows, ratios, shielded = [], [], []
    for name, trace in public_traces():
        runs, warmup = [learned_on(name, seed) for seed in SEEDS], training_part(trace)
        for percentage, cost in itertools.product(PERCENTAGES, COSTS):
            capacity = int(trace.sizes.sum()) * percentage // 100
            cell = {"cost": cost, "warmup": warmup}
            baselines = scores(trace, capacity, None, **cell)
            rivals = {f"`{score.policy}`": score.alg for score in baselines}
            for peer in PEERS_IN_BYTES:
                rivals[peer] = peer_totals(trace, capacity, peer, warmup)[COSTS.index(cost)]
            best = min(rivals, key=rivals.__getitem__)
            own = np.array([score.alg for score in scores(trace, capacity, runs, **cell)])
            guarded = scores(trace, capacity, [f"shielded:{run}" for run in runs], **cell, **SHIELD)
            ratios.append(own / rivals[best])
            shielded.append([score.alg for score in guarded] / own - 1)
            rows.append([name, f"{percentage} %", cost, best, _by_seed(ratios[-1])])
            rows[-1].append(_by_seed(100 * shielded[-1], 2))
    rows.append(["geometric mean", "", "", "", _by_seed(gmean(ratios), 4), ""])
    header = ["trace", "capacity", "cost", "best rival", "trained over it", "the shield adds, %"]
    print_table(header, rows)


def _by_seed(figures: np.ndarray, digits: int = 3) -> str:
    return " / ".join(f"{figure:.{digits}f}" for figure in figures)


def scarab() -> tuple[ObjectTrace, dict[str, object]]:
    """The trace with sizes of 1, and the arguments that read it."""
    arguments = SCARAB | {"trace": data_folder() / SCARAB["trace"]}
    requests = read_pages(arguments["trace"], format=SCARAB["format"]).requests
    return ObjectTrace(requests, np.ones(requests.max() + 1, np.int64), ""), arguments


def in_pages() -> None:
    """Default runs of paging on Scarab, beside libcachesim's policies and our baselines."""
    trace, arguments = scarab()

    def row(k: int) -> list[str]:
        runs = [timed_run("paging", k=k, seed=s, warmup="all", **arguments)[0] for s in SEEDS]
        own = " / ".join(f"{run_scores(run)['trained']['alg']:,.0f}" for run in runs)
        chosen = {"hazard" if run.hazard_model else "imitation" for run in runs}
        ours = {name: each["alg"] for name, each in run_scores(runs[0]).items()}
        ours = {f"`{name}`": alg for name, alg in ours.items() if not name.endswith("trained")}
        peers = {
            name: peer_totals(trace, k, name, training_part(trace))[0]
            for name in ("LRU", "ARC", "Sieve", *PEER_POLICIES)
        }
        bests = [min(misses.items(), key=lambda pair: pair[1]) for misses in (ours, peers)]
        others = [f"{peers[name]:,.0f}" for name in ("ThreeLCache", "LRB", "LRU")]
        return [f"{k:,}", own, ", ".join(chosen), *(f"{a} {b:,.0f}" for a, b in bests), *others]

    header = ["k", "trained", "learner", "best baseline", "best peer", "3L-Cache", "LRB", "LRU"]
    print_table(header, map(row, SIZES))


def _microseconds(play: Callable[[], object], requests: int) -> float:
    began = time.process_time()
    play()
    return 1e6 * (time.process_time() - began) / requests


def speed() -> None:
    """All of `evaluate` for the learned policy, its optimum included, against 3L-Cache's replay."""
    import libcachesim as peer

    trace, arguments = scarab()
    run, _ = timed_run("paging", k=100, algorithm="hazard", **arguments)

    def row(k: int, path: str) -> list[str]:
        def ours() -> object:
            return ratiogym.evaluate("paging", run, k=k, requests=trace.requests)

        def theirs() -> object:
            reader = peer.TraceReader(path, peer.TraceType.ORACLE_GENERAL_TRACE)
            return peer.ThreeLCache(k).process_trace(reader)

        # In turn, so that a slow spell of the machine does not fall on one alone.
        tries = [
            [_microseconds(play, len(trace.requests)) for play in (ours, theirs)]
            for _ in range(TRIES)
        ]
        own, rival = np.median(tries, axis=0)
        return [f"{k:,}", f"{own:.2f}", f"{rival:.2f}", f"{rival / own:.1f}"]

    with as_oracle_general(trace) as path:
        header = ["k", "trained, µs a request", "3L-Cache", "times as fast"]
        print_table(header, (row(k, path) for k in SIZES))


# The peak is read from Linux's /proc, since `getrusage` would give the parent's if that is higher.
EVALUATE = """
import sys, time, ratiogym
ratiogym.evaluate("paging", sys.argv[1], k=2, requests=[0, 1, 2])
began = time.process_time()
ratiogym.evaluate("paging", sys.argv[1], k=10_000, trace=sys.argv[2], format="int64-be")
kilobytes = int(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
print(time.process_time() - began, kilobytes // 1024)
"""


def scale() -> None:
    """Scarab again and again, each time with new pages, read from a file in a fresh process."""
    trace, arguments = scarab()
    run, _ = timed_run("paging", k=100, algorithm="hazard", **arguments)

    def row(count: int) -> list[str]:
        repeats = np.arange(count) // len(trace.requests)
        requests = np.resize(trace.requests, count) + repeats * len(trace.sizes)
        with tempfile.NamedTemporaryFile() as file:
            requests.astype(">i8").tofile(file.name)
            command = [sys.executable, "-c", EVALUATE, run.folder, file.name]
            seconds, megabytes = subprocess.check_output(command, text=True).split()
        return [f"{count:,}", f"{len(np.unique(requests)):,}", f"{float(seconds):.1f}", megabytes]

    print_table(["requests", "pages", "CPU seconds", "peak MB"], map(row, (10**6, 10**7)))


if __name__ == "__main__":
    run_parts({"bytes": in_bytes, "pages": in_pages, "speed": speed, "scale": scale})

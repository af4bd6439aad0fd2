"""Caches counted in bytes: python benchmarks/file_caching.py [PART ...]"""

import itertools
import runpy
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from common import data_folder, print_table, run_parts, timed_run

import ratiogym
from ratiogym.traces import ObjectTrace, read_objects
from ratiogym.traces.pages.binary_formats import ORACLE_GENERAL

TRACES: dict[str, tuple[str, dict[str, Any]]] = {
    "tencent-2706": ("sized/tencent-2706.tsv.gz", {"column": 2, "size_column": 3}),
    "tencent-3300": ("sized/tencent-3300.tsv.gz", {"column": 2, "size_column": 3}),
    "nasa": ("sized/nasa.csv.gz", {}),
    "cloudPhysicsIO": ("paging/cloudPhysicsIO.oracleGeneral.bin.zst", {}),
}
PERCENTAGES = (1, 10)
# libcachesim has no Landlord.
PEER_NAMES = {
    "lru": "LRU",
    "fifo": "FIFO",
    "sieve": "Sieve",
    "s3-fifo": "S3FIFO",
    "w-tinylfu": "WTinyLFU",
    "gdsf": "GDSF",
    "lhd": "LHD",
}


def public_traces() -> Iterator[tuple[str, ObjectTrace]]:
    for name, (path, options) in TRACES.items():
        yield name, read_objects(data_folder() / path, **options)


def long_trace() -> ObjectTrace:
    """Zipf requests, so many that LHD refits its densities and changes its unit of age."""
    rng, objects = np.random.default_rng(0), 500_000
    weights = np.arange(1.0, objects + 1) ** -0.8
    requests = rng.choice(objects, 8_000_000, p=weights / weights.sum()).astype(np.int32)
    return ObjectTrace(requests, rng.lognormal(9, 1.5, objects).astype(np.int64) + 1, "")


@contextmanager
def as_oracle_general(trace: ObjectTrace) -> Iterator[str]:
    """The name of a temporary file that libcachesim can read."""
    records = np.zeros(len(trace.requests), ORACLE_GENERAL)
    records["id"], records["size"] = trace.requests + 1, trace.sizes[trace.requests]
    records["next"] = -1
    with tempfile.NamedTemporaryFile(suffix=".oracleGeneral") as file:
        records.tofile(file.name)
        yield file.name


def peer_totals(trace: ObjectTrace, capacity: int, name: str, warmup: int = 0) -> np.ndarray:
    """The misses and the missed bytes of a policy of libcachesim's, after the warm-up."""
    import libcachesim as peer

    cache = getattr(peer, name)(capacity)

    def play(requests: np.ndarray) -> np.ndarray:
        wholes = np.array([len(requests), trace.sizes[requests].sum(dtype=float)])
        with as_oracle_general(ObjectTrace(requests, trace.sizes, "")) as path:
            reader = peer.TraceReader(path, peer.TraceType.ORACLE_GENERAL_TRACE)
            return np.rint(wholes * cache.process_trace(reader))

    if warmup:
        play(trace.requests[:warmup])
    return play(trace.requests[warmup:])


def scores(trace: ObjectTrace, capacity: int, names: Any, **more: Any) -> ratiogym.Evaluation:
    game = {"sizes": trace.sizes, "requests": trace.requests, "capacity": capacity}
    return ratiogym.evaluate("file-caching", names, bound="online", **game, **more)


def learned_on(name: str, seed: int = 0) -> str:
    """The folder of a default run on one of the public traces."""
    path, options = TRACES[name]
    game = {"trace": data_folder() / path, "capacity": "1%", "bound": "online", **options}
    return str(timed_run("file-caching", seed=seed, **game)[0].folder)


def against_peer() -> None:
    """Each baseline's misses and missed bytes, as a difference from libcachesim's."""
    traces, cells = dict([*public_traces(), ("8 million Zipf requests", long_trace())]), {}
    for (name, trace), percentage in itertools.product(traces.items(), PERCENTAGES):
        capacity = int(trace.sizes.sum()) * percentage // 100
        for score in scores(trace, capacity, list(PEER_NAMES)):
            theirs = peer_totals(trace, capacity, PEER_NAMES[score.policy])
            cells[name, score.policy, percentage] = [score.misses, score.missed_bytes] / theirs - 1
    differing = {policy for (_, policy, _), excess in cells.items() if excess.any()}
    print("Equal throughout:", *(policy for policy in PEER_NAMES if policy not in differing))
    columns = [(each, share) for each in PEER_NAMES if each in differing for share in PERCENTAGES]
    rows = [
        [name, *(", ".join(f"{100 * x:+.1f}" for x in cells[name, *column]) for column in columns)]
        for name in traces
    ]
    print_table(["trace", *(f"`{policy}`, {share} %" for policy, share in columns)], rows)


def cached_calls(cache: MutableMapping, trace: ObjectTrace) -> tuple[list[int], float]:
    """The misses and the missed bytes of a cached function, and its microseconds a call."""
    import cachetools

    sizes, requests, missed = trace.sizes.tolist(), trace.requests.tolist(), []

    @cachetools.cached(cache)
    def fetch(item: int) -> int:
        missed.append(sizes[item])
        return sizes[item]

    start = time.process_time()
    for item in requests:
        fetch(item)
    return [len(missed), sum(missed)], 1e6 * (time.process_time() - start) / len(requests)


def live() -> None:
    """Whether a live cache and the plugin count what `evaluate` does, and the live cache's time."""
    import cachetools

    plugin = runpy.run_path(str(Path(__file__).parents[1] / "examples/libcachesim_plugin.py"))
    agreements, times = defaultdict(lambda: np.zeros(2, int)), defaultdict(list)
    for trace_name, trace in public_traces():
        capacity = int(trace.sizes.sum()) // 100
        policies = {name: name for name in (*PEER_NAMES, "landlord")}
        policies["trained"] = learned_on(trace_name)
        for score in scores(trace, capacity, policies):
            name, expected = score.policy, [score.misses, score.missed_bytes]
            ratiogym.Cache(policies[name], capacity)["compiling"] = "is not timed"
            cache = ratiogym.Cache(policies[name], capacity, getsizeof=int)
            counted, ours = cached_calls(cache, trace)
            _, theirs = cached_calls(cachetools.LRUCache(capacity, getsizeof=int), trace)
            with as_oracle_general(trace) as path:
                missed = plugin["missed_sizes"](policies[name], capacity, path)
            agreements[name] += counted == expected, [len(missed), sum(missed)] == expected
            times[name].append((ours, ours / theirs))
    rows = [
        [
            f"`{name}`",
            *(f"{count} of {len(TRACES)}" for count in agreements[name]),
            *(f"{mean:.1f}" for mean in np.mean(times[name], axis=0)),
        ]
        for name in times
    ]
    print_table(["policy", "`Cache` equal", "plugin equal", "µs a call", "times `LRUCache`"], rows)


if __name__ == "__main__":
    run_parts({"peer": against_peer, "live": live})

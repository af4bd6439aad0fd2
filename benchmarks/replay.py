"""How fast a learned eviction policy replays: python benchmarks/replay.py RELEASED [PEER]

RELEASED is a folder that holds an earlier `ratiogym` to compare with. It trains the runs that
both versions then play, and this version trains one with the mask.
PEER is a folder that holds libcachesim, if that is not installed.
Rates are in requests a CPU second.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict

from common import data_folder, print_table

from ratiogym.traces import read_pages

K, REQUESTS, TRIES = 100, 50_000, 5

TRAIN = """
import sys, ratiogym
k, trace, *folders = sys.argv[1:]
for out, candidates in zip(folders, (32, 16), strict=False):
    arguments = dict(steps=10_000, settings={"imitation": 1}, candidates=candidates, out=out)
    ratiogym.train("paging", k=int(k), trace=trace, **arguments)
"""
# Each prints a policy's misses and CPU seconds, once compiling and importing are out of the way.
OURS = """
import sys, time, numpy as np, ratiogym
k, trace, *policies = sys.argv[1:]
requests = np.loadtxt(trace, int)
for policy in policies:
    for part in (requests[:1000], requests):
        began = time.process_time()
        score = ratiogym.evaluate("paging", policy, k=int(k), requests=part, episodes=1).results[0]
    print([score.alg, time.process_time() - began])
"""
PEER = """
import sys, time, libcachesim as peer
k, trace, *policies = sys.argv[1:]
for policy in policies:
    options = peer.ReaderInitParam(ignore_obj_size=True)
    reader = peer.TraceReader(trace, peer.TraceType.PLAIN_TXT_TRACE, options)
    cache, count = getattr(peer, policy)(int(k)), reader.get_num_of_req()
    began = time.process_time()
    print([cache.process_trace(reader)[0] * count, time.process_time() - began])
"""


def run(program: str, path: str | None, *arguments: object) -> str:
    """In a process of its own, on one thread, which imports from `path` if there is one."""
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    if path:
        environment["PYTHONPATH"] = os.path.abspath(path)
    command = [sys.executable, "-P", "-c", program, str(K), *map(str, arguments)]
    return subprocess.run(
        command, env=environment, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def main(released: str, peer: str | None = None) -> None:
    data = data_folder() / "paging"
    with tempfile.TemporaryDirectory() as scratch:
        trace, folder, narrow = f"{scratch}/trace.txt", f"{scratch}/run", f"{scratch}/narrow"
        requests = read_pages(data / "cloudPhysicsIO.txt.gz").requests[:REQUESTS]
        with open(trace, "w") as file:
            print(*requests + 1, sep="\n", file=file)
        run(TRAIN, released, data / "cpp.trace.gz", folder, narrow)
        masked = f"{scratch}/masked"
        run(TRAIN, None, data / "cpp.trace.gz", masked)
        labels = {folder: "learned", narrow: "learned, 16 candidates", masked: "learned, masked"}
        ours = [folder, f"guarded:{folder}", f"shielded:{folder}", narrow, masked]
        players = [
            ("0.1.0", OURS, released, [folder, f"guarded:{folder}", narrow]),
            ("now", OURS, None, ours),
            ("libcachesim", PEER, peer, ["LRU"]),
        ]
        tries = defaultdict(list)
        # In turn, so that a slow spell of the machine does not fall on one player alone.
        for label, program, path, policies in players * TRIES:
            lines = run(program, path, trace, *policies).splitlines()[-len(policies) :]
            for policy, (misses, seconds) in zip(policies, map(json.loads, lines), strict=True):
                wrapper, colon, inner = policy.rpartition(":")
                name = wrapper + colon + labels.get(inner, inner)
                tries[label, name, f"{misses:,.0f}"].append(len(requests) / seconds)
        rows = [[*key, f"{max(rates):,.0f}", f"{min(rates):,.0f}"] for key, rates in tries.items()]
        print_table(["played by", "policy", "misses", "best", "worst"], rows)


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])

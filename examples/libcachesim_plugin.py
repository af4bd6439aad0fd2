"""Run a policy inside libCacheSim: python examples/libcachesim_plugin.py POLICY BYTES TRACE

POLICY is a baseline's name or a run's folder, and the trace has oracleGeneral records. This needs
`pip install libcachesim`, which is under the GPL.
"""

import sys
from collections import deque

import libcachesim

import ratiogym


class Plugin:
    """The hooks through which libCacheSim copies the decisions of a `ratiogym.Cache`."""

    def __init__(self, policy: str, capacity: int) -> None:
        self.victims: deque[int] = deque()
        # Each value is just its object's size.
        self.cache = ratiogym.Cache(
            policy, capacity, getsizeof=int, on_evict=lambda key, _: self.victims.append(key)
        )
        self.admissioner = libcachesim.PluginAdmissioner(
            "ratiogym",
            admissioner_init_hook=lambda: None,
            admissioner_admit_hook=self.admit,
            admissioner_clone_hook=lambda: None,
            admissioner_update_hook=lambda *_: None,
            admissioner_free_hook=lambda _: None,
        )
        self.simulated = libcachesim.PluginCache(
            capacity,
            cache_init_hook=lambda _: None,
            cache_hit_hook=lambda _, request: self.cache[request.obj_id],
            cache_miss_hook=self.after_miss,
            cache_eviction_hook=lambda _, request: self.victims.popleft(),
            cache_remove_hook=lambda _, key: None,
            cache_free_hook=lambda _: None,
            admissioner=self.admissioner,
        )

    def admit(self, _: None, request: libcachesim.Request) -> bool:
        """libCacheSim asks this first on a miss, so the whole request is served here."""
        self.cache[request.obj_id] = request.obj_size
        return request.obj_id in self.cache

    def after_miss(self, _: None, request: libcachesim.Request) -> None:
        """A policy may evict and then decline, and libCacheSim has then asked for no victim."""
        while self.victims:
            self.simulated.remove(self.victims.popleft())


def missed_sizes(policy: str, capacity: int, trace: str) -> list[int]:
    """The size of each request that libCacheSim finds to be a miss."""
    reader = libcachesim.TraceReader(trace, libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    simulated = Plugin(policy, capacity).simulated
    # In libcachesim 0.3.5, `process_trace` crashes with these hooks.
    return [request.obj_size for request in reader if not simulated.get(request)]


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    sizes = missed_sizes(sys.argv[1], int(sys.argv[2]), sys.argv[3])
    print(f"{len(sizes):,} misses, {sum(sizes):,} missed bytes")

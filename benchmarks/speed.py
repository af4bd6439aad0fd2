"""The tables of docs/results.md: python benchmarks/speed.py [PART ...]

Each figure is the best of several tries, taken in turn with its peer's in this one process.
The peers come with the `benchmarks` extra, but for EnvPool, which is used if it is installed.
"""

import importlib.util
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from common import SCRATCH, print_table, run_parts

import ratiogym
from ratiogym.baselines.catalogue import applicable
from ratiogym.display.formatting import heading
from ratiogym.envs.core.batch import Batch, tracking
from ratiogym.envs.core.game import Game
from ratiogym.envs.core.requests import RequestBatch
from ratiogym.envs.core.streams import Streams, derive
from ratiogym.envs.registry import ENV_IDS, make_game
from ratiogym.referee.evaluation.playing import optima

HEADER = ["work", "ratiogym", "peer", "ratio"]
TRIES = 5
BATCH, BATCH_STEPS = 1024, 1000
HEAVY_BATCHES = [
    ("paging", {"k": 4, "pages": 16}),
    ("paging", {"k": 8, "pages": 32}),
    ("k-server", {"k": 3, "points": 8}),
]
ANSWERS = ("  ratio ", "  randomised ")
ORACLE_GENERAL = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next", "<i8")])


def best_seconds(*jobs: Callable[[], object]) -> np.ndarray:
    seconds = np.zeros((TRIES, len(jobs)))
    for attempt, job in np.ndindex(seconds.shape):
        began = time.perf_counter()
        jobs[job]()
        seconds[attempt, job] = time.perf_counter() - began
    return seconds.min(axis=0)


def race(label: str, count: int, ours: Callable[[], Any], peer: Callable[[], Any]) -> list[str]:
    """Both do `count` units of work."""
    own, other = count / best_seconds(ours, peer)
    return [
        label,
        f"{float(f'{own:.3g}'):,.0f}/s",
        f"{float(f'{other:.3g}'):,.0f}/s",
        f"{own / other:.2f}",
    ]


def stepper(env_id: str, steps: int, **parameters: Any) -> Callable[[], None]:
    """Random actions, with the resets that they lead to."""
    env: Any = gym.make(env_id, **parameters)
    actions = np.random.default_rng(0).integers(env.action_space.n, size=steps).tolist()
    env.reset(seed=0)

    def run() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return run


def batch_stepper(env: Any, actions: int) -> Callable[[], None]:
    """Random actions in a batch that has been reset."""
    rows = np.random.default_rng(0).integers(actions, size=(BATCH_STEPS, BATCH))

    def run() -> None:
        for row in rows:
            env.step(row)

    return run


def gym_batch(env_id: str, **parameters: Any) -> Callable[[], None]:
    env: Any = gym.make_vec(env_id, BATCH, **parameters)
    env.reset(seed=0)
    return batch_stepper(env, env.single_action_space.n)


def envpool_cartpole() -> Callable[[], None]:
    """On one thread, like the others. On two cores a second thread makes EnvPool slower."""
    import envpool  # pyright: ignore[reportMissingImports]

    env = envpool.make_gymnasium("CartPole-v1", num_envs=BATCH, num_threads=1)
    env.reset()
    return batch_stepper(env, 2)


def environments() -> None:
    def rows() -> Iterator[list[str]]:
        for name in ("ski-rental", "secretary", "paging", "k-server"):
            sides = stepper(ENV_IDS[name], 30_000), stepper("CartPole-v1", 30_000)
            yield race(f"one {name}; CartPole", 30_000, *sides)
        for name, parameters in [("ski-rental", {}), ("secretary", {}), *HEAVY_BATCHES]:
            sides = gym_batch(ENV_IDS[name], **parameters), gym_batch("CartPole-v1")
            label = f"1,024 of {heading(name, parameters)}; vector CartPole"
            yield race(label, BATCH * BATCH_STEPS, *sides)
        if importlib.util.find_spec("envpool"):
            for name, parameters in HEAVY_BATCHES[1:]:
                sides = gym_batch(ENV_IDS[name], **parameters), envpool_cartpole()
                label = f"1,024 of {heading(name, parameters)}; EnvPool's CartPole"
                yield race(label, BATCH * BATCH_STEPS, *sides)

    print_table(HEADER, rows())


def anatomy() -> None:
    """Where a batched step's time goes, from playing with more and more of the work turned on."""

    def rules_only(game: Game, *, optimum: bool, observation: bool) -> Callable[[], None]:
        batch = Batch(tracking(game, observation=observation, optimum=optimum), BATCH)
        batch.load(batch.rows, game.source(Streams(derive(0, batch.rows))))
        actions = np.random.default_rng(0).integers(game.k, size=(game.length, BATCH))

        def run() -> None:
            for _ in range(BATCH_STEPS // game.length):
                batch.begin(batch.rows)
                for row in actions:
                    batch.step(row)

        return run

    def row(name: str, parameters: dict[str, int]) -> list[str]:
        game, streams = make_game(name, **parameters), Streams(derive(0, np.arange(BATCH)))
        moves, with_optimum, with_observation, drawing, whole, peer = best_seconds(
            rules_only(game, optimum=False, observation=False),
            rules_only(game, optimum=True, observation=False),
            rules_only(game, optimum=True, observation=True),
            lambda: [game.source(streams) for _ in range(BATCH_STEPS // game.length)],
            gym_batch(ENV_IDS[name], **parameters),
            gym_batch("CartPole-v1"),
        ) * (1e9 / BATCH / BATCH_STEPS)
        parts = [moves, with_optimum - moves, with_observation - with_optimum, drawing]
        cells = [*parts, whole - sum(parts), whole, peer]
        return [heading(name, parameters), *(f"{each:.0f}" for each in cells)]

    parts = ["move and reward", "optimum", "observation", "drawing requests", "checks and copies"]
    header = ["ns for a step", *parts, "all", "vector CartPole"]
    print_table(header, (row(*each) for each in HEAVY_BATCHES))


def training() -> None:
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv

    def row(label: str, env: Any) -> list[str]:
        step, inside = env.step, 0.0

        def timed_step(actions: np.ndarray) -> Any:
            nonlocal inside
            began = time.perf_counter()
            result = step(actions)
            inside += time.perf_counter() - began
            return result

        env.step = timed_step
        model = PPO(
            "MlpPolicy", env, n_steps=32, batch_size=1024, n_epochs=3, gamma=1, device="cpu"
        )
        model.learn(1)
        inside, began = 0.0, time.perf_counter()
        model.learn(204_800)
        seconds = time.perf_counter() - began
        return [label, f"{204_800 / seconds:,.0f}/s", f"{inside / seconds:.1%}"]

    torch.set_num_threads(1)
    envs = {
        name: ratiogym.make_sb3_env(name, 128)
        for name in ("ski-rental", "secretary", "paging", "k-server")
    }
    envs["CartPole in DummyVecEnv"] = DummyVecEnv([lambda: gym.make("CartPole-v1")] * 128)
    print_table(
        ["PPO on 128 of", "steps", "environment's share"],
        (row(*each) for each in envs.items()),
    )


def zipf_requests(count: int, pages: int) -> np.ndarray:
    bounds = np.cumsum(np.arange(1, pages + 1) ** -0.9)
    return np.searchsorted(bounds / bounds[-1], np.random.default_rng(0).random(count)).astype(
        np.int32
    )


def oracle_file(count: int) -> str:
    """Zipf requests for a million scattered ids, with the next uses that libcachesim needs."""
    path, records = Path(SCRATCH.name, "zipf.oracleGeneral.bin"), np.ones(count, ORACLE_GENERAL)
    pages = zipf_requests(count, 10**6)
    records["id"], records["next"] = np.random.default_rng(1).integers(2**40, size=10**6)[pages], -1
    order = np.argsort(pages, kind="stable")
    again = pages[order[1:]] == pages[order[:-1]]
    records["next"][order[:-1][again]] = order[1:][again] + 1
    records.tofile(path)
    return str(path)


def replay() -> None:
    import libcachesim  # pyright: ignore[reportMissingImports]

    count, k = 5_000_000, 10_000
    path = oracle_file(count)

    def row(name: str) -> list[str]:
        misses = {}

        def ours() -> None:
            if name == "Belady":
                game: Any = make_game("paging", k=k, trace=path)
                misses["ours"] = optima(game, game.source.instances)[0][0]
            else:  # `evaluate` works out the optimum too.
                misses["ours"] = (
                    ratiogym.evaluate("paging", name.lower(), k=k, trace=path).results[0].alg
                )

        def peer() -> None:
            reader = libcachesim.TraceReader(path, libcachesim.TraceType.ORACLE_GENERAL_TRACE)
            misses["peer"] = round(getattr(libcachesim, name)(k).process_trace(reader)[0] * count)

        cells = race(f"{name}, file to answer; libcachesim", count, ours, peer)
        assert misses["ours"] == misses["peer"], misses
        return cells

    print_table(HEADER, map(row, ("LRU", "FIFO", "Belady")))


def flow_optimum(distances: np.ndarray, k: int, requests: np.ndarray) -> int:
    """OR-Tools on the same sparse graph: only the latest request at a point is a source."""
    from ortools.graph.python import min_cost_flow  # pyright: ignore[reportMissingImports]

    sources, points = k + len(requests), np.append(np.arange(k), requests)
    latest, tails, heads = np.full(len(distances), -1), [], []
    for t, point in enumerate(requests):
        tails.append(np.append(np.arange(k), latest[latest >= 0]))
        heads.append(np.full(len(tails[-1]), k + t))
        latest[point] = k + t
    tail, head, flow = (
        np.concatenate(tails),
        np.concatenate(heads),
        min_cost_flow.SimpleMinCostFlow(),
    )
    add = flow.add_arcs_with_capacity_and_unit_cost
    add(tail, sources + head, np.ones_like(tail), distances[points[tail], points[head]])
    add(
        np.arange(sources), np.full(sources, sources), np.ones(sources, int), np.zeros(sources, int)
    )
    supplies = np.concatenate([np.ones(sources), [-k], np.zeros(k - 1), -np.ones(len(requests))])
    flow.set_nodes_supplies(np.arange(2 * sources), supplies.astype(int))
    assert flow.solve() == flow.OPTIMAL
    return flow.optimal_cost()


def flows() -> None:
    rng, found = np.random.default_rng(0), {}
    game: Any = make_game("k-server", k=10, metric="grid", points=rng.integers(1000, size=(100, 2)))
    requests = rng.integers(100, size=10_000, dtype=np.int32)
    row = race(
        "k-server optimum, k=10, 100 points; OR-Tools",
        len(requests),
        lambda: found.update(ours=optima(game, RequestBatch.of([requests]))[0][0]),
        lambda: found.update(peer=flow_optimum(game.distances.astype(int), 10, requests)),
    )
    assert found["ours"] == found["peer"], found
    print_table(HEADER, [row])


def baselines() -> None:
    requests = zipf_requests(2_000_000, 10**5)

    def rate(policy: Any) -> str:
        policy.replay(requests[:10], 0)
        began = time.perf_counter()
        policy.replay(requests, 0)
        return f"{len(requests) / (time.perf_counter() - began) / 1e6:.1f}"

    small, large = (applicable(make_game("paging", k=k, pages=10**5)) for k in (100, 10_000))
    rows = ([a.name, rate(a), rate(b)] for a, b in zip(small, large, strict=True))
    print_table(["million requests/s", "k=100", "k=10,000"], rows)


def command(*words: str, tries: int = 3) -> list[str]:
    """Wall time and peak memory of the command, in a process of its own."""
    report = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read()))"
    program = [sys.executable, "-c", f"{report}; from ratiogym.cli import main; main()", *words]
    seconds, output = [], ""
    for _ in range(tries):
        began = time.perf_counter()
        output = subprocess.run(
            program, capture_output=True, text=True, check=True, cwd=SCRATCH.name
        ).stdout
        seconds.append(time.perf_counter() - began)
    peak = int(output.split("VmHWM:")[1].split()[0]) / 1024
    answer = next(
        (line.split(None, 1)[1] for line in output.splitlines() if line.startswith(ANSWERS)), ""
    )
    return [f"`{' '.join(words)}`", f"{min(seconds):.2f} s", f"{peak:,.0f} MB", answer]


def commands() -> None:
    def rows() -> Iterator[list[str]]:
        yield command("--help")
        yield command("evaluate", "ski-rental")
        for millions in (5, 50):
            np.save(Path(SCRATCH.name, f"{millions}M.npy"), zipf_requests(millions * 10**6, 10**6))
            yield command(
                "evaluate", "paging", "k=10000", "-p", "lru", "--trace", f"{millions}M.npy", tries=2
            )
        for words in (
            "paging k=6 pages=8 -p lru",
            "paging k=7 pages=9 -p lru",
            "paging k=8 pages=10 -p lru",
            "paging k=5 pages=7 -p random-marking",
            "paging k=4 pages=6 -p equitable",
            "k-server k=3 points=6 -p work-function",
            "paging k=3 pages=5 -p random --horizon 14",
            "ski-rental buy=10000 -p randomized",
            "paging k=50 pages=200 -p lru",
        ):
            yield command("certify", *words.split(), "--seconds", "300", tries=2)
        for words in ("paging k=5 pages=7", "paging k=3 pages=12", "k-server k=2 points=5"):
            yield command("solve", *words.split(), tries=2)

    print_table(["command", "time", "peak memory", "answer"], rows())


if __name__ == "__main__":
    parts = (environments, anatomy, training, replay, flows, baselines, commands)
    run_parts({part.__name__: part for part in parts})

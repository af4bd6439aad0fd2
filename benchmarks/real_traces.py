"""The tables of docs/results.md: python benchmarks/real_traces.py [PART ...]"""

from typing import Any

import numpy as np
import rivals
from common import SEEDS, data_folder, print_table, run_parts, scores, timed_run

import ratiogym
from ratiogym.agents.network import as_policy
from ratiogym.agents.planning import game_to_test_in
from ratiogym.agents.run_folder import Run
from ratiogym.display.formatting import span
from ratiogym.envs.registry import make_game

TRACES: dict[str, dict[str, Any]] = {
    "cloudPhysicsIO.txt.gz": {},
    "cpp.trace.gz": {},
    "multi1.trace.gz": {},
    "web07.trace.xz": {"format": "int32-be"},
    "oltp.lis.gz": {},
    "cs.trace.gz": {},  # Not used in choosing the settings.
}


def print_costs(labels: list[str], runs: list[list[tuple[Run, float]]]) -> None:
    """Each label has a run for each seed. Baselines are shown for the first seed alone."""
    rows = []
    for name in scores(runs[0][0][0]):
        shown = [seeds if name.endswith("trained") else seeds[:1] for seeds in runs]
        costs = [[f"{scores(run)[name]['alg']:,.0f}" for run, _ in seeds] for seeds in shown]
        rows.append([name, *map(" / ".join, costs)])
    rows.append(["optimum", *(f"{scores(seeds[0][0])['trained']['opt']:,.0f}" for seeds in runs)])
    print_table(["held-out cost", *labels], rows)


def on_trace(name: str, **arguments: Any) -> tuple[Run, float]:
    path = data_folder() / "paging" / name
    return timed_run("paging", k=100, trace=path, **TRACES[name], **arguments)


def paging() -> None:
    runs = [[on_trace(name, seed=seed) for seed in SEEDS] for name in TRACES]
    print_costs([name.split(".")[0] for name in TRACES], runs)
    for name, seeds in zip(TRACES, runs, strict=True):
        print(name, "chose", *("hazard" if run.hazard_model else "imitation" for run, _ in seeds))


def strongest_rivals() -> None:
    """The imitator without its mask, and the best of each kind of rival."""

    def column(name: str) -> list[str]:
        runs = [on_trace(name, seed=seed, mask=None)[0] for seed in SEEDS]
        cells = [" / ".join(f"{scores(run)['trained']['alg']:,.0f}" for run in runs)]
        requests = held_out(runs[0])
        found = rivals.baselines("paging", k=100, requests=requests)
        ours = {rival: score.alg for rival, score in found.items()}
        for misses in (ours, rivals.peer_misses([requests], 100)):
            best = min(misses, key=misses.__getitem__)
            cells.append(f"{best} {misses[best]:,.0f}")
        return cells

    names = ["imitation without the mask", "best baseline", "best peer"]
    header = ["held-out cost", *(name.split(".")[0] for name in TRACES)]
    print_table(header, zip(names, *map(column, TRACES), strict=True))


def held_out(run: Run) -> np.ndarray:
    whole = make_game("paging", **run.parameters)
    return game_to_test_in(whole, run.settings).source.instances.sequence(0)


def stages() -> None:
    """What the layered mask and PPO add to imitation, in held-out misses."""

    def row(name: str, mask: str | None, reward: str) -> list[str]:
        run, _ = on_trace(name, algorithm="ppo", reward=reward, mask=mask)
        given = {"k": 100, "requests": held_out(run), **run.viewing}
        game = make_game("paging", **given)
        trained = (as_policy(game, network) for network in run.checkpoint.algorithms)
        policies = dict(zip(header[3:], trained, strict=True))
        costs = ratiogym.evaluate("paging", policies, episodes=1, **given).results
        return [name.split(".")[0], mask or "none", reward, *(f"{each.alg:,.0f}" for each in costs)]

    names = ("cpp.trace.gz", "multi1.trace.gz", "web07.trace.xz")
    variants = ((None, "regret"), ("layered", "regret"), ("layered", "cost"))
    header = ["trace", "mask", "PPO's reward", "imitation", "PPO, sampled", "PPO, greedy"]
    print_table(header, (row(name, *variant) for name in names for variant in variants))


def zipf() -> None:
    def cell(ratio: float, ci95: tuple[float, float]) -> str:
        return f"{ratio:.3f} ({span(*ci95)})"

    def row(seed: int) -> list[object]:
        game = {"k": 3, "pages": 5, "length": 2000}
        run, _ = timed_run("paging", guarantee=1.9, seed=seed, observation="rich", **game)
        trained = scores(run)["trained"]
        others = rivals.baselines("paging", seed=seed, **game)
        best = rivals.strongest(others)
        return [
            seed,
            cell(trained["ratio"], trained["ci95"]),
            f"{best} {cell(others[best].ratio, others[best].ci95)}",
            *(cell(others[name].ratio, others[name].ci95) for name in ("lru", "equitable")),
            f"{trained['fallback_share']:.2%}",
        ]

    header = ["seed", "trained", "best baseline", "lru", "equitable", "the fallback's share"]
    print_table(header, map(row, SEEDS))


def trips() -> None:
    path = data_folder() / "kserver" / "jersey-city-trips.csv"
    print_costs(["Jersey City, km"], [[timed_run("k-server", k=5, trace=path)]])


if __name__ == "__main__":
    run_parts(
        {
            "paging": paging,
            "rivals": strongest_rivals,
            "stages": stages,
            "zipf": zipf,
            "trips": trips,
        }
    )

"""Both seats, and attackers, for docs/results.md: python benchmarks/simultaneous.py [PART ...]"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import torch
from common import SEEDS, TRIANGLE, print_table, run_parts, timed_run, verdict
from self_play import SKI_RENTAL, STOPPING, TASK_SYSTEMS, Game, best_known, cache, servers
from speed import HEADER, race

import ratiogym
from ratiogym.baselines.paging.bounds import harmonic
from ratiogym.display.formatting import down, number, up

_, SECRETARY, ELEVATOR = STOPPING
_, PARTIAL_COST, THREE_STATES, _ = TASK_SYSTEMS
TWO_SERVERS: Game = ("2 servers, triangle 3-4-5", "k-server", {"k": 2, "metric": TRIANGLE})
FRESH = {"episodes": 1000, "seed": 1000, "length": 2000}  # No training had this seed.
ENVIRONMENTS, SEAT_STEPS = 128, 200


def both_bounds(games: Sequence[Game], seeds: Sequence[int] = SEEDS) -> None:
    """The two proved bounds with which each run ends, between which the value lies."""

    def row(label: str, problem: str, parameters: dict[str, Any]) -> list[str]:
        value, shown_value = best_known(problem, parameters)
        cells, policy_gaps, adversary_gaps, times = [], [], [], []
        for seed in seeds:
            run, seconds = timed_run(problem, self_play="simultaneous", seed=seed, **parameters)
            assert run.results and verdict(run)["policy"] == "trained"
            policy, reply = verdict(run), run.results["reply"]
            if policy["maximise"]:
                proved, forced = policy["lower"], reply["upper"]
            else:
                proved, forced = policy["upper"], reply["lower"]
            cells.append(f"{down(min(proved, forced))} to {up(max(proved, forced))}")
            policy_gaps.append(abs(proved / value - 1))
            adversary_gaps.append(abs(forced / value - 1))
            times.append(seconds)
        gaps = (math.ceil(10_000 * max(each)) / 100 for each in (policy_gaps, adversary_gaps))
        return [label, *cells, shown_value, *(f"{x:.2f} %" for x in gaps), f"{max(times):.0f} s"]

    header = ["both seats", *(f"seed {seed}" for seed in seeds), "value"]
    header += ["policy's gap", "adversary's gap", "longest run"]
    print_table(header, (row(*game) for game in games))


def attacked(game: Game, policy: object) -> tuple[ratiogym.Score, float]:
    """What a newly trained attacker forces on fresh episodes, and the time of its run."""
    _, problem, parameters = game
    run, seconds = timed_run(problem, against=policy, **parameters)
    warm = {"warm": True} if problem == "paging" else {}
    measured = ratiogym.evaluate(problem, policy, adversary=run, **FRESH, **warm, **parameters)
    return measured.results[0], seconds


def attacks(targets: Sequence[tuple[Game, str, float]]) -> None:
    def row(game: Game, policy: str, known: float) -> list[str]:
        score, seconds = attacked(game, policy)
        share = f"{math.floor(1000 * score.ratio / known) / 10} %"
        found = [score.figure.number(3), score.figure.interval(), share]
        return [f"`{policy}`, {game[0]}", number(known), *found, f"{seconds:.0f} s"]

    header = ["attacked", "known ratio", "measured", "95 % interval", "share", "run"]
    print_table(header, (row(*each) for each in targets))


def large(steps: int | None = None) -> None:
    """The worst that the search and a new attacker find against self-play at paging (16, 32)."""
    game = label, problem, parameters = cache(16, 32)
    run, seconds = timed_run(problem, self_play="simultaneous", steps=steps, **parameters)
    shown_steps = f"{steps:,} steps" if steps else "the preset's steps"

    def rows() -> Iterator[list[str]]:
        searched = ratiogym.certify(problem, run, warm=True, **parameters).figure
        for name, figure in (("search", searched), ("attacker", attacked(game, run)[0].figure)):
            share = f"{figure.value / harmonic(16):.3f}"
            found = [figure.number(), figure.interval(), share]
            yield [shown_steps, f"{seconds:.0f} s", name, *found]

    print_table([label, "training", "found by", "ratio", "95 % interval", "over H_16"], rows())


def seat() -> None:
    """Steps in the adversary's seat, against a torch module and against `lru`."""
    size = {"k": 4, "pages": 8}
    features = ratiogym.make_duel("paging", **size).observation_space("algorithm").shape[0]
    layers = [torch.nn.Linear(features, 64), torch.nn.Tanh(), torch.nn.Linear(64, size["k"])]
    module = torch.nn.Sequential(*layers, torch.nn.Softmax(dim=-1))
    moves = np.random.default_rng(0).integers(size["pages"], size=(SEAT_STEPS, ENVIRONMENTS))
    torch.set_num_threads(1)

    def stepper(opponent: object) -> Callable[[], object]:
        env = ratiogym.make_seat("paging", "adversary", opponent, num_envs=ENVIRONMENTS, **size)
        env.reset(seed=0)
        return lambda: [env.step(row) for row in moves]

    label = f"the adversary's seat, {ENVIRONMENTS} environments: a torch module, beside `lru`"
    print_table(HEADER, [race(label, moves.size, stepper(module), stepper("lru"))])


if __name__ == "__main__":
    EIGHT = cache(8, 16)
    run_parts(
        {
            "stopping": lambda: both_bounds([SKI_RENTAL, SECRETARY]),
            "paging": lambda: both_bounds([cache(2, 3), cache(3, 5)]),
            "servers": lambda: both_bounds([TWO_SERVERS]),
            "lists": lambda: both_bounds([PARTIAL_COST]),
            "lists-other-seeds": lambda: both_bounds([PARTIAL_COST], seeds=[3, 4]),
            "untuned": lambda: both_bounds(
                [ELEVATOR, servers(2, "line", 4), THREE_STATES], seeds=[0]
            ),
            "attack-paging": lambda: attacks(
                [
                    (EIGHT, "lru", 8),
                    (EIGHT, "random-marking", 2 * harmonic(8) - 1),
                    (EIGHT, "equitable", harmonic(8)),
                ]
            ),
            "attack-servers": lambda: attacks([(servers(6, "uniform", 12), "harmonic", 6)]),
            "large-short": lambda: large(steps=1_200_000),
            "large": large,
            "seat": seat,
        }
    )

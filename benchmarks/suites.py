"""Works out the suites' anchors, and writes them into the package.

Run it only for a new task: python benchmarks/suites.py [TASK...]
"""

import json
import sys
import time

from ratiogym.baselines import catalogue
from ratiogym.envs.core.game import Game
from ratiogym.envs.core.protocols import without_candidates
from ratiogym.referee.budget import Budget
from ratiogym.referee.solve import solve_game
from ratiogym.suites import anchors
from ratiogym.suites.catalogue import descriptions
from ratiogym.suites.scoring import measured, proved
from ratiogym.suites.task import Task, game_of, task_named

REPEATS = 10  # Of each tested episode, for a policy that flips coins.


def measured_anchors(task: Task, game: Game) -> anchors.Anchors:
    def ratio(policy: anchors.Policy) -> float:
        return measured(task, policy, game, 0, REPEATS if policy.randomised else 1)["ratio"]

    reply = anchors.best_reply_to_source(game)
    assert reply.policy
    print(f"  the best policy's expectation is {reply.figure.labelled()}")
    baselines = {policy.name: ratio(policy) for policy in catalogue.compared(game)}
    return anchors.Anchors(ratio(anchors.floor_policy(task, game)), ratio(reply.policy), baselines)


def proved_anchors(task: Task, game: Game) -> anchors.Anchors:
    game = without_candidates(game)
    solution = solve_game(game, Budget(anchors.SOLVE_SECONDS, anchors.SOLVE_MEGABYTES))
    assert solution.deterministic and solution.upper - solution.lower < 1e-9
    baselines = {policy.name: proved(policy, 0)["ratio"] for policy in catalogue.compared(game)}
    return anchors.Anchors(solution.deterministic, solution.figure.value, baselines)


def main() -> None:
    for task in map(task_named, sys.argv[1:] or descriptions()):
        print(task.name, flush=True)
        games = []
        for parameters in task.testing:
            began, work_out = time.monotonic(), proved_anchors if task.proved else measured_anchors
            games.append(work_out(task, game_of(task, parameters)))
            seconds = time.monotonic() - began
            print(f"  floor {games[-1].floor:.4f}, best {games[-1].best:.4f}, {seconds:.0f} s")
        stored = json.loads(anchors.FILE.read_bytes())
        stored[task.env_id] = [each._asdict() for each in games]
        anchors.FILE.write_text(json.dumps(stored, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    main()

"""The training methods. Each is one record here, one module beside this, and its presets.

A record names its module rather than importing it, since that would load torch.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

EXACT_GRADIENT = "exact-gradient"  # The learner against the referee's best response.


@dataclass(frozen=True)
class Method:
    """A way to train.

    Attributes:
        name: As run folders store it, and as `presets.toml` names its tables.
        description: For the report. `{algorithm}` stands for the learner's name.
        module: It has `train(session)`. A method of self-play also has `obstacle(game, settings)`,
            which says why the method cannot be used, or returns None.
        self_play: Whether `--method` names it. By default, the first without an obstacle is used.
        learner: Its own learner, if it takes none of Stable-Baselines3's.
        algorithm_network: Whether a network learns in the algorithm's seat.
        adversary_network: Whether a network learns in the adversary's seat.
        keeps_rounds: Whether the checkpoint keeps the players of every round.
        spends_rounds: Whether a finished run has used all its rounds, even with steps to spare.
        enumerates: Whether it works only in games that the referee can enumerate.
        holds_out: Whether it learns on the earlier part of a trace, and is judged on the rest.
        attacks: Whether a network learns to attack copies of the algorithm, outside stopping games.
        proves_both: Whether the referee bounds both seats after each round.
        varies: Whether one policy can learn on a family of games.
    """

    name: str
    description: str
    module: str
    self_play: bool = False
    learner: str | None = None
    algorithm_network: bool = True
    adversary_network: bool = False
    keeps_rounds: bool = False
    spends_rounds: bool = False
    enumerates: bool = False
    holds_out: bool = False
    attacks: bool = False
    proves_both: bool = False
    varies: bool = False

    def function(self, name: str) -> Callable[..., Any]:
        return getattr(importlib.import_module(f".{self.module}", __name__), name)


SAMPLED = Method("sampled", "{algorithm} on sampled requests", "sampled", varies=True)
TRACE = Method("trace", "trained on the earlier part of a trace", "on_traces", holds_out=True)
BEST_RESPONSE = Method(
    "best-response",
    "self-play against the referee's best response",
    "best_response.exact_gradient",
    self_play=True,
    learner=EXACT_GRADIENT,
    keeps_rounds=True,
    enumerates=True,
    varies=True,
)
EVOLUTION = Method(
    "evolution",
    "self-play against an evolving pool of cycles, by {algorithm}",
    "evolution.training",
    self_play=True,
)
POPULATION = Method(
    "population",
    "self-play between populations, by {algorithm}",
    "psro",
    self_play=True,
    adversary_network=True,
    keeps_rounds=True,
    spends_rounds=True,
)
ADVERSARY = Method(
    "adversary",
    "an adversary trained by {algorithm}",
    "adversary_alone",
    algorithm_network=False,
    adversary_network=True,
)
SIMULTANEOUS = Method(
    "simultaneous",
    "self-play in which both seats learn at once",
    "simultaneous.training",
    self_play=True,
    learner="policy-gradient",
    attacks=True,
    proves_both=True,
    varies=True,
)
ATTACK = Method(
    "attack",
    "an attacker trained by {algorithm}",
    "attack",
    algorithm_network=False,
    attacks=True,
)
METHODS = {
    each.name: each
    for each in (
        *(SAMPLED, TRACE),
        *(BEST_RESPONSE, EVOLUTION, POPULATION, SIMULTANEOUS),
        *(ADVERSARY, ATTACK),
    )
}

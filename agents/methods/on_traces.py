"""Training on a trace: imitation where the presets ask for it, then RL, then a choice between them.

Imitation (`imitation.py`) learns from every cached page at every miss, where RL has one noisy
reward. RL (`sampled.py`) then works on the cost itself, which may help or harm. So both learn on
the earlier part of what they are given, and the later part chooses between them. Where all the
steps go to imitation, it learns on both parts. The held-out part of a trace never comes here.
"""

from dataclasses import replace

import numpy as np

from ...envs.adapters.episodes import Episodes
from ...envs.core.game import Game
from ...envs.core.generators import Recorded
from ...envs.core.requests import RequestBatch
from ...envs.core.streams import derive
from ...errors import InputError
from ...referee.evaluation.playing import costs
from ..learner import Learner
from ..network import Network, as_policy
from ..session import Session
from . import sampled
from .imitation import CANNOT_IMITATE, can_imitate, imitate_belady, windows_of
from .sampled import learn_to_the_end

FITTED_SHARE, MAX_VALIDATION = 0.8, 50_000
SHARPENING = 8.0  # Turns the imitator's forecasts into logits that RL can start from.


def train(session: Session) -> None:
    game, settings, checkpoint = session.game, session.settings, session.checkpoint
    if not settings.imitation:
        sampled.train(session)
        return
    if not can_imitate(game) or not isinstance(game.source, Recorded):
        raise InputError(CANNOT_IMITATE)
    if settings.imitation == 1 and checkpoint.imitated is None:  # There is nothing to choose.
        imitate_belady(session, game, game.source.instances)
        return
    fitted, validation = game.source.split(FITTED_SHARE)
    game = game.replace(requests=fitted)

    if checkpoint.imitated is None:
        imitate_belady(session, game, fitted.instances)
    imitator = checkpoint.algorithms[0]

    episodes = Episodes(game, settings.environments)
    learner = Learner(episodes, _sharpened(imitator), settings, session.seed(1))
    learn_to_the_end(session, learner, steps_before=checkpoint.imitated or 0)

    refined, name = learner.network(), settings.algorithm.upper()
    candidates = {
        "imitation alone": imitator,
        f"imitation, then {name}, sampled": refined,
        f"imitation, then {name}, greedy": replace(refined, greedy=True),
    }
    _keep_cheapest(session, game, candidates, validation.instances)


def _sharpened(imitator: Network) -> Network:
    last_layer = {
        name: SHARPENING * imitator.weights[name] for name in ("out", "direct", "out_bias")
    }
    return Network(imitator.architecture, {**imitator.weights, **last_layer})


def _keep_cheapest(
    session: Session, game: Game, candidates: dict[str, Network], validation: RequestBatch
) -> None:
    rows = np.arange(len(validation.lengths))
    sizes = validation.lengths.clip(max=MAX_VALIDATION)
    instances = windows_of(validation, rows, np.zeros_like(rows), sizes)
    paid = {
        name: costs(as_policy(game, network), instances, rows, derive(session.seed(2), rows)).sum()
        for name, network in candidates.items()
    }
    best = min(paid, key=lambda name: paid[name])
    checkpoint = session.checkpoint
    checkpoint.algorithms = list(candidates.values())
    checkpoint.algorithm_weights = [1 if name == best else 0 for name in candidates]
    tried = "; ".join(f"{name}: {cost:,.0f}" for name, cost in paid.items())
    checkpoint.notes = [
        f"Training began by imitating Belady's rule. The policy kept is: {best}.",
        f"Cost on the end of the training part: {tried}.",
    ]

"""Training on a trace: which learners run, and the choice between what they have learned.

A cache has the hazard learner (`hazards.py`). Where its pages are all of one size, it also has
imitation (`imitation.py`), which is the better on some short traces. RL (`sampled.py`) works on any
problem, alone or after imitation, where it may help or harm.

Wherever there is a choice, the rivals learn on the earlier part of what they are given, and the
later part decides. The held-out part of a trace never comes here.
"""

from dataclasses import replace

import numpy as np

from ...envs.adapters.episodes import Episodes
from ...envs.core.generators import Recorded
from ...envs.core.protocols import without_candidates
from ...envs.core.streams import derive
from ...errors import InputError
from ...policies.policy import Policy
from ...referee.evaluation.playing import costs
from ..learner import Learner
from ..network import Network, as_policy
from ..players import learned_policy
from ..session import Session
from ..settings import HAZARD
from . import sampled
from .hazards import fit_hazards
from .imitation import CANNOT_IMITATE, can_imitate, imitate_belady, windows_of
from .sampled import learn_to_the_end

FITTED_SHARE, MAX_VALIDATION, MAX_VALIDATION_WARMUP = 0.8, 50_000, 100_000
# Where the hazard learner led by less in its trial, imitation went on to do as well or better.
CLEAR_LEAD = 0.005
IMITATION = "imitation"
DESCRIPTIONS = {
    IMITATION: "Trained by imitation of Belady's rule.",
    HAZARD: "Trained by the hazard learner, whose policy serves every size of cache.",
}
SHARPENING = 8.0  # Turns the imitator's forecasts into logits that RL can start from.


def train(session: Session) -> None:
    game, settings, checkpoint = session.game, session.settings, session.checkpoint
    if settings.imitation and not can_imitate(game):
        raise InputError(CANNOT_IMITATE)
    assert isinstance(game.source, Recorded)
    if settings.algorithm == HAZARD and settings.imitation:
        _learn(session, _better_learner(session, game.source), game.source)
    elif settings.algorithm == HAZARD or (settings.imitation == 1 and checkpoint.imitated is None):
        learner = IMITATION if settings.imitation else HAZARD
        checkpoint.notes = [DESCRIPTIONS[learner]]
        _learn(session, learner, game.source)
    elif settings.imitation:
        _imitate_and_refine(session, game.source)
    else:
        sampled.train(session)


def _learn(session: Session, learner: str, trace: Recorded) -> None:
    if learner == HAZARD:
        fit_hazards(session, trace.instances)
    else:
        assert can_imitate(session.game)
        imitate_belady(session, session.game, trace.instances)


def _better_learner(session: Session, trace: Recorded) -> str:
    """The learner that wins the trials on the end of the trace. A resumed run keeps its own."""
    checkpoint = session.checkpoint
    if checkpoint.steps:
        return HAZARD if session.run.hazard_model else IMITATION
    if trace.instances.lengths.min() < 2:  # Nothing could be kept for the choice.
        checkpoint.notes = [DESCRIPTIONS[IMITATION]]
        return IMITATION
    fitted, _ = trace.split(FITTED_SHARE)
    paid = {}
    for learner in (HAZARD, IMITATION):
        with session.trial(learner):
            _learn(session, learner, fitted)
        policy = learned_policy(session.run, without_candidates(session.game))
        paid[learner] = _validation_cost(session, policy, trace)
    best = HAZARD if paid[HAZARD] < (1 - CLEAR_LEAD) * paid[IMITATION] else IMITATION
    checkpoint.notes = [DESCRIPTIONS[best], _costs_note(paid)]
    return best


def _imitate_and_refine(session: Session, trace: Recorded) -> None:
    settings, checkpoint = session.settings, session.checkpoint
    fitted, _ = trace.split(FITTED_SHARE)
    if checkpoint.imitated is None:
        checkpoint.notes = [DESCRIPTIONS[IMITATION]]
        _learn(session, IMITATION, fitted)
    imitator = checkpoint.networks[0]

    episodes = Episodes(session.game.replace(requests=fitted), settings.environments)
    learner = Learner(episodes, _sharpened(imitator), settings, session.seed(1))
    learn_to_the_end(session, learner, steps_before=checkpoint.imitated or 0)

    refined, name = learner.network(), settings.algorithm.upper()
    candidates = {
        "imitation alone": imitator,
        f"imitation, then {name}, sampled": refined,
        f"imitation, then {name}, greedy": replace(refined, greedy=True),
    }
    _keep_cheapest(session, candidates, trace)


def _sharpened(imitator: Network) -> Network:
    last_layer = {
        name: SHARPENING * imitator.weights[name] for name in ("out", "direct", "out_bias")
    }
    return Network(imitator.architecture, {**imitator.weights, **last_layer})


def _keep_cheapest(session: Session, candidates: dict[str, Network], trace: Recorded) -> None:
    paid = {
        name: _validation_cost(session, as_policy(session.game, network), trace)
        for name, network in candidates.items()
    }
    best = min(paid, key=lambda name: paid[name])
    checkpoint = session.checkpoint
    checkpoint.algorithms = list(candidates.values())
    checkpoint.algorithm_weights = [1 if name == best else 0 for name in candidates]
    checkpoint.notes = [
        f"Training began by imitating Belady's rule. The policy kept is: {best}.",
        _costs_note(paid),
    ]


def _validation_cost(session: Session, policy: Policy, trace: Recorded) -> float:
    """The cost of the requests after the fitted part: warm, if the run is to be measured warm."""
    instances, cuts = trace.instances, trace.split(FITTED_SHARE)[0].instances.lengths
    rows = np.arange(len(cuts))
    warmups = cuts.clip(max=MAX_VALIDATION_WARMUP if session.settings.warmup else 0)

    def cost_of(sizes: np.ndarray) -> float:
        windows = windows_of(instances, rows, cuts - warmups, sizes)
        return costs(policy, windows, rows, derive(session.seed(2), rows)).sum()

    whole = cost_of(warmups + (instances.lengths - cuts).clip(max=MAX_VALIDATION))
    return whole - cost_of(warmups) if warmups.any() else whole


def _costs_note(paid: dict[str, float]) -> str:
    tried = "; ".join(f"{name}: {cost:,.0f}" for name, cost in paid.items())
    return f"Cost on the end of the training part: {tried}."

"""Fits a hazard model to a trace, by maximum likelihood. `agents/hazard/` explains the model.

No cache is played, so nothing depends on a capacity. A step is one request that is learned from.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import torch

from ...envs.core.requests import RequestBatch
from ..hazard.fitting import Examples, HazardModule, draw_examples, horizon_for
from ..hazard.problems import sizes_in
from ..learner import restore_training, training_state
from ..session import Session

BATCH_SIZE, MOST_DRAWN = 256, 2**19
# The weight decay is the first plus the second over the requests, so that a short trace is not
# learned by heart.
LEAST_DECAY, DECAY_REQUESTS, MAX_DECAY = 0.05, 6000, 10.0


def fit_hazards(session: Session, instances: RequestBatch) -> None:
    """Spend the rest of the steps, and leave the model in the checkpoint."""
    settings, checkpoint = session.settings, session.checkpoint
    sequences = [instances.sequence(row) for row in range(len(instances.lengths))]
    sizes, rng = sizes_in(session.game), np.random.default_rng(session.seed(0))
    torch.manual_seed(session.seed(0))
    examples = draw_examples(sequences, sizes, min(MOST_DRAWN, settings.steps), rng)
    module = HazardModule(horizon_for(sequences), settings.hidden, examples)
    optimiser = _optimiser(module, int(instances.lengths.sum()))
    if checkpoint.state:
        restore_training(module, optimiser, checkpoint.state)

    def record() -> None:
        checkpoint.state = training_state(module, optimiser)
        checkpoint.algorithms, checkpoint.algorithm_weights = [module.model()], [1]

    step = checkpoint.steps
    session.tick(step, record)
    batches = _batches(examples, sequences, sizes, rng)
    while step < settings.steps:
        for group in optimiser.param_groups:
            group["lr"] = settings.learning_rate * (1 - step / settings.steps)
        optimiser.zero_grad()
        module.loss(next(batches)).backward()
        optimiser.step()
        step = min(step + BATCH_SIZE, settings.steps)
        session.tick(step, record)
    session.save(step, record)


def _optimiser(module: HazardModule, requests: int) -> torch.optim.Optimizer:
    """The biases do not decay, since they hold the hazards of an average request."""
    decay = min(MAX_DECAY, LEAST_DECAY + DECAY_REQUESTS / requests)
    matrices = [each for each in module.parameters() if each.ndim > 1]
    biases = [each for each in module.parameters() if each.ndim == 1]
    groups = [{"params": matrices, "weight_decay": decay}, {"params": biases, "weight_decay": 0}]
    return torch.optim.AdamW(groups, fused=True)


def _batches(
    examples: Examples, sequences: Sequence[np.ndarray], sizes: np.ndarray, rng: np.random.Generator
) -> Iterator[Examples]:
    """These examples, and then further ones for ever."""
    while True:
        for first in range(0, len(examples.waits), BATCH_SIZE):
            yield examples.part(slice(first, first + BATCH_SIZE))
        examples = draw_examples(sequences, sizes, MOST_DRAWN, rng)

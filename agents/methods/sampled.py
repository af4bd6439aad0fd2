"""Reinforcement learning on episodes sampled from the problem's request source.

Stable-Baselines3 maximises the expected sum of an episode's rewards, with PPO (arXiv:1707.06347),
A2C (arXiv:1602.01783) or DQN (arXiv:1312.5602). The rewards add up to the episode's ratio, regret
or cost, so this improves the average on that source. It promises nothing for the worst case.
"""

from collections.abc import Callable

from ..learner import Learner
from ..network import Architecture, Network
from ..padding import episodes_of
from ..session import Session

POINTS_ON_THE_CURVE = 50


def train(session: Session) -> None:
    game, settings, checkpoint = session.game, session.settings, session.checkpoint
    architecture = Architecture.for_algorithm(game, settings.hidden, settings.bins)
    initial = Network(architecture, architecture.initial_algorithm(game, session.seed(0)))
    episodes = episodes_of(session.games, settings.environments)
    learner = Learner(episodes, initial, settings, session.seed(0))

    def keep(network: Network) -> None:
        checkpoint.algorithms, checkpoint.algorithm_weights = [network], [1]

    learn_to_the_end(session, learner, keep)


def learn_to_the_end(
    session: Session,
    learner: Learner,
    keep: Callable[[Network], None] | None = None,
    steps_before: int = 0,
    after_update: Callable[[], None] | None = None,
) -> None:
    """Spend the rest of the run's steps on this learner, with checkpoints and a learning curve.

    Before each save, `keep` puts the learner's network into the checkpoint. `steps_before` of the
    run's steps went to an earlier stage.
    """
    checkpoint, own_steps = session.checkpoint, session.settings.steps - steps_before
    if checkpoint.state:
        learner.restore(checkpoint.state, checkpoint.steps - steps_before)
    logged = learner.steps

    def record() -> None:
        checkpoint.state = learner.state()
        if keep:
            keep(learner.network())

    def report() -> None:
        nonlocal logged
        if after_update:
            after_update()
        if learner.steps - logged >= own_steps / POINTS_ON_THE_CURVE:
            logged = learner.steps
            session.log(steps_before + logged, measured=learner.take_mean_ratio())
        session.tick(steps_before + learner.steps, record)

    session.train(learner, own_steps, report, steps_before)
    session.log(steps_before + learner.steps, measured=learner.take_mean_ratio())
    session.save(steps_before + learner.steps, record)

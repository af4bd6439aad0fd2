"""Self-play with both seats learned: policy-space response oracles (PSRO).

Each seat has a population of players, and a table holds the measured ratio of every pair. In
turn, each seat learns a best response to the other's equilibrium mixture on that table, and the
response joins its population. If neither seat can gain by a new response, the mixtures are an
equilibrium of the whole game, and the algorithm's has the best competitive ratio. Responses and
payoffs are only approximate here, so the referee judges the mixture after each round.

Lanctot and others, "A unified game-theoretic approach to multiagent reinforcement learning", 2017.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from ...envs.core.game import Game
from ...envs.core.stopping import StoppingGame
from ...errors import InputError
from ...policies.seats import AdversarySeat, AlgorithmSeat, LengthSeat
from ..learner import Learner
from ..network import Architecture, Network, as_policy
from ..players import mixed_adversary, mixed_policy
from ..run_folder import PeriodicSequence
from ..session import Session, quick_finding, worst_case
from ..settings import Settings
from .payoffs import mean_payoff, with_finite_payoffs

MOVES_PER_PAYOFF = 240_000
# The referee's grid keeps a mixture's weights exactly only if they are multiples of its spacing.
GRID_SHARES, FINE_SHARES = 64, 2**20


def train(session: Session) -> None:
    PSRO(session).train()


def obstacle(game: Game, settings: Settings) -> str | None:
    """Nothing keeps PSRO from a game that can be duelled."""


class PSRO:
    """One run. The populations and the table are kept in the checkpoint, from which it resumes."""

    def __init__(self, session: Session) -> None:
        self.session, self.game = session, with_finite_payoffs(session.game)
        self.settings, self.checkpoint = session.settings, session.checkpoint
        self.sign = -1 if self.game.maximise else 1  # Turns a ratio into the algorithm's loss.
        # All that an oblivious adversary chooses in a stopping game is the length, in one step.
        self.by_length = isinstance(self.game, StoppingGame) and not self.settings.adaptive

    def train(self) -> None:
        checkpoint, turns = self.checkpoint, 2 * self.settings.rounds
        if not checkpoint.algorithms:
            self._start_populations()
        # Each population starts with one player. A turn adds one algorithm, or two adversaries.
        turns_done = (len(checkpoint.algorithms) - 1) + (len(checkpoint.adversaries) - 1) // 2
        for turn in range(turns_done, turns):
            seed_purpose, turns_left = 2 + turn, turns - turn
            if turn % 2 == 0:
                if checkpoint.steps >= self.settings.steps and not checkpoint.state:
                    break
                steps = self._add_adversary(seed_purpose, turns_left)
                self._fill_table()
            else:
                steps = self._add_algorithm(seed_purpose, turns_left)
                self._fill_table()
                self._end_round(steps)
            checkpoint.state = {}
            self.session.save(steps)

    def _start_populations(self) -> None:
        checkpoint, seed = self.checkpoint, self.session.seed
        checkpoint.algorithms = [self._initial_algorithm(seed(0))]
        checkpoint.adversaries = [self._as_player(self._initial_adversary(seed(1)))]
        checkpoint.algorithm_weights, checkpoint.adversary_weights = [1], [1.0]
        self._fill_table()

    def _add_adversary(self, seed_purpose: int, turns_left: int) -> int:
        """Learn a best response to the algorithms' mixture. Returns the run's steps so far."""
        game, settings, checkpoint = self.game, self.settings, self.checkpoint
        seed, (mixture, _) = self.session.seed(seed_purpose), equilibrium(self._losses())
        policies = [as_policy(game, network) for network in checkpoint.networks]
        if self.by_length:
            seat = LengthSeat(game, settings.environments, policies, mixture)
            turns_left *= 2  # Each of its steps is a whole episode, so it gets half as many.
        else:
            seat = AdversarySeat(game, settings.environments, policies, mixture, settings.adaptive)
        learner = Learner(seat, self._initial_adversary(seed), settings, seed)
        # It is paid only at the end. Expecting nothing, it would learn first to end at once.
        learner.set_initial_value(float((mixture @ self._losses()).max()))
        steps = self._learn(learner, turns_left, "adversary")
        # Its likeliest moves make a sharper test than its samples, so both are kept.
        for network in (learner.network(), replace(learner.network(), greedy=True)):
            checkpoint.adversaries.append(self._as_player(network))
            checkpoint.adversary_weights.append(0.0)
        return steps

    def _add_algorithm(self, seed_purpose: int, turns_left: int) -> int:
        """Learn a best response to the adversaries' mixture. Returns the run's steps so far."""
        game, settings, checkpoint = self.game, self.settings, self.checkpoint
        seed, (_, mixture) = self.session.seed(seed_purpose), equilibrium(self._losses())
        weights = mixture.tolist()
        opponent = mixed_adversary(game, checkpoint.adversaries, weights, settings.adaptive)
        seat = AlgorithmSeat(game, settings.environments, opponent)
        learner = Learner(seat, self._initial_algorithm(seed), settings, seed)
        steps = self._learn(learner, turns_left, "algorithm")
        checkpoint.algorithms.append(learner.network())
        checkpoint.algorithm_weights.append(0)
        return steps

    def _learn(self, learner: Learner, parts: int, seat: str) -> int:
        """Train for one of `parts` equal parts of the steps left. Returns the run's steps."""
        checkpoint = self.checkpoint
        if checkpoint.state:
            learner.restore(checkpoint.state, checkpoint.state["turn.steps"].item())
        began = checkpoint.steps - learner.steps

        def record() -> None:
            checkpoint.state = {**learner.state(), "turn.steps": np.array([learner.steps])}

        def report() -> None:
            self.session.tick(began + learner.steps, record)

        allowed = max(1, (self.settings.steps - began) // parts)
        self.session.train(learner, allowed, report, began, prefix=f"{seat}_")
        return began + learner.steps

    def _fill_table(self) -> None:
        """Measure each pair of players that has not met yet."""
        game, checkpoint = self.game, self.checkpoint
        episodes = int(np.clip(MOVES_PER_PAYOFF // (game.length * (game.alphabet + 1)), 100, 5000))
        seed = self.session.run.seed + 1  # One for all cells: their differences are less noisy.
        checkpoint.payoffs += [[] for _ in checkpoint.algorithms[len(checkpoint.payoffs) :]]
        for network, row in zip(checkpoint.networks, checkpoint.payoffs, strict=True):
            for player in checkpoint.adversaries[len(row) :]:
                adversary = mixed_adversary(game, [player], [1], self.settings.adaptive)
                row.append(mean_payoff(game, as_policy(game, network), adversary, episodes, seed))

    def _end_round(self, steps: int) -> None:
        """The result is the latest mixture, unless the referee has proved an earlier one better."""
        checkpoint, history = self.checkpoint, self.checkpoint.metrics
        mixture, adversary_mixture = equilibrium(self._losses())
        total = FINE_SHARES if isinstance(self.game, StoppingGame) else GRID_SHARES
        shares = _whole_shares(mixture, total)
        # If the referee found nothing in the first two rounds, larger mixtures are beyond it too.
        finding = None
        if len(history) < 2 or any("witness" in entry for entry in history):
            finding = quick_finding(mixed_policy(self.game, checkpoint.networks, shares))
        proved = finding.proved_ratio if finding else None
        earlier = [self.sign * entry["proved"] for entry in history if entry.get("proved")]
        if not earlier or (proved and self.sign * proved <= min(earlier)):
            checkpoint.algorithm_weights = shares
        checkpoint.adversary_weights = adversary_mixture.tolist()
        value = float(mixture @ np.array(checkpoint.payoffs) @ adversary_mixture)
        self.session.log(steps, adversary=value, **worst_case(finding))

    def _losses(self) -> np.ndarray:
        return self.sign * np.array(self.checkpoint.payoffs)

    def _initial_algorithm(self, seed: int) -> Network:
        shape = Architecture.for_algorithm(self.game, self.settings.hidden, self.settings.bins)
        return Network(shape, shape.initial_algorithm(self.game, seed))

    def _initial_adversary(self, seed: int) -> Network:
        game, hidden = self.game, self.settings.hidden
        if self.by_length:
            shape = Architecture.for_lengths(game, hidden)
            return Network(shape, shape.random_weights(seed))
        shape = Architecture.for_adversary(hidden, self.settings.bins)
        return Network(shape, shape.initial_adversary(game, seed), length=game.length)

    def _as_player(self, adversary: Network) -> Network | list[PeriodicSequence]:
        """An adversary that only names a length is kept as its distribution over the lengths."""
        if not self.by_length:
            return adversary
        weights = adversary.probabilities(np.ones((1, 1)))[0]
        return [
            PeriodicSequence(prefix=[], cycle=[0], length=length, weight=prob)
            for length, prob in enumerate((weights / weights.sum()).tolist(), self.game.shortest)
            if prob > 1e-4
        ]


def equilibrium(payoffs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mixtures of the row player, who minimises, and of the column player.

    The linear program minimises a bound on every column's payoff. Its duals are the column
    player's mixture.
    """
    rows, columns = payoffs.shape
    result = linprog(
        np.append(np.zeros(rows), 1),
        A_ub=np.column_stack([payoffs.T, -np.ones(columns)]),
        b_ub=np.zeros(columns),
        A_eq=[np.append(np.ones(rows), 0)],
        b_eq=[1],
        bounds=[(0, None)] * rows + [(None, None)],
    )
    if not result.success:
        raise InputError(
            f"HiGHS found no equilibrium of the population, whose ratios reach "
            f"{np.abs(payoffs).max():.3g}; bring the problem's costs closer together, or choose "
            "another method."
        )
    return result.x[:-1].clip(0), np.abs(result.ineqlin.marginals)


def _whole_shares(weights: np.ndarray, total: int) -> list[int]:
    """Whole numbers that add up to `total`, in nearly these proportions."""
    ends = np.rint(np.cumsum(weights) / weights.sum() * total)
    return np.diff(ends, prepend=0).astype(int).tolist()

"""Training for the best average that keeps a guarantee, in a stopping game.

Both the average and the ratio on every length follow from the probability of stopping at each step,
so their gradients are exact. The guarantee is one constraint for each length, and an augmented
Lagrangian enforces them (Hestenes; Powell, 1969): each has a multiplier, which grows while it is
broken and shrinks while it is slack. Training starts from random weights, and never sees the
solution of the linear program.

A network keeps a constraint only roughly. So it aims a little inside the guarantee, and the run's
result is the round with the best average among those that the referee has proved to keep it.
"""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from ...display.figure import RatioFigure
from ...display.formatting import down, up
from ...envs.core.stopping import StoppingGame, as_stopping
from ...envs.core.streams import derive
from ...errors import CannotProve, InputError
from ...policies.policy import Policy
from ...referee.budget import Budget
from ...referee.frontier.best import keeps, refuse_impossible
from ...referee.frontier.comparison import beside_frontier
from ...referee.frontier.lengths import LengthDistribution, games_by_prediction, length_distribution
from ...referee.solve.stopping.matrix_game import solve_stopping
from ..learner import restore_training, training_state
from ..modules import Scorer
from ..network import Architecture, Network, NetworkPolicy
from ..session import Session, quick_finding, worst_case
from .best_response.exact_gradient import STEPS_PER_UPDATE
from .best_response.over_lengths import ExpectedCosts
from .memory import refuse_oversized
from .schedule import geometric

MARGIN = 2e-4  # How far inside the guarantee it aims, relatively.
LEAST_MARGIN = 1e-6  # Enough for the rounding of the network's probabilities.
FIRST_PENALTY, LAST_PENALTY = 10, 100  # The weight of a constraint's squared excess.
MULTIPLIER_STEP = 0.02  # Small, since the network takes many updates to answer a change.
# A bonus for entropy, which fades. Without it, a step at which the policy has all but ceased to
# stop gets no gradient, and cannot come back when the multipliers change.
FIRST_ENTROPY, LAST_ENTROPY = 1e-2, 1e-5
MAX_OBSERVATIONS = 50_000
SAMPLE_STREAM = -100  # Not the sample on which the result is judged, and the same on resuming.


class Objective:
    """The average and the constraints, as functions of the policy's probabilities."""

    def __init__(self, game: StoppingGame, distribution: LengthDistribution) -> None:
        games = games_by_prediction(game)
        if len(games) ** 2 > MAX_OBSERVATIONS:
            raise CannotProve(f"a policy has over {MAX_OBSERVATIONS:,} observations to learn")
        # Only the observations differ between predictions.
        each = [ExpectedCosts(told) for told in games.values()]
        self.costs, self.sign = each[0], -1 if game.maximise else 1
        self.observations = torch.from_numpy(np.stack([costs.observations for costs in each]))
        lengths, columns = np.unique(distribution.lengths, return_inverse=True)
        weights = np.zeros((len(games), len(lengths)))
        weights[np.searchsorted(list(games), distribution.predictions), columns] = (
            distribution.probs
        )
        self._lengths = self.costs.lengths(lengths.tolist())
        self._weights = torch.from_numpy(weights / distribution.mean_optimum(game))

    def __call__(self, scorer: Scorer) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """The average, the ratio by prediction and length, and the mean entropy."""
        scores = scorer(self.observations.flatten(0, 1)).double()
        log_probs = scores.log_softmax(dim=1).reshape(len(self.observations), -1, 2)
        probs = log_probs.exp()
        stopping = self.costs.stopping(probs)
        average = (self._weights * self.costs.alg(stopping, self._lengths)).sum()
        return average, self.costs.ratios(stopping), -(probs * log_probs).sum(dim=2).mean()


def train_under_guarantee(session: Session) -> None:
    game, settings, checkpoint = session.game, session.settings, session.checkpoint
    assert isinstance(game, StoppingGame) and game.spec.guarantee is not None
    objective = _objective(game, int(derive(session.run.seed, SAMPLE_STREAM)[0]))
    if session.is_new:
        refuse_oversized(game, settings, objective.observations.shape[:2].numel())
    architecture = Architecture.for_algorithm(game, settings.hidden, settings.bins)
    scorer = Scorer(architecture, 0)
    scorer.load(architecture.initial_algorithm(game, session.seed(0)))
    optimiser = torch.optim.Adam(scorer.parameters(), betas=(0.9, 0.99))
    multipliers = torch.zeros_like(objective(scorer)[1])
    # The best network so far: by how much it misses the guarantee, and then by its average.
    best, best_rank = scorer.arrays(), (math.inf, math.inf)
    if state := checkpoint.state:
        restore_training(scorer, optimiser, state)
        multipliers = torch.tensor(state["lagrangian.multipliers"])
        best = {name: state[f"best.{name}"] for name in best}
        best_rank = tuple(state["lagrangian.best_rank"].tolist())
    updates = math.ceil(settings.steps / STEPS_PER_UPDATE)
    round_ends = {math.ceil(updates * (j + 1) / settings.rounds) for j in range(settings.rounds)}

    def record() -> None:
        checkpoint.state = {
            **training_state(scorer, optimiser),
            **{f"best.{name}": weights for name, weights in best.items()},
            "lagrangian.multipliers": multipliers.numpy().copy(),
            "lagrangian.best_rank": np.array(best_rank),
        }
        if not checkpoint.metrics:  # No round has ended, but the run must be usable.
            checkpoint.algorithms, checkpoint.algorithm_weights = [Network(architecture, best)], [1]

    for update in range(checkpoint.steps // STEPS_PER_UPDATE, updates):
        session.tick(update * STEPS_PER_UPDATE, record)
        share_done = update / updates
        average, ratios, entropy = objective(scorer)
        # In logarithms, since the endless instance's ratio may be huge.
        excess = objective.sign * torch.log(ratios.clamp(min=1e-300) / game.spec.guarantee)
        rank = (max(0.0, excess.max().item() + LEAST_MARGIN), objective.sign * average.item())
        if rank < best_rank:
            best, best_rank = scorer.arrays(), rank

        penalty = geometric((FIRST_PENALTY, LAST_PENALTY), share_done)
        prices = (multipliers + penalty * (excess.detach() + MARGIN)).clamp(min=0)
        multipliers += MULTIPLIER_STEP * (prices - multipliers)
        bonus = geometric((FIRST_ENTROPY, LAST_ENTROPY), share_done)
        # This has the gradient of the augmented Lagrangian.
        loss = objective.sign * average.log() + (prices * excess).sum() - bonus * entropy
        optimiser.param_groups[0]["lr"] = settings.learning_rate * (1 - share_done) ** 2
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(scorer.parameters(), 1.0)
        optimiser.step()
        if update + 1 in round_ends:
            steps = (update + 1) * STEPS_PER_UPDATE
            _end_round(session, Network(architecture, best), abs(best_rank[1]), steps)
            session.save(steps, record)


def _value(game: StoppingGame) -> float:
    solution = solve_stopping(game, None, Budget())
    return solution.upper if game.maximise else solution.lower


def _objective(game: StoppingGame, seed: int) -> Objective:
    try:
        refuse_impossible(game, _value(game))
        return Objective(game, length_distribution(game, seed))
    except CannotProve as reason:
        raise InputError(f"Cannot train under a guarantee here, because {reason}.") from None


def _end_round(session: Session, network: Network, average: float, steps: int) -> None:
    """The network becomes the result, unless that would give up a proof of the guarantee."""
    game, checkpoint = session.game, session.checkpoint
    assert isinstance(game, StoppingGame)
    finding = quick_finding(NetworkPolicy(game, network))
    kept_before = any(keeps(game, entry.get("proved")) for entry in checkpoint.metrics)
    if not kept_before or (finding and keeps(game, finding.proved_ratio)):
        checkpoint.algorithms, checkpoint.algorithm_weights = [network], [1]
    session.log(steps, average=average, **worst_case(finding))


def judge_guarantee(
    trained: Policy, baselines: Sequence[Policy], verdicts: Sequence[dict[str, Any]]
) -> dict[str, Any]:
    """The `frontier` and the `notes` of a run's results. Only the closing verdict is a proof."""
    game = as_stopping(trained.game)
    guarantee = game.spec.guarantee
    own = (RatioFigure.of_worst_case(each) for each in verdicts if each["policy"] == trained.name)
    figure = next(own, None)
    kept = figure is not None and keeps(game, figure.proved)
    if kept:
        notes = [f"The referee has proved that the policy keeps the guarantee of {guarantee}."]
    else:
        found = "proved no ratio" if figure is None else f"found a ratio of {figure.brief()}"
        notes = [
            f"THE GUARANTEE OF {guarantee} IS NOT KEPT: the referee {found}. "
            "Train for more steps or with more bins, or loosen the guarantee."
        ]
        warnings.warn(notes[0], stacklevel=2)
    frontier = beside_frontier(game, [trained, *baselines], _value(game))
    if (average := frontier["averages"].get(trained.name)) is not None:
        samples = frontier["samples"]
        basis = f"a sample of {samples:,} instances" if samples else "the exact distribution"
        best = (up if game.maximise else down)(frontier["best"])
        notes.append(
            f"On {basis} of these requests, its total ALG over total OPT is {average:.4f}. "
            f"No policy that keeps the guarantee does better than {best}."
        )
    return {"frontier": {"guarantee": guarantee, "kept": kept, **frontier}, "notes": notes}

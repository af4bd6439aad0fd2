"""How much memory a method will take, worked out from the sizes before any of it is taken.

The factors count the copies that torch and Stable-Baselines3 keep at their peak.
"""

import math
from collections import Counter
from typing import NamedTuple

from ...envs.adapters.episodes import widest
from ...envs.core import duel
from ...envs.core.batch import bytes_per_row
from ...envs.core.game import Game
from ...envs.core.stopping import StoppingGame
from ...errors import InputError
from ..network import Architecture
from ..settings import ALGORITHMS, Settings
from .imitation import BATCH_SIZE, BUFFER_BYTES
from .simultaneous.attacker import REQUESTS_PER_UPDATE
from .simultaneous.defender import MAX_KNOWN

FLOAT_BYTES = 4
# Two networks with their gradients and moments, and the checkpoint's copies of all those.
WEIGHT_COPIES = 30
ROUND_COPIES = 9  # Up to three players for each round, each copied twice while it is saved.
LAYER_COPIES, INPUT_COPIES = 10, 6  # For each observation in a forward and backward pass.
STEP_FLOATS = 8  # What a buffer keeps beside an observation.
EPISODE_BYTES, DRAWN_REQUEST_BYTES = 1000, 16  # Beside the state: the infos, and random numbers.
ATTACKER_FEATURES = 17  # For each request, at most.
COPY_BYTES = 4000  # For a copy's random generator and memory, or for its recent decisions.


class Player(NamedTuple):
    architecture: Architecture
    observation_size: int

    @property
    def weight_bytes(self) -> int:
        return FLOAT_BYTES * sum(map(math.prod, self.architecture.shapes().values()))

    @property
    def pass_bytes(self) -> int:
        """For one observation, in a forward and a backward pass."""
        shape = self.architecture
        rows = (self.observation_size - shape.shared) // shape.features
        inputs = self.observation_size + (shape.shared or self.observation_size) * shape.bins
        layers = rows * (shape.hidden + shape.outputs)
        return FLOAT_BYTES * (LAYER_COPIES * layers + INPUT_COPIES * inputs)


def refuse_oversized(game: Game, settings: Settings, enumerated: int = 0) -> None:
    """Refuse training that would take more than `settings.megabytes`.

    A method of exact gradients scores all the `enumerated` observations of its game at once.
    """
    needs = max(
        (_needs(game, settings, player, enumerated) for player in _players(game, settings)),
        key=Counter.total,
    )
    megabytes = -(-needs.total() // 2**20)
    if megabytes > settings.megabytes:
        ((remedy, _),) = needs.most_common(1)
        raise InputError(
            f"This training needs about {megabytes:,} MB, over the limit of "
            f"{settings.megabytes:,.0f} MB; lower {remedy} with --set, or raise the limit with "
            "--set megabytes=N."
        )


def _players(game: Game, settings: Settings) -> list[Player]:
    """The kinds of network that the method trains, one at a time."""
    hidden, method = settings.hidden, settings.method_record
    players = []
    if method.algorithm_network:
        architecture = Architecture.for_algorithm(game, hidden, settings.bins)
        players.append(Player(architecture, game.observation_size))
    if method.algorithm_network and method.adversary_network and isinstance(game, StoppingGame):
        players.append(Player(Architecture.for_lengths(game, hidden), 1))
    if method.attacks and not isinstance(game, StoppingGame):
        duel.check_size(game)
        architecture = Architecture(ATTACKER_FEATURES, 0, 1, hidden, settings.bins)
        players.append(Player(architecture, ATTACKER_FEATURES * game.alphabet))
    if method.adversary_network:
        duel.check_size(game)
        (size,) = duel.adversary_spaces(game)[0].shape
        players.append(Player(Architecture.for_adversary(hidden, settings.bins), size))
    return players


def _decisions_at_once(game: Game, settings: Settings) -> int:
    """About how many different observations one update of `simultaneous` learns from."""
    if isinstance(game, StoppingGame):
        return 2 * game.length
    return settings.environments * max(REQUESTS_PER_UPDATE, settings.copies) + MAX_KNOWN


def _needs(game: Game, settings: Settings, player: Player, enumerated: int) -> Counter[str]:
    """Bytes, by the settings that would lower them."""
    games = math.prod(map(len, settings.vary.values()))  # Each has episodes of its own.
    needs = Counter(hidden=WEIGHT_COPIES * player.weight_bytes)
    if settings.method_record.keeps_rounds:
        needs["hidden or rounds"] = settings.rounds * ROUND_COPIES * player.weight_bytes
    if settings.method_record.attacks:
        copies = settings.environments * settings.copies
        copy_bytes = bytes_per_row(game, game.length) + COPY_BYTES + FLOAT_BYTES * game.alphabet
        needs["environments or copies"] = games * copies * copy_bytes
    if settings.method_record.proves_both:
        needs["environments, copies or hidden"] = (
            _decisions_at_once(game, settings) * player.pass_bytes
        )
        return needs
    if settings.imitation:
        needs["hidden"] += BUFFER_BYTES + BATCH_SIZE * player.pass_bytes
    if settings.algorithm not in ALGORITHMS:
        needs["hidden or bins"] = enumerated * player.pass_bytes
        return needs
    if settings.imitation == 1:
        return needs

    options = settings.options
    capacity = widest(game)
    episode_bytes = bytes_per_row(game, capacity) + DRAWN_REQUEST_BYTES * capacity + EPISODE_BYTES
    acting_bytes = player.pass_bytes // 3  # Acting keeps nothing for a backward pass.
    needs["environments"] = settings.environments * (games * episode_bytes + acting_bytes)
    # A replay buffer keeps two observations for each step, and a rollout is copied once.
    step_bytes = 2 * FLOAT_BYTES * (player.observation_size + STEP_FLOATS)
    if settings.algorithm == "dqn":
        needs["options.buffer_size"] = options["buffer_size"] * step_bytes
        looked_ahead = options["batch_size"] * options.get("n_steps", 1)
        needs["options.n_steps"] = looked_ahead * STEP_FLOATS * FLOAT_BYTES
        needs["options.batch_size, hidden or bins"] = options["batch_size"] * player.pass_bytes
        return needs
    rollout = options["n_steps"] * settings.environments
    needs["options.n_steps or environments"] = rollout * step_bytes
    if settings.algorithm == "ppo" and options["batch_size"] < rollout:
        needs["options.batch_size, hidden or bins"] = options["batch_size"] * player.pass_bytes
    else:
        needs["options.n_steps or environments"] += rollout * player.pass_bytes
    return needs

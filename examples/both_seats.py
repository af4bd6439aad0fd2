"""Your own self-play loop: two networks learn in a batch of duels, and the referee judges both.

The game is ski rental on trips of up to 8 days, with skis at 4. Each seat follows the policy
gradient with a bonus for entropy, and its result is the mean of its late weights. So plain a loop
ends some percent from the value. Run it as `python examples/both_seats.py [UPDATES]`.
"""

import sys

import torch
from torch import nn
from torch.distributions import Categorical
from torch.optim.swa_utils import AveragedModel

import ratiogym

GAME = {"buy": 4, "length": 8}
UPDATES = int(sys.argv[1]) if sys.argv[1:] else 1500
DUELS, LEARNING_RATE, FIRST_ENTROPY, LAST_ENTROPY = 1024, 1e-3, 0.1, 0.01

torch.manual_seed(0)
torch.set_num_threads(1)
duels = ratiogym.make_duel("ski-rental", num_envs=DUELS, **GAME)


def new_network(seat: str) -> nn.Module:
    """From a batch of the seat's observations to the probabilities of its moves."""
    inputs, moves = duels.observation_space(seat).shape[0], int(duels.action_space(seat).n)
    hidden = [nn.Linear(inputs, 32), nn.Tanh(), nn.Linear(32, 32), nn.Tanh()]
    return nn.Sequential(*hidden, nn.Linear(32, moves), nn.Softmax(dim=-1))


networks = {seat: new_network(seat) for seat in duels.possible_agents}
means = {seat: AveragedModel(network) for seat, network in networks.items()}
# With momentum the two seats overshoot, and chase each other round the equilibrium.
optimiser = torch.optim.Adam(nn.ModuleDict(networks).parameters(), betas=(0.0, 0.999))


def play(seed: int) -> tuple[dict[str, torch.Tensor], torch.Tensor, torch.Tensor, torch.Tensor]:
    """One duel in each row: each seat's log-probability of its play, their entropy, ALG and OPT."""
    log_probs = {seat: torch.zeros(DUELS) for seat in networks}
    entropy, alg, opt = torch.zeros(DUELS), torch.zeros(DUELS), torch.zeros(DUELS)
    playing = torch.ones(DUELS, dtype=torch.bool)

    def move(seat: str, observations: torch.Tensor, counts: torch.Tensor) -> torch.Tensor:
        choice = Categorical(networks[seat](observations))
        moves = choice.sample()
        log_probs[seat].add_(counts * choice.log_prob(moves))
        entropy.add_(counts * choice.entropy())
        return moves

    seen = duels.reset(seed)
    while playing.any():
        requests = move("adversary", torch.from_numpy(seen), playing)
        shown, has_choice = map(torch.from_numpy, duels.request(requests.numpy()))
        turn = duels.serve(move("algorithm", shown, playing & has_choice).numpy())
        # A row whose duel has ended begins another at once, which this loop ignores.
        ended = playing & torch.from_numpy(turn.done)
        alg[ended] = torch.from_numpy(turn.alg).float()[ended]
        opt[ended] = torch.from_numpy(turn.opt).float()[ended]
        seen, playing = turn.observations, playing & ~ended
    return log_probs, entropy, alg, opt


for update in range(UPDATES):
    progress = update / UPDATES
    log_probs, entropy, alg, opt = play(seed=update * DUELS)
    # Its mean is 0, and its gradient is that of the logarithm of E[ALG] / E[OPT].
    excess = alg / alg.mean() - opt / opt.mean()
    bonus = FIRST_ENTROPY * (LAST_ENTROPY / FIRST_ENTROPY) ** progress
    loss = excess * (log_probs["algorithm"] - log_probs["adversary"]) - bonus * entropy
    optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - progress)
    optimiser.zero_grad()
    loss.mean().backward()
    optimiser.step()
    if update >= int(0.7 * UPDATES):
        for seat, network in networks.items():
            means[seat].update_parameters(network)

horizon = GAME["length"]
policy = ratiogym.certify("ski-rental", means["algorithm"].module, horizon=horizon, **GAME)
reply = ratiogym.solve("ski-rental", adversary=means["adversary"].module, horizon=horizon, **GAME)
value = ratiogym.solve("ski-rental", horizon=horizon, **GAME)
print("the policy's worst case:        ", policy.figure)
print("the game's value:               ", value.figure)
print("the best reply to the adversary:", reply.figure)

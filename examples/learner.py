"""A learner for the benchmark suites: REINFORCE with a small torch network.

ratiogym bench average --learner examples/learner.py:learn
"""

import torch
from torch import nn

import ratiogym

EPISODES = 64  # In each update.


def learn(task: ratiogym.Task, seed: int) -> nn.Module:
    torch.manual_seed(seed)
    envs = task.make_vec(EPISODES)
    (inputs,), actions = envs.single_observation_space.shape, envs.single_action_space.n
    policy = nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, actions), nn.Softmax(-1))
    optimiser = torch.optim.Adam(policy.parameters(), lr=0.03)
    obs, _ = envs.reset(seed=seed)
    for _ in range(task.steps // (EPISODES * 32)):
        log_probs, rewards, going_on = [], [], []
        for _ in range(32):
            choice = torch.distributions.Categorical(policy(torch.as_tensor(obs)))
            action = choice.sample()
            obs, reward, ended, _, _ = envs.step(action.numpy())
            log_probs.append(choice.log_prob(action))
            rewards.append(torch.as_tensor(reward))
            going_on.append(torch.as_tensor(~ended))
        for time in reversed(range(31)):
            rewards[time] += 0.9 * going_on[time] * rewards[time + 1]
        returns = torch.stack(rewards)
        optimiser.zero_grad()
        (-torch.stack(log_probs) * (returns - returns.mean())).mean().backward()
        optimiser.step()
    return policy

"""A private copy of a model's network, asked only through its library's own methods."""

import contextlib
import copy
import inspect
import pickle
import random
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch.overrides import TorchFunctionMode

from ....errors import InputError
from .preprocessing import Normaliser

LIBRARIES = ("stable_baselines3", "sb3_contrib")
AGREEMENT = 1e-4  # Between a probability in the model's own precision and in double.

LstmState = tuple[np.ndarray, ...]


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Torch draws from this seed, and afterwards goes on where it was."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        yield


class Network:
    """`probes` are successive observations, on which it is compared with the model's `predict`.

    Distributions are worked out in double precision, so that they depend on neither the batch nor
    the machine. A model that cannot run so, and any that just picks its best action, is asked in
    its own precision, one observation at a time.
    """

    def __init__(
        self, model: Any, normaliser: Normaliser | None, probes: np.ndarray, name: str
    ) -> None:
        self.name, self._normaliser = name, normaliser
        policy = getattr(model, "policy", model)
        for owner in (model, policy):
            if getattr(owner.predict, "__module__", "").partition(".")[0] not in LIBRARIES:
                raise InputError(
                    f"{name} has a predict() of its own, so its network may not be how it plays; "
                    "pass a function that returns its action or its probabilities."
                )
        self.masked = "action_masks" in inspect.signature(policy.predict).parameters
        self.recurrent = hasattr(policy, "lstm_hidden_state_shape")
        self.discrete = isinstance(policy.action_space, spaces.Discrete)
        self.sampled = any(hasattr(module, "action_dist") for module in policy.modules())
        self._double = False
        with self._answering(), seeded(0):
            self._policy = _copy_of(policy)
            self._check_steady(probes)
            self._check_against_predict(probes)
            if self.discrete and self.sampled:
                self._try_double_precision(probes)

    def probabilities(
        self, observations: np.ndarray, masks: np.ndarray | None = None
    ) -> np.ndarray:
        """A row over the actions for each observation, from a model without an LSTM."""
        if self._double:
            return self.step(observations, None, masks)[0]
        if masks is not None:
            pairs = zip(observations[:, None], masks[:, None], strict=True)
            return np.concatenate([self.step(obs, None, mask)[0] for obs, mask in pairs])
        distinct, places = np.unique(observations, axis=0, return_inverse=True)
        rows = np.concatenate([self.step(obs, None)[0] for obs in distinct[:, None]])
        return rows[places.ravel()]

    def step(
        self, observations: np.ndarray, state: LstmState | None, masks: np.ndarray | None = None
    ) -> tuple[np.ndarray, LstmState | None]:
        """The probabilities and the LSTM's next state. An episode starts from the state None."""
        with self._answering():
            if not self.sampled:
                actions, state = self.predict(observations, state, deterministic=True)
                choices = np.arange(self._policy.action_space.n)
                return (actions[:, None] == choices).astype(float), state
            distribution, state = self._distribution(observations, state, masks)
            return self._finite(distribution.distribution.probs.double().numpy()), state

    def steps(
        self, observations: np.ndarray, states: Sequence[np.ndarray | None]
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """`step` in several episodes of a model with an LSTM. A state's parts are stacked."""
        blank = np.zeros((2, *self._policy.lstm_hidden_state_shape))
        before = np.concatenate([blank if state is None else state for state in states], axis=2)
        size, answers = len(states) if self._double else 1, []
        for first in range(0, len(states), size):
            rows = slice(first, first + size)
            probabilities, after = self.step(observations[rows], tuple(before[:, :, rows]))
            by_episode = np.split(np.array(after), size, axis=2)
            answers += zip(probabilities, map(np.ascontiguousarray, by_episode), strict=True)
        return answers

    def sample(
        self, observation: np.ndarray, state: LstmState | None, seed: int
    ) -> tuple[np.ndarray, LstmState | None]:
        """A continuous action, and the LSTM's next state."""
        with self._answering(), seeded(seed):
            # With gSDE, `predict` alone would repeat whichever noise was drawn last.
            if any(getattr(module, "use_sde", False) for module in self._policy.modules()):
                self._policy.reset_noise()
            actions, state = self.predict(observation[None], state, deterministic=False)
            return actions[0], state

    def predict(
        self, observations: np.ndarray, state: LstmState | None, *, deterministic: bool
    ) -> tuple[np.ndarray, LstmState | None]:
        inputs = self._normalised(observations)
        actions, state = self._policy.predict(inputs, state, deterministic=deterministic)
        return self._finite(actions), state

    def _distribution(
        self, observations: np.ndarray, state: LstmState | None, masks: np.ndarray | None = None
    ) -> tuple[Any, LstmState | None]:
        policy = self._policy
        inputs, _ = policy.obs_to_tensor(self._normalised(observations))
        if self.masked:
            return policy.get_distribution(inputs, action_masks=masks), None
        if not self.recurrent:
            return policy.get_distribution(inputs), None
        dtype = torch.float64 if self._double else torch.float32
        blank = np.zeros(policy.lstm_hidden_state_shape)
        before = tuple(torch.tensor(part, dtype=dtype) for part in state or (blank, blank))
        starts = torch.zeros(len(observations), dtype=dtype)
        distribution, after = policy.get_distribution(inputs, before, starts)
        return distribution, tuple(part.numpy() for part in after)

    def _normalised(self, observations: np.ndarray) -> np.ndarray:
        observations = np.asarray(observations, np.float32)
        return self._finite(self._normaliser(observations)) if self._normaliser else observations

    def _finite(self, values: np.ndarray) -> np.ndarray:
        if not np.isfinite(values).all():
            raise InputError(f"{self.name} gives NaN, so its training may have diverged.")
        return values

    @contextlib.contextmanager
    def _answering(self) -> Iterator[None]:
        try:
            with torch.no_grad():
                yield
        except InputError:
            raise
        except Exception as error:  # A custom network can raise anything.
            reason = " ".join(str(error).split())
            raise InputError(
                f"{self.name} cannot be played: {type(error).__name__}: {reason:.300}"
            ) from error

    def _check_steady(self, probes: np.ndarray) -> None:
        """Refuse a network that has diverged, or whose answers are no function of its inputs."""
        for weights in self._policy.parameters():
            self._finite(weights.detach().double().numpy())

        def surroundings() -> bytes:
            tensors = [torch.get_rng_state(), *self._policy.buffers()]
            arrays = [tensor.double().numpy() for tensor in tensors]
            return pickle.dumps((arrays, np.random.get_state(), random.getstate()))

        def answers() -> np.ndarray:
            if self.discrete:
                return _in_turn(self.step, probes)
            return _in_turn(self.predict, probes, deterministic=True)

        before = surroundings()
        if not np.array_equal(answers(), answers()) or surroundings() != before:
            raise InputError(
                f"{self.name} gives answers that vary, from noise or state that eval mode "
                "leaves on, so its probabilities are unknown."
            )

    def _check_against_predict(self, probes: np.ndarray) -> None:
        """From the same seed, `predict` must draw the action that we would."""
        if self.sampled and not self.discrete:  # It is played by `predict` itself.
            return
        for deterministic in (True, False):
            with seeded(0):
                theirs = _in_turn(self.predict, probes, deterministic=deterministic)
            with seeded(0):
                ours = _in_turn(self._drawn, probes, deterministic=deterministic)
            if not np.array_equal(ours, theirs):
                raise InputError(
                    f"{self.name} does not predict() as its distribution says, "
                    "so its probabilities are unknown."
                )

    def _drawn(
        self, observations: np.ndarray, state: LstmState | None, *, deterministic: bool
    ) -> tuple[np.ndarray, LstmState | None]:
        if not self.sampled:
            return self.predict(observations, state, deterministic=True)
        distribution, state = self._distribution(observations, state)
        return distribution.get_actions(deterministic=deterministic).numpy(), state

    def _try_double_precision(self, probes: np.ndarray) -> None:
        own, expected = self._policy, _in_turn(self.step, probes)
        self._policy, self._double = _copy_of(own).double(), True
        for module in self._policy.modules():
            # The library casts observations to float32 just before it hands them to these.
            if isinstance(module, BaseFeaturesExtractor):
                module.register_forward_pre_hook(_to_double)
        try:
            singly = _in_turn(self.step, probes)
            together = singly if self.recurrent else self.step(probes, None)[0]
            if abs(singly - expected).max() < AGREEMENT and abs(together - singly).max() < 1e-12:
                return
        except InputError:  # Usually the network makes float32 tensors of its own.
            pass
        self._policy, self._double = own, False


def _in_turn(ask: Callable[..., Any], observations: np.ndarray, **options: bool) -> np.ndarray:
    """The answers to one observation after another, with the LSTM's state passed along."""
    answers, state = [], None
    for observation in observations:
        answer, state = ask(observation[None], state, **options)
        answers.append(answer)
    return np.concatenate(answers)


def _to_double(module: torch.nn.Module, inputs: tuple[Any, ...]) -> tuple[Any, ...]:
    return (inputs[0].double(), *inputs[1:])


class _Detaching(TorchFunctionMode):
    """Lets `deepcopy` pass the tensors that a model keeps from its last step of training."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if func is torch.Tensor.__deepcopy__ and not args[0].is_leaf:
            return args[0].detach().clone()
        return func(*args, **(kwargs or {}))


def _copy_of(policy: Any) -> Any:
    with _Detaching():
        copied = copy.deepcopy(policy)
    copied.cpu().set_training_mode(False)
    return copied

"""What every training method shares: progress, checkpoints, and a clean stop."""

import contextlib
import shutil
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import torch
from stable_baselines3.common.callbacks import BaseCallback
from threadpoolctl import threadpool_limits

from ..envs.core.game import Game
from ..envs.core.streams import derive
from ..errors import CannotProve, InputError, shown
from ..files import HeldOpen, writing
from ..interruption import Interruption
from ..jsonable import finite
from ..policies.policy import Policy
from ..referee.budget import Budget
from ..referee.certify import prove
from ..referee.finding import Finding
from .learner import Learner, refuse_diverged
from .run_folder import CHECKPOINT, DESCRIPTION, METRICS, Run
from .settings import ALGORITHMS, Settings

if TYPE_CHECKING:
    from torch.utils.tensorboard import SummaryWriter

SAVE_EVERY_SECONDS = 2.0
TICK_WAIT_SECONDS = 2.0  # How long Ctrl-C waits for a moment at which training can be saved.
LAST_SAVE_TRIES = 20  # Each waits a second for other programs to close the files.
TENSORBOARD = "tensorboard"
QUICK_SECONDS, QUICK_MEGABYTES = 4.0, 400.0  # The referee's budget after a round of self-play.

Reporter = Callable[[int, int, str], None]  # Steps done, steps in all, and a remark.


class Session:
    def __init__(
        self,
        run: Run,
        games: Sequence[Game],
        report: Reporter,
        tensorboard: bool,
        callbacks: Sequence[BaseCallback] = (),
        opponent: Policy | None = None,
    ) -> None:
        self.opponent = opponent  # The fixed policy, if an adversary learns alone.
        self.games = games  # All that the policy learns on: several, if the run varies its game.
        self.game = games[-1]  # The run's own, which its learning curve and its adversary are for.
        self.run, self.report, self.callbacks = run, report, callbacks
        self.settings, self.checkpoint = run.settings, run.checkpoint
        self._tensorboard, self._writer = tensorboard, None
        self.is_new = not (run.folder / DESCRIPTION).exists()
        self._saved_at = -float("inf")
        self._saved_steps = 0
        self._remark = ""
        self._on_trial: str | None = None
        self._interruption = Interruption(TICK_WAIT_SECONDS)

    def seed(self, purpose: int) -> int:
        """A seed for one use, numbered by `purpose`.

        It differs from the run's own seed, on which the result is measured. It also depends on
        the steps so far, so that a resumed run does not replay its first episodes.
        """
        return int(derive(derive(self.run.seed, -2 - purpose), self.checkpoint.steps)[0]) >> 33

    def train(
        self,
        learner: Learner,
        total: int,
        report: Callable[[], None],
        steps_before: int,
        prefix: str = "",
    ) -> None:
        """`learner.learn`, with the user's callbacks, and with its own scalars charted."""

        def chart(steps: int, scalars: Mapping[str, float]) -> None:
            self.chart(steps_before + steps, {prefix + name: x for name, x in scalars.items()})

        learner.learn(total, report, self.callbacks, chart)

    def tick(self, steps: int, record: Callable[[], None] | None = None) -> None:
        """Report progress, save if it is time to, and stop if the user has asked to.

        Call it between updates. Before a save, `record` copies the method's state into the
        checkpoint.
        """
        total = self.settings.steps
        if self._on_trial:
            self.report(0, total, f"trying {self._on_trial} first, {100 * steps // total} %")
        else:
            self.report(steps, total, self._remark)
        stopping = self._interruption.take_over()
        if stopping or time.monotonic() - self._saved_at > SAVE_EVERY_SECONDS:
            self.save(steps, record)
        if stopping:
            raise KeyboardInterrupt

    def save(self, steps: int, record: Callable[[], None] | None = None) -> None:
        """Write a checkpoint, or leave that to the next save if a reader is in the way."""
        if record:
            record()
        if self._on_trial:
            self.checkpoint.state = {}
        else:
            self.checkpoint.steps = steps
        self._write(required=False)

    @contextlib.contextmanager
    def trial(self, name: str) -> Iterator[None]:
        """Inside this, the learner of that name trains only so that it can be compared.

        Its players are saved, but its steps do not count, so a resumed run tries it afresh.
        """
        self.checkpoint.state, self._on_trial = {}, name
        try:
            yield
        finally:
            self._on_trial = None

    def finish(self) -> None:
        """Write the last checkpoint."""
        self._write(required=True)  # This also removes any outdated results.
        self.checkpoint.finished = True
        self._write(required=True)

    def _write(self, required: bool) -> None:
        refuse_diverged(self.checkpoint)
        for tries_left in reversed(range(LAST_SAVE_TRIES if required else 1)):
            try:
                self.run.save()
            except InputError as error:
                if not isinstance(error.__cause__, HeldOpen) or (required and not tries_left):
                    raise
            else:
                self._saved_steps = self.checkpoint.steps
                break
        self._saved_at = time.monotonic()

    def log(self, steps: int, **figures: float | Fraction | None) -> None:
        figures = {name: finite(value) for name, value in figures.items() if value is not None}
        if figures:
            self.checkpoint.metrics.append({"steps": steps, **figures})
            known = {name: value for name, value in figures.items() if value is not None}
            self._remark = ", ".join(f"{name} about {value:.3f}" for name, value in known.items())
            self.chart(steps, known)

    def chart(self, steps: int, scalars: Mapping[str, float | Fraction]) -> None:
        """Send figures to TensorBoard, if that was asked for. The run does not keep them."""
        # Until the first save, the folder must hold nothing that is in the way of another try.
        if self._tensorboard and (self.run.folder / DESCRIPTION).exists():
            folder = self.run.folder / TENSORBOARD
            with writing(folder):
                self._writer = self._writer or tensorboard_writer()(str(folder))
                for name, value in scalars.items():
                    self._writer.add_scalar(name, float(value), steps)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Inside this, Ctrl-C or SIGTERM saves and stops at the next `tick`, if that comes soon.

        A new run that fails before any of its steps are saved is removed.
        """
        threads = torch.get_num_threads()
        torch.set_num_threads(1)  # The networks are too small to gain from more.
        try:
            with self._interruption.deferred(), threadpool_limits(1):
                try:
                    yield
                finally:
                    self._close_writer()
        except Exception:
            if self.is_new and not self._saved_steps:
                self._remove_run()
            raise
        finally:
            torch.set_num_threads(threads)

    def _close_writer(self) -> None:
        if self._writer:
            with writing(self.run.folder / TENSORBOARD):
                self._writer.close()

    def _remove_run(self) -> None:
        shutil.rmtree(self.run.folder / TENSORBOARD, ignore_errors=True)
        for name in (DESCRIPTION, CHECKPOINT, METRICS):
            with contextlib.suppress(OSError):
                (self.run.folder / name).unlink()


def checked_callbacks(callback: object, settings: Settings) -> list[BaseCallback]:
    if callback is None:
        return []
    callbacks: list[Any] = list(callback) if isinstance(callback, list | tuple) else [callback]
    for each in callbacks:
        if not isinstance(each, BaseCallback):
            raise InputError(
                f"callback must be a Stable-Baselines3 BaseCallback or a list of them, not "
                f"{shown(each)}; pass a plain function as progress."
            )
    learns_by = "imitation" if settings.imitation == 1 else settings.algorithm
    if callbacks and learns_by not in ALGORITHMS:
        raise InputError(
            f"This run learns by {learns_by}, with no Stable-Baselines3 learner to call a "
            "callback; use progress instead."
        )
    return callbacks


def tensorboard_writer() -> "type[SummaryWriter]":
    try:
        from torch.utils.tensorboard import SummaryWriter
    except ImportError:
        raise InputError(
            "Logging to TensorBoard needs the package: pip install tensorboard."
        ) from None
    return SummaryWriter


def quick_finding(policy: Policy) -> Finding | None:
    """The referee's figures on a small budget, to follow training."""
    try:
        return prove(policy, False, None, Budget(QUICK_SECONDS, QUICK_MEGABYTES))
    except CannotProve:
        return None


def worst_case(finding: Finding | None) -> dict[str, float | Fraction | None]:
    """The referee's figures under their names in the learning curve."""
    return {"witness": finding.witness_ratio, "proved": finding.proved_ratio} if finding else {}

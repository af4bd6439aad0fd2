"""The public `train`. It resolves names, and leaves the work to `agents`."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..agents.family import checked_vary, own_game
from ..agents.planning import choose_settings, game_to_test_in, new_run
from ..agents.resuming import extend, refuse_changes, refuse_replaced_inputs
from ..agents.run_folder import DESCRIPTION, Run, open_run, require_run
from ..agents.run_lock import held, new_folder
from ..baselines import catalogue
from ..display.waiting import announced
from ..envs.core.duel import is_adaptive
from ..envs.registry import game_class, make_game
from ..errors import InputError
from ..jsonable import to_jsonable
from ..policies.policy import Policy
from ..traces.io.source import STANDARD_INPUT
from .names import SOLVED, find_policy

if TYPE_CHECKING:
    from stable_baselines3.common.callbacks import BaseCallback

_training = threading.RLock()  # Held by the thread that trains.


@announced
def train(
    problem: str | None = None,
    /,
    *,
    self_play: bool | str = False,
    against: Any = None,
    adversary: str = "oblivious",
    algorithm: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    holdout: float | None = None,
    warmup: int | str | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike | None = None,
    resume: str | os.PathLike | None = None,
    tensorboard: bool = False,
    progress: Callable[[int, int, str], None] | None = None,
    callback: "BaseCallback | Sequence[BaseCallback] | None" = None,
    **parameters: Any,
) -> Run:
    """Train a policy, keep it in a run folder, and compare it with the baselines.

    Args:
        problem: The problem's name or Gymnasium id. A resumed run needs none.
        self_play: Train for the worst case, against an adversary that adapts to the policy. True
            chooses the method by the game's size; "best-response", "evolution", "population" or
            "simultaneous" names it. The last trains a network in each seat, and proves both.
        against: Train an adversary instead, against this policy, in any form that `evaluate` takes.
            In a task system it learns on long, warm episodes, unless `length` is under 200.
        adversary: Whether a learned adversary is "oblivious" or "adaptive".
        algorithm: "ppo", which is the default, "a2c" or "dqn". In self-play, naming one chooses
            the "population" method, unless "evolution" is named too. On a cache's trace the
            default is "hazard"; in paging, naming that spares the trial of imitation beside it.
        steps: The run's total of steps, by default the preset's. A resumed run may get a new total.
        seed: The seed of the training and of the comparison, by default 0.
        holdout: The share at the end of each trace that is kept from training, for the comparison.
            By default 0.4. With 0 the policy learns from all of it, and is measured on the same.
        warmup: How many requests of each instance the comparison plays and does not count. With
            "all", a trace's training part is played first, and its held-out part is counted.
        vary: A list of values for each of some parameters, such as `{"buy": [5, 10, 20]}`. One
            policy then learns on the games of all their combinations.
        settings: Fields of the preset to change, such as `{"hidden": 64}`.
        out: A new or empty folder for the run, by default the next free one under `runs/`.
        resume: A run, or its folder, to continue. It keeps its arguments, apart from `steps`. Any
            that were Python objects must be passed again.
        tensorboard: Also log to TensorBoard, in the run's folder.
        progress: Called with the steps done, the total of steps, and a remark.
        callback: A Stable-Baselines3 callback, or a list of them, for each learner of the run. A
            run that has a learner of its own has none. A resumed run must be given it again.
        **parameters: The problem's parameters. With `trace`, the policy learns on the earlier part
            of each file and is measured on the rest. With `guarantee`, the run's policy keeps that
            competitive ratio; in paging, weighted paging and k-server it is shielded.

    Returns:
        The finished run, whose `results` hold the comparison. It can be passed as a policy, and
        after self-play as an adversary too. With `against` it is an adversary only.

    Raises:
        InputError: If an argument is wrong or needs too much memory; if the folder is in use or
            cannot be written; if an argument or a file differs from that of the resumed run; if
            training diverges; or if another thread is training.
        KeyboardInterrupt: On Ctrl-C or SIGTERM during training. The run can be resumed.
    """
    traces = parameters.get("trace")
    if STANDARD_INPUT in (traces if isinstance(traces, list | tuple) else [traces]):
        raise InputError("A run reads its trace again to resume, so save standard input to a file.")
    with _one_thread_at_a_time(), _folder_to_write(problem, out, resume) as folder:
        if problem is not None and resume is None:
            changes: dict[str, Any] = {"adaptive": is_adaptive(adversary), **(settings or {})}
            given = {"steps": steps, "holdout": holdout, "warmup": warmup}
            changes |= {name: value for name, value in given.items() if value is not None}
            varied = checked_vary(problem, vary, parameters)
            game = own_game(problem, parameters, varied)
            name = _stored_name(against, game.name)
            chosen = choose_settings(game, self_play, name, algorithm, changes, varied)
            run = new_run(game, chosen, seed, folder)
        else:
            run = open_run(folder)
            refuse_changes(
                run,
                problem=problem,
                parameters=parameters,
                self_play=self_play,
                opponent=_stored_name(against, run.problem, run.settings.opponent),
                adversary=None if adversary == "oblivious" else adversary,  # It may be the default.
                algorithm=algorithm,
                seed=seed,
                holdout=holdout,
                warmup=warmup,
                settings=settings,
                vary=checked_vary(run.problem, vary, parameters),
                out=out,
            )
            refuse_replaced_inputs(run)
            game = make_game(run.problem, **{**run.parameters, **parameters})
            extend(run, steps)

        opponent = None
        if run.settings.opponent is not None:
            wanted = run.settings.opponent if against is None else against
            opponent = find_policy(wanted, game_to_test_in(game, run.settings))

        # These load torch, which takes seconds, so the arguments are checked first.
        from ..agents.session import tensorboard_writer
        from ..agents.training import complete

        if tensorboard:
            tensorboard_writer()  # Fail now if the package is missing.
        report = progress or (lambda steps, total, remark: None)
        try:
            complete(run, game, opponent, report, tensorboard, callback)
        except KeyboardInterrupt as stop:
            if (folder / DESCRIPTION).exists():
                stop.add_note(f"To go on: ratiogym train --resume {folder}")
            raise
    return run


@contextlib.contextmanager
def _one_thread_at_a_time() -> Iterator[None]:
    if not _training.acquire(blocking=False):
        raise InputError(
            "Another thread is training, and the two would share their random generators; "
            "train in separate processes, as a sweep does."
        )
    try:
        yield
    finally:
        _training.release()


def _folder_to_write(
    problem: str | None, out: str | os.PathLike | None, resume: str | os.PathLike | None
) -> contextlib.AbstractContextManager[Path]:
    if resume is not None:
        require_run(Path(resume))
        return held(Path(resume))
    if problem is None:
        raise InputError("Name a problem to train on, or a run to resume.")
    return new_folder(out, game_class(problem).name)


def _stored_name(policy: Any, problem: str, stored: str | None = None) -> str | None:
    """A baseline's name, an absolute path, or a Python object's name in angle brackets."""
    if policy is None:
        return None
    if not isinstance(policy, str | os.PathLike):
        # Loaded policies share a few classes, so only their own names tell them apart.
        # Older runs have `stored` the name of the class.
        if isinstance(policy, Policy) and to_jsonable(policy) != stored:
            return f"<{policy.name}>"
        return str(to_jsonable(policy))
    # As in `find_policy`, a built-in name wins over a file of that name.
    if policy in (*catalogue.policy_classes(problem), *catalogue.references(problem), SOLVED):
        return os.fspath(policy)
    return os.path.abspath(policy) if os.path.exists(policy) else os.fspath(policy)

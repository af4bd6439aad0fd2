"""From whatever names a policy, to the compiled form in which a live cache runs it."""

import os

from ..agents.hazard.cache import HazardCache
from ..agents.run_folder import Run, open_run
from ..baselines import catalogue
from ..baselines.file_caching.baseline import Baseline
from ..envs.file_caching.game import FileCaching
from ..envs.registry import make_game
from ..errors import InputError
from ..policies.policy import Policy
from ..shield import SHIELDED, with_guarantee
from ..shield.relative import RelativeShield
from .names import PolicyLike, find_policy, in_shield


def live_policy(
    wanted: PolicyLike,
    capacity: int | str,
    has_sizes: bool,
    guarantee: float | None,
    relative_to: PolicyLike | None,
) -> tuple[str, Baseline]:
    """The policy's name, and its compiled form."""
    inner = wanted.removeprefix(f"{SHIELDED}:") if isinstance(wanted, str) else wanted
    is_shielded, run = isinstance(wanted, str) and inner != wanted, _run_of(inner)
    shield = {"guarantee": guarantee, "relative_to": relative_to}
    game = make_game(FileCaching, capacity=capacity, objects=1, cost=_cost_of(inner, run), **shield)
    assert isinstance(game, FileCaching)
    if run and run.problem != game.name:
        found = _from_paging(run, game, has_sizes)
        found = in_shield(found, game) if is_shielded else found
    else:
        found = find_policy(wanted, game)
    if not is_shielded and (guarantee, relative_to) != (None, None):
        raise InputError(
            f"A guarantee needs a shield, so give the policy as {SHIELDED}:{found.name}."
        )
    algorithm = found.algorithm if isinstance(found, RelativeShield) else found
    if not isinstance(algorithm, Baseline):
        raise InputError(
            f"{found.name} cannot run live; give a baseline of file-caching or a run of the "
            "hazard learner, in at most one shield."
        )
    return found.name, algorithm


def _run_of(wanted: PolicyLike) -> Run | None:
    """As in `find_policy`, a baseline's name wins over a folder of that name."""
    if isinstance(wanted, str) and wanted in catalogue.policy_classes(FileCaching.name):
        return None
    if not isinstance(wanted, str | os.PathLike) or not os.path.isdir(wanted):
        return None
    run = open_run(wanted)
    if not run.hazard_model:
        raise InputError(
            f"The policy in {run.folder} cannot run live, since only the hazard learner's has a "
            "bounded memory; train on the trace with --algorithm hazard."
        )
    return run


def _cost_of(wanted: PolicyLike, run: Run | None) -> str:
    if isinstance(wanted, Policy) and isinstance(wanted.game, FileCaching):
        return wanted.game.cost
    return run.parameters.get("cost", "misses") if run else "misses"


def _from_paging(run: Run, game: FileCaching, has_sizes: bool) -> Policy:
    """The run's policy in a cache of unit sizes, where it has the misses that it has in paging."""
    if has_sizes:
        raise InputError(
            f"{run.folder} was trained for {run.problem}, where every size is 1; leave out "
            "getsizeof, or train for file-caching."
        )
    if run.parameters.get("guarantee") is not None and run.parameters.get("relative_to") is None:
        raise InputError(
            f"The shield of {run.folder} follows the optimum, whose memory has no bound, so it "
            "cannot run live; train with --relative-to."
        )
    assert run.hazard_model
    learned = HazardCache(game, run.hazard_model, may_decline=False)
    learned.name = str(run.folder)
    return with_guarantee(learned, run.parameters, game)

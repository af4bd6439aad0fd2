"""Train a policy for an online problem, then prove its competitive ratio.

Importing the package registers its Gymnasium ids. Everything else loads when it is first used.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from .envs.registry import register_built_in
from .errors import InputError
from .suites.catalogue import register_tasks

if TYPE_CHECKING:
    from . import traces
    from .agents.run_folder import Run, open_run
    from .api.caching import Cache
    from .api.checking import check_problem
    from .api.measuring import evaluate, miss_ratio_curve
    from .api.observations import ObservationFields, observation_fields
    from .api.playing import load_adversary, load_policy, make_duel, make_sb3_env, make_seat
    from .api.problems import list_problems, register_problem
    from .api.proving import certify, check_certificate, solve
    from .api.training import train
    from .baselines.covering import OnlineCovering, complementary_slackness
    from .benchmarking import bench
    from .envs.core.game import Game
    from .envs.core.rules import ALG, FREE, OPT, Rules
    from .envs.core.task_system import TaskSystem
    from .policies.adversary import Adversary
    from .policies.lottery import Lottery
    from .policies.policy import Policy, Rule, Theorem
    from .policies.wrappers.mixture import Mixture
    from .referee.certificate.check import Check
    from .referee.evaluation.results import Evaluation, Score
    from .referee.finding import Witness
    from .referee.solve.reply import Reply
    from .referee.solve.solution import Solution
    from .referee.verdict import Verdict
    from .report.writing import report
    from .suites.results import Bench
    from .suites.task import Task, suite
    from .sweeps import Sweep, sweep

__version__ = "0.2.0"

_NAMES_BY_MODULE = {
    "agents.run_folder": ["Run", "open_run"],
    "api.caching": ["Cache"],
    "api.checking": ["check_problem"],
    "api.measuring": ["evaluate", "miss_ratio_curve"],
    "api.observations": ["ObservationFields", "observation_fields"],
    "api.playing": ["load_adversary", "load_policy", "make_duel", "make_sb3_env", "make_seat"],
    "api.problems": ["list_problems", "register_problem"],
    "api.proving": ["certify", "check_certificate", "solve"],
    "api.training": ["train"],
    "baselines.covering": ["OnlineCovering", "complementary_slackness"],
    "benchmarking": ["bench"],
    "envs.core.game": ["Game"],
    "envs.core.rules": ["ALG", "FREE", "OPT", "Rules"],
    "envs.core.task_system": ["TaskSystem"],
    "policies.adversary": ["Adversary"],
    "policies.lottery": ["Lottery"],
    "policies.policy": ["Policy", "Rule", "Theorem"],
    "policies.wrappers.mixture": ["Mixture"],
    "referee.certificate.check": ["Check"],
    "referee.evaluation.results": ["Evaluation", "Score"],
    "referee.finding": ["Witness"],
    "referee.solve.reply": ["Reply"],
    "referee.solve.solution": ["Solution"],
    "referee.verdict": ["Verdict"],
    "report.writing": ["report"],
    "suites.results": ["Bench"],
    "suites.task": ["Task", "suite"],
    "sweeps": ["Sweep", "sweep"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = [
    "ALG",
    "FREE",
    "OPT",
    "Adversary",
    "Bench",
    "Cache",
    "Check",
    "Evaluation",
    "Game",
    "InputError",
    "Lottery",
    "Mixture",
    "ObservationFields",
    "OnlineCovering",
    "Policy",
    "Reply",
    "Rule",
    "Rules",
    "Run",
    "Score",
    "Solution",
    "Sweep",
    "Task",
    "TaskSystem",
    "Theorem",
    "Verdict",
    "Witness",
    "bench",
    "certify",
    "check_certificate",
    "check_problem",
    "complementary_slackness",
    "evaluate",
    "list_problems",
    "load_adversary",
    "load_policy",
    "make_duel",
    "make_sb3_env",
    "make_seat",
    "miss_ratio_curve",
    "observation_fields",
    "open_run",
    "register_problem",
    "report",
    "solve",
    "suite",
    "sweep",
    "traces",
    "train",
]


def __getattr__(name: str) -> Any:
    if name == "traces":
        return importlib.import_module(".traces", __name__)
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__


class _Package(ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        # Importing a submodule binds its name here, and neither the script train.py nor the
        # folder report/ may hide the function of that name.
        if not (name in _MODULE_OF and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
register_built_in()
register_tasks()

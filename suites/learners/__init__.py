"""The learners that `bench --learner` knows by name. Each is a function `learn(task, seed)`.

A record names its function rather than importing it, since that would load torch.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..task import Task


class Learner(NamedTuple):
    """A learner that ships with reference results.

    Attributes:
        function: As "module:attr".
        applies_to: Whether it is run on a task that `--task` does not name.
        needs: The module of a package that is not installed with ours, if it needs one.
    """

    function: str
    applies_to: Callable[[Task], bool]
    needs: str | None = None


# The stock learners have no adversary, so they are not run on proved tasks.
LEARNERS = {
    "ratiogym": Learner(f"{__name__}.own:learn", lambda task: True),
    "ppo": Learner(f"{__name__}.stock:ppo", lambda task: not task.proved),
    "recurrent-ppo": Learner(
        f"{__name__}.stock:recurrent_ppo", lambda task: task.needs_memory, "sb3_contrib"
    ),
}

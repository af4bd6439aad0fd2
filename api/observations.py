"""An observation's entries by name."""

import functools
import inspect
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..envs.registry import game_class
from ..errors import InputError, one_of, shown, unknown

if TYPE_CHECKING:
    from ..envs.core.game import Game
    from ..envs.core.protocols import NamesFields
    from ..envs.core.rules import ObservationLayout

Array = Any  # A NumPy array or a torch tensor. Naming the second would load torch.


class ObservationFields:
    """Views into an observation, one attribute for each field. `dict(fields)` has them all."""

    def __init__(self, obs: Array, places: dict[str, int | slice]) -> None:
        self._obs, self._places = obs, places

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_"):  # Copying and pickling ask for these before `_places` is set.
            raise AttributeError(name)
        if name not in self._places:
            raise AttributeError(str(unknown("observation field", name, self._places)))
        return self[name]

    def __getitem__(self, name: str) -> Array:
        return self._obs[..., self._places[name]]

    def keys(self) -> list[str]:
        """The fields' names, in the order in which the observation has them."""
        return list(self._places)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._places]

    def __repr__(self) -> str:
        with np.printoptions(precision=3, suppress=True, threshold=16):
            lines = [f"    {name}={' '.join(str(self[name]).split())}," for name in self._places]
        return "\n".join(["ObservationFields(", *lines, ")"])


def observation_fields(
    obs: Array, problem: "str | type[Game]", /, *, seat: str = "algorithm", **parameters: Any
) -> ObservationFields:
    """Name the entries of an observation, without copying them.

    `observation_fields(obs, "paging").recency.argmax()` is the least recently used slot.

    Args:
        obs: One observation or a batch, as a NumPy array or a torch tensor. The last axis runs
            over an observation's entries.
        problem: The problem's name or Gymnasium id.
        seat: Whose observation it is: "algorithm", or "adversary" in a duel.
        **parameters: Those of the environment's parameters that shape what a policy sees, such
            as `observation="rich"`. The number of actions follows from the size of `obs`.

    Returns:
        A view for each field. One that describes the actions has an entry for each along its
        last axis, and a shared one has no such axis.

    Raises:
        InputError: If the problem or a parameter is unknown, the problem does not name its
            fields, or the size of `obs` does not fit them.
    """
    game = game_class(problem)
    if one_of("seat", seat, ("algorithm", "adversary")) == "algorithm":
        layout = _algorithm_layout(game, parameters)
    elif parameters:
        raise InputError("The adversary's fields depend on no parameters; leave them out.")
    else:
        from ..envs.core.duel import LAYOUT

        layout = LAYOUT
    if not getattr(obs, "shape", ()):
        raise InputError(f"obs must be an array or a tensor of features, not {shown(obs)}.")
    return ObservationFields(obs, _places(game.name, layout, obs.shape[-1]))


def _algorithm_layout(game: "type[Game]", parameters: dict[str, Any]) -> "ObservationLayout":
    if not hasattr(game, "observation_layout"):
        raise InputError(f"{game.name} has no observation_layout, so its fields have no names.")
    shaping = inspect.signature(cast("type[NamesFields]", game).observation_layout).parameters
    for name in parameters:
        if name not in (known := dict.fromkeys([*game.viewing, *shaping])):
            allowed = f"only {' and '.join(known)}" if known else "no parameters"
            raise InputError(f"The fields of {game.name} depend on {allowed}; leave out {name}.")
    return cast("type[NamesFields]", game).observation_layout(**parameters)


@functools.lru_cache(maxsize=64)
def _places(problem: str, layout: "ObservationLayout", size: int) -> dict[str, int | slice]:
    """Where each field is in an observation of this size."""
    width, shared = len(layout.per_action), len(layout.shared)
    actions = max(1, (size - shared) // width) if width else 0
    if layout.size(actions) != size:
        expected = f"{width} for each action and {shared} more" if width else shared
        raise InputError(
            f"obs has {size} entries, but an observation of {problem} with these parameters "
            f"has {expected}."
        )
    end = actions * width
    places: dict[str, int | slice] = {
        name: slice(j, end, width) for j, name in enumerate(layout.per_action)
    }
    return places | {name: end + j for j, name in enumerate(layout.shared)}

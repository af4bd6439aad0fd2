"""What every result has in common: it prints, shows in a notebook, and goes into a DataFrame."""

from collections.abc import Iterator, Sequence
from typing import Any

from .formatting import Data
from .layout import Layout


class Result:
    """A subclass has a `_layout`, and `rows`: a flat dict for each row of a table."""

    def _layout(self) -> Layout:
        raise NotImplementedError

    def __str__(self) -> str:
        return str(self._layout())

    def _repr_html_(self) -> str:
        return self._layout().html()

    def __iter__(self) -> Iterator[Any]:
        """This is what lets `pandas.DataFrame(result)` work."""
        return iter(self.rows)  # pyright: ignore[reportAttributeAccessIssue]


def attributes(result: object, *names: str) -> Data:
    return {name: getattr(result, name) for name in names}


def interval_columns(ci95: Sequence[float] | None) -> Data:
    low, high = ci95 or (None, None)
    return {"ci95_low": low, "ci95_high": high}


def row_of(problem: str | None, parameters: Data, columns: Data) -> Data:
    """Each parameter gets a column too. One with a figure's name is called `parameter_NAME`."""
    taken = {"problem", *columns}
    own = {f"parameter_{name}" if name in taken else name: parameters[name] for name in parameters}
    return {"problem": problem, **own, **columns}

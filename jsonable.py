"""Values as strict JSON data."""

import math
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np


def finite(value: Any) -> float | None:
    """Strict JSON has no infinity."""
    return float(value) if value is not None and math.isfinite(value) else None


def to_jsonable(value: Any) -> Any:
    """Parameters as JSON data. What has no such form, like a function, becomes its name."""
    if isinstance(value, Mapping):
        return {str(key): to_jsonable(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype.kind in "biu" else to_jsonable(value.tolist())
    if isinstance(value, list | tuple | range):
        return [to_jsonable(each) for each in value]
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, numbers.Real):
        return finite(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return f"<{getattr(value, '__qualname__', type(value).__name__)}>"


def is_figure(value: object) -> bool:
    """Whether a value that was read from JSON is a number that can be computed with."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300

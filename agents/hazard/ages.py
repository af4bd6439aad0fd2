"""Ages, which count the requests since an object's last, in bins that grow by half a doubling.

The bins begin at 0, 1, 2, 4, 6, 10, 14, 22 and so on: an age plus 2 is then a power of two, or one
and a half times one. So an age's bin can be read off the bits of a float.
"""

import numpy as np

from ...compiler import inlined

_BITS_OF_ONE, _MANTISSA = 127 << 23, 1 << 23  # In single precision.


@inlined
def rough_log2(x: float) -> float:
    """The logarithm at each power of two, and a straight line between them (Mitchell, 1962)."""
    return (np.float32(x).view(np.int32) - _BITS_OF_ONE) * (1 / _MANTISSA)  # pyright: ignore[reportReturnType]


@inlined
def place_of(age: int) -> float:
    """The number of an age's bin, plus the share of that bin that lies below the age."""
    return 2 * rough_log2(age + 2) - 2


def bin_starts(bins: int) -> np.ndarray:
    """The first age of each bin, and then the first that is beyond them all."""
    doublings, is_odd = np.divmod(np.arange(bins + 1), 2)
    return (2.0 + is_odd) * 2.0**doublings - 2

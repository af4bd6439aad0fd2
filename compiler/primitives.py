"""Operations that the processor has and Python lacks. Compiled code gets the instruction."""

import numpy as np


def leading_zeros(word: np.uint64 | np.ndarray) -> int:
    """How many of a 64-bit word's highest bits are 0."""
    return 64 - int(word).bit_length()

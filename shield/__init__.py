"""The shield, which gives any policy a guarantee. `docs/shield.md` has the proof."""

from .choosing import (
    SHIELDED,
    refuse_impossible_guarantee,
    shielded,
    shielded_relative_to,
    with_guarantee,
)

__all__ = [
    "SHIELDED",
    "refuse_impossible_guarantee",
    "shielded",
    "shielded_relative_to",
    "with_guarantee",
]

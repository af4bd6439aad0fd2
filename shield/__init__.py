"""The shield, which gives any policy a guarantee. `docs/shield.md` has the proof."""

from .choosing import SHIELDED, has_shield, refuse_impossible_guarantee, shielded, with_guarantee

__all__ = ["SHIELDED", "has_shield", "refuse_impossible_guarantee", "shielded", "with_guarantee"]

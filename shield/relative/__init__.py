"""The relative shield, which keeps a cache's cost close to that of a reference policy.

`docs/shield.md` has the proof. `playing.py` plays it around any policies, and `algorithm.py` is
the same for those that are compiled. Both keep their account by `debt.py`.
"""

from .playing import RelativeShield

__all__ = ["RelativeShield"]

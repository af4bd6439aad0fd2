"""Weighted paging. The unweighted rules play too, with no theorem."""

from .. import paging
from .bbn import LazyBBN
from .fallback import fallback
from .landlord import Landlord

POLICIES = [Landlord, LazyBBN, *paging.WITHOUT_PREDICTIONS]
ADVERSARIES = paging.ADVERSARIES
FALLBACK = fallback

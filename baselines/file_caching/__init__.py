"""Algorithms for a cache counted in bytes. `algorithm.py` says how they are written."""

from .gdsf import GDSF
from .landlord import Landlord
from .lhd import LHD
from .queues import FIFO, LRU
from .s3_fifo import S3FIFO
from .sieve import Sieve
from .w_tinylfu import WTinyLFU

POLICIES = [LRU, FIFO, Sieve, S3FIFO, WTinyLFU, GDSF, LHD, Landlord]

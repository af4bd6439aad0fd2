"""Readers for users' files. Each says what it read, or raises `InputError` with the cause."""

from pathlib import Path

from .matrix import read_matrix
from .numbers import Numbers, read_numbers
from .pages.objects import ObjectTrace, read_objects
from .pages.reader import PageTrace, read_pages
from .points import PointTrace, read_points
from .set_system import SetSystem, read_set_system

SAMPLE = Path(__file__).with_name("sample.txt.gz")
"""The functions that a real program called, as recorded by benchmarks/record_sample.py."""

__all__ = [
    "SAMPLE",
    "Numbers",
    "ObjectTrace",
    "PageTrace",
    "PointTrace",
    "SetSystem",
    "read_matrix",
    "read_numbers",
    "read_objects",
    "read_pages",
    "read_points",
    "read_set_system",
]

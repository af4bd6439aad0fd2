"""Reads set cover instances in the two forms of Beasley's OR-Library."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..display.formatting import counted
from ..errors import InputError, one_of
from . import limits
from .io.lines import Block, content_lines, text_blocks
from .io.source import Source, open_source, quoted
from .options import FilePath
from .tables.number_parser import NumberParser

_Parsed = tuple[np.ndarray, np.ndarray]  # The costs, and which sets cover which elements.


@dataclass(frozen=True, eq=False)
class SetSystem:
    """The result of `read_set_system`.

    Attributes:
        costs: Each set's cost, as float64.
        covers: `covers[element, set]` is True if the set holds the element. Both count from 0.
        summary: A sentence that says what was read, and how.
    """

    costs: np.ndarray
    covers: np.ndarray
    summary: str


def read_set_system(path: FilePath, *, format: str | None = None) -> SetSystem:
    """Read a set cover instance in one of the OR-Library's forms.

    Args:
        path: A text file, which may be compressed. It starts with the numbers of elements and of
            sets, both of which count from 1.
        format: "scp" if each set's cost follows, and then for each element how many sets cover it
            and which. "rail" if for each set there follow its cost, how many elements it has and
            which. By default, the one that fits.

    Returns:
        The costs, which sets cover which elements, and a summary.

    Raises:
        InputError: If the file cannot be read, is too large, fits neither form or fits both, or
            if a cost is not above 0.
    """
    with open_source(path) as source:
        blocks = list(text_blocks(source))
    if format is None:
        format, (costs, covers) = _read_either(source, blocks)
    else:
        costs, covers = _FORMS[one_of("sets_format", format, _FORMS)](_Words(source, blocks))
    source.note(f"OR-Library set cover format, {format} form")
    content = f"{counted(len(covers), 'element')} and {counted(len(costs), 'set')}"
    return SetSystem(costs, covers, source.summary(content))


def _read_either(source: Source, blocks: list[Block]) -> tuple[str, _Parsed]:
    parsed: dict[str, _Parsed] = {}
    faults: dict[str, InputError] = {}
    for form, read in _FORMS.items():
        try:
            parsed[form] = read(_Words(source, blocks))
        except InputError as fault:
            faults[form] = fault
    # The rail form has a set on each line, though nothing in it says that it must.
    rows = [line.split() for _, line in itertools.islice(_lines(source, blocks), 1, 3)]
    looks_like_rail = bool(rows) and all(row[1:2] == [str(len(row) - 2)] for row in rows)
    if not parsed:
        raise faults["rail" if looks_like_rail else "scp"]
    if len(parsed) == 2 and looks_like_rail and not all(map(np.array_equal, *parsed.values())):
        raise source.error("fits both OR-Library forms; give sets_format=scp or sets_format=rail")
    return next(iter(parsed.items()))


def _read_scp(words: "_Words") -> _Parsed:
    elements, sets = words.sizes()
    costs = words.costs([words.next("the costs of all sets") for _ in range(sets)])
    covers = np.zeros((elements, sets), bool)
    for element in range(1, elements + 1):
        for _ in range(words.whole(f"the number of sets that cover element {element}", sets)):
            covers[element - 1, words.whole(f"a set for element {element}", sets) - 1] = True
    words.finish("element")
    return costs, covers


def _read_rail(words: "_Words") -> _Parsed:
    elements, sets = words.sizes()
    costs, covers = [], np.zeros((elements, sets), bool)
    for number in range(1, sets + 1):
        costs.append(words.next(f"the cost of set {number}"))
        for _ in range(words.whole(f"the number of elements of set {number}", elements)):
            covers[words.whole(f"an element of set {number}", elements) - 1, number - 1] = True
    words.finish("set")
    return words.costs(costs), covers


_FORMS = {"scp": _read_scp, "rail": _read_rail}


def _lines(source: Source, blocks: list[Block]) -> Iterator[tuple[int, str]]:
    """The lines below any title."""
    return itertools.dropwhile(lambda line: line[1][0].isalpha(), content_lines(source, blocks))


class _Words:
    """The file's words in order. Line breaks mean nothing in these forms."""

    def __init__(self, source: Source, blocks: list[Block]) -> None:
        self._source = source
        lines = _lines(source, blocks)
        self._words = ((number, word) for number, line in lines for word in line.split())
        self._line: int | None = None

    def sizes(self) -> tuple[int, int]:
        elements = self.whole("the number of elements", limits.SET_SYSTEM_CELLS)
        sets = self.whole("the number of sets", limits.NUMBERS)
        if elements * sets > limits.SET_SYSTEM_CELLS:
            limit = f"{limits.SET_SYSTEM_CELLS:,} for elements times sets"
            raise self._source.error(
                f"has {elements:,} elements and {sets:,} sets, past the limit of {limit}"
            )
        return elements, sets

    def whole(self, meaning: str, most: int) -> int:
        line, word = self.next(meaning)
        if not re.fullmatch(r"[0-9]{1,18}", word) or not 1 <= int(word) <= most:
            wanted = f"{meaning} should be, from 1 to {most:,}"
            raise self._source.error(f"has {quoted(word)} where {wanted}", line)
        return int(word)

    def costs(self, found: list[tuple[int, str]]) -> np.ndarray:
        lines, words = zip(*found, strict=True)
        costs = NumberParser(self._source).parse(words, lines)
        if costs.min() <= 0:
            raise self._source.error("has a cost that is not above 0", lines[costs.argmin()])
        return costs

    def finish(self, last: str) -> None:
        if extra := next(self._words, None):
            raise self._source.error(f"has {quoted(extra[1])} after the last {last}", extra[0])

    def next(self, meaning: str) -> tuple[int, str]:
        word = next(self._words, None)
        if word is None:
            where = f" at line {self._line}" if self._line else ""
            raise self._source.error(f"ends{where} without {meaning}")
        self._line = word[0]
        return word

"""Reads TSPLIB files, with that format's own rules for distances, which are whole numbers."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..display.formatting import counted
from . import limits
from .distances import euclidean
from .io.lines import content_lines, first_lines, text_blocks
from .io.source import Source, quoted

_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_]*)\s*(?::\s*(.*))?")


class Instance(NamedTuple):
    distances: np.ndarray
    is_metric: bool  # Whether the rule ensures the triangle inequality.
    first_node: int = 1


def _nearest(values: np.ndarray) -> np.ndarray:
    return np.floor(values + 0.5)


def _squared(places: np.ndarray, place: np.ndarray) -> np.ndarray:
    return ((places - place) ** 2).sum(axis=1)


def _radians(places: np.ndarray) -> np.ndarray:
    """TSPLIB writes degrees.minutes, and has its own value of pi."""
    degrees = np.trunc(places)
    return 3.141592 * (degrees + 5 * (places - degrees) / 3) / 180


def _geographical(places: np.ndarray, place: np.ndarray) -> np.ndarray:
    (latitudes, longitudes), (latitude, longitude) = _radians(places).T, _radians(place)
    across = np.cos(longitudes - longitude)
    apart, together = np.cos(latitudes - latitude), np.cos(latitudes + latitude)
    cosine = ((1 + across) * apart - (1 - across) * together) / 2
    return np.floor(6378.388 * np.arccos(cosine.clip(-1, 1)) + 1)


# From one place to all, by EDGE_WEIGHT_TYPE without its _2D or _3D.
_RULES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "EUC": lambda places, place: _nearest(np.sqrt(_squared(places, place))),
    "MAN": lambda places, place: _nearest(np.abs(places - place).sum(axis=1)),
    "MAX": lambda places, place: _nearest(np.abs(places - place).max(axis=1)),
    "CEIL": lambda places, place: np.ceil(np.sqrt(_squared(places, place))),
    "ATT": lambda places, place: np.ceil(np.sqrt(_squared(places, place) / 10)),
    "GEO": _geographical,
}
_ROUNDED_UP = ("CEIL", "ATT", "GEO")  # Unlike rounding to the nearest, that keeps a metric.


def is_tsplib(source: Source) -> bool:
    keywords = {line.partition(":")[0].strip().upper() for line in first_lines(source)}
    return "DIMENSION" in keywords and bool(keywords & {"EDGE_WEIGHT_TYPE", "TYPE"})


def read_tsplib(source: Source, unrounded: bool = False) -> Instance:
    """The distances between the nodes. `unrounded` takes them as plain Euclidean coordinates."""
    entries, sections = _parse(source)
    count = _dimension(source, entries)
    kind = entries.get("EDGE_WEIGHT_TYPE", "").upper()
    if entries.get("TYPE", "").upper().startswith(("ATSP", "SOP")):
        raise source.error("is an asymmetric TSPLIB instance, so its distances are no metric")
    if kind == "EXPLICIT" and not unrounded:
        layout = entries.get("EDGE_WEIGHT_FORMAT", "").upper()
        source.note(f"TSPLIB {layout}")
        return Instance(_explicit(source, sections, layout, count), False)
    rule = re.fullmatch(r"(EUC|MAN|MAX|CEIL)_[23]D|(ATT|GEO)", kind)
    if not rule and not unrounded:
        raise source.error(f"has the EDGE_WEIGHT_TYPE {quoted(kind)}, for which there is no rule")
    nodes = _nodes(source, sections, count, 3 if kind.endswith("3D") else 2)
    first_node = int(nodes[0, 0])
    places = nodes[:, 1:]
    if unrounded or not rule:
        source.note("TSPLIB coordinates; Euclidean distance, not rounded")
        instance = Instance(euclidean(places), True, first_node)
    else:
        source.note(f"TSPLIB coordinates; whole distances by the rule {kind}")
        name = rule[1] or rule[2]
        with np.errstate(over="ignore", invalid="ignore"):
            distances = np.array([_RULES[name](places, place) for place in places])
        np.fill_diagonal(distances, 0)
        instance = Instance(distances, name in _ROUNDED_UP, first_node)
    if not np.isfinite(instance.distances).all():
        raise source.error("has coordinates too large to take distances between")
    return instance


def _parse(source: Source) -> tuple[dict[str, str], dict[str, list[np.ndarray]]]:
    """The `KEY : value` entries, and the numbers on each line of each section."""
    entries: dict[str, str] = {}
    sections: dict[str, list[np.ndarray]] = {}
    section, numbers = None, 0
    for number, line in content_lines(source, text_blocks(source)):
        keyword = _KEYWORD.fullmatch(line)
        name = keyword[1].upper() if keyword else ""
        if name == "EOF":
            break
        if name.endswith("_SECTION"):
            _dimension(source, entries)  # To refuse a large file before reading it.
            section = sections.setdefault(name, [])
        elif keyword and keyword[2] is not None:
            entries[name] = keyword[2]
        elif section is not None:
            section.append(_numbers(source, number, line))
            numbers += len(section[-1])
            if numbers > limits.NUMBERS:
                raise source.error(f"holds more than the limit of {limits.NUMBERS:,} numbers")
    return entries, sections


def _numbers(source: Source, number: int, line: str) -> np.ndarray:
    try:
        values = np.array(line.split(), np.float64)
        if np.isfinite(values).all() and "_" not in line:
            return values
    except ValueError:
        pass
    raise source.error(f"has {quoted(line)} where numbers should be", number)


def _dimension(source: Source, entries: dict[str, str]) -> int:
    text = entries.get("DIMENSION", "")
    if not re.fullmatch(r"0*[1-9][0-9]{0,17}", text[:100]) or len(text) > 100:
        raise source.error("does not give its number of nodes as DIMENSION, as TSPLIB files do")
    if int(text) > limits.POINTS:
        raise source.error(f"has {int(text):,} nodes, more than the limit of {limits.POINTS:,}")
    return int(text)


def _nodes(
    source: Source, sections: dict[str, list[np.ndarray]], count: int, axes: int
) -> np.ndarray:
    """Each node's number and coordinates, in the order of the numbers."""
    rows = sections.get("NODE_COORD_SECTION", [])
    if len(rows) != count or any(len(row) != 1 + axes for row in rows):
        raise source.error(
            f"needs a NODE_COORD_SECTION of {counted(count, 'line')}, "
            f"each with a node's number and {axes} coordinates"
        )
    table = np.array(sorted(rows, key=lambda row: row[0]))
    if table[0, 0] not in (0, 1) or (np.diff(table[:, 0]) != 1).any():
        raise source.error(f"does not number its nodes from 1 to {count:,}")
    return table


def _explicit(
    source: Source, sections: dict[str, list[np.ndarray]], layout: str, count: int
) -> np.ndarray:
    triangle = re.fullmatch(r"(UPPER|LOWER)(_DIAG)?_(ROW|COL)", layout)
    if not triangle and layout != "FULL_MATRIX":
        raise source.error(f"has the EDGE_WEIGHT_FORMAT {quoted(layout)}, which is not TSPLIB's")
    given = np.ones((count, count), bool)
    if triangle:
        given = np.tri(count, k=0 if triangle[2] else -1, dtype=bool)
        # One triangle by columns lists the same distances as the other by rows.
        if (triangle[1], triangle[3]) in (("UPPER", "ROW"), ("LOWER", "COL")):
            given = given.T
    values = np.concatenate([[], *sections.get("EDGE_WEIGHT_SECTION", [])])
    if len(values) != given.sum():
        raise source.error(
            f"has {counted(len(values), 'distance')}, "
            f"but {layout} on {counted(count, 'node')} takes {given.sum():,}"
        )
    distances = np.zeros((count, count))
    distances[given] = values
    return np.where(given, distances, distances.T)

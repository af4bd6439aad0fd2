"""The tables of docs/atlas.md: python benchmarks/atlas.py [PART ...]

It writes the small certificates to docs/atlas/.
"""

import json
import math
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from common import TRIANGLE, print_table, run_parts

import ratiogym
from ratiogym.referee import budget

KEPT = Path(__file__).resolve().parents[1] / "docs" / "atlas"
SECONDS = 120
MAX_KEPT_BYTES, MAX_SHOWN_FRACTION = 150_000, 24
UNPUBLISHED = "we found no published value"
KARLIN = "Karlin, Manasse, McGeoch, Owicki"
OCTAHEDRON = [[0 if a == b else 2 if a // 2 == b // 2 else 1 for b in range(6)] for a in range(6)]


class Row(NamedTuple):
    name: str  # Of its certificate's file.
    cells: list[object]
    problem: str
    parameters: dict[str, Any]
    source: str = UNPUBLISHED


def lines_and_circles() -> Iterator[Row]:
    for k in (2, 3):
        for metric in ("line", "circle"):
            for points in range(4, 8):
                parameters = {"k": k, "metric": metric, "points": points}
                yield Row(f"{metric}-{points}-k{k}", [k, metric, points], "k-server", parameters)


def other_metrics() -> Iterator[Row]:
    def two_servers(name: str, label: str, metric: list[list[int]], source: str) -> Row:
        return Row(name, [label], "k-server", {"k": 2, "metric": metric}, source)

    yield two_servers("triangle-3-4-5", "triangle 3, 4, 5", TRIANGLE, KARLIN)
    for d in (2, 5, 20):
        metric = [[0, 1, d], [1, 0, d], [d, d, 0]]
        yield two_servers(f"triangle-1-{d}-{d}", f"triangle 1, {d}, {d}", metric, KARLIN)
    yield two_servers("octahedron", "octahedron", OCTAHEDRON, "at most 19/12: Bein and others")


def weighted_paging() -> Iterator[Row]:
    for k, weights in [
        (2, [1, 1, 2]),
        (2, [1, 2, 2]),
        (2, [1, 2, 4]),
        (2, [1, 1, 2, 2]),
        (2, [1, 2, 3, 4]),
        (3, [1, 1, 1, 2]),
        (3, [1, 1, 2, 2]),
        (3, [1, 2, 2, 2]),
    ]:
        name = f"weights-{'-'.join(map(str, weights))}-k{k}"
        cells = [k, ", ".join(map(str, weights))]
        source = f"as the triangle 1, 1.5, 1.5: {KARLIN}" if weights == [1, 1, 2] else UNPUBLISHED
        yield Row(name, cells, "weighted-paging", {"k": k, "weights": weights}, source)


def paging() -> Iterator[Row]:
    for k in (2, 3, 4):
        for h in range(1, k + 1):
            for pages in (k + 1, k + 2):
                parameters = {"k": k, "opt_k": h, "pages": pages}
                source = "H_k: McGeoch, Sleator" if h == k else UNPUBLISHED
                name = f"paging-{pages}-k{k}-h{h}"
                yield Row(name, [k, h, pages], "paging", parameters, source)


def list_update() -> Iterator[Row]:
    in_full_cost = {2: UNPUBLISHED, 3: "Hagerup", 4: "Hagerup has bounds that we could not compare"}
    for cost in ("full", "partial"):
        for items in (2, 3, 4):
            source = in_full_cost[items] if cost == "full" else "3/2 is reported for up to 4 items"
            parameters = {"items": items, "cost": cost}
            yield Row(f"list-{items}-{cost}", [cost, items], "list-update", parameters, source)


def task_systems() -> Iterator[Row]:
    for points, distance in [(2, 1), (2, 2), (2, 3), (3, 1), (3, 2), (4, 1)]:
        metric = [[distance * (a != b) for b in range(points)] for a in range(points)]
        name, source = f"tasks-{points}-d{distance}", UNPUBLISHED
        if distance == 1:
            source = "at least H_n: Borodin, Linial, Saks"
        yield Row(name, [points, distance], "metrical-task-system", {"metric": metric}, source)


def value(document: dict[str, Any]) -> str:
    if not document["exact"]:
        lower, upper = (Fraction(document[side]) * 10**6 for side in ("lower", "upper"))
        return f"{math.floor(lower) / 1e6:.6f} to {math.ceil(upper) / 1e6:.6f}"
    fraction, decimal = document["fraction"], f"{document['upper']:.6f}"
    if fraction is None or len(fraction) > MAX_SHOWN_FRACTION:
        return f"{decimal}, a long fraction"
    return f"{fraction} = {decimal}" if "/" in fraction else fraction


def table(header: list[str], rows: Iterator[Row]) -> None:
    def cells(row: Row) -> list[object]:
        solution = ratiogym.solve(row.problem, seconds=SECONDS, **row.parameters)
        text = json.dumps(solution.certificate, separators=(",", ":")) + "\n"
        document, kept = json.loads(text), f"{len(text) / 1e6:.1f} MB, not kept"
        if len(text) <= MAX_KEPT_BYTES:
            (KEPT / f"{row.name}.json").write_text(text)
            kept = f"[kept](atlas/{row.name}.json)"
        label = "exact" if document["exact"] else "bounds"
        return [*row.cells, value(document), label, kept, row.source]

    print_table([*header, "value", "kind", "certificate", "source"], map(cells, rows))


if __name__ == "__main__":
    budget.LAST_STOP_FACTOR = 100  # A busy machine then gives the same tables, only later.
    KEPT.mkdir(exist_ok=True)
    run_parts(
        {
            "metrics": lambda: table(["metric"], other_metrics()),
            "weighted": lambda: table(["k", "weights"], weighted_paging()),
            "paging": lambda: table(["k", "h", "pages"], paging()),
            "lists": lambda: table(["cost", "items"], list_update()),
            "tasks": lambda: table(["points", "distance"], task_systems()),
            "servers": lambda: table(["k", "metric", "points"], lines_and_circles()),
        }
    )

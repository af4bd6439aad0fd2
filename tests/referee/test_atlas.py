"""The atlas's certificates verify, and its page says what they prove."""

import json
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from ratiogym.referee.certificate import verify

DOCS = Path(__file__).resolve().parents[2] / "docs"
LINES = (DOCS / "atlas.md").read_text(encoding="utf-8").splitlines()
ROWS = {found[1]: line for line in LINES if (found := re.search(r"\(atlas/(.+?\.json)\)", line))}


def test_the_page_lists_every_certificate():
    assert ROWS and ROWS.keys() == {path.name for path in (DOCS / "atlas").iterdir()}


@pytest.mark.parametrize("name", ROWS)
def test_a_certificate_proves_its_row(name):
    document = json.loads((DOCS / "atlas" / name).read_bytes())
    assert verify.verify(document).startswith("Verified") and document["subject"] == "game"
    *size, value, kind = (cell.strip() for cell in ROWS[name].split("|")[1:-3])
    if kind == "exact":
        shown = Fraction(re.split("[ ,]", value)[0])
        allowed = Fraction(1, 2 * 10**6) if "long fraction" in value else 0
        assert abs(shown - Fraction(document["fraction"])) <= allowed
    else:
        lower, upper = map(Fraction, value.split(" to "))
        assert lower <= document["lower"] < document["upper"] <= upper
    given = document["parameters"]
    if document["problem"] == "paging":
        assert size == [str(given[key]) for key in ("k", "opt_k", "pages")]
    elif document["problem"] == "weighted-paging":
        assert size == [str(given["k"]), ", ".join(f"{w:g}" for w in given["weights"])]
    elif document["problem"] == "list-update":
        assert size == [given["cost"], str(given["items"])]
    elif document["problem"] == "metrical-task-system":
        points, distance = map(int, size)
        assert given["tasks"] == np.eye(points).tolist()
        assert given["metric"] == (distance * (1 - np.eye(points))).tolist()
    elif len(size) == 3:
        k, n = int(size[0]), int(size[2])
        gaps = [[abs(a - b) for b in range(n)] for a in range(n)]
        around = [[min(gap, n - gap) for gap in row] for row in gaps]
        assert (given["k"], given["metric"]) == (k, gaps if size[1] == "line" else around)
    else:
        d = given["metric"]
        sides = sorted([d[0][1], d[0][2], d[1][2]])
        assert size == [f"triangle {', '.join(f'{side:g}' for side in sides)}"]

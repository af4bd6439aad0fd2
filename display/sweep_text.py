"""A sweep's summary, from the same data that `--json` prints."""

import math

from . import formatting
from .figure import (
    EXACT,
    LOWER_BOUND,
    MEASURED,
    UNBOUNDED,
    UPPER_BOUND,
    RatioFigure,
    Subject,
    label_of,
)
from .formatting import Data
from .layout import Layout, Table

MAX_SHOWN_FAILURES = 20
LEGEND = "The ratio is the mean over seeds, and a certified worst case holds for each seed."


def summary(result: Data) -> Layout:
    cases: dict[tuple[str, str], list[Data]] = {}
    for row in result["summary"]:
        cases.setdefault((row["command"], row["problem"]), []).append(row)
    failed = result["failed"]
    ran = result["jobs"] - result["skipped"] - len(failed)
    lines: list[str | Table] = []
    for rows in cases.values():
        lines += [*_heading_and_table(rows), *_cautions(rows), ""]
    lines += [line for row in failed[:MAX_SHOWN_FAILURES] for line in _failure(row)]
    if len(failed) > MAX_SHOWN_FAILURES:
        lines.append(f"The other {len(failed) - MAX_SHOWN_FAILURES:,} failures are in the CSV.")
    advice = " (a rerun tries them again)" if failed else ""
    lines += [
        LEGEND,
        f"Jobs: {ran:,} finished now, {result['skipped']:,} kept from before, "
        f"{len(failed):,} failed{advice}.",
        f"Saved {result['results_csv']} and {result['summary_csv']}",
    ]
    return Layout(lines)


def _heading_and_table(rows: list[Data]) -> tuple[str, Table]:
    """What all rows share goes into the heading."""
    first = rows[0]["arguments"]
    names = dict.fromkeys(name for row in rows for name in row["arguments"])
    varied = [n for n in names if any(row["arguments"].get(n) != first.get(n) for row in rows)]
    shared = [f"{name}={formatting.brief(first[name])}" for name in first if name not in varied]
    header = [*varied, "policy", "seeds", "ratio", "95 % interval", "label", "certified worst case"]
    cells = [
        [*(formatting.brief(row["arguments"].get(name, "-")) for name in varied), *_cells(row)]
        for row in rows
    ]
    if all(line[-1] == "-" for line in cells):  # Nothing was certified, so drop that column.
        header, cells = header[:-1], [line[:-1] for line in cells]
    numeric = range(len(varied) + 1, len(varied) + 4)
    heading = " ".join([rows[0]["command"], rows[0]["problem"], *shared])
    return heading, Table(header, cells, numeric)


def _cells(row: Data) -> list[str]:
    seeds = f"{row['seeds']} of {row['seeds'] + row['failed']}" if row["failed"] else row["seeds"]
    mean, certified = _mean(row), _certified(row)
    label = row["label"]
    if mean.subject.horizon:
        label += f", {mean.subject.lengths}"
    return [
        row["policy"] or "-",
        "-" if row["command"] == "solve" else str(seeds),
        mean.number() if row["seeds"] else "-",
        mean.interval() if mean.ci95 else "-",
        label,
        certified.qualified() if certified else "-",
    ]


def _subject(row: Data) -> Subject:
    return Subject(row["policy"], row["worst_case_adversary"], row["worst_case_horizon"])


def _mean(row: Data) -> RatioFigure:
    """The mean over seeds. In a training's row it is measured, whatever else is certified."""
    label = row["label"]
    ratio = math.inf if row["ratio"] is None else row["ratio"]
    interval = row["ci95_low"], row["ci95_high"]
    return RatioFigure(
        label if label.endswith((EXACT, UNBOUNDED, LOWER_BOUND, UPPER_BOUND)) else MEASURED,
        None if label.endswith(UPPER_BOUND) else ratio,
        None if label.endswith(LOWER_BOUND) else ratio,
        Subject(row["policy"]) if row["command"] == "train" else _subject(row),
        ci95=None if None in interval or label == EXACT else interval,
    )


def _certified(row: Data) -> RatioFigure | None:
    lower, upper = row["certified_lower"], row["certified_upper"]
    if lower is None and upper is None:
        return None
    if lower == UNBOUNDED:
        lower = math.inf
    label = label_of(lower, upper, exact=lower == upper, sampled=False)
    return RatioFigure(label, lower, upper, _subject(row), constant=row["certified_constant"])


def _cautions(rows: list[Data]) -> list[str]:
    lines = (f"{row['policy']}: {row['cautions']}" for row in rows if row["cautions"])
    return list(dict.fromkeys(lines))


def _failure(row: Data) -> list[str]:
    given = row["arguments"] | {n: row[n] for n in ("policy", "seed") if row[n] is not None}
    words = formatting.words(given)
    return [f"Failed: {row['command']} {row['problem']} {words}", f"  {row['error']}"]

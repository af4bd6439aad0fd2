"""The four commands' results in one shape: a row for each job and policy."""

from ..api.names import SOLVED
from ..display.figure import UNBOUNDED, Entry, RatioFigure, entries_of
from ..display.result import interval_columns
from ..jsonable import finite, is_figure
from .jobs import Data, Job
from .store import RUNS

FAILED = "failed"
RESULT_COLUMNS = (
    *("ratio", "label", "ci95_low", "ci95_high", "alg", "opt", "worst", "theorem"),
    *("certified_lower", "certified_upper", "certified_for", "run", "error"),
    *("average", "consistency", "constant", "fallback_share"),
    *("total_constant", "certified_constant", "worst_case_adversary", "worst_case_horizon"),
    *("cautions", "notes"),
)
FIGURES = (
    *("ratio", "ci95_low", "ci95_high", "alg", "opt", "worst"),
    *("certified_lower", "certified_upper", "certified_constant", "worst_case_horizon"),
)


def rows_of(job: Job, result: Data) -> list[Data]:
    if job.command == "evaluate":
        found = [_measured(entry, result["notes"]) for entry in entries_of(result)]
    elif job.command == "train":
        notes = [*result["evaluation"]["notes"], *result.get("notes", ())]
        found = [
            _measured(entry, notes) | {"run": f"{RUNS}/{job.id}"}
            for entry in entries_of(result["evaluation"], result["verdicts"])
        ]
    elif job.command == "solve" and job.arguments.get("adversary"):
        found = [_bounded(result) | _forced_alone(result)]
    else:
        found = [_bounded(result)]
    blank = job.description() | dict.fromkeys(RESULT_COLUMNS)
    # A policy keeps the name that the sweep file gave it, whatever its class calls it.
    return [blank | row | {"policy": blank["policy"] or row["policy"]} for row in found]


def stored_rows(job: Job, result: Data | None) -> list[Data]:
    """The rows of a result from an earlier sweep. A damaged one has none, so its job runs again."""
    try:
        rows = rows_of(job, result) if result else []
    except (KeyError, TypeError, ValueError, AttributeError):
        return []
    return rows if all(map(_is_whole, rows)) else []


def _is_whole(row: Data) -> bool:
    figures = [row[name] for name in FIGURES if row[name] is not None]
    if row["certified_lower"] == UNBOUNDED:
        figures.remove(UNBOUNDED)
    are_numbers = all(map(is_figure, figures))
    return are_numbers and isinstance(row["policy"], str) and isinstance(row["label"], str)


def failed_row(job: Job, error: str) -> Data:
    return job.description() | dict.fromkeys(RESULT_COLUMNS) | {"label": FAILED, "error": error}


def _measured(entry: Entry, notes: list[str]) -> Data:
    score = entry.score
    return {
        **_ratio(entry.measured),
        **interval_columns(score["ci95"]),  # An exact ratio has itself at both ends.
        **{name: score[name] for name in ("policy", "alg", "opt", "worst")},
        # Older results lack these keys.
        **{name: score.get(name) for name in ("constant", "fallback_share", "total_constant")},
        **(_worst_case(entry.certified) if entry.certified else {}),
        "theorem": score["bound"],
        "cautions": " ".join(entry.cautions) or None,
        "notes": " ".join(note for note in notes if note not in entry.cautions) or None,
    }


def _bounded(result: Data) -> Data:
    """A verdict or a solution. Of two bounds, `ratio` is the one that the policy guarantees."""
    figure = RatioFigure.of_worst_case(result)
    return {
        **_ratio(figure.one_side()),
        **_worst_case(figure),
        **{name: result.get(name) for name in ("average", "consistency")},
        "policy": figure.subject.policy or SOLVED,
        "theorem": result.get("bound"),
        "constant": (result.get("theorem") or {}).get("constant"),
        "cautions": " ".join(figure.cautions) or None,
        "notes": result.get("note"),
    }


def _forced_alone(reply: Data) -> Data:
    """What the best algorithm gets against one adversary is no bound on its worst case."""
    return {"certified_lower" if reply["maximise"] else "certified_upper": None}


def _ratio(figure: RatioFigure) -> Data:
    return {"ratio": finite(figure.value), "label": figure.label, **interval_columns(figure.ci95)}


def _worst_case(figure: RatioFigure) -> Data:
    _, adversary, horizon = figure.subject
    about = {"worst_case_adversary": adversary, "worst_case_horizon": horizon}
    if figure.is_sampled:  # A sampled witness proves nothing.
        return about
    return about | {
        "certified_lower": UNBOUNDED if figure.is_unbounded else figure.lower,
        "certified_upper": figure.upper,
        "certified_for": f"up to {horizon} requests" if horizon else "any length",
        "certified_constant": figure.constant,
    }

"""How numbers and names are written, in the terminal and in the report alike.

The command line imports this module at its start, so it must not import a heavy library.
"""

import json
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

Data = dict[str, Any]  # A JSON object.
DIGITS = 4
BINARY_UNITS = ("KiB", "MiB", "GiB", "TiB")


def number(value: float | None, digits: int = DIGITS) -> str:
    """A number that is no bound, rounded to the nearest, without trailing zeros."""
    return "-" if value is None else _trimmed(f"{value:,.{digits}f}")


def exactly(value: float, digits: int = DIGITS) -> str:
    """An exact value. If it is rounded it keeps its trailing zeros, lest 1.50001 read as 1.5."""
    rounded = f"{value:,.{digits}f}"
    return _trimmed(rounded) if round(value, digits) == value else rounded


def down(value: float, digits: int = DIGITS) -> str:
    """A lower bound, rounded down."""
    return _trimmed(_rounded(value, digits, math.floor))


def rounded_down(value: float, digits: int) -> str:
    """A lower bound with all its digits, for a column."""
    return _rounded(value, digits, math.floor)


def up(value: float, digits: int = DIGITS) -> str:
    """An upper bound, rounded up."""
    return _trimmed(_rounded(value, digits, math.ceil))


def span(low: float, high: float, digits: int = 3) -> str:
    """A confidence interval, rounded outwards."""
    return f"{_rounded(low, digits, math.floor)} to {_rounded(high, digits, math.ceil)}"


def _rounded(value: float, digits: int, direction: Callable[[Fraction], int]) -> str:
    if not math.isfinite(value):
        return str(value)
    # The shortest decimal that reads back as this float, so that a guarantee of 1.1 stays 1.1.
    scaled = direction(Fraction(repr(float(value))) * 10**digits)
    whole, decimals = divmod(abs(scaled), 10**digits)
    return f"{'-' if scaled < 0 else ''}{whole:,}.{decimals:0{digits}}"


def _trimmed(decimal: str) -> str:
    return decimal.rstrip("0").rstrip(".") if "." in decimal else decimal


def counts_bytes(score: Data) -> bool:
    """Whether a score is that of a cache counted in bytes."""
    return "missed_bytes" in score


def byte_size(count: int) -> str:
    """A number of bytes to three digits, in a decimal unit only if that is exact."""
    base, units = (1000, ("kB", "MB", "GB", "TB")) if count % 1000 == 0 else (1024, BINARY_UNITS)
    power = sum(count >= base**each for each in range(1, len(units) + 1))
    if not power:
        return f"{count:,} B"
    amount = count / base**power
    return f"{number(amount, max(0, 3 - len(str(int(amount)))))} {units[power - 1]}"


def printable(text: object) -> str:
    """Control characters and undecodable bytes, which a file's name may hold, as escapes."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in str(text))


def brief(value: object, limit: int = 60) -> str:
    text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
    return text if len(text) <= limit else f"{text[: limit - 3]}..."


def words(parameters: Data) -> str:
    """Parameters as the command line takes them."""
    return " ".join(f"{name}={brief(value)}" for name, value in parameters.items())


def heading(problem: str, parameters: Data) -> str:
    shown = {name: value for name, value in parameters.items() if name != "trace"}
    return f"{problem} {words(shown)}" if shown else problem


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def sample(evaluation: Data) -> str:
    requests = f", {evaluation['requests']:,} requests" if evaluation["requests"] else ""
    instances = counted(evaluation["instances"], "instance")
    return f"{evaluation['adversary']}: {instances}{requests}, seed {evaluation['seed']}"

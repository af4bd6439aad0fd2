"""How a setting changes over a run."""


def geometric(ends: tuple[float, float], share_done: float) -> float:
    """A positive setting on its way from the first of `ends` to the last, by a constant factor."""
    first, last = ends
    return first * (last / first) ** share_done

"""The numbers of a curve over cache sizes, which its table and its figure share."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from .formatting import Data, byte_size, counts_bytes


class Curve(NamedTuple):
    """Cost by size, as a share of the requests or of the requested bytes.

    Attributes:
        sizes: In ascending order, each with its label.
        in_bytes: Whether the sizes are capacities in bytes.
        measure: What the shares are.
        policies: Each policy's name, and its share at each size.
        optimum: The optimum's share at each size.
        opt_proved: If False, `optimum` has lower bounds.
    """

    sizes: list[tuple[int, str]]
    in_bytes: bool
    measure: str
    policies: list[tuple[str, list[float]]]
    optimum: list[float]
    opt_proved: bool

    @classmethod
    def of(cls, evaluations: Sequence[Data]) -> Self:
        """From the JSON of an evaluation for each size."""
        first = evaluations[0]
        in_bytes = counts_bytes(first["results"][0])
        name = "capacity" if in_bytes else "k"
        evaluations = sorted(evaluations, key=lambda each: each["parameters"][name])
        sizes = [each["parameters"][name] for each in evaluations]
        measure = "miss ratio" if in_bytes else "cost per request"
        wholes = [each["requests"] for each in evaluations]
        if in_bytes and first["parameters"].get("cost") == "bytes":
            measure = "byte miss ratio"
            wholes = [each["results"][0]["requested_bytes"] for each in evaluations]

        def shares(place: int, total: str) -> list[float]:
            pairs = zip(evaluations, wholes, strict=True)
            return [each["results"][place][total] / whole for each, whole in pairs]

        return cls(
            sizes=[(size, byte_size(size) if in_bytes else f"{size:,}") for size in sizes],
            in_bytes=in_bytes,
            measure=measure,
            policies=[
                (each["policy"], shares(j, "alg")) for j, each in enumerate(first["results"])
            ],
            optimum=shares(0, "opt"),
            opt_proved=all(each["opt_proved"] for each in evaluations),
        )

    @property
    def optimum_name(self) -> str:
        return "optimum" if self.opt_proved else "optimum, lower bound"

"""Traces that are a column of numbered requests."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ... import traces
from ...errors import InputError
from ...traces.tables.columns import Column
from .game import Game
from .generators import Recorded
from .requests import RequestBatch


def read_request_columns(
    kind: type[Game], paths: Sequence[Path], column: Column | None, given: dict[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """What a game's `read` returns: its parameters, with a sequence from each file, and notes."""
    game, sequences, notes = kind(**given), [], []
    for path in paths:
        file = traces.read_numbers(path, column=column)
        whole = np.abs(file.values).max() < 2**53 and not (file.values % 1).any()
        values = file.values.astype(int) if whole else file.values  # For messages: 7, not 7.0.
        try:
            sequences.append(game.validate_requests(values))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        notes.append(file.summary)
    window = None if given.get("length") is None else game.length
    return {**given, "requests": Recorded(RequestBatch.packed(sequences), window)}, notes

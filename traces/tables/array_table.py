"""A .npy file seen as a table, so that its columns are chosen like those of a text file."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..io.npy import finite, read_array
from ..io.source import Source
from .columns import Columns
from .records import Records, RowBatch


class ArrayTable(Records):
    """An array seen as a table: a vector, a matrix, or records with named fields."""

    def __init__(self, source: Source) -> None:
        array = read_array(source)
        names = array.dtype.names or ()
        self._array = array[:, None] if array.ndim == 1 and not names else array
        if self._array.ndim != (1 if names else 2) or any(array[name].ndim > 1 for name in names):
            raise source.error(f"holds an array of shape {array.shape}, not a list or a table")
        super().__init__(source, Columns(source, len(names) or self._array.shape[1], names))
        source.row_name = "Row"

    def column(self, index: int) -> np.ndarray:
        names = self.columns.names
        return self._array[names[index]] if names else self._array[:, index]

    def all_batches(self, indices: Sequence[int]) -> Iterator[RowBatch]:
        for start in range(0, len(self._array), 2**16):
            columns = [self._as_text(self.column(i)[start : start + 2**16]) for i in indices]
            yield RowBatch.of_columns(range(start + 1, start + 1 + len(columns[0])), columns)

    def numbers(self, indices: Sequence[int]) -> tuple[np.ndarray, np.ndarray | None]:
        if self.filters or self.counts or self.skips_empty:
            return super().numbers(indices)
        return np.column_stack([finite(self.source, self.column(i)) for i in indices]), None

    def _as_text(self, values: np.ndarray) -> list[str]:
        if values.dtype.kind == "S":
            return [value.decode("latin-1") for value in values.tolist()]
        if values.dtype.kind in "iuU":
            return list(map(str, values.tolist()))
        return [f"{value:.17g}" for value in finite(self.source, values).tolist()]

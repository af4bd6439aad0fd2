"""Parquet files, through pyarrow, which is optional."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..io.source import Source
from .columns import Columns
from .list_cells import one_row_per_item
from .records import Records, RowBatch


def is_parquet(source: Source) -> bool:
    return source.head.startswith(b"PAR1\x15")


class ParquetTable(Records):
    def __init__(self, source: Source) -> None:
        self.source = source
        try:
            import pyarrow.parquet
        except ImportError:
            raise source.error(
                "is a Parquet file, which needs pyarrow: pip install 'ratiogym[parquet]'"
            ) from None
        source.note("Parquet")
        source.row_name = "Row"
        with self._refusing_damage():
            self._file = pyarrow.parquet.ParquetFile(source.seekable())
            names = self._file.schema_arrow.names
        if not names:
            raise source.error("has no columns")
        super().__init__(source, Columns(source, len(names), names))

    def all_batches(self, indices: Sequence[int]) -> Iterator[RowBatch]:
        first = 1
        for columns in self._columns([self.columns.names[index] for index in indices]):
            rows = range(first, first + len(columns[0]))
            first = rows.stop
            yield from one_row_per_item(self.source, rows, columns)

    def _columns(self, names: list[str]) -> Iterator[list[list[Any]]]:
        with self._refusing_damage():
            wanted = list(dict.fromkeys(names))
            for batch in self._file.iter_batches(2**15, columns=wanted, use_threads=False):
                yield [_as_text(batch.column(name)).to_pylist() for name in names]

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        import pyarrow

        try:
            yield
        except (pyarrow.ArrowException, OSError, KeyError, UnicodeDecodeError) as error:
            cause = " ".join(str(error).split()).rstrip(".")
            raise self.source.error(f"cannot be read as Parquet: {cause!r:.200}") from None


def _as_text(column: Any) -> Any:
    import pyarrow

    kind, types = column.type, pyarrow.types
    is_list = types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind)
    if types.is_floating(kind.value_type if is_list else kind):
        # Whole numbers are written out, as 10000000000 and not as 1e+10.
        with suppress(pyarrow.ArrowInvalid):
            column = column.cast(pyarrow.large_list(pyarrow.int64()) if is_list else "int64")
    return column.cast(pyarrow.large_list(pyarrow.large_string()) if is_list else "large_string")

"""Parquet and ORC files, behind one interface. Only the columns that are asked for are ever decoded.

Both formats store their rows in sections that can be read on their own: row groups in Parquet, and stripes in ORC.
Here both are called row groups. They are the unit in which a large file is shared out among tasks.
"""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import IO, Any

import pyarrow as pa

from ...errors import InputError
from ..compression import damaged
from ..detect.columns import choose_columns, needs_sample
from ..detect.parts import pooled
from ..detect.sample import SAMPLE_ROWS, Sample
from ..dialect import Dialect
from ..files import Entry, Files
from ..inputs import opened, partition_value, spread
from ..values.cells import holds_text, may_hold_ids
from ..values.times import with_periods_as_times

BATCH_ROWS = 1 << 18
# Without a buffer, PyArrow fetches a whole row group from a stream even for a look at the first rows.
_STREAM_BUFFER_BYTES = 1 << 16


@contextmanager
def _reporting_damage(path: str) -> Iterator[None]:
    """Turns whatever PyArrow raises for a broken file into one message that names it."""
    try:
        yield
    except PermissionError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise damaged(path, error) from None


class ColumnarFile:
    """An open Parquet or ORC file. Its footer has been read, which gives `schema`, `rows` and `row_groups`.

    A file without rows may have any columns, because writers leave such files with whatever schema they had at hand.
    """

    def __init__(self, source: IO[bytes] | str, path: str, file_format: str) -> None:
        """`source` is a stream or a local path. `path` names the file in messages, and has its partition values."""
        from pyarrow import orc, parquet

        self._path = path
        self._is_orc = file_format == "orc"
        self._file: Any
        with _reporting_damage(path):
            if self._is_orc:
                self._file = orc.ORCFile(source)
                self.schema = self._file.schema
                self.rows = self._file.nrows
                self.row_groups = self._file.nstripes
            else:
                buffer_size = 0 if isinstance(source, str) else _STREAM_BUFFER_BYTES
                self._file = parquet.ParquetFile(
                    source, coerce_int96_timestamp_unit="us", buffer_size=buffer_size, pre_buffer=False
                )
                self.schema = self._file.schema_arrow
                self.rows = self._file.metadata.num_rows
                self.row_groups = self._file.num_row_groups

    def check(self, names: list[str]) -> None:
        """Refuses a file that has rows and lacks one of these columns."""
        missing = set(names) - set(self.schema.names)
        if self.rows and missing:
            raise InputError(
                f"{self._path} lacks the column {min(missing)!r}. All files of a graph need the same columns."
            )

    def batches(self, names: list[str], row_groups: range, batch_rows: int = BATCH_ROWS) -> Iterator[pa.RecordBatch]:
        """These columns, in this order. ORC gives each stripe as one batch, whatever `batch_rows` is."""
        self.check(names)
        if not self.rows:
            return
        with _reporting_damage(self._path):
            for row_group in row_groups:
                if self._is_orc:
                    yield self._file.read_stripe(row_group, names or None).select(names)
                else:
                    for batch in self._file.iter_batches(batch_rows, [row_group], names, use_threads=False):
                        yield batch.select(names)

    def head(self, names: list[str], limit: int | None) -> Iterator[pa.RecordBatch]:
        """These columns from the first row on: all rows, or with a `limit` at most so many of the first row group."""
        every_row_group = range(self.row_groups)
        if limit is None:
            return self.batches(names, every_row_group)
        first_batch = itertools.islice(self.batches(names, every_row_group, limit), 1)
        return (batch.slice(0, limit) for batch in first_batch)

    def edge_batches(self, dialect: Dialect, row_groups: range) -> Iterator[pa.RecordBatch]:
        """The columns that the dialect uses, as `table_pieces` takes them. Some may come from the folders' names."""
        for batch in self.batches(stored_columns(dialect), row_groups):
            columns = [self._edge_column(batch, dialect, index) for index in dialect.columns.used]
            yield pa.record_batch(columns, list(map(str, range(len(columns)))))

    def _edge_column(self, batch: pa.RecordBatch, dialect: Dialect, index: int) -> pa.Array:
        partition_key = dialect.partition(index)
        if partition_key:
            return pa.repeat(partition_value(self._path, partition_key), len(batch))
        name = dialect.names[index]
        return with_periods_as_times(batch[name], self.schema.field(name))

    def sample(self, rows: int) -> Sample:
        """Up to `rows` of the first rows, for choosing the two ends. With 0, only the names and types are used."""
        usable = {index: field for index, field in enumerate(self.schema) if may_hold_ids(field.type)}
        names = [field.name for field in usable.values()]
        batches = list(self.head(names, rows)) if rows else []
        if not batches:
            batches = [pa.RecordBatch.from_pylist([], pa.schema(usable.values()))]
        head = pa.Table.from_batches(batches)
        columns = dict(zip(usable, head.columns, strict=True))
        whole = self.rows <= len(head)
        return Sample.of_columns(self.schema.names, len(self.schema), columns, whole)


def stored_columns(dialect: Dialect) -> list[str]:
    """The names of the columns in use that are inside the files, and not in the names of their folders."""
    return [dialect.names[index] for index in dialect.columns.used if not dialect.partition(index)]


def columnar_dialect(files: Files, path: str, entries: list[Entry], dialect: Dialect) -> tuple[Dialect, bool]:
    """The dialect with its columns chosen from a sample of the files, and whether the ids are stored as strings."""
    candidates = spread(entries)
    rows_per_file = _sample_rows_per_file(dialect, len(candidates))
    samples: dict[Entry, Sample] = {}
    schemas = []
    for entry in candidates:
        file = ColumnarFile(opened(files, entry), entry.path, dialect.format)
        if not file.rows:
            continue
        samples[entry] = file.sample(rows_per_file)
        schemas.append(file.schema)
        sampled_rows = sum(len(sample.rows) for sample in samples.values())
        if rows_per_file == 0 or sampled_rows >= SAMPLE_ROWS:
            break
    if not samples:
        raise InputError(f"{path} holds no edges. Export it again with its rows.")

    saw_all_files = candidates == entries and entry == entries[-1]
    first_sample = next(iter(samples.values()))
    dialect, sample = pooled(dialect, first_sample, samples, saw_all_files)
    dialect = choose_columns(replace(dialect, header=None), sample, path)
    id_types = [schemas[0][index].type for index in dialect.columns[:2] if not dialect.partition(index)]
    return dialect, bool(id_types) and all(map(holds_text, id_types))


def _sample_rows_per_file(dialect: Dialect, file_count: int) -> int:
    if not needs_sample(dialect):
        return 0
    if dialect.partitions:
        # A partition column is constant within a file, so every file must have its share of the sample.
        return math.ceil(SAMPLE_ROWS / file_count)
    return SAMPLE_ROWS

"""Spark reads files and tables, and hands their rows to the shared parsers in Arrow batches."""

import itertools
import pickle
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ...formats.chunks import Piece, make_chunks
from ...formats.dialect import Dialect
from ...formats.files import Entry
from ...formats.parse.lines import Lines, line_pieces
from ...formats.parse.tables import table_pieces
from ...graph.ids import text_buffers
from ..protocol import Table
from .files import literal
from .session import our_python
from .shards import SparkShards

BATCH_ROWS = 100_000


def load_files(session: SparkSession, entries: list[Entry], kind: str) -> DataFrame:
    reader = session.read.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
    return reader.format(kind).load([literal(entry.path) for entry in entries])


def read_lines(session: SparkSession, entries: list[Entry], dialect: Dialect) -> SparkShards:
    columns = [F.col("value").cast("binary").alias("line")]
    if dialect.preamble:  # non-zero, and different for each file, in the split that opens a file
        file = F.hash("_metadata.file_path").bitwiseOR(1) if len(entries) > 1 else F.lit(1)
        columns.append(F.when(F.col("_metadata.file_block_start") == 0, file).otherwise(0).alias("file"))
    return _chunks(load_files(session, entries, "text").select(*columns), _line_pieces, dialect, entries[0].path)


def frame_table(frame: DataFrame, name: str) -> Table:
    def read(dialect: Dialect) -> SparkShards:
        numbered = frame.toDF(*(f"column{at}" for at in range(len(frame.columns))))
        return _chunks(
            numbered.select(*(f"column{at}" for at in dialect.columns if at >= 0)), table_pieces, dialect, name
        )

    return Table(frame.columns, {name for name, kind in frame.dtypes if kind.startswith(("string", "binary"))}, read)


def _chunks(frame: DataFrame, pieces: Callable[..., Iterator[Piece]], dialect: Dialect, name: str) -> SparkShards:
    def parse(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for chunk in make_chunks(pieces(_joined(batches), dialect), dialect.integers):
            yield pa.record_batch([pa.array([pickle.dumps(chunk, 5)], pa.binary())], ["chunk"])
        for _ in batches:  # Spark must be allowed to finish sending, even after a bad line
            pass

    with our_python(frame.sparkSession.sparkContext):
        rows = frame.mapInArrow(parse, "chunk binary").rdd
    if not rows.getNumPartitions():
        return SparkShards(frame.sparkSession.sparkContext.parallelize(list(make_chunks([], dialect.integers)), 1))
    return SparkShards(rows.map(_unpickled), stored=rows, name=name)


def _unpickled(row: Any) -> Any:
    return pickle.loads(row[0])


def _joined(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Larger batches than the session's, which is not ours to change."""
    held: list[pa.RecordBatch] = []
    for batch in batches:
        held.append(batch)
        if sum(map(len, held)) >= BATCH_ROWS or len(held) * batch.nbytes > 64 << 20:
            yield from pa.Table.from_batches(held).combine_chunks().to_batches()
            held = []
    if held:
        yield from pa.Table.from_batches(held).combine_chunks().to_batches()


def _line_pieces(batches: Iterable[pa.RecordBatch], dialect: Dialect) -> Iterator[Piece]:
    return line_pieces(_lines(batches), dialect)


def _lines(batches: Iterable[pa.RecordBatch]) -> Iterator[Lines]:
    previous = 0
    for batch in batches:
        data, offsets = text_buffers(batch.column(0))
        if batch.num_columns == 1:
            yield Lines(data, offsets[:-1], offsets[1:], False)
            continue
        file = batch.column(1).to_numpy()
        cuts = [0, *(np.flatnonzero(file[1:] != file[:-1]) + 1), len(file)]
        for first, end in itertools.pairwise(cuts):
            yield Lines(data, offsets[first:end], offsets[first + 1 : end + 1], file[first] not in (0, previous))
            previous = file[first]

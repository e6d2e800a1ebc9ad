"""Spark reads files and tables, and hands their rows to the shared parsers in Arrow batches."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ...formats.chunks import Chunk, Piece, make_chunks
from ...formats.dialect import Dialect
from ...formats.files import Entry
from ...formats.parse.lines import Lines, line_pieces
from ...formats.parse.tables import table_pieces
from ...formats.parse.tasks import Content
from ...graph.ids import text_buffers
from ..protocol import Table
from .files import literal
from .jobs import Batches, Jobs
from .shards import SparkShards
from .store import Store

BATCH_ROWS = 100_000


def load_files(session: SparkSession, entries: list[Entry], kind: str) -> DataFrame:
    reader = session.read.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
    return reader.format(kind).load([literal(entry.path) for entry in entries])


def read_lines(jobs: Jobs, entries: list[Entry], dialect: Dialect) -> SparkShards[Chunk]:
    columns = [F.col("value").cast("binary").alias("line")]
    if dialect.preamble:  # non-zero, and different for each file, in the split that opens a file
        file = F.hash("_metadata.file_path").bitwiseOR(1) if len(entries) > 1 else F.lit(1)
        columns.append(F.when(F.col("_metadata.file_block_start") == 0, file).otherwise(0).alias("file"))
    lines = load_files(jobs.session, entries, "text").select(*columns)
    return SparkShards(jobs, lines, partial(_chunks, _line_pieces, dialect), entries[0].path)


def read_contents(jobs: Jobs, entries: list[Entry]) -> SparkShards[Content]:
    files = load_files(jobs.session, entries, "binaryFile").select("path", "content")
    return SparkShards(jobs, files, _contents, entries[0].path)


def frame_table(jobs: Jobs, frame: DataFrame, name: str) -> Table:
    def read(dialect: Dialect) -> SparkShards[Chunk]:
        numbered = frame.toDF(*(f"column{at}" for at in range(len(frame.columns))))
        chosen = numbered.select(*(f"column{at}" for at in dialect.columns if at >= 0))
        return SparkShards(jobs, chosen, partial(_chunks, table_pieces, dialect), name)

    return Table(frame.columns, {name for name, kind in frame.dtypes if kind.startswith(("string", "binary"))}, read)


def _contents(place: Store, batches: Batches) -> Iterator[Content]:
    for batch in batches:
        yield from ((path.as_py(), content.as_py()) for path, content in zip(*batch.columns, strict=True))


def _chunks(
    pieces: Callable[..., Iterator[Piece]], dialect: Dialect, place: Store, batches: Batches
) -> Iterator[Chunk]:
    return make_chunks(pieces(_joined(batches), dialect), dialect.integers)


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

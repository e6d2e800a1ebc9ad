"""Reading text files and DataFrames with Spark, which hands their rows to this package's parsers in Arrow batches.

Spark only splits the input and moves its bytes. The parsing is the same as on the local engine, so both give the same
graph and the same errors. Parquet and ORC files are in `columnar.py`.

Columns are written as SQL text throughout, because `pyspark.sql.functions` serves only one kind of session, classic or
Connect, in a process.
"""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from ...formats.chunks import Chunk, Piece, make_chunks
from ...formats.dialect import Dialect
from ...formats.files import Entry
from ...formats.parse.lines import line_pieces
from ...formats.parse.spans import Lines
from ...formats.parse.tables import table_pieces
from ...formats.parse.tasks import Content
from ...graph.ids import text_buffers
from ..protocol import Table
from .jobs import Jobs
from .shards import SparkShards
from .store import Store
from .task_io import Batches

# The session's batches are joined until they reach either of these, so that the parsers are called less often.
BATCH_ROWS = 100_000
BATCH_BYTES = 64 << 20
# Spark chooses a codec by a file's suffix. Its text reader is trusted with these, and not with the others.
CODECS = {"gz": "gzip", "bz2": "bzip2"}
OTHER_CODECS = ("xz", "zip", "gzip", "zst", "zstd", "lz4", "snappy", "sz", "deflate", "zlib")
_INTEGERS_BY_WIDTH = ("tinyint", "smallint", "int", "bigint")

Parser = Callable[[Batches, Dialect], Iterator[Piece]]


def literal(path: str) -> str:
    """Escape a path, because Spark takes every path for a glob pattern."""
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", path)


def quoted(name: str) -> str:
    """Return a name as an SQL identifier."""
    return f"`{name.replace('`', '``')}`"


def suffix_of(entry: Entry) -> str:
    return entry.name.rpartition(".")[2]


def load_files(session: SparkSession, entries: list[Entry], kind: str, schema: str | None = None) -> DataFrame:
    """Return exactly these files as a frame. A damaged or missing one is an error, whatever the session's settings."""
    reader = session.read.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
    return reader.format(kind).load([literal(entry.path) for entry in entries], schema=schema)


def parsed(jobs: Jobs, frame: DataFrame, parse: Parser, dialect: Dialect, input_name: str) -> SparkShards[Chunk]:
    """Return the chunks of edges that tasks parse from the frame's rows."""
    return SparkShards(jobs, frame, partial(_parse_into_chunks, parse, dialect), input_name)


def can_read_lines(entries: list[Entry], dialect: Dialect) -> bool:
    """Return whether `read_lines` would read these files rightly."""
    suffixes = {suffix_of(entry) for entry in entries}
    suffix_names_codec = dialect.compression in map(CODECS.get, suffixes) and suffixes.isdisjoint(OTHER_CODECS)
    uses_folder_names = any(map(dialect.partition, dialect.columns))
    return dialect.splittable and suffix_names_codec and not uses_folder_names


def read_lines(jobs: Jobs, entries: list[Entry], dialect: Dialect) -> SparkShards[Chunk]:
    """Return the edges in text files that have a record on each line. Spark splits large files among tasks."""
    columns = ["CAST(value AS binary) AS line"]
    if dialect.preamble:
        # The parser must know where a file starts, to skip its header. So the lines of a file's first split carry a
        # mark that is odd and differs from file to file, and all other lines carry 0.
        mark = "hash(_metadata.file_path) | 1" if len(entries) > 1 else "1"
        columns.append(f"IF(_metadata.file_block_start = 0, {mark}, 0) AS file")
    lines = load_files(jobs.session, entries, "text").selectExpr(*columns)
    return parsed(jobs, lines, _parse_lines, dialect, entries[0].path)


def read_contents(jobs: Jobs, entries: list[Entry]) -> SparkShards[Content]:
    """Return the path and the bytes of each file."""
    files = load_files(jobs.session, entries, "binaryFile").select("path", "content")
    return SparkShards(jobs, files, _contents, entries[0].path)


def frame_table(jobs: Jobs, frame: DataFrame, name: str) -> Table:
    """Return a DataFrame as a `Table`. `name` stands for it in messages."""

    def read(dialect: Dialect) -> SparkShards[Chunk]:
        return parsed(jobs, _select_by_position(frame, dialect.columns.used), table_pieces, dialect, name)

    def head(positions: list[int], count: int) -> pa.Table:
        chosen = _select_by_position(frame, positions)
        as_text = chosen.selectExpr(*(f"CAST(column{position} AS string)" for position in positions))
        with jobs.described("look at the first rows", name):
            rows = as_text.take(count)
        columns = [pa.array([row[index] for row in rows], pa.string()) for index in range(len(positions))]
        return pa.table(columns, chosen.columns)

    schema = pa.schema([(column, _rough_arrow_type(spark_type)) for column, spark_type in frame.dtypes])
    return Table(schema, head, read, frame)


def id_type(frame: Any, ends: Sequence[Any]) -> str | None:
    """Return the Spark type in which results should give ids back, or None to treat them as any other graph's.

    That is the type of the columns at the positions `ends` if they agree, or the widest if all are integers.
    """
    types = {re.sub(r"^(var)?char.*", "string", frame.dtypes[position][1]) for position in ends}
    if types <= set(_INTEGERS_BY_WIDTH):
        return max(types, key=_INTEGERS_BY_WIDTH.index)
    # A time is spelled in the zone that its reader had, which may not be the next reader's.
    if len(types) > 1 or types == {"timestamp"}:
        return None
    return types.pop()


def _select_by_position(frame: DataFrame, positions: Iterable[int]) -> DataFrame:
    """Columns are renamed first, because a name may hold a dot, or occur twice."""
    renamed = frame.toDF(*(f"column{position}" for position in range(len(frame.columns))))
    return renamed.select(*(f"column{position}" for position in positions))


def _rough_arrow_type(spark_type: str) -> pa.DataType:
    """Choosing the columns of an edge needs to know only whether each holds text, numbers or neither."""
    if spark_type.startswith(("string", "binary", "char", "varchar")):
        return pa.string()
    if re.match(r"(tiny|small|big)?int$|float|double|decimal|boolean", spark_type):
        return pa.float64()
    return pa.null()


# The functions below run in tasks.


def _contents(store: Store, batches: Batches) -> Iterator[Content]:
    for batch in batches:
        for path, content in zip(*batch.columns, strict=True):
            yield path.as_py(), content.as_py()


def _parse_into_chunks(parse: Parser, dialect: Dialect, store: Store, batches: Batches) -> Iterator[Chunk]:
    return make_chunks(parse(_larger_batches(batches), dialect), dialect.integers)


def _larger_batches(batches: Batches) -> Iterator[pa.RecordBatch]:
    """Join batches here, because the session's batch size is not ours to change."""
    held: list[pa.RecordBatch] = []
    for batch in batches:
        held.append(batch)
        if sum(map(len, held)) >= BATCH_ROWS or len(held) * batch.nbytes > BATCH_BYTES:
            yield from pa.Table.from_batches(held).combine_chunks().to_batches()
            held = []
    if held:
        yield from pa.Table.from_batches(held).combine_chunks().to_batches()


def _parse_lines(batches: Batches, dialect: Dialect) -> Iterator[Piece]:
    return line_pieces(_lines(batches), dialect)


def _lines(batches: Batches) -> Iterator[Lines]:
    """Yield the rows of `read_lines`, cut wherever their mark changes, and say which of the cuts start a file."""
    previous_mark = 0
    for batch in batches:
        data, offsets = text_buffers(batch.column(0))
        if batch.num_columns == 1:
            yield Lines(data, offsets[:-1], offsets[1:], False)
            continue
        marks = batch.column(1).to_numpy()
        cuts = [0, *(np.flatnonzero(marks[1:] != marks[:-1]) + 1), len(marks)]
        for first, end in itertools.pairwise(cuts):
            starts_file = marks[first] not in (0, previous_mark)
            yield Lines(data, offsets[first:end], offsets[first + 1 : end + 1], starts_file)
            previous_mark = marks[first]

"""Spark reads files and tables, and hands their rows to the shared parsers in Arrow batches."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial, reduce
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from ...errors import InputError
from ...formats.chunks import Chunk, Piece, make_chunks
from ...formats.dialect import Dialect
from ...formats.files import Entry, Files
from ...formats.inputs import NO_VALUE, opened, partition_value
from ...formats.parse.columnar import Columnar, stored_columns
from ...formats.parse.lines import Lines, line_pieces
from ...formats.parse.tables import column_piece, table_pieces
from ...formats.parse.tasks import Content
from ...graph.ids import text_buffers
from ..protocol import Table
from .failures import FAILURES, cause_of
from .jobs import Batches, Jobs
from .shards import SparkShards
from .store import Store

BATCH_ROWS = 100_000
FOOTER_THREADS = 8
CODECS = {"gz": "gzip", "bz2": "bzip2"}  # by suffix, those that Spark's text reader is trusted with
OTHER_CODECS = ("xz", "zip", "gzip", "zst", "zstd", "lz4", "snappy", "sz", "deflate", "zlib")
_BY_WIDTH = ("tinyint", "smallint", "int", "bigint")
_INTEGERS = {"int8": "byte", "int16": "short", "int32": "int", "int64": "long"}
_OTHER_TYPES = {"float": "float", "double": "double", "string": "string", "binary": "binary", "date32[day]": "date"}


# Columns are SQL text throughout: `pyspark.sql.functions` serves only one kind of session in a process.


def literal(path: str) -> str:
    """Spark takes every path for a pattern."""
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", path)


def quoted(name: str) -> str:
    return f"`{name.replace('`', '``')}`"


def load_files(session: SparkSession, entries: list[Entry], kind: str, schema: str | None = None) -> DataFrame:
    reader = session.read.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
    return reader.format(kind).load([literal(entry.path) for entry in entries], schema=schema)


def read_lines(jobs: Jobs, entries: list[Entry], dialect: Dialect) -> SparkShards[Chunk]:
    columns = ["CAST(value AS binary) AS line"]
    if dialect.preamble:  # non-zero, and different for each file, in the split that opens a file
        file = "hash(_metadata.file_path) | 1" if len(entries) > 1 else "1"
        columns.append(f"IF(_metadata.file_block_start = 0, {file}, 0) AS file")
    lines = load_files(jobs.session, entries, "text").selectExpr(*columns)
    return SparkShards(jobs, lines, partial(_chunks, _line_pieces, dialect), entries[0].path)


def read_contents(jobs: Jobs, entries: list[Entry]) -> SparkShards[Content]:
    files = load_files(jobs.session, entries, "binaryFile").select("path", "content")
    return SparkShards(jobs, files, _contents, entries[0].path)


def read_columnar(jobs: Jobs, files: Files, entries: list[Entry], dialect: Dialect) -> SparkShards[Chunk] | None:
    """Spark is told only of the columns in use, as each file has them. None if it has no type for one of them."""
    names = stored_columns(dialect)

    def kinds(entry: Entry) -> tuple[str | None, ...]:
        file = Columnar(opened(files, entry), entry.path, dialect.format)
        file.check(names)
        return tuple(_spark_type(file.schema.field(name).type) for name in names) if file.rows else ()

    alike = defaultdict(list)
    with ThreadPoolExecutor(FOOTER_THREADS) as pool:
        for entry, found in zip(entries, pool.map(kinds, entries), strict=True):
            alike[found].append(entry)
    alike.pop((), None)
    widened = (
        {"long" if kind in _INTEGERS.values() else kind for kind in column} for column in zip(*alike, strict=True)
    )
    odd_key = any(re.search(r"[^\w-]", dialect.partition(at) or "", re.A) for at in dialect.columns)
    if not names or odd_key or any(len(column) > 1 or None in column for column in widened):
        return None
    frames = []
    for found, group in alike.items():
        schema = ", ".join(f"{quoted(name)} {kind}" for name, kind in zip(names, found, strict=True))
        frame = load_files(jobs.session, group, dialect.format, schema)
        frames.append(frame.selectExpr(*(f"{_column(dialect, at)} AS column{at}" for at in dialect.columns.used)))
    frame = reduce(lambda one, other: one.union(other), frames)
    return SparkShards(jobs, frame, partial(_chunks, _columnar_pieces, dialect), entries[0].path)


def open_columnar(jobs: Jobs, entries: list[Entry], kind: str, keys: tuple[str, ...], name: str) -> Table:
    """With the columns that Spark finds, as the driver cannot fetch the footers. `keys` are in the folders' names."""
    try:
        with jobs.described("look at the input", name):
            stored = load_files(jobs.session, [max(entries, key=lambda entry: entry.size)], kind).dtypes
    except FAILURES as error:
        raise InputError(f"Spark cannot read {name} ({cause_of(error)}). Pass the edges as a DataFrame.") from None
    schema = ", ".join(f"{quoted(column)} {'bigint' if own.endswith('int') else own}" for column, own in stored)
    keys = tuple(key for key in keys if key not in dict(stored) and re.fullmatch(r"[\w-]+", key, re.A))
    values = [f"regexp_extract(_metadata.file_path, '^.*/{key}=([^/]*)/', 1)" for key in keys]
    for _ in range(2):  # escaped as a folder's name, and once more as part of a URL
        values = [f"url_decode(replace({value}, '+', '%2B'))" for value in values]
    values = [f"nullif({value}, '{NO_VALUE}') AS `{key}`" for key, value in zip(keys, values, strict=True)]
    return frame_table(jobs, load_files(jobs.session, entries, kind, schema).selectExpr("*", *values), name)


def _column(dialect: Dialect, at: int) -> str:
    """For a column that is in the folders' names, the folder with its key."""
    if key := dialect.partition(at):
        return f"regexp_extract(_metadata.file_path, '^.*/({key}=[^/]*/)', 1)"
    return quoted(dialect.names[at])


def _columnar_pieces(batches: Iterable[pa.RecordBatch], dialect: Dialect) -> Iterator[Piece]:
    def values(column: pa.Array, key: str) -> pa.Array:
        folders = column.dictionary_encode()  # each escaped once more, as part of a URL
        found = [partition_value(unquote(folder), key) for folder in folders.dictionary.to_pylist()]
        return pa.array(found, pa.string()).take(folders.indices)

    for batch in batches:
        keys = map(dialect.partition, dialect.columns.used)
        columns = [values(column, key) if key else column for column, key in zip(batch.columns, keys, strict=True)]
        yield column_piece(columns, dialect, points=False)


def _spark_type(kind: pa.DataType) -> str | None:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_timestamp(kind):
        return None if kind.unit == "ns" else "timestamp"
    if pa.types.is_decimal(kind):
        return f"decimal({kind.precision}, {kind.scale})" if kind.precision <= 38 else None
    return (_INTEGERS | _OTHER_TYPES).get(str(kind).removeprefix("large_"))


def _by_number(frame: DataFrame, columns: Iterable[int]) -> DataFrame:
    """A name may hold a dot, or stand twice."""
    return frame.toDF(*(f"column{at}" for at in range(len(frame.columns)))).select(*(f"column{at}" for at in columns))


def frame_table(jobs: Jobs, frame: DataFrame, name: str) -> Table:
    def read(dialect: Dialect) -> SparkShards[Chunk]:
        return SparkShards(jobs, _by_number(frame, dialect.columns.used), partial(_chunks, table_pieces, dialect), name)

    def head(columns: list[int], rows: int) -> pa.Table:
        chosen = _by_number(frame, columns)
        as_text = chosen.selectExpr(*(f"CAST(column{at} AS string)" for at in columns))
        with jobs.described("look at the first rows", name):
            found = as_text.take(rows)
        return pa.table(
            [pa.array([row[at] for row in found], pa.string()) for at in range(len(columns))], chosen.columns
        )

    def arrow_type(kind: str) -> pa.DataType:
        """Only as far as choosing the columns goes."""
        if kind.startswith(("string", "binary", "char", "varchar")):
            return pa.string()
        return pa.float64() if re.match(r"(tiny|small|big)?int$|float|double|decimal|boolean", kind) else pa.null()

    return Table(pa.schema([(column, arrow_type(kind)) for column, kind in frame.dtypes]), head, read, frame)


def id_type(frame: Any, ends: Sequence[Any]) -> str | None:
    """That of both ends of an edge, or the wider of two integers. Otherwise ids are as any other graph's."""
    kinds = {re.sub(r"^(var)?char.*", "string", frame.dtypes[at][1]) for at in ends}
    if kinds <= set(_BY_WIDTH):
        return max(kinds, key=_BY_WIDTH.index)
    # A time is spelled in the zone that its reader had, which may not be the next one's.
    return kind if len(kinds) == 1 and (kind := kinds.pop()) != "timestamp" else None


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

"""Turns whatever the user gave as a graph into a `Source`: its detected dialect, and a way for tasks to read it.

There are three kinds of input. Files are parsed by tasks. A table, such as a DataFrame or a data lake, has named
columns, of which two must be chosen. An object in this process, such as a NetworkX graph, is sent out in batches.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ..checks import DOCUMENT_FORMATS, TABLE_FORMATS
from ..engines.protocol import GraphReader, InputFinder, Table, TaskRunner
from ..errors import InputError
from ..formats import lakes
from ..formats.chunks import Chunk, make_chunks
from ..formats.detect.columns import choose_columns, needs_sample
from ..formats.detect.parts import common_dialect
from ..formats.detect.sample import SAMPLE_ROWS, Sample
from ..formats.dialect import Dialect, ReadOptions
from ..formats.files import Entry, Files, is_url, local_path, path_of
from ..formats.inputs import find_inputs
from ..formats.parse import tasks
from ..formats.parse.columnar import columnar_dialect
from ..formats.parse.documents import LARGEST_DOCUMENT
from ..formats.parse.frames import comes_from, with_spark_for_pandas
from ..formats.parse.objects import graph_object, table_object
from ..formats.values.cells import contiguous, holds_text, may_hold_ids
from ..graph.shards import Shards

BATCH_ROWS = 1 << 20  # A table in this process is sent to tasks in batches of so many rows.

Reader = Callable[[Dialect], Shards[Chunk]]


@dataclass
class Source:
    """A graph's input, opened and detected but not yet read."""

    name: str  # What messages call it.
    dialect: Dialect
    read: Reader  # It takes the dialect again, because a first attempt may show that the dialect must change.
    quoted: bool = False  # Whether the input has types, and its ids are strings.
    entries: Sequence[Entry] = ()  # Its files, if it has any.
    id_type: str | None = None  # The type of the ids, if it is a Spark DataFrame or a table of Spark's catalog.


def open_source(engine: GraphReader, files: Files, graph: object, options: ReadOptions) -> Source:
    """Open what the user gave as the graph. If that is a path, it is on `files`."""
    path = path_of(graph)
    if path is not None:
        source = _open_path(engine, files, path, options)
    # A string that is not a path is "table:NAME".
    elif isinstance(graph, str) or comes_from(graph, "pyspark") or comes_from(graph, "graphframes"):
        source = _open_in_spark(engine, with_spark_for_pandas(graph), options)
    else:
        source = _open_in_this_process(engine, graph, options)
    if options.sheet is not None and source.dialect.format != "xlsx":
        raise InputError(f"There are no sheets in {source.name}, as it is no Excel workbook. Leave out --sheet.")
    return source


def open_lake(engine: GraphReader, files: Files, lake: lakes.Lake) -> tuple[Table, list[str]]:
    """Return a Delta, Iceberg or Hudi table, and any notes for the user.

    The session's own reader is preferred, as it works on the executors. Without one, a library reads on the driver.
    """
    location = lake.root
    notes: list[str] = []
    if lake.kind == "Iceberg":
        metadata_files = [entry.name for entry in files.children(f"{lake.root}/metadata")]
        version, notes = lakes.iceberg_version(lake, metadata_files)
        location = f"{lake.root}/metadata/{version}"
    table = engine.open_lake(lake, location) or _open_lake_on_driver(engine, lake, location)
    return table, notes


def check_alive(source: object, what: str) -> None:
    """Refuse a Spark DataFrame whose session has stopped. `what` is its name in the message."""
    if comes_from(source, "pyspark") and hasattr(source, "sparkSession"):
        from ..engines.spark.links import link_to

        if not link_to(source.sparkSession).running:
            raise InputError(f"The Spark session of this {what} has stopped. Make it again in a new one.")


def _open_path(engine: GraphReader, files: Files, path: str, options: ReadOptions) -> Source:
    try:
        entries, notes = find_inputs(files, path)
    except lakes.Lake as lake:
        if not lake.whole:  # The path points into a table, whose files cannot be read on their own.
            raise
        table, notes = open_lake(engine, files, lake)
        return _table_source(path, table, Dialect(lake.kind.lower(), options, notes=tuple(notes)))

    dialect = common_dialect(files, path, entries, options)
    dialect = replace(dialect, notes=(*notes, *dialect.notes))
    if dialect.format in TABLE_FORMATS:
        return _open_columnar(engine, files, path, entries, dialect)
    if dialect.format in DOCUMENT_FORMATS:
        _check_document_sizes(entries, dialect)
    return _file_source(engine, files, path, entries, dialect, quoted=False)


def _open_columnar(engine: GraphReader, files: Files, path: str, entries: list[Entry], dialect: Dialect) -> Source:
    """Open Parquet or ORC files: as one table if the engine must do that, and otherwise by their footers."""
    table = engine.open_columnar(entries, dialect, path)
    if table:
        # The columns in the names of folders are ordinary columns of that table.
        source = _table_source(path, table, replace(dialect, partitions=()))
        return replace(source, entries=entries)
    dialect, quoted = columnar_dialect(files, path, entries, dialect)
    return _file_source(engine, files, path, entries, dialect, quoted)


def _check_document_sizes(entries: list[Entry], dialect: Dialect) -> None:
    """A document, such as a GraphML file, is parsed whole by one task."""
    largest = max(entries, key=lambda entry: entry.size)
    if largest.size > LARGEST_DOCUMENT:
        raise InputError(f"{largest.path} is over the limit of 256 MB for {dialect.format}. Save it as an edge list.")


def _file_source(
    engine: GraphReader, files: Files, path: str, entries: list[Entry], dialect: Dialect, quoted: bool
) -> Source:
    def read(final_dialect: Dialect) -> Shards[Chunk]:
        return engine.read_files(files, entries, final_dialect)

    return Source(path, dialect, read, quoted, entries)


def _open_lake_on_driver(engine: TaskRunner, lake: lakes.Lake, location: str) -> Table:
    if is_url(lake.root):
        raise lake.unreadable()
    schema, scan = lakes.open_with_library(lake, local_path(location))

    def head(columns: list[int], rows: int | None) -> pa.Table:
        return scan([schema.names[column] for column in columns], rows)

    def read(dialect: Dialect) -> Shards[Chunk]:
        all_rows = head(dialect.columns.used, None)
        return _reader_of(engine, all_rows)(dialect)

    return Table(schema, head, read)


def _open_in_spark(engine: InputFinder, graph: object, options: ReadOptions) -> Source:
    """Open a Spark DataFrame, a GraphFrame, or a table of Spark's catalog."""
    from ..engines.spark.reading import id_type

    table = engine.open_frame(graph)
    if isinstance(graph, str):
        source = _table_source(graph, table, Dialect("table", options))
    else:
        source = _table_source(f"the {type(graph).__name__}", table, Dialect("dataframe", options))
    return replace(source, id_type=id_type(table.frame, source.dialect.columns[:2]))


def _open_in_this_process(engine: TaskRunner, graph: object, options: ReadOptions) -> Source:
    """Open a NetworkX or igraph graph, or anything that has a row for each edge."""
    library_graph = graph_object(graph, options)
    if library_graph is None:
        dialect, table, quoted = table_object(graph, options)
        return Source("the table", dialect, _reader_of(engine, table), quoted)

    dialect, parse, quoted = library_graph

    def read(final_dialect: Dialect) -> Shards[Chunk]:
        pieces = map(parse, [final_dialect])  # This is lazy, so `make_chunks` sees any error of the parser.
        return engine.scatter(list(make_chunks(pieces, final_dialect.integers)))

    return Source(f"the {dialect.format} graph", dialect, read, quoted)


def _table_source(name: str, table: Table, dialect: Dialect) -> Source:
    """Return a table as a source, with the columns chosen that hold an edge's two ends."""
    dialect = choose_columns(dialect, _sample(table, dialect), name)
    ends = dialect.columns[:2]
    quoted = all(holds_text(table.schema[column].type) for column in ends)
    return Source(name, dialect, table.read, quoted)


def _sample(table: Table, dialect: Dialect) -> Sample:
    """Return the names of the table's columns, and the first rows of those that may hold ids.

    Fetching rows costs a job, and some of the work behind a DataFrame, so it is done only where there is a choice.
    """
    schema = table.schema
    candidates = [column for column, field in enumerate(schema) if may_hold_ids(field.type)]
    if len(candidates) > 2 and needs_sample(dialect):
        cells = table.head(candidates, SAMPLE_ROWS + 1).columns  # One more row shows whether the table goes on.
        is_whole_table = len(cells[0]) <= SAMPLE_ROWS
    else:
        cells = [pa.nulls(0)] * len(candidates)
        is_whole_table = False
    return Sample.of_columns(schema.names, len(schema), dict(zip(candidates, cells, strict=True)), is_whole_table)


def _reader_of(engine: TaskRunner, table: pa.Table) -> Reader:
    """Return a reader that sends a table of this process to tasks, in batches."""
    if not table.num_rows:
        raise InputError("The table holds no edges. Give one row for each edge.")
    table = pa.table(list(map(contiguous, table.columns)), table.column_names)
    # Each batch is copied with `take`, because a slice would be pickled with all of its parent's buffers.
    batches = [batch.take(np.arange(len(batch))) for batch in table.to_batches(BATCH_ROWS)]
    return lambda dialect: engine.scatter(batches).flat_map(tasks.read_batch, dialect)

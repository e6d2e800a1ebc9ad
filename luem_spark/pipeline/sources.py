"""Whatever the user gave, as something that tasks can read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ..checks import DOCUMENT_FORMATS, TABLE_FORMATS
from ..engines.protocol import Engine, Table
from ..errors import InputError
from ..formats import lakes
from ..formats.chunks import Chunk, make_chunks
from ..formats.detect.columns import choose_columns, needs_sample
from ..formats.detect.parts import common_dialect
from ..formats.detect.sample import SAMPLE_ROWS
from ..formats.dialect import Dialect, ReadOptions
from ..formats.files import Entry, Files, local_path, path_of
from ..formats.inputs import find_inputs
from ..formats.parse import tasks
from ..formats.parse.cells import holds_text, may_hold_ids, sample_of
from ..formats.parse.columnar import columnar_dialect
from ..formats.parse.documents import LARGEST_DOCUMENT
from ..formats.parse.objects import comes_from, graph_object, table_object
from ..graph.shards import Shards

BATCH_ROWS = 1 << 20


@dataclass
class Source:
    name: str
    dialect: Dialect
    read: Callable[[Dialect], Shards[Chunk]]
    quoted: bool = False  # a typed source whose ids are strings
    entries: Sequence[Entry] = ()
    id_type: str | None = None  # of a Spark DataFrame


def open_source(engine: Engine, files: Files, given: object, options: ReadOptions) -> Source:
    path = path_of(given)
    if path is None:
        return _object(engine, given, options)
    try:
        entries, notes = find_inputs(files, path)
    except lakes.Lake as lake:
        if not lake.whole:
            raise
        table, notes = open_lake(engine, files, lake)
        return _table(path, table, Dialect(lake.kind.lower(), options, notes=tuple(notes)))
    dialect = common_dialect(files, path, entries, options)
    dialect, quoted = replace(dialect, notes=(*notes, *dialect.notes)), False
    if dialect.format in TABLE_FORMATS:
        if whole := engine.open_columnar(entries, dialect, path):
            return replace(_table(path, whole, replace(dialect, partitions=())), entries=entries)
        dialect, quoted = columnar_dialect(files, path, entries, dialect)
    if dialect.format in DOCUMENT_FORMATS and (large := max(entries, key=lambda e: e.size)).size > LARGEST_DOCUMENT:
        raise InputError(f"{large.path} is over the limit of 256 MB for {dialect.format}. Save it as an edge list.")
    return Source(path, dialect, lambda dialect: engine.read_files(files, entries, dialect), quoted, entries)


def open_lake(engine: Engine, files: Files, lake: lakes.Lake) -> tuple[Table, list[str]]:
    """Through the session's reader, which works on the executors; else through a library, on the driver."""
    location, notes = lake.root, list[str]()
    if lake.kind == "Iceberg":
        names = [entry.name for entry in files.children(f"{lake.root}/metadata")]
        version, notes = lakes.iceberg_version(lake, names)
        location = f"{lake.root}/metadata/{version}"
    if table := engine.open_lake(lake, location):
        return table, notes
    if not lake.root.startswith(("/", "file:")):
        raise lake.unreadable()
    schema, scan = lakes.open_with_library(lake, local_path(location))
    table = Table(
        schema,
        lambda columns, rows: scan([schema.names[at] for at in columns], rows),
        lambda dialect: _scattered(engine, scan([schema.names[at] for at in dialect.columns.used], None))(dialect),
    )
    return table, notes


def check_alive(given: object, what: str) -> None:
    if comes_from(given, "pyspark") and hasattr(given, "sparkSession"):
        from ..engines.spark.links import link_to

        if not link_to(given.sparkSession).running:
            raise InputError(f"The Spark session of this {what} has stopped. Make it again in a new one.")


def _table(name: str, table: Table, dialect: Dialect) -> Source:
    schema = table.schema
    usable = [at for at, field in enumerate(schema) if may_hold_ids(field.type)]
    # Looking costs a job, and some of the work behind a DataFrame, so only where there is a choice.
    looked = len(usable) > 2 and needs_sample(dialect)
    head = table.head(usable, SAMPLE_ROWS + 1).columns if looked else [pa.nulls(0)] * len(usable)
    whole = looked and len(head[0]) <= SAMPLE_ROWS
    dialect = choose_columns(
        dialect, sample_of(schema.names, len(schema), dict(zip(usable, head, strict=True)), whole), name
    )
    return Source(name, dialect, table.read, all(holds_text(schema[at].type) for at in dialect.columns[:2]))


def _object(engine: Engine, given: object, options: ReadOptions) -> Source:
    if isinstance(given, str) or comes_from(given, "pyspark") or comes_from(given, "graphframes"):
        name, kind = (given, "table") if isinstance(given, str) else (f"the {type(given).__name__}", "dataframe")
        from ..engines.spark.reading import id_type

        source = _table(name, whole := engine.open_frame(given), Dialect(kind, options))
        return replace(source, id_type=id_type(whole.frame, source.dialect.columns[:2]))
    if found := graph_object(given, options):
        dialect, piece, quoted = found

        def read(dialect: Dialect) -> Shards[Chunk]:
            return engine.scatter(list(make_chunks(map(piece, [dialect]), dialect.integers)))

        return Source(f"the {dialect.format} graph", dialect, read, quoted)
    dialect, table, quoted = table_object(given, options)
    return Source("the table", dialect, _scattered(engine, table), quoted)


def _scattered(engine: Engine, table: pa.Table) -> Callable[[Dialect], Shards[Chunk]]:
    if not table.num_rows:
        raise InputError("The table holds no edges. Give one row for each edge.")
    plain = [field.with_type(pa.large_string()) if field.type == pa.string_view() else field for field in table.schema]
    table = table.cast(pa.schema(plain))
    # A slice would be pickled with all of its parent's buffers.
    batches = [batch.take(np.arange(len(batch))) for batch in table.to_batches(BATCH_ROWS)]
    return lambda dialect: engine.scatter(batches).flat_map(tasks.read_batch, dialect)

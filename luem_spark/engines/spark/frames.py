"""Arrow tables that tasks make, as a DataFrame with ordinary columns, and as Parquet written by the executors."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
from pyarrow import parquet
from pyspark.sql import DataFrame, types

from ...formats.files import Files, local_path
from ...graph.shards import Shards
from .jobs import Batches, Jobs
from .packets import Packet
from .shards import SparkShards
from .store import Store

BATCH_ROWS = 100_000
_TYPES = {
    "int32": types.IntegerType(),
    "int64": types.LongType(),
    "double": types.DoubleType(),
    "bool": types.BooleanType(),
    "string": types.StringType(),
}


def as_frame(tables: Shards[pa.Table], schema: pa.Schema) -> DataFrame:
    assert isinstance(tables, SparkShards)
    plain = pa.schema([field.with_type(pa.string()) if field.type == pa.large_string() else field for field in schema])
    columns = types.StructType([types.StructField(field.name, _TYPES[str(field.type)]) for field in plain])
    return tables.jobs.transform(tables.frame, partial(_batches, tables.read, plain), columns)


def frame_of(jobs: Jobs, table: pa.Table) -> DataFrame:
    """From a table on the driver, whatever the session's settings."""
    # A slice would be pickled with all of its parent's buffers.
    slices = (table.slice(first, 10 * BATCH_ROWS) for first in range(0, len(table), 10 * BATCH_ROWS))
    return as_frame(SparkShards.of(jobs, (part.take(np.arange(len(part))) for part in slices)), table.schema)


def _batches(
    read: Callable[[Store, Batches], Iterable[pa.Table]], schema: pa.Schema, place: Store, batches: Batches
) -> Batches:
    for table in read(place, batches):
        yield from (batch.cast(schema) for batch in table.to_batches(BATCH_ROWS))


def write_parquet(jobs: Jobs, files: Files, frame: Callable[[], DataFrame], folder: str, rows: int) -> bool:
    """Into a new folder, whose parent exists. False if that is on a disk which the executors cannot all write."""
    on_disk = folder.startswith("file:")
    if on_disk:
        probe = partial(_may_write, os.path.dirname(local_path(folder)), os.getuid())
        if not jobs.everywhere(probe, "look for the output folder"):
            return False
    with jobs.described("write members"):
        frame().write.option("compression", "snappy").parquet(f"file:{local_path(folder)}" if on_disk else folder)
    written = files.children(folder)
    for entry in written:
        if not entry.name.endswith(".parquet"):
            files.delete(entry.path)
    parts = [local_path(entry.path) for entry in written if on_disk and entry.name.endswith(".parquet")]
    if on_disk and sum(parquet.read_metadata(part).num_rows for part in parts) != rows:
        files.delete(folder)  # an executor that the probe missed has written to a disk of its own
        return False
    return True


def _may_write(folder: str, user: int, place: Store, batches: Batches) -> Iterator[tuple[int, Packet]]:
    """Another user's files could not be replaced by the next run."""
    yield 0, Packet(os.getuid() == user and os.access(folder, os.W_OK))

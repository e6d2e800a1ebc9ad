"""What an engine provides. `local.LocalEngine` uses threads and `spark.engine.SparkEngine` uses executors."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

import pyarrow as pa

from ..formats.chunks import Chunk
from ..formats.dialect import Dialect
from ..formats.files import Entry, Files
from ..formats.lakes import Lake
from ..formats.parse.tasks import Content
from ..graph.build import Graph
from ..graph.shards import Given, Shards
from ..groups.replicas import ReplicatedCore
from ..records import Estimate

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class Table(NamedTuple):
    schema: pa.Schema
    head: Callable[[list[int], int], pa.Table]  # of these columns, so many rows
    read: Callable[[Dialect], Shards[Chunk]]
    frame: object = None  # the Spark DataFrame, if it is one


class Engine(Protocol):
    name: str
    files: Files  # for whatever the driver writes
    versions: dict[str, str]
    remote: bool  # what it keeps would outlive this process

    @property
    def running(self) -> bool:
        """False once its Spark session has stopped."""

    @property
    def parallelism(self) -> int: ...

    @property
    def session(self) -> "SparkSession":
        """Raises InputError on an engine that has none."""

    def scratch(self) -> AbstractContextManager[Path]:
        """A local folder that is removed afterwards."""

    def files_of(self, path: str, graph: bool = False) -> Files:
        """Where an input is. That is `files`, unless only a Spark Connect server has it. Tasks read a `graph`."""

    def keep_in(self, work_folder: str | None) -> None:
        """Before any graph is read. Refuses an engine that has nowhere to keep one."""

    def scatter(self, items: Iterable[Given]) -> Shards[Given]: ...

    def read_files(self, files: Files, entries: list[Entry], dialect: Dialect) -> Shards[Chunk]: ...

    def read_contents(self, entries: list[Entry]) -> Shards[Content]: ...

    def open_columnar(self, entries: list[Entry], dialect: Dialect, name: str) -> Table | None:
        """None if the driver can look into these Parquet or ORC files itself."""

    def open_lake(self, lake: Lake, location: str) -> Table | None:
        """None if the engine has no reader for that kind of table."""

    def open_frame(self, given: object) -> Table:
        """A Spark DataFrame, a GraphFrame, or "table:NAME"."""

    def shipped(self, name: str) -> str | None:
        """Where the driver has its copy of a file that was sent with the job."""

    def check_lasting(self, path: str) -> None:
        """Refuse a place for output that would go with the driver's container."""

    def file_with(self, entries: list[Entry], line: bytes) -> str | None: ...

    def require(self, needs: Estimate) -> None:
        """Refuse now what would run out of memory or disk later."""

    def holds_copy(self, needs: Estimate) -> bool:
        """Whether there is room to replicate."""

    def replicate(self, graph: Graph) -> ReplicatedCore: ...

    def write_tables(self, tables: Callable[[], Shards[pa.Table]], schema: pa.Schema, rows: int, folder: str) -> bool:
        """Have executors write Parquet parts into a new folder. False if the driver had better write them itself."""

    def sweep(self) -> None:
        """Remove the files of whatever has been released, without waiting for further work."""

"""What an engine provides, as small protocols, so that each caller can ask for only what it uses.

An engine is where tasks run and where files are reached. `local.LocalEngine` runs tasks on this process's threads, and
`spark.engine.SparkEngine` runs them on executors.

    SessionHolder    which engine this is, and its Spark session
    InputFinder      where a file or table that the user named is
    GraphReader      reading edges in parallel
    GraphRunner      holding a graph, and computing on it
    FileWriter       files that the driver writes
    TableWriter      large tables, which executors may write

`Engine` is all of them together.
"""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

import pyarrow as pa

from ..formats.chunks import Chunk
from ..formats.dialect import Dialect
from ..formats.files import Entry, Files
from ..formats.lakes import Lake
from ..formats.parse.tasks import Content
from ..graph.graph import Graph
from ..graph.shards import Shards
from ..groups.replicas import ReplicatedCore
from ..records import Estimate

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Item = TypeVar("Item")


class Table(NamedTuple):
    """An input with named columns, opened but not yet read."""

    schema: pa.Schema
    head: Callable[[list[int], int], pa.Table]  # head(columns, count) returns the first rows of those columns.
    read: Callable[[Dialect], Shards[Chunk]]  # Parses all rows, once the dialect says which columns to use.
    frame: object = None  # The Spark DataFrame, if the table is one.


class SessionHolder(Protocol):
    """Says which engine this is, and gives its Spark session."""

    name: str  # "local" or "spark".
    versions: dict[str, str]  # Of the engine's own software, for the record of a run.
    remote: bool  # True under Spark Connect, where persisted data would outlive this process unless it is released.

    @property
    def running(self) -> bool:
        """False once the Spark session has stopped."""

    @property
    def session(self) -> "SparkSession":
        """The Spark session. Raises InputError on an engine that has none."""


class TaskRunner(Protocol):
    """Runs tasks in parallel on items that the driver holds."""

    @property
    def parallelism(self) -> int:
        """How many tasks can run at once."""

    def scatter(self, items: Iterable[Item]) -> Shards[Item]:
        """Return the items as a collection that tasks can work on."""


class InputFinder(Protocol):
    """Finds the files and tables that the user named."""

    files: Files  # The file systems that the driver itself reaches.

    def files_of(self, path: str, graph: bool = False) -> Files:
        """Return the file system that has this input. That is `files`, unless only a Spark Connect server has it.

        `graph` says that tasks will read the input, so the driver needs only enough of it to detect its format.
        """

    def shipped(self, name: str) -> str | None:
        """Return the URL of the driver's copy of a file that spark-submit sent with --files, or None."""

    def open_frame(self, source: object) -> Table:
        """Open a Spark DataFrame, a GraphFrame, or a catalog table named as "table:NAME"."""


class GraphReader(InputFinder, TaskRunner, Protocol):
    """Reads a graph's input in parallel."""

    def read_files(self, files: Files, entries: list[Entry], dialect: Dialect) -> Shards[Chunk]:
        """Return the edges in these files, as parsed chunks."""

    def read_contents(self, entries: list[Entry]) -> Shards[Content]:
        """Return the path and the bytes of each file."""

    def open_columnar(self, entries: list[Entry], dialect: Dialect, name: str) -> Table | None:
        """Open Parquet or ORC files as one table. Returns None if the driver can read their footers itself."""

    def open_lake(self, lake: Lake, location: str) -> Table | None:
        """Open a table of a data lake. Returns None if the engine has no reader for that kind of table."""

    def file_with(self, entries: list[Entry], line: bytes) -> str | None:
        """Return the file that holds this line, for an error message. Returns None if the engine cannot search."""

    def require(self, needs: Estimate) -> None:
        """Raise InputError now if a graph with these needs would run out of memory or disk later."""


class GraphRunner(SessionHolder, Protocol):
    """Holds a graph between questions, and places its core for computing groups."""

    def choose_storage(self, work_folder: str | None) -> None:
        """Decide where graphs will be stored, before any is read. Raises InputError if there is no such place."""

    def supply_kernels(self) -> None:
        """Shorten the wait for kernels that have to be compiled where tasks run, and say so if there will be one."""

    def holds_copy(self, needs: Estimate) -> bool:
        """Return whether every machine that computes groups has room for a whole copy of the core."""

    def replicate(self, graph: Graph) -> ReplicatedCore:
        """Return the graph as a whole copy on each machine that computes groups."""

    def sweep(self) -> None:
        """Remove the scratch files of whatever has been released, without waiting for further work."""


class FileWriter(Protocol):
    """Gives the driver places to write."""

    files: Files  # The file systems that the driver itself reaches.

    def scratch(self) -> AbstractContextManager[Path]:
        """Return a local folder, which is removed when the block ends."""

    def check_lasting(self, path: str) -> None:
        """Raise InputError if output at this path would vanish with the driver's container."""

    def hosts_without(self, probe: str) -> list[str]:
        """Return the hosts whose executors do not see a file that the driver writes at `probe`, and then removes."""


class TableWriter(FileWriter, TaskRunner, SessionHolder, Protocol):
    """Writes tables that may be too large to pass through the driver."""

    def write_tables(self, tables: Callable[[], Shards[pa.Table]], schema: pa.Schema, rows: int, folder: str) -> bool:
        """Have executors write Parquet parts into a new folder. Returns False if the driver should write them."""

    def write_blobs(self, tables: Callable[[], Shards[pa.Table]], schema: pa.Schema, size: int, folder: str) -> bool:
        """Like `write_tables`, for a few huge rows of `size` bytes in all. Each becomes one uncompressed file.

        The folder must be in a store that has a URL, such as HDFS.
        """


class Engine(GraphReader, GraphRunner, TableWriter, Protocol):
    """Everything that an engine provides. It is for code that makes an engine, or passes one on to several uses."""

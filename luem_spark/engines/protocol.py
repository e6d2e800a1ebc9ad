"""What an engine provides. `local.LocalEngine` uses threads and `spark.engine.SparkEngine` uses executors."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ..formats.dialect import Dialect
from ..formats.files import Entry, Files
from ..graph.build import Graph
from ..graph.shards import Shards
from ..groups.replicated import ReplicatedCore

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


class Table(NamedTuple):
    names: list[str]
    text_columns: set[str]
    read: Callable[[Dialect], Shards]


class Engine(Protocol):
    name: str
    files: Files
    parallelism: int
    replica_bytes: int  # the largest graph of which the driver and every executor can hold a copy
    versions: dict[str, str]

    @property
    def session(self) -> "SparkSession":
        """Raises InputError on an engine that has none."""

    def scratch(self) -> AbstractContextManager[Path]:
        """A local folder that is removed afterwards."""

    def scatter(self, items: list[Any]) -> Shards: ...

    def read_text(self, entries: list[Entry], dialect: Dialect) -> Shards:
        """Chunks of edges."""

    def read_contents(self, entries: list[Entry]) -> Shards:
        """(path, bytes) for each file."""

    def open_table(self, entries: list[Entry], dialect: Dialect) -> Table: ...

    def open_frame(self, given: object) -> Table:
        """A Spark DataFrame, a GraphFrame, or "table:NAME"."""

    def file_with(self, entries: list[Entry], line: bytes) -> str | None: ...

    def replicate(self, graph: Graph) -> ReplicatedCore: ...

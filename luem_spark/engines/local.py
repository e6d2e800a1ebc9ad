"""The engine without a JVM: the same tasks, on this process's threads."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from ..errors import InputError
from ..formats.dialect import Dialect
from ..formats.files import Entry, Files, LocalFiles
from ..formats.parse import tasks
from ..formats.parse.tables import holds_text
from ..graph.build import Graph
from ..graph.shards import LocalShards, Shards
from ..groups.replicated import ReplicatedCore
from . import machine
from .protocol import Table


class LocalEngine:
    name = "local"

    def __init__(self) -> None:
        self.files: Files = LocalFiles()
        self.parallelism = machine.cores()
        self.replica_bytes = machine.memory_bytes()
        self.versions: dict[str, str] = {}

    @property
    def session(self) -> NoReturn:
        raise InputError("This needs the Spark engine. Load the graph without engine='local'.")

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="luem-") as folder:
            yield Path(folder)

    def scatter(self, items: list[Any]) -> Shards:
        return LocalShards(items, self.parallelism)

    def read_text(self, entries: list[Entry], dialect: Dialect) -> Shards:
        return self.scatter(tasks.local_parts(entries, dialect, self.parallelism)).flat_map(
            tasks.read_local_text, dialect
        )

    def read_contents(self, entries: list[Entry]) -> Shards:
        return self.scatter([entry.path for entry in entries]).flat_map(tasks.local_content)

    def open_table(self, entries: list[Entry], dialect: Dialect) -> Table:
        schema = tasks.local_table_schema(entries[0].path, dialect)
        paths = self.scatter([entry.path for entry in entries])
        text = {field.name for field in schema if holds_text(field.type)}
        return Table(schema.names, text, lambda dialect: paths.flat_map(tasks.read_local_table, dialect))

    def open_frame(self, given: object) -> Table:
        raise InputError("A Spark DataFrame, GraphFrame or catalog table needs the Spark engine. Leave the engine out.")

    def file_with(self, entries: list[Entry], line: bytes) -> str | None:
        return None  # each task knows its file, and has named it already

    def replicate(self, graph: Graph) -> ReplicatedCore:
        return ReplicatedCore.of(graph.whole(), graph.ids, self.parallelism)

"""Files that tasks open themselves, on either engine."""

from ..formats.chunks import Chunk
from ..formats.dialect import Dialect
from ..formats.files import Entry, local_path
from ..formats.parse import tasks
from ..formats.signatures import Signatures
from ..graph.shards import Shards
from .protocol import TaskRunner


def read_files(engine: TaskRunner, entries: list[Entry], dialect: Dialect, signatures: Signatures) -> Shards[Chunk]:
    """A task checks each file that has a signature."""
    shares = tasks.share_out(entries, dialect, engine.parallelism, signatures)
    return engine.scatter(shares).flat_map(tasks.read_ranges, dialect)


def read_contents(engine: TaskRunner, entries: list[Entry], signatures: Signatures) -> Shards[tasks.Content]:
    paths = [local_path(entry.path) for entry in entries]
    whole_files = [tasks.Range(path, 0, None, signatures.get(path)) for path in paths]
    return engine.scatter(whole_files).flat_map(tasks.local_content)

"""Reading files that tasks can open themselves, on either engine. No byte of them passes through a JVM.

A task checks each file that has an entry in `signatures`, because its host's copy may differ from the driver's.
"""

from ..formats.chunks import Chunk
from ..formats.dialect import Dialect
from ..formats.files import Entry, local_path
from ..formats.parse import tasks
from ..formats.signatures import Signatures
from ..graph.shards import Shards
from .protocol import TaskRunner


def read_files(runner: TaskRunner, entries: list[Entry], dialect: Dialect, signatures: Signatures) -> Shards[Chunk]:
    """Share the files out among tasks as ranges of bytes, and return the edges that they parse."""
    shares = tasks.share_out(entries, dialect, runner.parallelism, signatures)
    return runner.scatter(shares).flat_map(tasks.read_ranges, dialect)


def read_contents(runner: TaskRunner, entries: list[Entry], signatures: Signatures) -> Shards[tasks.Content]:
    """Return the path and the bytes of each file."""
    paths = [local_path(entry.path) for entry in entries]
    whole_files = [tasks.Range(path, 0, None, signatures.get(path)) for path in paths]
    return runner.scatter(whole_files).flat_map(tasks.local_content)

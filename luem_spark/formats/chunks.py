"""What every reader makes: pieces of edges, joined into chunks with their own numbering, and a count of each record."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import pyarrow as pa

from ..errors import InputChanged, InputError, excerpt
from ..graph.census import Census, Edges, checksum_of
from ..graph.ids import number
from ..kernels import packing
from .dialect import Dialect

CHUNK_BYTES = 128_000_000  # of ids, before they are numbered
REPORTED_BYTES = 16_000
PATH = "\0path\0"  # stands for the file's path in a message, where a task does not know it


def with_path(problem: Exception, path: str) -> InputError:
    """The same problem with `path` in place of PATH. A changed input stays one, as it has another exit code."""
    kind = InputChanged if isinstance(problem, InputChanged) else InputError
    return kind(str(problem).replace(PATH, path))


class Retry(Exception):
    """The sample misled us: read again with these changes to the dialect."""

    def __init__(self, **changes: object) -> None:
        self.changes = changes  # unpickling calls this without any, and then restores them


class BadLine(Exception):
    """The path is filled in later where a reader does not know it."""

    def __init__(self, line: bytes | str, cause: str, remedy: str = "Correct it, or pass --skip-bad-lines.") -> None:
        """A line that may well hold an edge needs another remedy than to skip it."""
        self.line, self.cause, self.remedy = line, cause, remedy

    def explain(self, path: str) -> InputError:
        return InputError(f"{path}: {excerpt(self.line)} {self.cause}. {self.remedy}")


class Piece(NamedTuple):
    ends: pa.Array  # source, target, source, ...; int64 or large_string
    counts: Counter[str]  # "filtered", "skipped", "comments", "doubtful"; and "lone" for a node given as a loop
    found: Dialect | None = None  # of a document, whose columns only its reader sees


@dataclass
class Chunk(Edges):
    counts: Counter[str]
    # Carried as a value: an exception in a Spark task would be retried, and come back wrapped in a stack trace.
    problem: Retry | BadLine | InputError | None = None
    found: Dialect | None = None


class Report(NamedTuple):
    """What the driver hears of a chunk."""

    counts: Counter[str]
    problem: Retry | BadLine | InputError | None
    id_bytes: int
    census: Census | None  # if it is so small that a job to merge it would cost more
    found: Dialect | None
    checksum: int


def make_chunks(pieces: Iterable[Piece], integers: bool) -> Iterator[Chunk]:
    """At least one chunk. A problem ends the reading and is reported in the last."""
    empty = pa.array([], pa.int64() if integers else pa.large_string())
    held: list[pa.Array] = [empty]
    counts: Counter[str] = Counter()
    size, found = 0, None
    try:
        for piece in pieces:
            held.append(piece.ends)
            counts.update(piece.counts)
            found = found or piece.found
            size += piece.ends.nbytes
            if size >= CHUNK_BYTES:
                yield _chunk(held, counts)
                held, counts, size = [empty], Counter(), 0
        yield replace(_chunk(held, counts), found=found)
    except (Retry, BadLine, InputError) as problem:
        yield replace(_chunk([empty], Counter()), problem=problem.with_traceback(None))


def _chunk(held: list[pa.Array], counts: Counter[str]) -> Chunk:
    joined = pa.concat_arrays(held)
    held.clear()
    ids, ends = number(joined)
    del joined
    kept, mentions = packing.drop_loops_and_count(ends, len(ids))
    counts["self_loops"] = (len(ends) - len(kept)) // 2 - counts.pop("lone", 0)
    counts["pairs"] = len(kept) // 2
    return Chunk(Census(ids, mentions), kept, checksum_of(ids, kept), counts)


def read_edges(chunk: Chunk) -> Report:
    size = chunk.census.ids.nbytes if len(chunk.census.ids) else 0
    return Report(
        chunk.counts, chunk.problem, size, chunk.census if size <= REPORTED_BYTES else None, chunk.found, chunk.checksum
    )

"""What every reader produces: pieces of edges, which are joined into dictionary-encoded chunks.

A parser yields a `Piece` for each batch that it reads. The task that runs it joins the pieces into a `Chunk`, in which
each distinct id is stored once and edges refer to it by a local number. Chunks stay where they were made, and the
driver gets only a `Report` of each.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..errors import InputChanged, InputError, excerpt
from ..graph.census import Census, Edges, checksum_of
from ..graph.ids import number
from ..kernels import numbering
from .dialect import Dialect
from .window import Span, span_of, whole_span

CHUNK_BYTES = 128_000_000  # A chunk is closed once its ids take this much, before they are numbered.
TIMED_CHUNK_BYTES = 24_000_000  # Making events of records takes several temporary arrays, so such a chunk is smaller.
REPORTED_BYTES = 16_000  # A census this small goes to the driver in the report, as a job to merge it would cost more.
PATH = "\0path\0"  # Stands for the file's path in a message, where a task does not know it.
SKIP_REMEDY = "Correct it, or pass --skip-bad-lines."


def with_path(problem: Exception, path: str) -> InputError:
    """The same problem with `path` in place of PATH. A changed input stays one, as it has another exit code."""
    error_class = InputChanged if isinstance(problem, InputChanged) else InputError
    return error_class(str(problem).replace(PATH, path))


class Retry(Exception):
    """The sample was misleading, so the input must be read again with these changes to the dialect's fields."""

    def __init__(self, **changes: object) -> None:
        self.changes = changes  # Unpickling calls this without any changes, and then restores them.


class BadLine(Exception):
    """A malformed record: its text, what is wrong with it, and what the user can do.

    It holds no path, because a reader may not know it. A line that may well hold an edge should be given another
    remedy than to skip it.
    """

    def __init__(self, line: bytes | str, cause: str, remedy: str = SKIP_REMEDY) -> None:
        self.line = line
        self.cause = cause
        self.remedy = remedy

    def explain(self, path: str) -> InputError:
        """Returns the error for the user, once the file is known."""
        return InputError(f"{path}: {excerpt(self.line)} {self.cause}. {self.remedy}")


class Piece(NamedTuple):
    """The edges of one batch of records, by their original ids, and counts of the records that gave no edge."""

    ends: pa.Array  # Source, target, source, target and so on, as int64 or large_string.
    # The keys are "filtered", "skipped", "comments", "doubtful" for comments that may be edges, and "lone" for nodes
    # without edges, which stand in `ends` as self-loops. `parse/measures.py` adds its evidence under keys of its own.
    counts: Counter[str]
    found: Dialect | None = None  # The dialect of a document, whose columns are chosen only when it is read.
    span: Span | None = None  # Of all records that have a time, even those that a filter has dropped.
    times: np.ndarray | None = None  # There is one for each edge, if the dialect keeps them.


@dataclass
class Chunk(Edges):
    """The edges of several pieces without their self-loops, or else the problem that ended the reading."""

    counts: Counter[str]  # The sums of the pieces' counts, with "self_loops" and "pairs" in place of "lone".
    # It is carried as a value, as an exception in a Spark task would be retried and come back in a stack trace.
    problem: Retry | BadLine | InputError | None = None
    # These two are as in `Piece`.
    found: Dialect | None = None
    span: Span | None = None


class Report(NamedTuple):
    """What the driver is told about a chunk. Its size does not grow with the chunk's."""

    counts: Counter[str]
    problem: Retry | BadLine | InputError | None
    id_bytes: int  # The size of the chunk's distinct ids.
    census: Census | None  # None if the ids take more than REPORTED_BYTES.
    found: Dialect | None
    checksum: int
    span: Span | None
    kept_span: Span | None  # This is the span of the times that the chunk holds.


def make_chunks(pieces: Iterable[Piece], integers: bool) -> Iterator[Chunk]:
    """Yields the pieces as one chunk or more. A problem ends the reading, and is carried by a last, empty chunk."""
    pending = _PendingPieces(integers)
    try:
        for piece in pieces:
            pending.add(piece)
            if pending.nbytes >= (CHUNK_BYTES if piece.times is None else TIMED_CHUNK_BYTES):
                yield pending.encode()
                pending = _PendingPieces(integers)
        yield pending.encode()
    except (Retry, BadLine, InputError) as problem:
        yield replace(_PendingPieces(integers).encode(), problem=problem.with_traceback(None))


class _PendingPieces:
    """The pieces that will make the next chunk."""

    def __init__(self, integers: bool) -> None:
        self._ends = [pa.array([], pa.int64() if integers else pa.large_string())]
        self._times: list[np.ndarray] = []
        self._counts: Counter[str] = Counter()
        self._found: Dialect | None = None
        self._span: Span | None = None
        self._checksum = 0
        self.nbytes = 0

    def add(self, piece: Piece) -> None:
        self._ends.append(piece.ends)
        self.nbytes += piece.ends.nbytes
        self._checksum = (self._checksum + checksum_of(piece.ends, piece.times)) % 2**64
        if piece.times is not None:
            self._times.append(piece.times)
        self._counts.update(piece.counts)
        self._found = self._found or piece.found
        self._span = whole_span([self._span, piece.span])

    def encode(self) -> Chunk:
        """Returns the chunk. The pieces are let go of on the way, so that each copy of the ids is freed early."""
        joined = pa.concat_arrays(self._ends)
        self._ends.clear()
        ids, ends = number(joined)
        del joined
        times = None
        if self._times:
            is_loop = ends[0::2] == ends[1::2]
            times = np.concatenate(self._times)[~is_loop]
            self._times.clear()
        mentions = np.zeros(len(ids), np.uint32)
        ends_without_loops = ends[: numbering.drop_loops_and_count(ends, mentions)]

        counts = self._counts
        loops = (len(ends) - len(ends_without_loops)) // 2
        counts["self_loops"] = loops - counts.pop("lone", 0)
        counts["pairs"] = len(ends_without_loops) // 2
        census = Census(ids, mentions)
        return Chunk(
            census, ends_without_loops, self._checksum, counts, found=self._found, span=self._span, times=times
        )


def read_edges(chunk: Chunk) -> Report:
    """Returns the chunk's report for the driver."""
    id_bytes = chunk.census.ids.nbytes if len(chunk.census.ids) else 0
    return Report(
        counts=chunk.counts,
        problem=chunk.problem,
        id_bytes=id_bytes,
        census=chunk.census if id_bytes <= REPORTED_BYTES else None,
        found=chunk.found,
        checksum=chunk.checksum,
        span=chunk.span,
        kept_span=None if chunk.times is None else span_of(chunk.times),
    )

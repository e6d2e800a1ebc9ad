"""What every reader makes: pieces of edges, joined into chunks with their own numbering, and a count of each record."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..errors import InputError, excerpt
from ..graph.build import check_node_count
from ..graph.ids import number

CHUNK_ENDS = 16_000_000
PATH = "\0path\0"  # stands for the file's path in a message, where a task does not know it


class Retry(Exception):
    """The sample misled us: read again with these changes to the dialect."""

    def __init__(self, **changes: object) -> None:
        self.changes = changes


class BadLine(Exception):
    """The path is filled in later where a reader does not know it."""

    def __init__(self, line: bytes | str, cause: str) -> None:
        self.line, self.cause = line, cause

    def explain(self, path: str) -> InputError:
        return InputError(f"{path}: {excerpt(self.line)} {self.cause}. Correct it, or pass --skip-bad-lines.")


class Piece(NamedTuple):
    ends: pa.Array  # source, target, source, ...; int64 or large_string
    counts: Counter[str]  # "filtered", "skipped", "comments", "doubtful"; and "lone" for a node given as a loop


@dataclass
class Chunk:
    ids: pa.Array
    mentions: np.ndarray  # of each id, in `ends`
    ends: np.ndarray
    counts: Counter[str] = field(default_factory=Counter)
    # Carried as values: an exception in a Spark task would be retried, and come back wrapped in a stack trace.
    retry: dict[str, object] | None = None
    bad_line: tuple[bytes | str, str] | None = None
    error: str | None = None


def make_chunks(pieces: Iterable[Piece], integers: bool) -> Iterator[Chunk]:
    """At least one chunk. A problem ends the reading and is reported in the last."""
    empty = pa.array([], pa.int64() if integers else pa.large_string())
    held: list[pa.Array] = [empty]
    counts: Counter[str] = Counter()
    size = 0
    try:
        for piece in pieces:
            held.append(piece.ends)
            counts.update(piece.counts)
            size += len(piece.ends)
            if size >= CHUNK_ENDS:
                yield _chunk(held, counts)
                held, counts, size = [empty], Counter(), 0
        yield _chunk(held, counts)
    except (Retry, BadLine, InputError) as problem:
        failed = _chunk([empty], Counter())
        failed.retry = problem.changes if isinstance(problem, Retry) else None
        failed.bad_line = (problem.line, problem.cause) if isinstance(problem, BadLine) else None
        failed.error = str(problem) if isinstance(problem, InputError) else None
        yield failed


def _chunk(held: list[pa.Array], counts: Counter[str]) -> Chunk:
    joined = pa.concat_arrays(held)
    held.clear()
    ids, ends = number(joined)
    loops = ends[::2] == ends[1::2]
    if loops.any():
        ends = ends[np.repeat(~loops, 2)]
    counts["self_loops"] = int(loops.sum()) - counts.pop("lone", 0)
    counts["pairs"] = len(ends) // 2
    return Chunk(ids, np.bincount(ends, minlength=len(ids)).astype(np.uint32), ends, counts)


def census(chunk: Chunk) -> Chunk:
    """The chunk without its edges."""
    return Chunk(
        chunk.ids, chunk.mentions, chunk.ends[:0].copy(), chunk.counts, chunk.retry, chunk.bad_line, chunk.error
    )


def merge_census(one: Chunk, other: Chunk) -> Chunk:
    ids, where = number(pa.concat_arrays([one.ids, other.ids]))
    mentions = np.bincount(where, np.concatenate([one.mentions, other.mentions]), len(ids)).astype(np.int64)
    merged = Chunk(ids, mentions, one.ends, one.counts + other.counts)
    merged.retry, merged.bad_line = one.retry or other.retry, one.bad_line or other.bad_line
    merged.error = one.error or other.error
    try:
        check_node_count(len(ids))
    except InputError as error:
        merged.ids, merged.mentions, merged.error = ids[:0], mentions[:0], str(error)
    return merged

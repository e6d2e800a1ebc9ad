"""The census: the distinct ids of the input, in order, and how often each occurs. An id's rank in it is its node.

Each chunk of the input knows only its own ids. Those are partitioned by hash, so that all copies of an id meet in one
task, which merges them. The driver thus receives each id once, and only has to sort them.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from ..kernels import hashing
from .ids import id_keys, number
from .packed import Packed
from .shards import Shards, itself, named, nothing

MAX_NODES = 100_000_000
MERGED_BYTES = 64 << 20  # One task merges about so many bytes of ids at most.


@dataclass
class Census:
    """Distinct ids, ascending if they are integers, and how often each is the end of a record."""

    ids: pa.Array
    mentions: np.ndarray

    def __reduce__(self) -> tuple[Callable[..., "Census"], tuple[object, ...]]:
        ids = Packed(self.ids.to_numpy(), ascending=True) if pa.types.is_int64(self.ids.type) else self.ids
        return _unpickle_census, (ids, Packed(self.mentions))

    def take(self, rows: np.ndarray) -> "Census":
        return Census(self.ids.take(rows), self.mentions[rows])


def _unpickle_census(ids: pa.Array | np.ndarray, mentions: np.ndarray) -> Census:
    return Census(pa.array(ids) if isinstance(ids, np.ndarray) else ids, mentions)


@dataclass
class Edges:
    """A chunk of records, in a numbering of its own: record i joins the ids at ends[2 * i] and ends[2 * i + 1]."""

    census: Census
    ends: np.ndarray
    checksum: int  # See `checksum_of`.
    times: np.ndarray | None = field(default=None, kw_only=True)  # A log of events has one for each record.


def checksum_of(ends: pa.Array, times: np.ndarray | None) -> int:
    """The checksum of some records, by their ids. Its sum over all chunks does not depend on how the input was cut."""
    of_times = 0 if times is None else int(times.view(np.uint64).sum())
    keys = ends.to_numpy() if pa.types.is_int64(ends.type) else id_keys(ends)  # Integers need no copy.
    return (int(hashing.records_checksum(keys)) + of_times) % 2**64


def merged(parts: list[Census]) -> Census:
    """One census from parts that may have ids in common."""
    ids, positions = number(pa.concat_arrays([part.ids for part in parts]))
    all_mentions = np.concatenate([part.mentions for part in parts])
    mentions = np.bincount(positions, weights=all_mentions, minlength=len(ids))
    return Census(ids, mentions.astype(np.int64))


def in_order(parts: Iterable[Census]) -> Census:
    """One census, sorted by id, from parts that have no id in common."""
    census = _concatenated(parts)
    if pa.types.is_int64(census.ids.type):
        order = np.argsort(census.ids.to_numpy(), kind="stable")  # This kind merges the parts, which are sorted.
    else:
        order = pc.sort_indices(census.ids).to_numpy()
    return census.take(order)


def _concatenated(parts: Iterable[Census]) -> Census:
    """The parts one after the other. Too many ids are refused as they arrive, before they can fill the memory."""
    received = []
    nodes = 0
    for part in parts:
        received.append(part)
        nodes += len(part.ids)
        if nodes > MAX_NODES:
            raise InputError(
                f"The graph has more than {MAX_NODES:,} nodes, the most whose state fits one process. "
                "Filter it first, for example to one region or with --min-weight."
            )
    ids = pa.concat_arrays([part.ids for part in received])
    return Census(ids, np.concatenate([part.mentions for part in received]))


def take_census(chunks: Shards[Edges], id_bytes: int, tasks: int) -> Census:
    """The census of all chunks, sorted by id, from at least so many `tasks`. Their ids take `id_bytes` in all."""
    partitions = max(tasks, -(-id_bytes // MERGED_BYTES))
    parts = chunks.exchange(_send_ids, _merge_ids, partitions, partitions)
    try:
        if id_bytes <= MERGED_BYTES:
            return in_order(parts.collect(named("merge ids", itself)))
        # So many ids are first kept where they were merged, so that they can be fetched a few parts at a time.
        parts, _ = parts.keep(named("merge ids", nothing))
        return in_order(parts.stream(named("fetch ids", itself)))
    finally:
        parts.release()


def _send_ids(chunk: Edges, partitions: int) -> Iterator[tuple[int, Census]]:
    """Split a chunk's census by the hashes of its ids, keeping their order within each partition."""
    # Fibonacci hashing gives 32 well-mixed bits. Scaling them to the number of partitions needs no division.
    half_word = np.uint64(32)
    hashes = (id_keys(chunk.census.ids).view(np.uint64) * hashing.GOLDEN_RATIO) >> half_word
    addresses = (hashes * np.uint64(partitions)) >> half_word
    addresses = addresses.astype(np.min_scalar_type(partitions))  # NumPy sorts narrow integers by radix.
    order = np.argsort(addresses, kind="stable")
    ends = np.cumsum(np.bincount(addresses, minlength=partitions))
    for address, rows in enumerate(np.split(order, ends[:-1])):
        yield address, chunk.census.take(rows)


def _merge_ids(address: int, parts: list[Census]) -> Census:
    return merged(parts)

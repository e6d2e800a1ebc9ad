"""Sending the values that all tasks of a round share, such as an array with a number for each node.

They are compacted first: flags travel as bits, and counts in the smallest type that holds them. Up to SHARED_BYTES they
then travel in each job's closure, which Spark broadcasts. Anything larger would crowd the JVMs' heaps, so it is copied
to a file on each host beforehand, and the closure holds only that file's token.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from ...graph.packed import compact
from . import copies, packets, scatter
from .copies import HostCopy
from .packets import Packet
from .store import Store
from .task_io import plain_items

if TYPE_CHECKING:
    from .jobs import Jobs

SHARED_BYTES = 64 << 20


class Handle(Protocol):
    """What a closure holds in place of the shared values."""

    def open(self, store: Store) -> tuple[Any, ...] | None:
        """In a task: return the values, or None if this host lacks them."""


class _InClosure(NamedTuple):
    """The values themselves, as the bytes of a packet."""

    data: np.ndarray

    def open(self, store: Store) -> tuple[Any, ...] | None:
        return next(packets.opened(self.data))


class _OnHosts(NamedTuple):
    """The token of a file that each host has been sent."""

    token: str

    def open(self, store: Store) -> tuple[Any, ...] | None:
        path = copies.find(store, self.token)
        return None if path is None else packets.open_file(path)


class Broadcast(NamedTuple):
    """Shared values that are ready for any number of rounds."""

    handle: Handle
    copy: HostCopy  # It has been sent only if the values are too large for a closure.

    def send_again(self) -> None:
        """Send the values to any host that lacks them, such as one that has just joined."""
        self.copy.send()


@contextmanager
def broadcast(jobs: "Jobs", values: tuple[object, ...]) -> Iterator[Broadcast]:
    """Make the values available to tasks until the block ends."""
    packet = Packet(tuple(map(compact, values)))

    def rows_of_packet() -> copies.Source:
        return copies.Source(scatter.as_rows(jobs, packet.slices(scatter.CLOSURE_BYTES // 2)), plain_items)

    copy = HostCopy(jobs, rows_of_packet, "send node state to the executors")
    try:
        with jobs.strategy.transport.shared(packet, jobs.link) as carried:
            if carried.size <= SHARED_BYTES:
                yield Broadcast(_InClosure(carried.joined()), copy)
            else:
                copy.send()
                yield Broadcast(_OnHosts(copy.token), copy)
    finally:
        copy.release()

"""How large values move: from task to task, from tasks to the driver, and from the driver to tasks.

Spark can carry anything, but its JVMs copy, encode and compress every byte on the way. Where the sender and the
receiver share a disk, a large packet is written to a file instead, and Spark carries only the path.
"""

import math
import os
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Protocol

from ....graph.block import Block
from ....graph.graph import Graph
from .. import core_file
from ..links import Link
from ..packets import InFile, Packet
from ..store import ScratchIndex, Store, executor_root
from .media import LocalDisk

BY_FILE_BYTES = 1 << 18  # A smaller packet goes through Spark in any case.

Scratch = Callable[[], AbstractContextManager[Path]]  # Makes a temporary folder on the driver.


class Transport(Protocol):
    """Gives, for each packet, what Spark should carry: the packet itself, or a stand-in that unpickles as the same."""

    def shuffled(self, packet: Packet, token: str) -> Packet:
        """In a task: return what to send to another task. Any file that this needs belongs to `token`."""

    def returned(self, packet: Packet, token: str, store: Store) -> Packet:
        """In a task: return what to send to the driver. Any file that this needs belongs to `token`."""

    def discard_returned(self, index: ScratchIndex, token: str) -> None:
        """Remove any files that `returned` made, once the driver has opened them."""

    def result_limit(self, spark_limit: float) -> float:
        """Return how many bytes a task may return, given its share of what Spark allows."""

    def shared(self, packet: Packet, link: Link) -> AbstractContextManager[Packet]:
        """Return what the driver should send to all tasks. It is valid until the block ends."""

    def fetch_core(self, core: Graph, scratch: Scratch) -> Block:
        """Return the whole core, on the driver."""

    def discard(self, index: ScratchIndex, token: str) -> None:
        """See that a token's files are removed from all executors."""


class ThroughSpark(Transport):
    """Spark carries everything. This assumes nothing about disks."""

    def shuffled(self, packet: Packet, token: str) -> Packet:
        return packet

    def returned(self, packet: Packet, token: str, store: Store) -> Packet:
        return packet

    def discard_returned(self, index: ScratchIndex, token: str) -> None:
        pass

    def result_limit(self, spark_limit: float) -> float:
        return spark_limit

    def shared(self, packet: Packet, link: Link) -> AbstractContextManager[Packet]:
        return nullcontext(packet)

    def fetch_core(self, core: Graph, scratch: Scratch) -> Block:
        return core.whole()

    def discard(self, index: ScratchIndex, token: str) -> None:
        index.remove_later(token)


class OneDisk(ThroughSpark):
    """All tasks share a disk, so shuffles go by file. The driver may be elsewhere."""

    def shuffled(self, packet: Packet, token: str) -> Packet:
        return _by_file(packet, token)


class OneMachine(OneDisk):
    """The driver shares the tasks' disk too, so everything large goes by file."""

    def returned(self, packet: Packet, token: str, store: Store) -> Packet:
        # The driver removes these files, which it can do only in a root that it knows of.
        if executor_root() in store.known_roots:
            return _by_file(packet, token)
        return packet

    def discard_returned(self, index: ScratchIndex, token: str) -> None:
        index.remove_now(token)

    def result_limit(self, spark_limit: float) -> float:
        return math.inf

    @contextmanager
    def shared(self, packet: Packet, link: Link) -> Iterator[Packet]:
        if packet.size < BY_FILE_BYTES:
            yield packet
            return
        with tempfile.TemporaryDirectory(prefix="luem-", dir=link.scratch_root) as folder:
            path = os.path.join(folder, "shared")
            with open(path, "wb") as file:
                packet.write(file)
            yield Packet(InFile(path))

    def fetch_core(self, core: Graph, scratch: Scratch) -> Block:
        with scratch() as folder:
            return core_file.written_by_tasks(core, folder)

    def discard(self, index: ScratchIndex, token: str) -> None:
        index.remove_now(token)


def _by_file(packet: Packet, token: str) -> Packet:
    """Write a large packet to the executor's disk and return a stand-in for it. A small one is returned as it is."""
    if packet.size < BY_FILE_BYTES:
        return packet
    name = uuid.uuid4().hex
    with LocalDisk().create(token, lambda: name) as file:
        packet.write(file)
    return Packet(InFile(os.path.join(executor_root().folder, token, name)))

"""Putting one file on every host: a copy of the core, a node table, or shared values too large for a closure.

Tasks first write the parts that they make into their own host's copy (`host_file.py`). An all-gather then completes
all copies, in one shuffle: a task on each host sends the parts made there, and a task on each host receives them all.
So a host receives the file once for each of its anchors (`anchors.py`), which is usually once, however many slots it
has. No byte passes through the driver, and on a single host nothing is sent.

A host that loses its copy, or joins later, gets it from the others when a round misses it.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from ...errors import some_of
from ...graph.node_table import TableLost
from .host_file import HostFile
from .packets import Packet
from .store import Root, Store, new_token
from .task_io import NO_ADDRESS, Addressed, Batches, addressed_items

if TYPE_CHECKING:
    from .jobs import Jobs

# A part counts as lost only after so many gathers. If a host has no room to send a part that it made, Spark retries the
# task on a host without the part, so the gather ends short of it. After two such tasks Spark excludes the host, and the
# part is made elsewhere. The other three gathers allow for tasks that miss a busy host.
MOST_GATHERS = 5


class HostCopy:
    """The driver's record of one `HostFile`, until `release`."""

    def __init__(
        self, jobs: "Jobs", borders: Iterable[int], what: str, make: Callable[[HostFile], object] | None = None
    ) -> None:
        """`what` names the file in Spark's UI. `make` has tasks write all parts, and may be called more than once.

        Without `make`, the caller sees to the parts before `send`, and a part that is lost stays lost.
        """
        self._jobs = jobs
        self._what = what
        self._make = make
        self._whole_on: list[Root] = []  # The hosts that had a whole copy after the last gather.
        self.file = HostFile(new_token(), tuple(sorted(set(borders))))
        self.sent = False
        jobs.copies[self.file.token] = self

    def send(self) -> None:
        """Complete the copy on every host. A second call means that a round has missed it. Raises TableLost."""
        jobs = self._jobs
        after_miss = self.sent
        self.sent = True
        if jobs.strategy.needs_gather(len(jobs.scratch_index.hosts), after_miss):
            self._gather_until_one_is_whole(after_miss)
        elif self._make:  # Without a gather, a copy is whole as soon as its parts are made.
            self._make(self.file)
        elif after_miss:
            raise self._lost()

    def release(self) -> None:
        self._jobs.discard(self.file.token)

    def _gather_until_one_is_whole(self, after_miss: bool) -> None:
        """One whole copy is enough to go on with, as any host that still lacks its own will say so in a round."""
        if after_miss:
            self._jobs.anchors.release()  # The host that missed may have none.
        for _ in range(MOST_GATHERS):
            if self._make and not self._whole_on:
                self._make(self.file)
            self._gather()
            if self._whole_on:
                return
        raise self._lost()

    def _gather(self) -> None:
        jobs = self._jobs
        anchors = jobs.anchors
        parts = jobs.rows(anchors.frame(), partial(_send_parts, self.file, self._whole_on))
        purpose = f"send {self._what} to every host"
        replies = jobs.run(anchors.beside_each(parts), partial(_receive_parts, self.file), purpose)
        self._whole_on = sorted({home for _, home in replies})
        if set(self._whole_on) != set(anchors.homes):
            anchors.release()  # They no longer draw tasks to their hosts.

    def _lost(self) -> TableLost:
        hosts = some_of(self._jobs.scratch_index.hosts)
        remedy = "Check that they are not being taken away, and that their scratch disks have room."
        return TableLost(f"The executors on {hosts} keep losing {self._what}. {remedy}")


def _send_parts(file: HostFile, whole_on: list[Root], store: Store, batches: Batches) -> Iterator[Addressed]:
    """Hosts that have a whole copy share the sending. While there are none, each host sends what it has made."""
    if not whole_on:
        parts = file.parts_made_here()
    elif store.home in whole_on:
        parts = list(file.parts[whole_on.index(store.home) :: len(whole_on)])
    else:
        parts = []
    if parts and store.claim(file.token, "send"):  # If two tasks land on one host, only the first sends.
        for part, data in file.read_parts(parts):
            yield part, Packet(data)


def _receive_parts(file: HostFile, store: Store, batches: Batches) -> Iterator[Addressed]:
    """Yields this host's name if its copy is then whole."""
    for part, data in addressed_items(batches):
        file.receive(part, data)
    if file.is_whole():
        yield NO_ADDRESS, Packet(store.home)

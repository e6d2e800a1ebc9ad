"""Collections whose items are worked on in parallel, in the manner of MapReduce.

Graph code sees only the protocols `Items` and `Shards`. `LocalShards` implements them on threads, and
`engines.spark.shards` on executors.

A *task* is called as task(item, *shared), where the `shared` arguments are the same for all items. It must be a
module-level function, so that it can be pickled, and must give the same answer if it is run again after a failure.
Its name is that of its job in Spark's UI.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

import numpy as np

from ..bars import follow_tasks
from ..errors import graph_freed
from .node_table import LocalTable, NodeTable

Item = TypeVar("Item", covariant=True)
Given = TypeVar("Given")
Made = TypeVar("Made")
Message = TypeVar("Message")


class Items(Protocol[Item]):
    """Items that tasks can read. The answers come in no set order."""

    def collect(self, task: Callable[..., Made], *shared: object) -> list[Made]:
        """The task's answer for each item."""

    def stream(self, task: Callable[..., Made], *shared: object) -> Iterator[Made]:
        """Like `collect`, for answers that should not all be held at once."""

    def new_table(self, borders: np.ndarray, words: int) -> NodeTable:
        """A table of so many words a node, which these items' tasks write in ranges of nodes between `borders`."""


class Shards(Items[Item], Protocol[Item]):
    """Items from which others can be made. Until those are kept, they may be computed anew whenever they are used."""

    def flat_map(self, task: Callable[..., Iterable[Made]], *shared: object) -> "Shards[Made]":
        """The items that the task yields, for all of these."""

    def exchange(
        self,
        send: Callable[..., Iterable[tuple[int, Message]]],
        receive: Callable[[int, list[Message]], Made],
        count: int,
        *shared: object,
    ) -> "Shards[Made]":
        """A shuffle. send(item, *shared) yields pairs of an address, which is below `count`, and a message.

        For each address that has messages, receive(address, messages) makes one new item.
        """

    def keep(self, describe: Callable[[Item], Made]) -> "tuple[Shards[Item], list[Made]]":
        """Compute the items and hold them until `release`. Returns the held items, and describe(item) for each."""

    def for_last_use(self) -> "Shards[Item]":
        """The same items, for one more operation, which may free each item as soon as it has read it."""
        return self

    def release(self) -> None:
        """Free whatever holds the items. They must not be used afterwards."""


def itself(item: Given) -> Given:
    """The task that fetches its item."""
    return item


def nothing(item: object) -> None:
    """The task that only has its item computed."""


def named(name: str, function: Callable[..., Made], *first: object) -> Callable[..., Made]:
    """A task under the name that its jobs should have in Spark's UI, with any `first` arguments bound."""
    task = functools.partial(function, *first)
    task.__name__ = name  # type: ignore[attr-defined]
    return task


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    """One pool of each size serves the whole process."""
    return ThreadPoolExecutor(threads, "luem")


def in_threads(task: Callable[[Given], Made], items: list[Given], threads: int) -> list[Made]:
    """The task's answer for each item, in their order."""
    if threads == 1 or len(items) < 2:
        return list(map(task, items))
    return list(_pool(threads).map(task, items))


def _with_progress(task: Callable[[Given], Made], items: list[Given], threads: int) -> list[Made]:
    """`in_threads`, with the number of finished tasks shown on the current progress bar."""
    finished: list[None] = []  # Threads can append to a list without a lock, which is not so for adding to a number.

    def run_and_count(item: Given) -> Made:
        answer = task(item)
        finished.append(None)
        return answer

    def progress() -> tuple[int, int]:
        return len(finished), len(items)

    follow_tasks(lambda: progress)
    return in_threads(run_and_count, items, threads)


class LocalShards(Shards[Item]):
    """Items in a list in this process. Every operation runs at once, on so many threads."""

    def __init__(self, items: Iterable[Item], threads: int) -> None:
        self._items = list(items)
        self._threads = threads
        self._released = False

    def collect(self, task: Callable[..., Made], *shared: object) -> list[Made]:
        self._check_held()
        return _with_progress(lambda item: task(item, *shared), self._items, self._threads)

    def stream(self, task: Callable[..., Made], *shared: object) -> Iterator[Made]:
        self._check_held()
        for first in range(0, len(self._items), self._threads):
            batch = LocalShards(self._items[first : first + self._threads], self._threads)
            yield from batch.collect(task, *shared)

    def new_table(self, borders: np.ndarray, words: int) -> NodeTable:
        return LocalTable(int(borders[-1]), words)

    def flat_map(self, task: Callable[..., Iterable[Made]], *shared: object) -> "LocalShards[Made]":
        answers = self.collect(lambda item: list(task(item, *shared)))
        return LocalShards(itertools.chain.from_iterable(answers), self._threads)

    def exchange(
        self,
        send: Callable[..., Iterable[tuple[int, Message]]],
        receive: Callable[[int, list[Message]], Made],
        count: int,
        *shared: object,
    ) -> "LocalShards[Made]":
        inboxes = defaultdict(list)
        for address, message in self.flat_map(send, *shared)._items:
            inboxes[address].append(message)

        def deliver(address: int) -> Made:
            return receive(address, inboxes.pop(address))  # Popping lets the messages be freed once they are read.

        return LocalShards(_with_progress(deliver, sorted(inboxes), self._threads), self._threads)

    def keep(self, describe: Callable[[Item], Made]) -> "tuple[LocalShards[Item], list[Made]]":
        return self, self.collect(describe)

    def for_last_use(self) -> "LocalShards[Item]":
        items = self._items
        self._items = []
        return _ShardsReadOnce(items, self._threads)

    def release(self) -> None:
        self._items = []
        self._released = True

    def _check_held(self) -> None:
        """A result may outlive its graph. Its tasks must not then take no items for an empty graph."""
        if self._released:
            raise graph_freed()


class _ShardsReadOnce(LocalShards[Item]):
    """Items that are let go of as tasks take them, so that they and what is made of them are never all held at once."""

    def stream(self, task: Callable[..., Made], *shared: object) -> Iterator[Made]:
        while self._items:
            batch = LocalShards(self._items[: self._threads], self._threads)
            del self._items[: self._threads]
            yield from batch.collect(task, *shared)

    def collect(self, task: Callable[..., Made], *shared: object) -> list[Made]:
        waiting = dict(enumerate(self._items))
        self._items = []
        return _with_progress(lambda number: task(waiting.pop(number), *shared), list(waiting), self._threads)

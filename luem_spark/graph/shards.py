"""Collections whose items are worked on in parallel: by threads here, by executors in `engines.spark.shards`.

A task is a module-level function, called as task(item, *shared). It must give the same answer if it is run again.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

from ..bars import follow_tasks

Item = TypeVar("Item", covariant=True)
Given = TypeVar("Given")
Made = TypeVar("Made")
Message = TypeVar("Message")


class Items(Protocol[Item]):
    """What can be asked. The answers come in no set order."""

    def collect(self, task: Callable[..., Made], *shared: object) -> list[Made]: ...

    def stream(self, task: Callable[..., Made], *shared: object) -> Iterator[Made]:
        """Like `collect`, for answers that should not all be held at once."""


class Shards(Items[Item], Protocol[Item]):
    """Items from which others can be made."""

    def flat_map(self, task: Callable[..., Iterable[Made]], *shared: object) -> "Shards[Made]": ...

    def exchange(
        self,
        send: Callable[..., Iterable[tuple[int, Message]]],
        receive: Callable[[int, list[Message]], Made],
        count: int,
        *shared: object,
    ) -> "Shards[Made]":
        """send(item, *shared) yields (address, message), and receive(address, messages) makes a new item."""

    def keep(self, describe: Callable[[Item], Made]) -> "tuple[Shards[Item], list[Made]]":
        """Compute the items now, and hold them until `release`. Also gives a short description of each."""

    def release(self) -> None: ...


def itself(item: Given) -> Given:
    return item


def nothing(item: object) -> None:
    pass


def named(name: str, function: Callable[..., Made], *first: object) -> Callable[..., Made]:
    """A task under the name that its jobs should have in Spark's UI, with any `first` arguments bound."""
    task = functools.partial(function, *first)
    task.__name__ = name  # type: ignore[attr-defined]
    return task


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "luem")


def in_threads(task: Callable[[Given], Made], items: list[Given], threads: int) -> list[Made]:
    return list(map(task, items) if threads == 1 or len(items) < 2 else _pool(threads).map(task, items))


def _counted(task: Callable[[Given], Made], items: list[Given], threads: int) -> list[Made]:
    finished: list[None] = []

    def counting(item: Given) -> Made:
        made = task(item)
        finished.append(None)
        return made

    follow_tasks(lambda: lambda: (len(finished), len(items)))
    return in_threads(counting, items, threads)


class LocalShards(Shards[Item]):
    def __init__(self, items: Iterable[Item], threads: int) -> None:
        self._items = list(items)
        self._threads = threads

    def collect(self, task: Callable[..., Made], *shared: object) -> list[Made]:
        return _counted(lambda item: task(item, *shared), self._items, self._threads)

    def stream(self, task: Callable[..., Made], *shared: object) -> Iterator[Made]:
        for first in range(0, len(self._items), self._threads):
            yield from LocalShards(self._items[first : first + self._threads], self._threads).collect(task, *shared)

    def flat_map(self, task: Callable[..., Iterable[Made]], *shared: object) -> "LocalShards[Made]":
        made = self.collect(lambda item: list(task(item, *shared)))
        return LocalShards((item for items in made for item in items), self._threads)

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
        received = _counted(lambda to: receive(to, inboxes.pop(to)), sorted(inboxes), self._threads)
        return LocalShards(received, self._threads)

    def keep(self, describe: Callable[[Item], Made]) -> "tuple[LocalShards[Item], list[Made]]":
        return self, self.collect(describe)

    def release(self) -> None:
        self._items = []

"""A collection whose items are worked on in parallel: by threads here, by executors in `spark.shards`."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

Task = Callable[..., Any]


class Shards(Protocol):
    """Every task is a module-level function, called as task(item, *shared)."""

    def collect(self, task: Task, *shared: Any) -> list[Any]: ...

    def stream(self, task: Task, *shared: Any) -> Iterator[Any]:
        """Like `collect`, for results too large to be held all at once."""

    def reduce(self, task: Task, combine: Callable[[Any, Any], Any]) -> Any: ...

    def flat_map(self, task: Task, *shared: Any) -> "Shards": ...

    def exchange(self, send: Task, receive: Task, count: int, *shared: Any) -> "Shards":
        """send(item, *shared) yields (address, message); receive(address, messages, *shared) makes a new item."""

    def keep(self) -> "Shards":
        """Compute the items only once, until `release`."""

    def release(self) -> None: ...


def itself(item: Any) -> Any:
    return item


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "luem")


def in_threads(task: Task, items: list[Any], threads: int) -> list[Any]:
    return list(map(task, items) if threads == 1 or len(items) < 2 else _pool(threads).map(task, items))


class LocalShards:
    def __init__(self, items: Iterable[Any], threads: int) -> None:
        self._items = list(items)
        self._threads = threads

    def collect(self, task: Task, *shared: Any) -> list[Any]:
        return in_threads(lambda item: task(item, *shared), self._items, self._threads)

    def stream(self, task: Task, *shared: Any) -> Iterator[Any]:
        return (task(item, *shared) for item in self._items)

    def reduce(self, task: Task, combine: Callable[[Any, Any], Any]) -> Any:
        return functools.reduce(combine, self.collect(task))

    def flat_map(self, task: Task, *shared: Any) -> "LocalShards":
        made = self.collect(lambda item: list(task(item, *shared)))
        return LocalShards((item for items in made for item in items), self._threads)

    def exchange(self, send: Task, receive: Task, count: int, *shared: Any) -> "LocalShards":
        inboxes = defaultdict(list)
        for address, message in self.flat_map(send, *shared)._items:
            inboxes[address].append(message)
        received = in_threads(lambda to: receive(to, inboxes.pop(to), *shared), sorted(inboxes), self._threads)
        return LocalShards(received, self._threads)

    def keep(self) -> "LocalShards":
        return self

    def release(self) -> None:
        self._items = []

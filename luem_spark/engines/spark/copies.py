"""One file on every host that needs it: a core, or a value too large to travel with each job."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import IO

import numpy as np
from pyspark.sql import DataFrame

from .jobs import Batches, Jobs
from .packets import Packet
from .store import Store, new_token

NAME = "copy"
Pieces = Iterable[tuple[int, np.ndarray]]  # (position in the file, content)
Source = tuple[DataFrame, Callable[[Store, Batches], Pieces]]  # rows, and how a task reads them


class Copy:
    """Made when a task first misses it, so executors that join later get theirs too."""

    def __init__(self, jobs: Jobs, pieces: Callable[[], Source], purpose: str, cached: bool = False) -> None:
        self._jobs, self._pieces, self._purpose, self._cached = jobs, pieces, purpose, cached
        self._source: Source | None = None
        self.token = new_token()

    @property
    def sent(self) -> bool:
        return self._source is not None

    def send(self) -> None:
        """A task in every slot is given all the rows. One on each host writes them, unless that host has them.

        Spark would rather run them all where the rows are cached, so each holds its slot until Spark gives that up.
        """
        jobs = self._jobs
        spread = not jobs.one_jvm and (self.sent or jobs.hosts != 1)
        hold = (1 + self.sent) * jobs.locality_wait + 1 if spread and self._cached else 0
        self._source = frame, read = self._source or self._pieces()
        tasks = jobs.numbers(jobs.slots if spread else 1).toDF("task").hint("shuffle_replicate_nl")
        everywhere = frame.coalesce(1).crossJoin(tasks).drop("task")
        jobs.run(everywhere, partial(_receive, self.token, read, hold), self._purpose)

    def release(self) -> None:
        if self.sent:
            self._jobs.discard(self.token)
        self._source, self.token = None, new_token()


def write_pieces(file: IO[bytes], pieces: Pieces) -> None:
    for position, content in pieces:
        file.seek(position)
        file.write(content.data)


def _receive(
    token: str, read: Callable[[Store, Batches], Pieces], hold: float, place: Store, batches: Batches
) -> Iterator[tuple[int, Packet]]:
    until = time.monotonic() + hold
    if not place.find(token, NAME) and place.claim(token, NAME):
        with place.create(token, lambda: NAME) as file:
            write_pieces(file, read(place, batches))
    time.sleep(max(0, until - time.monotonic()))
    yield from ()

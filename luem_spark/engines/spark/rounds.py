"""Getting an answer for every piece of work, from executors that may lack its files, within Spark's result limit.

A job has one task for each slot, because a task costs more than most pieces do. A task passes over the pieces
whose files its host lacks, and stops once its answers fill its share of the limit. The driver asks again for the rest.
"""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyspark.sql import DataFrame

from ...errors import Unavailable
from ...graph.packed import compact
from . import copies, packets
from .copies import Copy
from .jobs import CLOSURE_BYTES, Batches, Jobs, plain_items
from .packets import Packet
from .store import BY_FILE_BYTES, Store

SHARED_BYTES = 64 << 20  # up to this, shared values travel with the job
PATIENCE = 5  # rounds in a row without an answer
_FULL, _LACKS_SHARED = -1, -2

# Given a task's rows and the shared values, yields (piece, answer) for as long as it is asked to.
Answering = Callable[[Store, Batches, tuple[Any, ...]], Iterable[tuple[int, object]]]


class Round(NamedTuple):
    frame: DataFrame
    tasks: int  # that may answer
    answering: Answering


@dataclass
class _TooLarge:
    size: int


def gather(
    jobs: Jobs,
    pieces: Iterable[int],
    plan: Callable[[list[int], bool], Round],
    shared: tuple[object, ...],
    purpose: str,
) -> Iterator[tuple[int, Any]]:
    """(piece, answer), in any order. plan(pieces, missed) makes a round; `missed` says that no task had their files."""
    sizes, missed, fruitless = dict.fromkeys(pieces, 0), False, 0
    with ExitStack() as cleanup:
        packet = Packet(tuple(map(compact, shared)))
        copy = Copy(
            jobs,
            lambda: (jobs.scattered(packet.slices(CLOSURE_BYTES // 2)), plain_items),
            "send node state to the executors",
        )
        cleanup.callback(copy.release)
        parcel = _parcel(jobs, packet, copy, cleanup)
        while sizes:
            asked = _next_wave(sizes, jobs.result_bytes)
            frame, tasks, answering = plan(asked, missed)
            share = np.inf if sizes[asked[0]] or jobs.one_machine else jobs.result_bytes / tasks
            answers = jobs.run(frame, partial(_answer, answering, parcel, share), purpose)
            reported = {piece for piece, _ in answers}
            fruitless = 0 if reported & sizes.keys() else fruitless + 1
            missed = not reported & {_FULL, _LACKS_SHARED} and not reported >= set(asked)
            while answers:
                piece, answer = answers.pop()
                if piece in sizes and isinstance(answer, _TooLarge):
                    sizes[piece] = answer.size
                elif piece in sizes:
                    del sizes[piece]
                    yield piece, answer
            if fruitless == PATIENCE:
                raise Unavailable(
                    "The executors lose their files as fast as they get them. Check that spark.local.dir is not being "
                    "cleared, that spark.python.worker.reuse is true, and that executors are not being taken away."
                )
            if _LACKS_SHARED in reported and sizes:
                copy.send()


def _parcel(jobs: Jobs, packet: Packet, copy: Copy, cleanup: ExitStack) -> np.ndarray | str:
    """The shared values as a packet's bytes, or the token of their copies."""
    if jobs.one_machine and packet.size >= BY_FILE_BYTES:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="luem-", dir=jobs.link.scratch_root))
        with open(f"{folder}/shared", "wb") as file:
            packet.write(file)
        return Packet(packets.InFile(file.name)).joined()
    if packet.size <= SHARED_BYTES:
        return packet.joined()
    copy.send()
    return copy.token


def _next_wave(sizes: dict[int, int], room: int) -> list[int]:
    """All pieces not yet tried, or else as many of the large ones as fit."""
    if untried := [piece for piece, size in sizes.items() if not size]:
        return untried
    fitting = np.searchsorted(np.cumsum(list(sizes.values())), room, "right")
    return list(sizes)[: max(1, int(fitting))]


def _answer(
    answering: Answering, parcel: np.ndarray | str, share: float, place: Store, batches: Batches
) -> Iterator[tuple[int, Packet]]:
    if not isinstance(parcel, str):
        shared = next(packets.opened(parcel))
    elif path := place.find(parcel, copies.NAME):
        shared = packets.open_file(path)
    else:
        yield _LACKS_SHARED, Packet(None)
        return
    used = 0
    for piece, answer in answering(place, batches, shared):
        packet = Packet(answer)
        packet = packet if packet.size <= share else Packet(_TooLarge(packet.size))
        yield piece, packet
        if (used := used + packet.size) >= share:
            yield _FULL, Packet(None)
            return

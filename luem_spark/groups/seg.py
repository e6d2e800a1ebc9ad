"""The paper's SEG (seed-based engaged group), called a group here, and what selection may ask about groups.

Algorithm 1 defines it: the k-core of the seed's r-hop ball, and in that the seed's component. By Property 1 it lies
in the graph's k-core, so only that is searched. `replicated` and `partitioned` implement the protocol.
"""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from ..graph.block import Block

ARC_WORK, SEED_WORK = 4, 4000  # of one ball
GROUP_WORK = 3  # a whole group, in balls
MEMBER_WORK = 10  # of listing one, keeping it and counting it again
LARGE_ARCS = 10_000_000  # a larger core outgrows the caches, and estimates of its work are too low
SENT_BYTES = 40_000_000  # of groups, that one job should return
SMALLEST_BITMAP = 4096  # members; below this a list is quicker, and small anyway


def as_weights(values: np.ndarray) -> np.ndarray:
    """A copy in one of the two types for which kernels are compiled."""
    return values.astype(np.uint8 if values.dtype.itemsize == 1 or values.max(initial=0) < 256 else np.int64)


def coarsened(weights: np.ndarray, total: int, most: int) -> tuple[np.ndarray, int]:
    """Weights in steps so large that their total is about `most` or less, rounded up; and the step."""
    step = max(1, -(-total // most))
    return weights if step == 1 else as_weights(-(-weights.astype(np.int64) // step)), step


class Rule(NamedTuple):
    k: int
    r: int
    strict: bool


class Group(NamedTuple):
    members: np.ndarray
    hops: np.ndarray  # from the seed, inside the group


class PackedGroup:
    """A group as it is sent and kept. Ring h holds the members at h hops: a list, or a bit a node if that is less."""

    def __init__(self, rings: Iterable[np.ndarray] = (), nodes: int = 0) -> None:
        self._rings: list[np.ndarray] = []
        self.size = 0
        for ring in rings:
            self.size += len(ring)
            if len(ring) > max(SMALLEST_BITMAP, nodes // 32):
                inside = np.zeros(nodes, bool)
                inside[ring] = True
                self._rings.append(np.packbits(inside))
            else:
                self._rings.append(ring.astype(np.uint32))
        self.nbytes = sum(ring.nbytes for ring in self._rings)

    def unpack(self) -> Group:
        rings = [
            np.flatnonzero(np.unpackbits(ring).view(bool)) if ring.dtype == np.uint8 else ring for ring in self._rings
        ]
        members = np.concatenate([np.empty(0, np.uint32), *rings], dtype=np.uint32, casting="unsafe")
        return Group(members, np.repeat(np.arange(len(rings), dtype=np.int32), list(map(len, rings))))

    def weight(self, weights: np.ndarray) -> int:
        parts = (
            weights * np.unpackbits(ring, count=len(weights)) if ring.dtype == np.uint8 else weights[ring]
            for ring in self._rings
        )
        return sum(int(part.sum(dtype=np.int64)) for part in parts)


class Ask(NamedTuple):
    floor: int  # a gain below this may be given as a bound
    room: int = 0  # for so many listed members
    reuse: float = 0  # how many times a list may spare its group's work
    leaders: np.ndarray = np.empty(0, np.int64)  # the best gains so far, as a heap; the floor may rise with them
    floors: np.ndarray | None = None  # one for each seed, where some must gain more than others

    def floors_of(self, places: np.ndarray) -> np.ndarray:
        """For the seeds in these places."""
        return np.full(len(places), self.floor) if self.floors is None else np.maximum(self.floors[places], self.floor)

    def about(self, places: np.ndarray) -> "Ask":
        return self if self.floors is None else self._replace(floors=self.floors[places])

    @property
    def selective(self) -> bool:
        return self.floor > 1 or (self.floors is not None and self.floors.max(initial=0) > 1)


class Remainders(NamedTuple):
    """What is left of some seeds' groups: the members that carry weight, and unless `exact` perhaps some others."""

    lists: Block  # a row for each seed, which is empty where there was no room
    bounds: np.ndarray  # of their weight
    exact: np.ndarray


class Groups(Protocol):
    """Nodes are 0..nodes-1 in the order of their ids. `weights` says how much each counts (see `as_weights`).

    Work is an estimate in nanoseconds. It only guides the search, and changes no answer.
    """

    nodes: int
    arcs: int
    remote: bool  # every call is a Spark job
    work: np.ndarray  # of each node's ball
    least_work: int  # so much costs about as little as one seed
    most_work: int  # so much takes a second or two
    most_bytes: int  # of the groups of one call
    bounds_work: int

    def bounds(self, weights: np.ndarray) -> np.ndarray:
        """For every node, at least the weight of its group."""

    def bounds_of(self, nodes: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
        """The same for these nodes, if that is much cheaper than for all."""

    def effort(self, seeds: np.ndarray) -> np.ndarray:
        """The work of `remainders` for the first one, two and so on of these seeds."""

    def whole_effort(self, seeds: np.ndarray) -> np.ndarray:
        """The same where there is no floor, so that every group is computed to its end."""

    def remainders(self, seeds: np.ndarray, weights: np.ndarray, ask: Ask) -> list[Remainders]:
        """A seed may stand in several, of which the last says most."""

    def reach_effort(self, people: np.ndarray, with_friends: bool) -> float:
        """The work of `reached`."""

    def reached(self, people: np.ndarray, weights: np.ndarray, with_friends: bool, asked: np.ndarray) -> np.ndarray:
        """For each `asked` node, at least the weight of those `people` who are in its group."""

    def table(self, seeds: np.ndarray) -> Block:
        """The seeds' groups, a row each, in any order."""

    def groups(self, seeds: np.ndarray) -> dict[int, PackedGroup]: ...

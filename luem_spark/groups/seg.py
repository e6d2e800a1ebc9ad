"""What a group is, and the forms in which one is held.

The paper calls it a SEG (seed-based engaged group), and defines it in Algorithm 1: take the seed's r-hop ball, peel
that to its k-core, and keep the seed's component. By Property 1 a group lies in the graph's k-core, so only the core
is ever searched.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

SMALLEST_BITMAP = 4096  # A ring with fewer members is quicker to read as a list, and small either way.


class Rule(NamedTuple):
    """Who is in a seed's group: those within `r` hops who each keep `k` friends there.

    Peeling can leave a member more than r hops from the seed inside the group. If `strict`, the ball and the peeling
    are repeated until that no longer happens.
    """

    k: int
    r: int
    strict: bool


class Group(NamedTuple):
    """A group's members, and each one's distance from the seed inside the group."""

    members: np.ndarray
    hops: np.ndarray


class PackedGroup:
    """A group as it is sent and cached. It never changes.

    Ring h holds the members at h hops from the seed. A ring is a list of nodes (uint32), or a bitmap over all nodes
    (uint8) where that is smaller.
    """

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
        rings = [np.flatnonzero(np.unpackbits(ring).view(bool)) if _is_bitmap(ring) else ring for ring in self._rings]
        members = np.concatenate([np.empty(0, np.uint32), *rings], dtype=np.uint32, casting="unsafe")
        hops = np.repeat(np.arange(len(rings), dtype=np.int32), [len(ring) for ring in rings])
        return Group(members, hops)

    def unpack_sorted(self) -> Group:
        """The members by hops and then by id, which is the same order on every engine."""
        group = self.unpack()
        for ring in np.split(group.members, np.flatnonzero(group.hops[1:] != group.hops[:-1]) + 1):
            ring.sort(kind="stable")  # A large ring is in order already, which this kind of sort finds at once.
        return group

    def weight(self, weights: np.ndarray) -> int:
        """The sum of the members' weights."""
        total = 0
        for ring in self._rings:
            counted = weights * np.unpackbits(ring, count=len(weights)) if _is_bitmap(ring) else weights[ring]
            total += int(counted.sum(dtype=np.int64))
        return total


def _is_bitmap(ring: np.ndarray) -> bool:
    return bool(ring.dtype == np.uint8)

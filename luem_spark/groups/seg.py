"""The paper's SEG (seed-based engaged group), called a group here, and what selection may ask about groups.

Algorithm 1 defines it: the k-core of the seed's r-hop ball, and in that the seed's component. By Property 1 it lies
in the graph's k-core, so only that is searched. `replicated` and `partitioned` implement the protocol.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..graph.block import Block


class Rule(NamedTuple):
    k: int
    r: int
    strict: bool


class Group(NamedTuple):
    members: np.ndarray
    hops: np.ndarray  # from the seed, inside the group


NOBODY = Group(np.empty(0, np.uint32), np.empty(0, np.int32))


class Groups(Protocol):
    """Nodes are 0..nodes-1 in the order of their ids. `weights` (uint8) says how much each counts."""

    nodes: int
    arcs: int
    first_batch: int  # so many seeds cost about as much as one
    largest_batch: int  # so many take a few seconds

    def bounds(self, weights: np.ndarray) -> np.ndarray:
        """For every node, at least the weight of its group."""

    def gains(self, seeds: np.ndarray, weights: np.ndarray, floor: int) -> np.ndarray:
        """The weight of each seed's group. A value below `floor` may be only an upper bound."""

    def table(self, seeds: np.ndarray) -> Block:
        """The seeds' groups, a row each, in any order."""

    def group(self, seed: int) -> Group: ...

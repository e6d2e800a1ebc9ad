"""One k-core, and its placement: where its edges are while groups and sketches are computed.

A replicated core is a whole copy on each machine, so a group is found within one task. A partitioned core stays in
blocks across the executors, which needs less memory and more jobs. The answers are the same.
"""

from collections.abc import Callable

import numpy as np

from ..engines import machine, sizing
from ..engines.protocol import GraphRunner
from ..errors import InputError
from ..graph.graph import Adjacency, Graph
from ..graph.hyperanf import Sketches, hyperanf
from ..graph.shards import Made, named, nothing
from ..groups.cache import MemoryBudget
from ..groups.partitioned import PartitionedGroups
from ..groups.replicas import OneBlock, ReplicatedCore
from ..groups.replicated import ReplicatedGroups
from ..groups.seg import Rule
from ..groups.source import GroupSource
from ..records import Estimate
from ..storage.workdir import digest


def needs_of(graph: Adjacency) -> Estimate:
    """Return the memory and disk that a selection on this graph needs."""
    return sizing.estimate(graph.nodes, graph.arcs, graph.ids.values.nbytes)


def resolve_placement(placement: str, graph: Graph, engine: GraphRunner) -> str:
    """Return "replicated" or "partitioned". The placement "auto" replicates if a copy fits."""
    if placement != "auto":
        return placement
    return "replicated" if engine.holds_copy(needs_of(graph)) else "partitioned"


ONE_BLOCK_ARCS = 8_000_000  # Up to this size, a partitioned core is quicker in one task than across its blocks.


class Core:
    """One k-core, with the groups of the latest rule and the latest sketches, which the next question may reuse.

    The core numbers its own nodes from 0, in the order that they have in the whole graph.

    Attributes:
        nodes: The number that each node of the core has in the whole graph.
        graph: The core, in its own numbering.
        placement: "replicated" or "partitioned". A replicated core is copied when the copy is first needed.
    """

    def __init__(
        self, engine: GraphRunner, graph: Graph, degree: np.ndarray, placement: str, memory: MemoryBudget
    ) -> None:
        """Cut the core out of the whole `graph`, in which `degree` gives each node's degree in the core, or 0."""
        self._engine = engine
        self._memory = memory
        self.nodes = np.flatnonzero(degree)
        self.graph = graph.subgraph(degree > 0, degree)
        self.placement = resolve_placement(placement, self.graph, engine)
        self._fits_one_block = self.graph.arcs <= ONE_BLOCK_ARCS
        if self.placement == "partitioned" and len(self.nodes):
            self._persist_blocks()

        self._replicated: ReplicatedCore | None = None
        self._groups: GroupSource | None = None
        self._groups_rule: Rule | None = None
        self._sketches: Sketches | None = None
        self._sketches_key: str | None = None

    @property
    def nearest(self) -> Adjacency:
        """The core's edges, from wherever they are quickest to read."""
        return self._copy().graph if self.placement == "replicated" else self.graph

    def numbers(self, nodes: np.ndarray) -> np.ndarray:
        """Return the number in the core of each of these nodes of the whole graph, or -1 for one outside the core."""
        return np.where(np.isin(nodes, self.nodes), np.searchsorted(self.nodes, nodes), -1)

    def number(self, node: int) -> int | None:
        """Return the number in the core of one node of the whole graph, or None if it is outside the core."""
        number = int(self.numbers(np.array([node]))[0])
        return None if number < 0 else number

    def on_whole(self, task: Callable[..., Made], argument: object) -> Made:
        """Return `task(core, argument)`, run in one process that holds the whole core."""
        if self.placement == "partitioned":
            raise InputError(
                "This baseline needs the whole core in one process, which the partitioned placement forbids. "
                "Use --placement replicated, or the degree, alpha or coreness baseline."
            )
        return self._copy().on_whole(task, argument)

    def groups(self, rule: Rule) -> GroupSource:
        """Return what computes the seeds' groups under this rule, in the way that suits the placement."""
        if self._groups is None or self._groups_rule != rule:
            self._release_groups()
            self._groups = self._new_groups(rule)
            self._groups_rule = rule
        return self._groups

    def anv(self, r: int, precision: int, counted: np.ndarray | None) -> np.ndarray:
        """Return HyperANF's estimates: row j - 1 says how many `counted` nodes lie within j hops of each node."""
        return self._sketch(r, precision, counted, with_registers=False).anv

    def registers(self, r: int, precision: int) -> np.ndarray:
        """Return the HyperLogLog registers of each node's r-hop ball, one row for each node."""
        registers = self._sketch(r, precision, None, with_registers=True).registers
        assert registers is not None
        return registers

    def release(self) -> None:
        """Free the blocks, the copies and the sketches."""
        self._sketches = None
        self._release_groups()
        if self._replicated:
            self._replicated.release()
        self.graph.blocks.release()

    def _release_groups(self) -> None:
        if isinstance(self._groups, PartitionedGroups):  # No other source leaves groups with the tasks.
            self._groups.release()

    def _persist_blocks(self) -> None:
        """Compute the blocks once and keep them, as every round of a question reads them."""
        if self._fits_one_block:
            self.graph = self.graph.in_one_block()
        self.graph.blocks, _ = self.graph.blocks.keep(named("cut out the core", nothing))

    def _copy(self) -> ReplicatedCore:
        if self._replicated is None:
            if self._engine.name == "local":  # The blocks would be a second copy in the same process.
                self.graph.blocks = self.graph.blocks.for_last_use()
            self._replicated = self._engine.replicate(self.graph)
        return self._replicated

    def _new_groups(self, rule: Rule) -> GroupSource:
        if self.placement == "replicated":
            return ReplicatedGroups(self._copy(), rule, self._memory)
        if self._fits_one_block:
            # The task that holds the only block has the whole core, just as a replica does.
            return ReplicatedGroups(ReplicatedCore(self.graph, OneBlock(self.graph.blocks)), rule, self._memory)
        return PartitionedGroups(self.graph, rule, self._memory)

    def _sketch(self, r: int, precision: int, counted: np.ndarray | None, with_registers: bool) -> Sketches:
        """Return the latest sketches if they will do, and otherwise run HyperANF."""
        key = digest(r, precision, counted)
        if self._sketches is not None and self._sketches_key == key:
            lacks_registers = with_registers and self._sketches.registers is None
            if not lacks_registers:
                return self._sketches
        self._sketches = None  # Free the old sketches before the new ones take their memory.
        self._sketches = hyperanf(self.nearest, r, precision, counted, machine.memory_bytes(), with_registers)
        self._sketches_key = key
        return self._sketches

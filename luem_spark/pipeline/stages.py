"""What is computed from a loaded graph and worth keeping between questions: cores, sketches and scores."""

import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..engines import machine, sizing
from ..engines.protocol import Engine
from ..errors import InputError
from ..graph import peeling
from ..graph.build import Adjacency, Graph
from ..graph.hyperanf import Sketches, hyperanf
from ..graph.loaded import Loaded
from ..graph.shards import Made, named, nothing
from ..groups.partitioned import PartitionedGroups
from ..groups.replicas import OneBlock, ReplicatedCore
from ..groups.replicated import ReplicatedGroups
from ..groups.seg import Groups, Rule
from ..progress import log
from ..records import Estimate
from ..storage.workdir import WorkDir, anv_name, digest

CORES_KEPT = 2
ONE_BLOCK_ARCS = 8_000_000  # a partitioned core of this size is quicker in one task than in lanes


class Core:
    """One k-core. Its copy, for the replicated placement, is made when first needed."""

    def __init__(self, engine: Engine, graph: Graph, degree: np.ndarray, placement: str) -> None:
        self._engine = engine
        self.nodes = np.flatnonzero(degree)  # in the whole graph's numbering
        self.graph = graph.subgraph(degree > 0, degree)
        self.placement = resolve_placement(placement, self.graph, engine)
        if self.placement == "partitioned" and len(self.nodes):
            self.graph = self.graph.in_one_block() if self.graph.arcs <= ONE_BLOCK_ARCS else self.graph
            self.graph.blocks, _ = self.graph.blocks.keep(named("cut out the core", nothing))
        self._replicated: ReplicatedCore | None = None
        self._groups: tuple[Rule, Groups] | None = None
        self._sketches: tuple[str, Sketches] | None = None

    @property
    def nearest(self) -> Adjacency:
        """The core, from wherever it is quickest to ask."""
        return self._copy().graph if self.placement == "replicated" else self.graph

    def numbers(self, nodes: np.ndarray) -> np.ndarray:
        """Each node's number in the core, or -1."""
        return np.where(np.isin(nodes, self.nodes), np.searchsorted(self.nodes, nodes), -1)

    def on_whole(self, task: Callable[..., Made], argument: object) -> Made:
        if self.placement == "partitioned":
            raise InputError(
                "This baseline needs the whole core in one process, which the partitioned placement forbids. "
                "Use --placement replicated, or the degree, alpha or coreness baseline."
            )
        return self._copy().on_whole(task, argument)

    def groups(self, rule: Rule) -> Groups:
        if self._groups is None or self._groups[0] != rule:
            if self.placement == "replicated":
                self._groups = rule, ReplicatedGroups(self._copy(), rule)
            elif self.graph.arcs <= ONE_BLOCK_ARCS:
                self._groups = rule, ReplicatedGroups(ReplicatedCore(self.graph, OneBlock(self.graph.blocks)), rule)
            else:
                self._groups = rule, PartitionedGroups(self.graph, rule)
        return self._groups[1]

    def anv(self, r: int, precision: int, counted: np.ndarray | None) -> np.ndarray:
        return self._sketched(r, precision, counted, keep=False).anv

    def registers(self, r: int, precision: int) -> np.ndarray:
        registers = self._sketched(r, precision, None, keep=True).registers
        assert registers is not None
        return registers

    def release(self) -> None:
        self._sketches = None
        if self._replicated:
            self._replicated.release()
        self.graph.blocks.release()

    def _copy(self) -> ReplicatedCore:
        if self._replicated is None:
            self._replicated = self._engine.replicate(self.graph)
            if self._engine.name == "local":  # one copy is enough
                self.graph.blocks.release()
        return self._replicated

    def _sketched(self, r: int, precision: int, counted: np.ndarray | None, keep: bool) -> Sketches:
        key = digest(r, precision, counted)
        if self._sketches is None or self._sketches[0] != key or (keep and self._sketches[1].registers is None):
            self._sketches = None
            self._sketches = key, hyperanf(self.nearest, r, precision, counted, machine.memory_bytes(), keep)
        return self._sketches[1]


def needs_of(graph: Adjacency) -> Estimate:
    return sizing.estimate(graph.nodes, graph.arcs, graph.ids.values.nbytes)


def resolve_placement(placement: str, graph: Graph, engine: Engine) -> str:
    if placement != "auto":
        return placement
    return "replicated" if engine.holds_copy(needs_of(graph)) else "partitioned"


class Stages:
    def __init__(
        self, engine: Engine, loaded: Loaded, placement: str, backend: str, work: WorkDir | None, quiet: bool
    ) -> None:
        self.engine, self.loaded, self.graph, self.backend, self.work = engine, loaded, loaded.graph, backend, work
        self._placement = placement
        self._cores: dict[int, Core] = {}
        self.quiet = quiet
        self.closed = False
        self.turn = threading.RLock()  # questions share cores and their state, and each already uses every thread

    @cached_property
    def core_numbers(self) -> np.ndarray:
        self.check_open()
        return self._kept("core-numbers", self._find_core_numbers)

    def core(self, k: int) -> Core:
        self.check_open()
        if k not in self._cores:
            degree = self._kept(f"core-k{k}", lambda: self._core_degrees(k))
            if len(self._cores) == CORES_KEPT:
                self._cores.pop(next(iter(self._cores))).release()
            self._cores[k] = core = Core(self.engine, self.graph, degree, self._placement)
            log.info("The %d-core has %s nodes and %s edges", k, f"{core.graph.nodes:,}", f"{core.graph.arcs // 2:,}")
        self._cores[k] = self._cores.pop(k)
        return self._cores[k]

    def anv(self, k: int, r: int, precision: int, counted: np.ndarray | None = None) -> np.ndarray:
        """Row j - 1 estimates how many `counted` nodes lie within j hops. GraphFrames counts everybody."""
        core = self.core(k)
        if not len(core.nodes):
            return np.empty((r, 0))
        counted = None if counted is None or counted.all() else counted

        def compute() -> np.ndarray:
            if self.backend == "graphframes":
                from ..engines.spark import graphframes

                return graphframes.anv(self.engine.session, core.graph, r, precision)
            return core.anv(r, precision, counted)

        return self._kept(anv_name(k, r, precision, self.backend, counted), compute)

    def close(self) -> None:
        with self.turn:
            self.closed = True
            while self._cores:
                self._cores.popitem()[1].release()
            self.graph.blocks.release()
            self.engine.sweep()

    def check_open(self) -> None:
        if self.closed:
            raise InputError("This network has been closed. Load the graph again.")

    def _kept(self, name: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
        return self.work.array(name, compute) if self.work else compute()

    def _find_core_numbers(self) -> np.ndarray:
        if self.backend == "graphframes":
            from ..engines.spark import graphframes

            return graphframes.core_numbers(self.engine.session, self.graph)
        if resolve_placement(self._placement, self.graph, self.engine) == "partitioned":
            return peeling.core_numbers(self.graph)
        copy = self.engine.replicate(self.graph)
        try:
            return copy.on_whole(peeling.find_core_numbers)
        finally:
            copy.release()

    def _core_degrees(self, k: int) -> np.ndarray:
        if self.backend == "native" and "core_numbers" not in vars(self):
            return peeling.k_core_degrees(self.graph, k)
        inside = self.core_numbers >= k
        return (self.graph.friend_sums(inside.astype(np.uint8)) * inside).astype(np.int32)

"""What is computed from a loaded graph and worth keeping between questions: cores, sketches and scores."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..engines.protocol import Engine
from ..errors import InputError
from ..graph import peeling
from ..graph.block import Block
from ..graph.build import Graph
from ..graph.hyperanf import Sketches, hyperanf
from ..graph.loaded import Loaded
from ..groups.partitioned import PartitionedGroups
from ..groups.replicated import ReplicatedCore, ReplicatedGroups
from ..groups.seg import Groups, Rule
from ..progress import log
from ..storage.workdir import WorkDir, digest

CORES_KEPT = 2


class Core:
    """One k-core. Its copy, for the replicated placement, is made when first needed."""

    def __init__(self, engine: Engine, graph: Graph, degree: np.ndarray, placement: str) -> None:
        self._engine = engine
        self.nodes = np.flatnonzero(degree)  # in the whole graph's numbering
        self.graph = graph.subgraph(degree > 0, degree)
        self.placement = resolve_placement(placement, self.graph, engine)
        if self.placement == "partitioned":
            self.graph.blocks.keep()
        self._replicated: ReplicatedCore | None = None
        self._groups: tuple[Rule, Groups] | None = None
        self._sketches: tuple[str, Sketches] | None = None

    @property
    def nearest(self) -> Graph:
        """The core, from wherever it is quickest to ask."""
        return self._copy().graph if self.placement == "replicated" else self.graph

    def numbers(self, nodes: np.ndarray) -> np.ndarray:
        """Each node's number in the core, or -1."""
        return np.where(np.isin(nodes, self.nodes), np.searchsorted(self.nodes, nodes), -1)

    def whole(self) -> Block:
        if self.placement == "partitioned":
            raise InputError(
                "This baseline needs the whole core in one process, which the partitioned placement forbids. "
                "Use --placement replicated, or the degree, alpha or coreness baseline."
            )
        return self._copy().whole

    def groups(self, rule: Rule) -> Groups:
        if self._groups is None or self._groups[0] != rule:
            split = self.placement == "partitioned"
            self._groups = rule, PartitionedGroups(self.graph, rule) if split else ReplicatedGroups(self._copy(), rule)
        return self._groups[1]

    def sketches(self, r: int, precision: int, counted: np.ndarray | None = None) -> Sketches:
        key = digest(r, precision, counted)
        if self._sketches is None or self._sketches[0] != key:
            self._drop_sketches()
            graph = self.nearest if self._engine.name == "local" else self.graph
            self._sketches = key, hyperanf(graph, r, precision, counted)
        return self._sketches[1]

    def release(self) -> None:
        self._drop_sketches()
        if self._replicated and self._replicated.replicas:
            self._replicated.replicas.release()
        self.graph.blocks.release()

    def _copy(self) -> ReplicatedCore:
        if self._replicated is None:
            self._replicated = self._engine.replicate(self.graph)
            if self._engine.name == "local":  # one copy is enough
                self.graph = self._replicated.graph
        return self._replicated

    def _drop_sketches(self) -> None:
        if self._sketches:
            self._sketches[1].shards.release()
        self._sketches = None


def resolve_placement(placement: str, graph: Graph, engine: Engine) -> str:
    if placement != "auto":
        return placement
    return "replicated" if 4 * graph.arcs + 8 * graph.nodes <= engine.replica_bytes else "partitioned"


class Stages:
    def __init__(self, engine: Engine, loaded: Loaded, placement: str, backend: str, work: WorkDir | None) -> None:
        self.engine, self.loaded, self.graph, self.backend, self.work = engine, loaded, loaded.graph, backend, work
        self._placement = placement
        self._cores: dict[int, Core] = {}
        self.closed = False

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
            return core.sketches(r, precision, counted).anv

        return self._kept(f"anv-k{k}-r{r}-{digest(precision, self.backend, counted)}", compute)

    def close(self) -> None:
        self.closed = True
        while self._cores:
            self._cores.popitem()[1].release()
        self.graph.blocks.release()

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
            return peeling.core_numbers(self.graph, copy.whole)
        finally:
            if copy.replicas:
                copy.replicas.release()

    def _core_degrees(self, k: int) -> np.ndarray:
        if self.backend == "native" and "core_numbers" not in vars(self):
            return peeling.k_core_degrees(self.graph, k)
        inside = self.core_numbers >= k
        return (self.graph.friend_sums(inside.astype(np.uint8)) * inside).astype(np.int32)

"""What a network keeps between questions: its graph, its core numbers and its latest k-cores.

Each is computed when it is first needed. With a work folder, the arrays behind them are stored too, so that a run that
was interrupted resumes from there.
"""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..engines import machine
from ..engines.protocol import Engine
from ..errors import InputError
from ..graph import peeling
from ..graph.loaded import Loaded
from ..groups.cache import MemoryBudget
from ..progress import log
from ..storage.workdir import WorkDir, anv_name
from .core import Core, resolve_placement

CORES_KEPT = 2
GROUP_MEMORY_PARTS = 4  # All groups that the driver stores for a network may take a quarter of its memory.


class Stages:
    """A loaded graph, with an LRU cache of its k-cores. It is for one thread at a time.

    Attributes:
        engine: Where the graph is kept, and where tasks run.
        loaded: The graph, with what was learned in reading it.
        graph: The cleaned graph itself.
        backend: "native" or "graphframes", for core numbers and HyperANF.
        work: The work folder, if there is one.
        closed: Whether the graph and its cores have been released.
        one_core_only: If set, only one core will be asked for, so cutting that out may use up the graph's blocks.
    """

    def __init__(self, engine: Engine, loaded: Loaded, *, placement: str, backend: str, work: WorkDir | None) -> None:
        self.engine = engine
        self.loaded = loaded
        self.graph = loaded.graph
        self.backend = backend
        self.work = work
        self.closed = False
        self.one_core_only = False
        self._placement = placement
        self._core_numbers: np.ndarray | None = None
        self._cores: OrderedDict[int, Core] = OrderedDict()  # By k. The one that was used last is at the end.

    @property
    def core_numbers(self) -> np.ndarray:
        """For each node, the largest k whose core holds it."""
        if self._core_numbers is None:
            self.check_open()
            self._core_numbers = self._stored_or_computed("core-numbers", self._compute_core_numbers)
        return self._core_numbers

    def core(self, k: int) -> Core:
        """Return the k-core, which may be empty. Making one may release the core that has gone unused the longest."""
        self.check_open()
        if k not in self._cores:
            self._add_core(k)
        self._cores.move_to_end(k)
        return self._cores[k]

    def anv(self, k: int, r: int, precision: int, counted: np.ndarray | None = None) -> np.ndarray:
        """Return HyperANF's estimates: row j - 1 says how many nodes lie within j hops of each node of the k-core.

        `counted` flags the nodes to count, and the default is all. The GraphFrames backend always counts all.
        """
        core = self.core(k)
        if not len(core.nodes):
            return np.empty((r, 0))
        if counted is not None and counted.all():
            counted = None  # The two mean the same, and so share what is cached and stored.

        def compute() -> np.ndarray:
            if self.backend == "graphframes":
                from ..engines.spark import graphframes

                return graphframes.anv(self.engine.session, core.graph, r, precision)
            return core.anv(r, precision, counted)

        return self._stored_or_computed(anv_name(k, r, precision, self.backend, counted), compute)

    @cached_property
    def group_memory(self) -> MemoryBudget:
        return MemoryBudget(machine.memory_bytes() // GROUP_MEMORY_PARTS)

    def close(self) -> None:
        """Release the cores and the graph, and remove their scratch files."""
        self.closed = True
        while self._cores:
            _, core = self._cores.popitem()
            core.release()
        self.graph.blocks.release()
        self.engine.sweep()

    def on_whole_graph(self, task: Callable[..., np.ndarray]) -> np.ndarray:
        """Return what the task makes of a whole copy of the graph, in one process."""
        copy = self.engine.replicate(self.graph)
        try:
            return copy.on_whole(task)
        finally:
            copy.release()

    def check_open(self) -> None:
        if self.closed:
            raise InputError("This network has been closed. Load the graph again.")

    def _add_core(self, k: int) -> None:
        degree = self._stored_or_computed(f"core-k{k}", lambda: self._compute_core_degrees(k))
        if len(self._cores) == CORES_KEPT:
            _, oldest = self._cores.popitem(last=False)
            oldest.release()
        graph = self.graph
        if self.one_core_only and degree.any():  # For an empty core, the graph must still tell the largest k.
            graph = replace(graph, blocks=graph.blocks.for_last_use())
        core = Core(self.engine, graph, degree, self._placement, self.group_memory)
        self._cores[k] = core
        log.info("The %d-core has %s nodes and %s edges", k, f"{core.graph.nodes:,}", f"{core.graph.arcs // 2:,}")

    def _stored_or_computed(self, name: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
        """Return the work folder's array of this name, which is computed and stored first if it is not there."""
        return self.work.array(name, compute) if self.work else compute()

    def _compute_core_numbers(self) -> np.ndarray:
        if self.backend == "graphframes":
            from ..engines.spark import graphframes

            return graphframes.core_numbers(self.engine.session, self.graph)
        if resolve_placement(self._placement, self.graph, self.engine) == "partitioned":
            return peeling.core_numbers(self.graph)
        return self.on_whole_graph(peeling.find_core_numbers)

    def _compute_core_degrees(self, k: int) -> np.ndarray:
        """Return each node's degree in the k-core, or 0 for a node outside it."""
        if self.backend == "native" and self._core_numbers is None:
            return peeling.k_core_degrees(self.graph, k)
        # The core numbers say who is inside, so one pass over the edges is enough.
        inside = self.core_numbers >= k
        friends_inside = self.graph.friend_sums(inside.astype(np.uint8))
        return np.where(inside, friends_inside, 0).astype(np.int32)

"""Whether a graph fits the cluster, and who gets a copy of its core: the driver, the executors, or both.

A job takes a few tenths of a second, so the driver works on a small core itself. A larger one stays on the executors.
"""

from ....graph.graph import Graph
from ....graph.shards import LocalShards
from ....groups.replicas import OwnCopy, ReplicatedCore
from ....records import Estimate
from ... import machine, sizing
from ...compiling import compile_ahead
from ...local import LocalEngine
from ..capacity import Capacity
from ..replicas import SparkReplicas
from ..strategy.choice import strategy_for_graphs
from .base import SparkEngineBase


class SparkGraphRunner(SparkEngineBase):
    """The `GraphRunner` part of the engine."""

    def choose_storage(self, work_folder: str | None) -> None:
        self.jobs.strategy = strategy_for_graphs(self.jobs, work_folder)

    def supply_kernels(self) -> None:
        if self._deployment.on_drivers_machine:  # Its tasks then share this process's cache.
            compile_ahead()
        else:
            self.jobs.kernels.supply(self.jobs)

    def require(self, needs: Estimate) -> None:
        self.jobs.address_space.require(needs["worker"])
        if needs["copy"] <= self._small_core_bytes:
            return
        remedy = "Run the driver on a larger machine, or raise spark.driver.memoryOverhead."
        sizing.require("memory for the driver's Python", needs["driver"], machine.memory_bytes(), remedy)
        capacity = Capacity.of(self.jobs)
        self._deployment.require_memory(capacity, needs)
        if not self.jobs.enabled("spark.dynamicAllocation.enabled"):  # With it, more disks may come.
            capacity.require_disk(needs)

    def holds_copy(self, needs: Estimate) -> bool:
        if not self.jobs.address_space.holds(self._worker_bytes_with_copy(needs)):
            return False
        return needs["copy"] <= self._small_core_bytes or self._deployment.holds_copy(self.jobs, needs)

    def replicate(self, graph: Graph) -> ReplicatedCore:
        if isinstance(graph.blocks, LocalShards):  # The input was so small that the driver read it alone.
            return LocalEngine().replicate(graph)
        needs = sizing.estimate(graph.nodes, graph.arcs, id_bytes=0)
        self.jobs.address_space.require(self._worker_bytes_with_copy(needs))
        on_executors = SparkReplicas(self.jobs, graph)  # Nothing is sent until they are given work.
        if needs["copy"] > self._driver_core_bytes:
            return ReplicatedCore(graph, on_executors)
        whole = self.jobs.strategy.transport.fetch_core(graph, self.scratch)
        threads = min(self._deployment.driver_threads(self.jobs), machine.cores())
        return ReplicatedCore(graph, OwnCopy(whole, threads), self._deployment.helpers(on_executors))

    def sweep(self) -> None:
        self.jobs.sweep()

    def _worker_bytes_with_copy(self, needs: Estimate) -> int:
        return needs["worker"] + self._deployment.mapped_by_workers(needs["copy"], self._driver_core_bytes)

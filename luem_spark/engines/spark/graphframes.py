"""The optional GraphFrames backend: the k-core and HyperANF computed in the JVM, and a result as a GraphFrame.

GraphFrames' iterative algorithms cut their lineage with checkpoints. Local checkpoints are used, because they need no
shared folder. But they are lost with their executor, and the algorithm must then start again from the edges.
"""

import re
from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyspark
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ...errors import InputError, Unavailable, import_extra
from ...graph.block import Block
from ...graph.graph import Graph
from ...progress import log
from . import internals
from .failures import FAILURES, explained
from .frames import as_frame, frame_of
from .jobs import Jobs
from .links import is_connect

ATTEMPTS = 4
EDGE_SCHEMA = pa.schema([("src", pa.int64()), ("dst", pa.int64())])
_CHECKPOINT_LOST = re.compile(r"Checkpoint block \S+ not found|CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND")


class _Algorithm(NamedTuple):
    """One of GraphFrames' algorithms, and the integer columns that are wanted from its result."""

    run: Callable[[Any], DataFrame]  # Takes a GraphFrame, and returns a row for each node.
    columns: list[Any]
    both_ways: bool  # True if it needs each edge in both directions.


def jar_coordinates() -> str:
    """Return the Maven coordinates of the jar that fits the installed PySpark and graphframes-py."""
    artifact = "spark3_2.12" if pyspark.__version__.startswith("3") else "spark4_2.13"
    return f"io.graphframes:graphframes-{artifact}:{version('graphframes-py')}"


def require(session: SparkSession) -> Any:
    """Return the GraphFrame class, or raise InputError that says what the session lacks."""
    if is_connect(session):
        raise InputError(
            "GraphFrames' algorithms and results need a classic session. Under Spark Connect, leave out the backend, "
            "and use to_spark() for to_graphframe()."
        )
    graphframes = import_extra("graphframes", "graphframes")
    try:
        class_loader = internals.jvm_of(session).Thread.currentThread().getContextClassLoader()
        class_loader.loadClass("org.graphframes.GraphFrame")
    except Exception:
        package = jar_coordinates()
        raise InputError(
            f"GraphFrames needs its jar, which this session lacks. Start Spark with --packages {package}, or put "
            f'"spark.jars.packages" = "{package}" under [spark] in the --config file.'
        ) from None
    return graphframes.GraphFrame


def core_numbers(session: SparkSession, graph: Graph) -> np.ndarray:
    """Return, for each node, the largest k whose k-core holds it."""
    k_core = _Algorithm(lambda frame: frame.k_core(use_local_checkpoints=True), ["kcore"], both_ways=False)
    return _run_with_retries(session, graph, k_core)[0].astype(np.int32)


def anv(session: SparkSession, core: Graph, r: int, precision: int) -> np.ndarray:
    """Return the estimated size of each node's ball, with a row for each radius from 1 to r."""
    # The column hop_N sketches the ends of walks of exactly N hops, so a ball is the union of the columns up to it.
    ball = F.col("hop_0")
    estimates = []
    for hop in range(1, r + 1):
        ball = F.hll_union(ball, F.col(f"hop_{hop}"))
        estimates.append(F.hll_sketch_estimate(ball))

    def hyper_anf(frame: Any) -> DataFrame:
        return frame.hyper_anf(n_hops=r, lg_nom_entries=precision, use_local_checkpoints=True)

    return _run_with_retries(session, core, _Algorithm(hyper_anf, estimates, both_ways=True)).astype(np.float64)


def result_frame(session: SparkSession, graph: Graph, vertices: pa.Table) -> Any:
    """Return the graph as a GraphFrame, with the user's ids. `vertices` has a row for each node, in order."""
    frame_class = require(session)
    jobs = Jobs(session)
    numbered = frame_of(jobs, vertices.append_column("number", pa.array(np.arange(graph.nodes))))
    # The user may hold this frame after the network is closed, and its blocks are released.
    edges = jobs.strategy.persistence.outliving(_edge_frame(graph, both_ways=False))
    for end in ("src", "dst"):
        names = numbered.select(F.col("number").alias(end), F.col("id").alias("name"))
        edges = edges.join(names, end).drop(end).withColumnRenamed("name", end)
    return frame_class(numbered.drop("number"), edges.select("src", "dst"))


def _run_with_retries(session: SparkSession, graph: Graph, algorithm: _Algorithm) -> np.ndarray:
    for _ in range(ATTEMPTS):
        try:
            with explained("The graph"):
                return _run_once(session, graph, algorithm)
        except FAILURES as error:
            if not _CHECKPOINT_LOST.search(str(error)):
                raise
        log.info("GraphFrames lost a checkpoint with an executor, and starts again")
    raise Unavailable(f"Executors were lost in {ATTEMPTS} attempts of GraphFrames. Run again, or use --backend native.")


def _run_once(session: SparkSession, graph: Graph, algorithm: _Algorithm) -> np.ndarray:
    """Return the algorithm's values, indexed by column and then by node. Whatever it persisted is freed."""
    frame_class = require(session)
    earlier_rdd_ids = set(internals.persisted_rdds(session))
    edges = _edge_frame(graph, algorithm.both_ways).persist()
    result = None
    try:
        result = algorithm.run(frame_class(session.range(graph.nodes), edges))
        rows = np.array(result.select("id", *algorithm.columns).collect(), np.int64)
    finally:
        edges.unpersist()
        if result is not None:
            result.unpersist()
        _free_checkpoints(session, earlier_rdd_ids)
    values = np.zeros((len(algorithm.columns), graph.nodes), np.int64)
    values[:, rows[:, 0]] = rows[:, 1:].T
    return values


def _free_checkpoints(session: SparkSession, earlier_rdd_ids: set[int]) -> None:
    for rdd_id, rdd in internals.persisted_rdds(session).items():
        if rdd_id not in earlier_rdd_ids and rdd.name() is None and rdd.isCheckpointed():
            blocking = False
            rdd.unpersist(blocking)


def _edge_frame(graph: Graph, both_ways: bool) -> DataFrame:
    return as_frame(graph.blocks.flat_map(_edge_table, both_ways), EDGE_SCHEMA)


def _edge_table(block: Block, both_ways: bool) -> Iterator[pa.Table]:
    sources = np.repeat(block.nodes, block.lengths)
    wanted = slice(None) if both_ways else sources < block.targets
    yield pa.table([sources[wanted], block.targets[wanted]], EDGE_SCHEMA.names)

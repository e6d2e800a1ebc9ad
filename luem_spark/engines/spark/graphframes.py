"""GraphFrames: the k-core and HyperANF in the JVM, and results as a GraphFrame."""

import re
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np
import pyarrow as pa
import pyspark
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from ...errors import InputError, Unavailable, import_extra
from ...graph.block import Block
from ...graph.build import Graph
from ...progress import log
from . import internals
from .failures import FAILURES, explained
from .frames import as_frame, frame_of
from .jobs import Jobs
from .links import is_connect

ATTEMPTS = 4
ARCS = pa.schema([("src", pa.int64()), ("dst", pa.int64())])


def jar_coordinates() -> str:
    artifact = "spark3_2.12" if pyspark.__version__.startswith("3") else "spark4_2.13"
    return f"io.graphframes:graphframes-{artifact}:{version('graphframes-py')}"


def require(session: SparkSession) -> Any:
    """The GraphFrame class, or a message that says how to get the jar."""
    if is_connect(session):
        raise InputError(
            "GraphFrames' algorithms and results need a classic session. Under Spark Connect, leave out the backend, "
            "and use to_spark() for to_graphframe()."
        )
    graphframes = import_extra("graphframes", "graphframes")
    try:
        internals.jvm_of(session).Thread.currentThread().getContextClassLoader().loadClass("org.graphframes.GraphFrame")
    except Exception:
        package = jar_coordinates()
        raise InputError(
            f"GraphFrames needs its jar, which this session lacks. Start Spark with --packages {package}, or put "
            f'"spark.jars.packages" = "{package}" under [spark] in the --config file.'
        ) from None
    return graphframes.GraphFrame


def _arcs(block: Block, both_ways: bool) -> Iterator[pa.Table]:
    sources, targets = np.repeat(block.nodes, block.lengths), block.targets
    wanted = slice(None) if both_ways else sources < targets
    yield pa.table([sources[wanted], targets[wanted]], ARCS.names)


def _edges(graph: Graph, both_ways: bool) -> DataFrame:
    return as_frame(graph.blocks.flat_map(_arcs, both_ways), ARCS)


def _columns(session: SparkSession, graph: Graph, both_ways: bool, compute: Any, columns: list[Any]) -> np.ndarray:
    """Local checkpoints need no shared folder, but go with their executor. The algorithm then starts again."""
    for _ in range(ATTEMPTS):
        try:
            with explained("The graph"):
                return _attempt(session, graph, both_ways, compute, columns)
        except FAILURES as error:
            if not re.search(r"Checkpoint block \S+ not found|CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND", str(error)):
                raise
        log.info("GraphFrames lost a checkpoint with an executor, and starts again")
    raise Unavailable(f"Executors were lost in {ATTEMPTS} attempts of GraphFrames. Run again, or use --backend native.")


def _attempt(session: SparkSession, graph: Graph, both_ways: bool, compute: Any, columns: list[Any]) -> np.ndarray:
    """Run an algorithm, fetch `columns` for every node, and unpersist whatever it cached on the way."""
    frame_class, before = require(session), set(internals.persisted_rdds(session))
    edges = _edges(graph, both_ways).persist()
    computed = None
    try:
        computed = compute(frame_class(session.range(graph.nodes), edges))
        rows = np.array(computed.select("id", *columns).collect(), np.int64)
    finally:
        for frame in (edges, computed):
            if frame is not None:
                frame.unpersist()
        for number, rdd in internals.persisted_rdds(session).items():
            if number not in before and rdd.name() is None and rdd.isCheckpointed():
                rdd.unpersist(False)
    values = np.zeros((len(columns), graph.nodes), np.int64)
    values[:, rows[:, 0]] = rows[:, 1:].T
    return values


def core_numbers(session: SparkSession, graph: Graph) -> np.ndarray:
    found = _columns(session, graph, False, lambda frame: frame.k_core(use_local_checkpoints=True), ["kcore"])
    return found[0].astype(np.int32)


def anv(session: SparkSession, core: Graph, r: int, precision: int) -> np.ndarray:
    ball, estimates = F.col("hop_0"), []
    for hop in range(1, r + 1):  # its columns hold walks of exactly so many hops
        ball = F.hll_union(ball, F.col(f"hop_{hop}"))
        estimates.append(F.hll_sketch_estimate(ball))

    def compute(frame: Any) -> DataFrame:
        return frame.hyper_anf(n_hops=r, lg_nom_entries=precision, use_local_checkpoints=True)

    return _columns(session, core, True, compute, estimates).astype(np.float64)


def result_frame(session: SparkSession, graph: Graph, vertices: pa.Table) -> Any:
    """`vertices` has a row for each node of the graph, in order."""
    frame_class, jobs = require(session), Jobs(session)
    numbered = frame_of(jobs, vertices.append_column("number", pa.array(np.arange(graph.nodes))))
    edges = _edges(graph, both_ways=False)
    if jobs.one_machine:  # the blocks' files go when the network closes, and this frame may live longer
        edges = edges.localCheckpoint()
    for end in ("src", "dst"):
        names = numbered.select(F.col("number").alias(end), F.col("id").alias("name"))
        edges = edges.join(names, end).drop(end).withColumnRenamed("name", end)
    return frame_class(numbered.drop("number"), edges.select("src", "dst"))

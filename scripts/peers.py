#!/usr/bin/env python3
"""What the benchmark measures luem against. Each peer reads a graph and prints one JSON object.

Libraries are imported inside each peer, so that none is charged for another's imports.
"""

import argparse
import gzip
import heapq
import json
import os
import re
import tempfile
import time
from typing import Any

from luem_spark.progress import Stopwatch

HEAD_BYTES = 1 << 16  # of a file, in which its first edge is looked for
LOCAL_SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.memory": "8g",
    "spark.sql.shuffle.partitions": "8",
    "spark.ui.enabled": "false",
}


def open_session(options: argparse.Namespace, watch: Stopwatch) -> Any:
    """A session with Spark's own settings for its JVMs. On a local cluster, both executors have joined it."""
    from pyspark.sql import SparkSession

    with watch.stage("start"):
        builder = SparkSession.builder
        if "PYSPARK_GATEWAY_PORT" not in os.environ:  # Otherwise spark-submit has given the settings.
            builder = builder.master(options.master or "local[*]").config(map=LOCAL_SETTINGS)
        session = builder.getOrCreate()
        while session.sparkContext.master.startswith("local-cluster") and executor_count(session) < 2:
            time.sleep(0.1)
        return session


def executor_count(session: Any) -> int:
    return session.sparkContext._jsc.sc().getExecutorMemoryStatus().size() - 1  # The driver is listed too.


def layout(path: str, session: Any = None) -> tuple[str, str]:
    """The comment marker and the separator."""
    if "://" in path:
        from luem_spark.engines.spark.engine import SparkEngine

        head = SparkEngine(session).files.read(path, HEAD_BYTES).decode()
    else:
        opener = gzip.open if path.endswith(".gz") else open
        with opener(path, "rt") as file:
            head = file.read(HEAD_BYTES)
    marker = "#"
    for line in head.splitlines():
        edge = re.match(r"\d+(\D)", line)
        if edge:
            return marker, edge[1]
        marker = line[0]
    raise SystemExit(f"{path} is not an edge list of integers")


def read_csv(session: Any, path: str) -> Any:
    marker, separator = layout(path, session)
    return session.read.csv(path, "u long, v long", sep=separator, comment=marker)


def bare(options: argparse.Namespace, watch: Stopwatch) -> dict[str, Any]:
    """Start a session, and run one task in Python."""
    context = open_session(options, watch).sparkContext
    return {"sum": context.parallelize([1], 1).map(abs).collect()}


def floor(options: argparse.Namespace, watch: Stopwatch) -> dict[str, Any]:
    """Parse the file and do nothing with it."""
    session = open_session(options, watch)
    with watch.stage("load"):
        return {"sums": list(read_csv(session, options.graph).groupBy().sum().first())}


def csr(options: argparse.Namespace, watch: Stopwatch) -> dict[str, Any]:
    """Load the file as fast as a page of Numba can."""
    import csr_floor

    with tempfile.NamedTemporaryFile() as one_edge:  # This compiles the kernels, or fetches them.
        one_edge.write(b"0 1\n" * 1000)
        one_edge.flush()
        csr_floor.load(one_edge.name)
    with watch.stage("load"):
        degree, _ = csr_floor.load(options.graph)
    return {"graph": {"nodes": int((degree > 0).sum()), "edges": int(degree.sum()) // 2}}


def networkit_cores(options: argparse.Namespace, watch: Stopwatch) -> dict[str, Any]:
    """Read the file with NetworKit, and find every node's core number."""
    import networkit

    with watch.stage("load"):
        marker, separator = layout(options.graph)
        graph = networkit.graphio.EdgeListReader(separator, 0, marker).read(options.graph)
        graph.removeSelfLoops()
    with watch.stage("core"):
        core_numbers = networkit.centrality.CoreDecomposition(graph).run().scores()
    return {"core": {"nodes": sum(number >= options.k for number in core_numbers)}}


def groupby(options: argparse.Namespace, watch: Stopwatch) -> dict[str, Any]:
    """Count every id's mentions in a folder of Parquet: the least that numbering the nodes takes."""
    from pyspark.sql import functions as F

    session = open_session(options, watch)
    with watch.stage("load"):
        edges = session.read.parquet(options.graph)
        counts = edges.select(F.explode(F.array(*edges.columns[:2])).alias("id")).groupBy("id").count()
        return {"ids and most mentions": list(counts.agg(F.count("id"), F.max("count")).first())}


def rowwise(options: argparse.Namespace, watch: Stopwatch) -> dict[str, Any]:
    """The k-core and HyperANF with one DataFrame row per arc."""
    from pyspark.sql import functions as F

    session = open_session(options, watch)
    with watch.stage("load"):
        edges = read_csv(session, options.graph).where("u != v")
        arcs = edges.union(edges.select("v", "u")).distinct().localCheckpoint()
    with watch.stage("core"):
        while True:
            weak = arcs.groupBy("u").count().where(F.col("count") < options.k).localCheckpoint()
            if weak.count() == 0:
                break
            arcs = arcs.join(weak, "u", "anti").join(weak.selectExpr("u as v"), "v", "anti").localCheckpoint()
    with watch.stage("anv"):
        closed = arcs.select("u", "v").union(arcs.selectExpr("u", "u as v").distinct())
        balls = closed.groupBy("u").agg(F.hll_sketch_agg("v", options.precision).alias("ball"))
        for _ in range(options.r - 1):
            sent = closed.join(balls.withColumnRenamed("u", "v"), "v")
            balls = sent.groupBy("u").agg(F.hll_union_agg("ball").alias("ball"))
        nodes, largest = balls.agg(F.count("u"), F.max(F.hll_sketch_estimate("ball"))).first()
    return {"core": {"nodes": nodes}, "largest_anv": largest}


def igraph_greedy(options: argparse.Namespace, watch: Stopwatch) -> dict[str, Any]:
    """Lazy greedy with ball sizes as first bounds: the script that a user would write."""
    import igraph
    import numpy as np
    import pandas

    def k_core(graph: Any) -> Any:
        return graph.induced_subgraph([at for at, level in enumerate(graph.coreness()) if level >= options.k])

    def group_of(seed: int) -> set[int]:
        inner = k_core(core.induced_subgraph(core.neighborhood(seed, options.r)))
        names = inner.vs["number"]
        return {names[at] for at in inner.subcomponent(names.index(seed))} if seed in names else set()

    with watch.stage("load"):
        marker, separator = layout(options.graph)
        pairs = pandas.read_csv(options.graph, sep=separator, comment=marker, header=None, usecols=[0, 1]).to_numpy()
        whole = igraph.Graph(edges=np.searchsorted(np.unique(pairs), pairs).tolist()).simplify()
    with watch.stage("core"):
        core = k_core(whole)
        core.vs["number"] = range(core.vcount())
    with watch.stage("select"):
        queue = sorted((-size, node) for node, size in enumerate(core.neighborhood_size(order=options.r)))
        remaining: dict[int, set[int]] = {}
        engaged: set[int] = set()
        picked = 0
        while queue and picked < options.b:
            _, node = heapq.heappop(queue)
            remaining[node] = (remaining[node] if node in remaining else group_of(node)) - engaged
            entry = (-len(remaining[node]), node)
            if remaining[node] and (not queue or entry < queue[0]):
                engaged |= remaining.pop(node)
                picked += 1
            elif remaining[node]:
                heapq.heappush(queue, entry)
    return {"engaged": len(engaged)}


PEERS = {
    "bare": bare,
    "floor": floor,
    "csr": csr,
    "networkit": networkit_cores,
    "groupby": groupby,
    "rowwise": rowwise,
    "igraph": igraph_greedy,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("graph")
    parser.add_argument("--master")
    for flag in ("-k", "-r", "-b", "--precision"):
        parser.add_argument(flag, type=int, default=6)
    arguments = parser.parse_args()
    stopwatch = Stopwatch()
    answer = PEERS[arguments.peer](arguments, stopwatch)
    print(json.dumps(answer | {"seconds": stopwatch.seconds}, indent=2))


if __name__ == "__main__":
    main()

"""With the real jar, which must be there before the JVM starts. Run alone: scripts/test -m graphframes"""

import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import luem_spark as luem
from luem_spark.engines.spark.graphframes import jar_coordinates
from luem_spark.engines.spark.session import find_session
from tests.api.examples import run_example
from tests.support import ROOT, as_edges, picks

pytestmark = pytest.mark.graphframes
GRAPH = nx.relabel_nodes(nx.disjoint_union(nx.karate_club_graph(), nx.lollipop_graph(5, 2)), "u{}".format)


@pytest.fixture(scope="module")
def session():
    settings = {"spark.jars.packages": jar_coordinates(), "spark.sql.shuffle.partitions": "2"}
    session = find_session(None, "local[2]", settings)
    yield session
    session.stop()


def test_a_graphframe_in_and_out(session):
    from graphframes import GraphFrame

    edges = session.createDataFrame(list(GRAPH.edges), "src string, dst string")
    vertices = session.createDataFrame([(node,) for node in GRAPH], "id string")
    result = luem.load(GraphFrame(vertices, edges)).select(3, 1, 3)
    assert picks(result) == picks(luem.load(GRAPH, engine="local").select(3, 1, 3))

    frame = result.to_graphframe()
    members = result.members().query("first")
    seed_of = dict.fromkeys(GRAPH) | dict(zip(members.node, members.seed, strict=True))
    assert dict(frame.vertices.select("id", "seed").collect()) == seed_of
    assert as_edges(frame.edges.collect()) == as_edges(GRAPH.edges) and frame.edges.count() == GRAPH.size()


def test_the_backend_gives_the_same_core_and_close_anvs(session):
    before = set(session.sparkContext._jsc.getPersistentRDDs())
    with luem.load(GRAPH, backend="graphframes") as network:
        assert network._stages.core_numbers.tolist() == [level for _, level in sorted(nx.core_number(GRAPH).items())]
        table = network.anv(3, 2)
        core = nx.k_core(GRAPH, 3)
        assert list(table.node) == sorted(core)
        for hops in (1, 2):
            assert np.allclose(table[f"anv_{hops}"], [len(nx.ego_graph(core, v, hops)) for v in table.node], rtol=0.1)
        assert picks(network.select(3, 2, 3)) == picks(luem.load(GRAPH, engine="local").select(3, 2, 3))
    assert set(session.sparkContext._jsc.getPersistentRDDs()) <= before


def test_the_docstring_example(session):
    run_example("Result.to_graphframe", spark=session)


# A driver that kills its executors as soon as they hold a checkpoint. It takes the master and the cluster's folder.
LOSS = """
import logging, sys, threading, time, networkx, luem_spark as luem
from pathlib import Path
from luem_spark.engines.spark.graphframes import jar_coordinates
from luem_spark.engines.spark.session import find_session
from tests.support import CLUSTER_SETTINGS, kill_executors

settings = {"spark.jars.packages": jar_coordinates(), "spark.sql.shuffle.partitions": "2"}
session = find_session(None, sys.argv[1], CLUSTER_SETTINGS | settings)
graph = networkx.lollipop_graph(4, 6)
network = luem.load(graph, backend="graphframes")

def kill_at_a_checkpoint():
    while not any(rdd.isCheckpointed() for rdd in session.sparkContext._jsc.getPersistentRDDs().values()):
        time.sleep(0.05)
    kill_executors((None, Path(sys.argv[2])))

threading.Thread(target=kill_at_a_checkpoint, daemon=True).start()
logging.basicConfig(stream=sys.stdout)
logging.getLogger("luem_spark").setLevel("INFO")
assert network.info()["cores"] == luem.load(graph, engine="local").info()["cores"]
"""


def test_checkpoints_that_go_with_their_executors_cost_only_time(cluster):
    environment = os.environ | {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    done = subprocess.run(
        [sys.executable, "-c", LOSS, *cluster], cwd=ROOT, env=environment, capture_output=True, text=True, timeout=500
    )
    assert done.returncode == 0 and "starts again" in done.stdout, done.stdout + done.stderr

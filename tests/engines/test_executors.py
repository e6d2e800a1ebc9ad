"""Executors compute and the driver chooses.

All tests share one session on two hosts. The driver holds no core, however small, and Spark's limits on results and
messages are cut down so far that small graphs reach them.
"""

import os
import shutil
import sys
import uuid
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import luem_spark as luem
from luem_spark.engines.spark import broadcast, host_table, local_inputs, scatter
from luem_spark.errors import exit_code
from luem_spark.graph import build, census
from luem_spark.graph.graph import Adjacency
from luem_spark.groups import replicas
from luem_spark.kernels import gains, multi_bfs, seg
from luem_spark.storage import members, prepared
from tests import oracle
from tests.support import (
    CLUSTER_SETTINGS,
    as_edges,
    edges_of,
    executors_of,
    jobs_run,
    kill_executors,
    picks,
    scratch_files,
)

pytestmark = pytest.mark.cluster
GRAPH = nx.powerlaw_cluster_graph(400, 3, 0.4, 7)
GREEDY = oracle.greedy(oracle.all_groups(GRAPH, 3, 2), 3)
PLACEMENTS = pytest.mark.parametrize("placement", ["replicated", "partitioned"])


@pytest.fixture(scope="module")
def driver_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("driver")


@pytest.fixture(scope="module")
def session(cluster, driver_folder):
    from pyspark.sql import SparkSession

    limits = {"spark.driver.maxResultSize": "3m", "spark.rpc.message.maxSize": "1", "spark.luem.maxDriverCoreSize": "0"}
    quiet = {"spark.ui.showConsoleProgress": "false", "spark.hadoop.fs.viewfs.mounttable.test.link./disk": "file:///"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.chdir(driver_folder)
        session = SparkSession.builder.master(cluster[0]).config(map=CLUSTER_SETTINGS | limits | quiet).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    yield session
    session.stop()


@pytest.fixture
def path(tmp_path):
    nx.write_edgelist(GRAPH, tmp_path / "edges.txt", data=False)
    return tmp_path / "edges.txt"


@PLACEMENTS
def test_the_driver_computes_no_group_and_holds_no_edge(session, in_blocks, path, placement, monkeypatch):
    def forbidden(*_):
        raise AssertionError("the driver did an executor's work")

    kernels = {seg: ("find_group", "list_groups"), gains: ("residual_sets",), multi_bfs: ("prune", "pull", "push")}
    for module, names in kernels.items():
        for name in names:
            monkeypatch.setattr(module, name, forbidden)
    monkeypatch.setattr(Adjacency, "whole", forbidden)
    monkeypatch.setattr(replicas.OwnCopy, "__init__", forbidden)
    with luem.load(path, placement="auto" if placement == "replicated" else placement) as network:
        result = network.select(3, 2, 3)
        assert scratch_files(session)
    assert picks(result) == GREEDY and result.to_dict()["parameters"]["placement"] == placement
    assert not scratch_files(session)
    assert result.members().node.nunique() == result.engaged


@PLACEMENTS
@pytest.mark.parametrize("route", ["", "viewfs://test/disk"])
def test_files_that_executors_lose_are_made_again(session, path, placement, route):
    with luem.load(f"{route}{path}", placement=placement) as network:
        network.group(0, 3, 1)
        for file in scratch_files(session):
            file.unlink()
        assert picks(network.select(3, 2, 3)) == GREEDY
        assert scratch_files(session)


def lose_tables_once(session, monkeypatch):
    """Have the files of the next node table vanish before they are shared, as those of a lost host do."""
    share = host_table.HostTable.share

    def lose_and_share(table):
        monkeypatch.setattr(host_table.HostTable, "share", share)
        for file in scratch_files(session):
            if table._file.token in file.parts:
                file.unlink()
        share(table)

    monkeypatch.setattr(host_table.HostTable, "share", lose_and_share)


@pytest.mark.parametrize("algorithm", ["era", "fca"])
def test_steps_are_repeated_if_their_table_is_lost(session, in_blocks, path, algorithm, monkeypatch, caplog):
    expected = luem.load(path, engine="local").select(3, 2, 1, algorithm=algorithm)
    with luem.load(path, placement="partitioned") as network, caplog.at_level("INFO", "luem_spark"):
        lose_tables_once(session, monkeypatch)
        assert picks(network.select(3, 2, 1, algorithm=algorithm)) == picks(expected)
    assert "repeating the steps" in caplog.text


@pytest.mark.parametrize("route", ["", "viewfs://test/disk"])
def test_executors_store_the_blocks_of_a_prepared_graph(session, path, route, tmp_path, monkeypatch):
    monkeypatch.delattr(prepared, "_write_on_driver")
    monkeypatch.setattr(prepared, "FILE_INTEGERS", 500)  # Each of the two blocks has about 1,400 nodes and arcs.
    with luem.load(path) as network:
        for overwrite in (False, True):
            network.prepare(f"{route}{tmp_path}/prepared", overwrite=overwrite)
    assert len(list((tmp_path / "prepared" / "blocks").glob("*.parquet"))) == 6
    assert edges_of(luem.load(tmp_path / "prepared", engine="local")) == as_edges(GRAPH.edges)


@pytest.fixture
def own_copies(session, cluster, driver_folder, monkeypatch):
    """A URL that names another file on each host, as /proc/self/cwd is each process's own folder.

    Also those files: the driver's, and the ones of the hosts 127.0.0.1 and localhost.
    """
    monkeypatch.chdir(driver_folder)
    name = uuid.uuid4().hex
    folders = [driver_folder, *(Path(executor.cwd()) for executor in executors_of(cluster))]
    return f"file:/proc/self/cwd/{name}", [folder / name for folder in folders]


def save_as(kind, graph, path):
    if kind == "prepared":
        luem.load(graph, engine="local").prepare(path, overwrite=True)
    elif kind == "parquet":
        nx.to_pandas_edgelist(graph).to_parquet(path)
    else:
        {"text": nx.write_edgelist, "graphml": nx.write_graphml}[kind](graph, path)


@pytest.mark.parametrize("kind", ["text", "parquet", "graphml", "prepared"])
def test_a_host_with_another_copy_of_the_input_is_named(own_copies, kind):
    url, copies = own_copies
    for copy in copies:
        save_as(kind, GRAPH, copy)
    with luem.load(url) as network:
        assert edges_of(network) == as_edges(GRAPH.edges)
    save_as(kind, nx.double_edge_swap(GRAPH.copy(), 50, 500, seed=1), copies[2])
    with pytest.raises(luem.InputError, match="on the host localhost is not the one") as refusal:
        luem.load(url)
    assert exit_code(refusal.value) == 2


@pytest.mark.parametrize("kind", ["text", "prepared"])
def test_the_task_that_reads_checks_too_as_its_host_may_have_joined_late(own_copies, kind, monkeypatch):
    monkeypatch.setattr(local_inputs, "compare_copies", lambda *_: None)
    url, (ours, *theirs) = own_copies
    save_as(kind, GRAPH, ours)
    for copy in theirs:
        save_as(kind, nx.double_edge_swap(GRAPH.copy(), 50, 500, seed=1), copy)
    with pytest.raises(luem.InputError, match=r"on the host \S+ is not the one"):
        luem.load(url)


def test_a_graph_larger_than_sparks_limits(session, monkeypatch):
    monkeypatch.setattr(broadcast, "SHARED_BYTES", 1 << 20)
    monkeypatch.setattr(scatter, "CLOSURE_BYTES", 2 << 20)
    monkeypatch.setattr(census, "MERGED_BYTES", 500_000)
    monkeypatch.setattr("luem_spark.graph.build.BLOCK_ARCS", 300_000)
    random = np.random.default_rng(0)
    edges = random.integers(-(2**62), 2**62, 250_000)[(250_000 * random.random((900_000, 2)) ** 2).astype(int)]
    local = luem.load(edges, engine="local")
    with luem.load(edges) as network:
        assert network.anv(3, 3, precision=4).equals(local.anv(3, 3, precision=4))
        on_spark = network.select(3, 2, 2).to_dict()
    expected = local.select(3, 2, 2).to_dict()
    assert all(on_spark[key] == expected[key] for key in ("seeds", "upper_bound", "graph", "core", "input"))


@pytest.mark.parametrize("route", ["", "viewfs://test/disk"])
def test_executors_write_the_members(session, route, tmp_path, monkeypatch):
    monkeypatch.setattr(members, "PART_ROWS", 100)
    graph = nx.relabel_nodes(GRAPH, "user {}".format)
    with luem.load(graph) as network:
        result = network.select(3, 2, 4)
        for overwrite in (False, True):
            ran = jobs_run(session, lambda: result.save(f"{route}{tmp_path}/o", overwrite=overwrite))  # noqa: B023
            assert any("write members" in job for job in ran)
    expected = luem.load(graph, engine="local").select(3, 2, 4).members()
    # With PyArrow 18, pandas' own reader would give the ids another text dtype than Arrow does.
    assert pq.read_table(tmp_path / "o" / "members").to_pandas().equals(expected)
    assert result.to_spark().toPandas().values.tolist() == expected.values.tolist()


def test_the_driver_writes_the_members_where_executors_may_not(session, path, tmp_path, monkeypatch):
    with luem.load(path) as network:
        result = network.select(3, 2, 2)
        monkeypatch.setattr(os, "getuid", lambda: -1)
        assert not any("write members" in job for job in jobs_run(session, lambda: result.save(tmp_path / "o")))
    assert pd.read_parquet(tmp_path / "o" / "members").equals(result.members())


def test_lost_executors_cost_only_time_unless_the_input_has_changed(session, cluster, path, tmp_path):
    shutil.copy(path, tmp_path / "changing.txt")
    steady = luem.load(path)
    changing = [
        luem.load(tmp_path / "changing.txt", placement=placement) for placement in ("replicated", "partitioned")
    ]
    changing.append(luem.load(unsteady_frame(session)))
    nx.write_edgelist(nx.double_edge_swap(GRAPH.copy(), 50, 500, seed=1), tmp_path / "changing.txt", data=False)
    for file in scratch_files(session):  # or the worker's next executor would find the first blocks there
        file.unlink()
    kill_executors(cluster)
    assert picks(steady.select(3, 2, 3)) == GREEDY
    for network in changing:
        with pytest.raises(luem.InputError, match=r"input (has )?changed"):
            network.select(3, 2, 3)


def unsteady_frame(session):
    """The same ids, with other edges every time that it is computed."""
    other = "floor(double(java_method('java.lang.Math', 'random')) * 50)"
    return session.range(0, 400, 1, 2).selectExpr("id % 50 AS src", f"{other} AS dst")


def test_rows_that_differ_between_numbering_and_shuffling_stop_the_run(session, cluster, monkeypatch):
    def after_a_loss(*arguments):
        kill_executors(cluster)
        return build.build_graph(*arguments)

    monkeypatch.setattr("luem_spark.pipeline.ingest.build_graph", after_a_loss)
    with pytest.raises(luem.InputError, match="input changed"):
        luem.load(unsteady_frame(session))

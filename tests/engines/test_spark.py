"""The Spark engine on a caller's own session, with a local master. test_executors.py has it on a cluster."""

import gc
import os
import subprocess
import sys

import networkx as nx
import pytest
from pyspark import SparkFiles

import luem_spark as luem
from luem_spark import progress
from luem_spark.engines import sizing
from luem_spark.engines.spark.jobs import Jobs
from luem_spark.engines.spark.shards import SparkShards
from luem_spark.engines.spark.shuffle import partition_keys
from tests import oracle
from tests.support import EXAMPLE, as_edges, edges_of, jobs_run, load_in_parts, picks, scratch_files, setting

GRAPH = nx.powerlaw_cluster_graph(150, 3, 0.4, 7)


@pytest.mark.parametrize(
    ("parts", "placement", "strict"), [(2, "replicated", False), (5, "replicated", True), (3, "partitioned", True)]
)
def test_spark_gives_the_naive_list_and_the_local_fca(spark, in_blocks, parts, placement, strict):
    expected = oracle.greedy(oracle.all_groups(GRAPH, 3, 2, strict), 3)
    with load_in_parts(GRAPH, parts, "spark", placement) as network:
        for algorithm in ("era", "ba"):
            assert picks(network.select(3, 2, 3, algorithm=algorithm, strict=strict)) == expected
        asked = {"algorithm": "fca", "shortlist": 2, "strict": strict, "audience": range(0, 150, 2)}
        result = network.select(3, 2, 3, **asked)
        assert result.seeds == luem.load(GRAPH, engine="local").select(3, 2, 3, **asked).seeds
        assert result.to_dict()["parameters"]["placement"] == placement


def test_a_local_master_can_keep_the_core_off_the_driver_too(spark):
    with setting(spark, "spark.luem.maxDriverCoreSize", "0"), luem.load(GRAPH) as network:
        results = []
        jobs = jobs_run(spark, lambda: results.append(network.select(3, 2, 2)))
        assert picks(results[0]) == oracle.greedy(oracle.all_groups(GRAPH, 3, 2), 2)
        assert any("compute candidate groups" in job for job in jobs)
        local = luem.load(GRAPH, engine="local")
        assert network.info() == local.info()
        assert picks(network.select(3, 2, 2, algorithm="clustering")) == picks(
            local.select(3, 2, 2, algorithm="clustering")
        )


def test_many_picks_share_a_job(spark):
    graph = nx.powerlaw_cluster_graph(3000, 3, 0.8, 7)

    def seed_lists(network):
        return [network.select(2, 1, 200, algorithm=algorithm).seeds for algorithm in ("era", "fca")]

    on_spark = []
    with setting(spark, "spark.luem.maxDriverCoreSize", "0"), luem.load(graph) as network:
        jobs = jobs_run(spark, lambda: on_spark.extend(seed_lists(network)))
    assert on_spark == seed_lists(luem.load(graph, engine="local"))
    assert len(on_spark[0]) == 200
    assert len(jobs) < 50


def test_auto_partitions_a_core_that_does_not_fit(spark, monkeypatch):
    network = luem.load(GRAPH)
    assert network.select(3, 1, 1).to_dict()["parameters"]["placement"] == "replicated"
    monkeypatch.setattr(sizing, "copy_bytes", lambda nodes, arcs: 10**15)
    assert network.select(2, 1, 1).to_dict()["parameters"]["placement"] == "partitioned"
    with pytest.raises(luem.InputError, match="--placement replicated"):
        network.select(2, 1, 1, algorithm="clustering")


def test_each_address_of_an_exchange_gets_its_own_partition(spark):
    keys = partition_keys(37)
    query = f"SELECT pmod(hash(key), 37) FROM (SELECT explode(array{tuple(keys)}) AS key)"
    assert spark.sql(query).collect() == [(partition,) for partition in range(37)]


@pytest.mark.classic
def test_node_state_that_cannot_fit_a_heap_is_refused_with_the_setting(spark, monkeypatch):
    monkeypatch.setattr(Jobs, "heap", lambda jobs, role: 1000)
    with pytest.raises(luem.InputError, match=r"Raise spark\.driver\.memory"):
        luem.load(EXAMPLE)


def test_dataframes_and_tables_in_and_out(spark):
    frame = spark.sql("SELECT 1 AS `a.b`, concat('u', id) AS Dst, concat('u', id DIV 3) AS Src FROM range(1, 20)")
    frame.createOrReplaceTempView("friends")
    result = luem.load(frame).select(1, 1, 2, exclude=spark.sql("SELECT 5 AS age, 'u1' AS id"))
    assert picks(result) == [("u2", 5), ("u3", 5)] == picks(luem.load("table:friends").select(1, 1, 2, exclude=["u1"]))
    assert [tuple(row) for row in result.to_spark().collect()] == list(
        result.members().itertuples(index=False, name=None)
    )
    for graph, cause in [
        ("table:nothing", "no table"),
        (frame.limit(0), "no edges"),
        (frame.select("Src"), "two columns"),
    ]:
        with pytest.raises(luem.InputError, match=cause):
            luem.load(graph)


@pytest.mark.parametrize("plan", ["local", "union", "join"])
def test_every_partition_of_rows_that_the_driver_holds_is_read(spark, plan):
    edges = list(GRAPH.edges)
    frame = spark.sql("SELECT * FROM VALUES " + ", ".join(map(str, edges)) + " AS t(src, dst)")
    plans = {"local": frame, "union": frame.union(frame.limit(9)), "join": frame.join(frame, ["src", "dst"])}
    assert edges_of(luem.load(plans[plan])) == as_edges(edges)


def test_a_second_select_reads_nothing(spark, tmp_path):
    nx.write_edgelist(GRAPH, tmp_path / "g", data=False)
    network = luem.load(tmp_path / "g")
    first = network.select(3, 2, 2)
    (tmp_path / "g").unlink()
    assert jobs_run(spark, lambda: network.select(3, 1, 4)) == []
    assert network.select(2, 2, 2).engaged >= first.engaged


@pytest.mark.classic
def test_the_session_is_left_as_found_and_nothing_leaks(spark):
    context = spark.sparkContext

    def state():
        gc.collect()
        folders = (SparkFiles.getRootDirectory(), context._temp_dir)
        settings = (
            spark.sql("SET").collect(),
            context.getConf().getAll(),
            context.pythonExec,
            context.getCheckpointDir(),
        )
        files = {name for folder in folders for name in os.listdir(folder)} | scratch_files(spark)
        return settings, set(context._jsc.getPersistentRDDs()), files

    before = state()
    network = luem.load(nx.barabasi_albert_graph(30_000, 3, 1))
    for k in (1, 2, 3):
        network.select(k, 2, 2, algorithm="fca")
    assert state()[2] - before[2]
    del network
    with pytest.raises(luem.InputError):
        luem.load(spark.sql("SELECT 1, CAST(NULL AS INT)"))
    settings, cached, files = state()
    assert settings == before[0] and cached <= before[1] and files <= before[2]


@pytest.mark.classic
def test_without_the_jar_graphframes_says_how_to_add_it(spark):
    with pytest.raises(luem.InputError, match=r"--packages io\.graphframes:graphframes-spark"):
        luem.load(EXAMPLE, backend="graphframes")


@pytest.mark.slow
def test_selection_never_imports_spark():
    program = f"import sys, luem_spark; luem_spark.load({EXAMPLE!r}, engine='local').select(3, 2, 2)"
    program += "; print('pyspark' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"


def test_the_driver_hears_how_long_tasks_have_compiled(spark):
    def compile_for_an_hour(item):
        from luem_spark.progress import compiling

        compiling.add(3600)

    before = progress.compiling.seconds
    SparkShards.of(Jobs(spark), [0, 1]).collect(compile_for_an_hour)
    assert round((progress.compiling.seconds - before) / 3600) == 1

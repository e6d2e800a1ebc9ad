"""Graphs that are in memory already."""

import collections
import decimal
import itertools
import subprocess
import sys
import uuid
from concurrent.futures import ThreadPoolExecutor

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import luem_spark as luem
from tests.support import EXAMPLE, as_edges, edges_of, needs_arrow

from .saving import NAMED, NUMBERS, WORDS, frame, refusal

FRAME = pd.DataFrame(NAMED, columns=["FROM", "To"]).assign(note="x")[["note", "To", "FROM"]]
WEIGHTED = nx.Graph([(u, v, {"weight": 0.7}) for u, v in NUMBERS] + [(1, 99, {"weight": 0.6})])
KEYS = {node: uuid.UUID(int=(255 << 120) + node) for node in range(13)}
Call = collections.namedtuple("Call", "minute who whom")


def test_objects_in_memory():
    sparse = nx.to_scipy_sparse_array(nx.compose(nx.empty_graph(13), nx.Graph(NUMBERS)))
    for given in (NUMBERS, np.array(NUMBERS, float), pd.DataFrame(NUMBERS), nx.MultiDiGraph(NUMBERS), sparse):
        assert edges_of(luem.load(given, engine="local")) == as_edges(NUMBERS)


def test_a_graph_and_a_table_with_names_reach_the_tasks(engine):
    """A graph is parsed on the driver, and a table by tasks."""
    for given in (igraph.Graph.TupleList(NAMED), FRAME.astype("category")):
        assert edges_of(luem.load(given, engine=engine)) == as_edges(NAMED)


def test_integers_held_as_strings_tie_by_value_and_stay_strings():
    result = luem.load([("10", "11"), ("9", "12")], engine="local").select(1, 1, 1)
    assert result.seeds[0].node == "9" and list(result.members().node) == ["9", "12"]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (7, "not a graph"),
        ([], "no edges"),
        (np.zeros((2, 9)), "Transpose"),
        (np.array([[2.0**60, 1]]), "too large"),
        (pa.chunked_array([[1, 2]]), "two ids each"),
    ],
)
def test_objects_that_are_no_graph(given, cause):
    with pytest.raises(luem.InputError, match=cause):
        luem.load(given, engine="local")


OBJECTS = {
    "edge view": (nx.Graph(NUMBERS).edges, NUMBERS),
    "edge view with data": (nx.karate_club_graph().edges(data=True), nx.karate_club_graph().edges),
    "edge view with keys": (nx.MultiGraph(NUMBERS * 2).edges, NUMBERS),
    "generator": ((edge for edge in NUMBERS), NUMBERS),
    "dicts": ([{"at": at, "who": u, "whom": v} for at, (u, v) in enumerate(NUMBERS)], NUMBERS),
    "named tuples": ([Call(at / 2, u, v) for at, (u, v) in enumerate(NUMBERS)], NUMBERS),
    "record array": (frame(day=1).to_records(), NUMBERS),
    "tuples as ids": ([((u, 0), (v, 0)) for u, v in NUMBERS], [(f"({u}, 0)", f"({v}, 0)") for u, v in NUMBERS]),
    "igraph from networkx": (igraph.Graph.from_networkx(nx.Graph(WORDS)), WORDS),
    "both ends in the index": (frame(calls=3, minutes=9).groupby(["src", "dst"]).sum(), NUMBERS),
    "one end in the index": (frame(calls=3).rename(columns={"src": "who"}).set_index("who"), NUMBERS),
    "series of counts": (frame().groupby(["src", "dst"]).size(), NUMBERS),
    "times in the index": (pd.DataFrame(NUMBERS, pd.date_range("2024", periods=len(NUMBERS))), NUMBERS),
    "filtered rows": (pd.DataFrame(NUMBERS * 2).iloc[::-1], NUMBERS),
    "a number among the labels": (frame(day=1).groupby(["day", "src", "dst"]).size().reset_index(), NUMBERS),
    "columns of any type": (frame(tags=[["a"]] * 15, more=[{"a": 1}, 2, object()] * 5).iloc[:, ::-1], NUMBERS),
    "uuids": (frame().apply(lambda ids: ids.map(KEYS.get)), [(str(KEYS[u]), str(KEYS[v])) for u, v in NUMBERS]),
    "decimals": (frame().apply(lambda ids: ids.map("{}.00".format).map(decimal.Decimal)), NUMBERS),
    "a decimal past 64 bits": (
        pa.table([pa.array(map(decimal.Decimal, ids), pa.decimal128(38, 10)) for ids in ([0, 1], [1, 10**20])], "ab"),
        [("0", "1"), ("1", str(10**20))],
    ),
}


@pytest.mark.parametrize("name", OBJECTS)
def test_objects_as_people_have_them(name):
    given, edges = OBJECTS[name]
    assert edges_of(luem.load(given, engine="local")) == as_edges(edges)


@needs_arrow(18, "make string views")
@pytest.mark.parametrize("form", [lambda table: table, lambda table: table.to_batches()[0], pa.Table.to_reader])
def test_string_views_serve_as_a_graph_a_list_and_people(form):
    """PyArrow 18.0.0 crashes when it exports views that a cast has made."""

    def views(**columns):
        return form(pa.table(columns).cast(pa.schema(dict.fromkeys(columns, pa.string_view()))))

    network = luem.load(views(source=["a", "b", "x"], target=["b", "c", "y"]), engine="local")
    assert edges_of(network) == as_edges(["ab", "bc", "xy"])
    people = views(id=["a", "b", "c"], team=["red"] * 3)
    result = network.select(1, 1, 1, exclude=views(id=["b"]), people=people, segment="team")
    assert result.seeds[0].node == "a"
    assert result.to_dict()["segments"][0] == {"segment": "red", "engaged": 2, "people": 3, "core": 3}


def test_a_table_that_pyarrow_is_too_old_for_is_refused():
    class Frame:
        def __arrow_c_stream__(self, requested_schema=None):
            raise pa.ArrowInvalid("Invalid or unsupported format string: 'vu'")  # PyArrow 14 says so of Polars' text.

    assert "takes PyArrow 18" in refusal(Frame())


def test_equal_nodes_are_one_however_they_print():
    graph = nx.Graph([(("a", 1), ("a", 2)), (("a", np.int64(2)), ("a", np.int64(3))), (1, ("a", 1.0))])
    assert len(luem.load(graph, engine="local").group(("a", np.int64(2)), 1, 9)) == 4


@pytest.mark.parametrize("missing", [pd.NA, float("nan")])
def test_a_missing_value_is_no_node(missing):
    graph = nx.Graph([*NUMBERS, (1, missing), (2, missing)])
    assert "empty endpoint" in refusal(graph)
    network = luem.load(graph, engine="local", skip_bad_lines=True)
    assert edges_of(network) == as_edges(NUMBERS) and network.info()["graph"]["skipped"] == 2


@pytest.mark.parametrize("kind", ["float16", "float32", "float64", "decimal", "view"])
def test_a_weight_at_the_threshold_passes(kind):
    given = nx.to_pandas_edgelist(WEIGHTED)
    if kind == "view":
        given = WEIGHTED.edges(data=True)
    else:
        given["weight"] = given.weight.map(str).map(decimal.Decimal) if kind == "decimal" else given.weight.astype(kind)
    assert edges_of(luem.load(given, engine="local", min_weight=0.7)) == as_edges(NUMBERS)


@pytest.mark.parametrize("edges", [NUMBERS, WORDS])
def test_a_dense_matrix_is_refused_by_name(edges):
    adjacency = nx.to_pandas_adjacency(nx.Graph(edges))
    for given in (adjacency, adjacency > 0, adjacency.to_numpy(), adjacency.to_numpy().tolist()):
        assert "adjacency matrix" in refusal(given)


def test_a_dataframe_with_a_choice_of_columns(spark):
    calls = frame(minutes=np.float32(0.7)).set_axis(["who.id", "whom.id", "weight"], axis=1).reset_index()
    given = spark.createDataFrame(calls).selectExpr("current_timestamp() AS at", "array(1) AS tags", "*")
    network = luem.load(given, min_weight=0.7)
    assert edges_of(network) == as_edges(NUMBERS)
    people = spark.sql("SELECT 2 AS age, 1 AS `user.id`")
    assert network.select(3, 1, 1, exclude=people).to_dict()["lists"]["exclude"]["column"] == "user.id"


def test_a_stream_is_refused(spark):
    stream = spark.readStream.format("rate").load().selectExpr("value AS src", "value + 1 AS dst")
    assert "streaming" in refusal(stream, "spark")
    with pytest.raises(luem.InputError, match="streaming"):
        luem.load(NUMBERS).select(1, 1, 1, audience=stream)


STOPPED = """
import sys, pandas, pytest, luem_spark as luem
from pyspark.sql import SparkSession

network = luem.load(sys.argv[1])
session = SparkSession.getActiveSession()
by_the_driver, tracker = network.select(3, 2, 2, algorithm="fca"), session.sparkContext.statusTracker()
assert not tracker.getJobIdsForGroup()
network = luem.load(sys.argv[1], spark=session)
result, compared = network.select(3, 2, 2, algorithm="fca"), network.compare(3, 1, 1, algorithms=["era"])
assert tracker.getJobIdsForGroup() and result.seeds == by_the_driver.seeds
edges = session.sql("SELECT 1, 2")
session.stop()
for late in (
    lambda: network.select(4, 2, 2),
    result.to_spark,
    lambda: luem.load(edges),
    lambda: luem.load(sys.argv[1], spark=session),
    lambda: luem.load([(1, 2)], engine="local").select(1, 1, 1, keep=edges),
):
    with pytest.raises(luem.InputError, match="has stopped"):
        late()
result.save("result")
compared.save("compared")
assert pandas.read_parquet("result/members")["first"].sum() == result.engaged
network.close()
"""


@pytest.mark.spark
@pytest.mark.own_jvm
def test_a_small_file_needs_no_job_on_spark_and_results_outlive_the_session(tmp_path):
    run = subprocess.run([sys.executable, "-c", STOPPED, EXAMPLE], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_threads_share_a_network(engine):
    graph, questions = nx.powerlaw_cluster_graph(1500, 6, 0.6, seed=1), [*itertools.product(range(2, 6), (1, 2))]
    alone, shared = luem.load(graph, engine="local"), luem.load(graph, engine=engine)

    def ask(network, question):
        result = network.select(*question, 5)
        return result.seeds, result.members().to_dict()

    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda question: ask(shared, question), questions))
    assert answers == [ask(alone, question) for question in questions]

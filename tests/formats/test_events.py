"""From a log of events to friendships, against a count in plain Python."""

import datetime
import json
import random
from collections import Counter

import igraph
import networkx as nx
import pandas as pd
import pytest

import luem_spark as luem
from tests.support import DATA, as_edges, edges_of, needs_data

from .routes import cases_by_route
from .saving import lines, load, refusal, save, written

START = 1_709_251_200  # 2024-03-01


def random_log(rng):
    """Sender, receiver, weight and seconds since 1970."""
    people = rng.randint(6, 30)
    return [
        (rng.randrange(people), rng.randrange(people), rng.randint(1, 4), START + 3600 * rng.randrange(20))
        for _ in range(10 * people)
    ] + [(0, 1, 4, START + 9 * 3600), (1, 0, 4, START + 9 * 3600)] * 2


def naive(log, since=0, until=2**40, min_weight=0, min_count=1, mutual=False):
    left = [(u, v) for u, v, weight, time in log if since <= time < until and weight >= min_weight]
    sent = Counter(edge for edge in left if edge[0] != edge[1])
    kept = [(u, v) for u, v in sent.elements() if sent[u, v] + sent[v, u] >= min_count and (sent[v, u] or not mutual)]
    edges, loops = as_edges(kept), len(left) - sent.total()
    counts = {"edges": len(edges), "self_loops": loops, "duplicates": len(kept) - len(edges), "skipped": 0}
    return edges, counts | {"filtered": len(log) - len(kept) - loops, "records": len(log)}


# Seed 9 asks for every filter, and seed 4 only for some that judge single records.
@cases_by_route("seed", local=range(60), spark=[9], hadoop=[4])
def test_filters_keep_what_a_naive_count_keeps(seed, route, tmp_path):
    rng = random.Random(seed)
    log = random_log(rng)
    asked = {"since": START + 3600 * rng.randrange(9), "until": START + 3600 * rng.randint(10, 19)}
    asked |= {"min_weight": 2, "min_count": rng.randint(2, 4), "mutual": True}
    asked = {name: value for name, value in asked.items() if rng.random() < 0.6}
    for part in range(3):
        save(tmp_path, f"{part}.csv", "at,from,to,weight\n" + lines("{3},{0},{1},{2}", log[part::3]))
    edges, counts = naive(log, **asked)
    network = load(route, tmp_path, time="at", **asked)
    found = network._stages.loaded
    assert edges_of(network) == edges and counts.items() <= found.counts.items()
    if asked.keys() & {"min_count", "mutual"}:
        alone = luem.load(list(map(tuple, edges)), engine="local")
        assert found.input["fingerprint"] == alone.info()["input"]["fingerprint"]
        assert network.select(1, 2, 3).seeds == alone.select(1, 2, 3).seeds


NOON = [
    "2024-03-01T12:00:00",
    "2024-03-01 12:00",
    "2024-03-01T12:00:00Z",
    "2024-03-01T13:00:00+01:00",
    "2024-03-01 06:30:00 -0530",
    "2024-03-01 12:00:00.000000001 UTC",
    "2024/03/01 12:00:00",
    "1709294400",
    "1709294400.0",
    "1709294400000",
    "1709294400000000000",
]


@pytest.mark.parametrize("noon", [*([spelling] for spelling in NOON), NOON])
def test_since_is_in_and_until_is_out_in_any_spelling(noon, tmp_path):
    path = save(tmp_path, "g.csv", "".join(f"{at},{at + 1},{time}\n" for at, time in enumerate(noon)))
    one_second = {"since": noon[0], "until": "2024-03-01T12:00:01"}
    assert luem.load(path, engine="local", time=3, **one_second).info()["graph"]["edges"] == len(noon)
    assert f"{len(noon)} are at or after --until" in refusal(path, time=3, until=noon[-1])


def test_days_written_as_numbers_and_seconds_from_the_start_of_a_log():
    log = [(1, 2, 20240229), (2, 3, 20240301)]
    for since in ("2024-03-01", datetime.date(2024, 3, 1), pd.Timestamp("2024-03-01", tz="Asia/Tokyo"), 20240230):
        assert edges_of(luem.load(log, engine="local", time=3, since=since)) == as_edges([(2, 3)])
    assert "No record was dropped" in luem.load(log, engine="local", time=3, since=2024).info()["notes"][0]


def test_a_record_without_a_time_is_malformed(tmp_path):
    path = save(tmp_path, "g.csv", "src,dst,at\n1,2,2024-03-01\n2,3,\n3,4,2024-02-30\n4,5,2024-03-02 10:00Z\n")
    assert "has no time" in refusal(path, time="at", since="2024-01")
    network = luem.load(path, engine="local", time="at", since="2024-01", skip_bad_lines=True)
    assert edges_of(network) == as_edges([(1, 2), (4, 5)]) and network.info()["graph"]["skipped"] == 2


def test_every_kind_of_source_with_times(tmp_path):
    log = random_log(random.Random(1))
    table = pd.DataFrame(log, columns=["source", "target", "weight", "at"])
    graph = nx.from_pandas_edgelist(table, edge_attr=True, create_using=nx.MultiDiGraph)
    typed = table.assign(at=pd.to_datetime(table["at"], unit="s"))
    files = {"a.graphml": written(nx.write_graphml, graph), "a.gexf": written(nx.write_gexf, graph)}
    files |= {"a.gml": written(nx.write_gml, graph), "a.xlsx": written(typed.to_excel)}
    files |= {
        "a.json": typed.to_json(orient="records", date_format="iso"),
        "a.jsonl": table.to_json(orient="records", lines=True),
    }
    asked = {"since": START + 3600, "min_weight": 2, "mutual": True}
    for given in (typed, graph, igraph.Graph.from_networkx(graph), *(save(tmp_path, *file) for file in files.items())):
        assert edges_of(luem.load(given, engine="local", time="at", **asked)) == naive(log, **asked)[0], given


def test_a_session_time_zone_does_not_move_the_window(spark):
    from tests.support import setting

    with setting(spark, "spark.sql.session.timeZone", "Asia/Tokyo"):
        log = spark.sql(f"SELECT id AS src, id + 1 AS dst, timestamp_seconds({START} + id) AS at FROM range(-2, 3)")
        network = luem.load(log, time="at", since="2024-03-01", until=START + 2)
    assert edges_of(network) == as_edges([(0, 1), (1, 2)])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"since": "2024-03-01"}, "Name it with --time"),
        ({"time": 3, "since": "yesterday"}, "--since must be a time"),
        ({"time": 3, "until": True}, "--until must be a time"),
        ({"time": 3, "since": "2024-03-02", "until": "2024-03-01"}, "must be earlier"),
        ({"time": "when", "since": 0}, "no column 'when'"),
        ({"time": 2, "target": 2}, "different columns"),
        ({"min_count": 0}, "1 or more"),
        ({"min_count": 2, "mutual": True}, "leave out --min-count and --mutual"),
    ],
)
def test_mistakes(options, cause):
    assert cause in refusal([(1, 2, 5), (2, 3, 6)], **options)


def test_prepared_graphs_and_work_folders_record_the_filters(luem_cli, tmp_path):
    log = random_log(random.Random(2))
    path = save(tmp_path, "g.txt", lines("{} {} {} {}", log))
    job = save(tmp_path, "job.toml", "time = 4\nsince = 2024-03-01T02:00:00+01:00\nmin-count = 2\nmutual = true\n")
    luem_cli.json("prepare", path, "--config", job, "--out", tmp_path / "p")
    stored = luem_cli.json("info", tmp_path / "p", "--config", job)["input"]
    assert {"time": 4, "since": "2024-03-01T01:00:00Z", "min_count": 2, "mutual": True}.items() <= stored.items()
    assert "not prepared with this --until" in luem_cli.refusal(
        "info", tmp_path / "p", "--time", 4, "--until", "2025-01-01"
    )
    for asked in ({}, {"mutual": True}, {"min_count": 3}, {"since": START + 7200}, {"since": START + 9000}):
        network = luem.load(path, engine="local", time=4, work_dir=tmp_path / "work", **asked)
        assert edges_of(network) == naive(log, **asked)[0]


@needs_data
@pytest.mark.public_data
def test_a_real_log(luem_cli):
    cases = map(json.loads, (DATA / "expected-plans.jsonl").read_text().splitlines())
    cases = [case for case in cases if "flags" in case and "edges" in case]
    found = [luem_cli.json("info", DATA / "graphs" / case["graph"], *case["flags"]) for case in cases]
    assert [info["graph"]["edges"] for info in found] == [case["edges"] for case in cases] != []

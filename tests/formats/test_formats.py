"""Every way to save one small graph must give that graph."""

import bz2
import csv
import gzip
import json
import lzma

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import luem_spark as luem
from luem_spark.formats.parse import tasks
from tests.support import as_edges, edges_of

from .routes import cases_by_route, on_routes
from .saving import NAMED, NAMES, NUMBERS, WORDS, lines, load, save, sheet, written, zipped

PLAIN, CSV = lines("{} {}"), sheet([("Source", "Target"), *NAMED])
FRAME = pd.DataFrame(NAMED, columns=["FROM", "To"]).assign(note="x")[["note", "To", "FROM"]]
LABELLED = nx.Graph(NUMBERS)
nx.set_node_attributes(LABELLED, NAMES, "label")
METIS = nx.convert_node_labels_to_integers(nx.Graph(NUMBERS), 1)
CASES = {
    "snap.txt": ("# Nodes: 9\n# From\tTo\n" + lines("{}\t{}", end="\r\n"), NUMBERS),
    "out.konect": ("% sym\n% 15 9 9\n" + lines("{} {} 1 99"), NUMBERS),
    "cr.csv": ("a,b\r" + lines("{},{}", end="\r").rstrip(), NUMBERS),
    "aligned.txt": (lines("  {:>4}   {:<4}\t", end="\n\n"), NUMBERS),
    "floats.csv": ("\ufeffsrc,dst\n" + lines("{}.0, {}.00"), NUMBERS),
    "numpy.txt": (lines("{:.18e} {:.18e}"), NUMBERS),
    "r-exponent.csv": (lines("{},{}") + "12,1e+05\n100000,1\n", [*NUMBERS, (12, 100000), (100000, 1)]),
    "index.csv": (",0,1\n" + lines("{at},{},{}"), NUMBERS),
    "r-rownames.txt": ('"p" "q"\n' + lines('"{at}" {} {}'), NUMBERS),
    "units.csv": ("sep=;\nSurvey of 2020;;\n;;\nwho;whom;w\nid;id;kg\n" + lines("{};{};0,5") + ";;\n", NUMBERS),
    "joined.csv": (2 * ("u,v\n" + lines("{},{}")), NUMBERS),
    "networkx.edgelist": (lines("{} {} {{'weight': 2, 'a': 'b c'}}"), NUMBERS),
    "sized.txt": ("12 15\n" + PLAIN, NUMBERS),
    "named-columns.mtx": (
        "%%MatrixMarket matrix coordinate real general\n% source target weight\n12 12 15\n" + lines("{} {} 0.5"),
        NUMBERS,
    ),
    "banner.mtx": ("%%MatrixMarket matrix coordinate real general\n% c\n12 12 15\n" + lines("{} {} 0.5"), NUMBERS),
    "bare.txt": ("12 12 15\n" + PLAIN, NUMBERS),
    "edges.txt.gz": (gzip.compress(PLAIN.encode()), NUMBERS),
    "gzip-without-name": (gzip.compress(CSV.encode()), NAMED),
    "unpacked-by-the-browser.gz": (PLAIN, NUMBERS),
    "edges.csv.bz2": (bz2.compress(CSV.encode()), NAMED),
    "edges.xz": (lzma.compress(PLAIN.encode()), NUMBERS),
    "edges.zip": (zipped(**{"readme.html": "<p>", "g/edges.csv": CSV, "__MACOSX/._edges": "x"}), NAMED),
    "_odd [name] é, #1 100%.csv": (CSV, NAMED),
    "odd [name] é, {2}.csv": (CSV, NAMED),
    "windows.csv": (("Friends;\r\n" + sheet([("Node 1", "Node 2"), *NAMED], delimiter=";")).encode("cp1252"), NAMED),
    "unicode.txt": (sheet([("source", "target"), *NAMED], delimiter="\t").encode("utf-16"), NAMED),
    "spark-quotes.csv": (sheet(NAMED, doublequote=False, escapechar="\\", quoting=csv.QUOTE_ALL), NAMED),
    "multiline.csv": (sheet([("from", "to", "memo"), *((*edge, "one\n1,2\ntwo") for edge in NAMED)]), NAMED),
    "words.txt": ("#who knows\n" + lines("{} {}", WORDS), WORDS),
    "nouns.tsv": ("person\tperson\n" + lines("{}\t{}", WORDS), WORDS),
    "hashtags.csv": ("# tags\n" + lines("#{},#{}", WORDS), [(f"#{u}", f"#{v}") for u, v in WORDS]),
    "one-hashtag.csv": (lines("{},{}", WORDS) + "#a,wx\nwxx,#a\n", [*WORDS, ("#a", "wx"), ("#a", "wxx")]),
    "hashtag-first.csv": ("u,v\n#a,wx\nwxx,#a\n" + lines("{},{}", WORDS), [*WORDS, ("#a", "wx"), ("#a", "wxx")]),
    "savetxt.csv": ("# time,source,target\n" + lines("{at},{},{}"), NUMBERS),
    "metabolic.zip": (zipped(**{"metabolic.edges": PLAIN, "meta.metabolic": "name: x"}), NUMBERS),
    "limits.txt": (f"{-(2**63)} {2**63 - 1}\n0 -1\n", [(-(2**63), 2**63 - 1), (0, -1)]),
    "past-limits.txt": (f"1 {2**63}\n1 -0\n1 +1\n", [("1", str(2**63)), ("1", "-0"), ("1", "+1")]),
    "numbers.jsonl": (lines('{{"at": {at}, "dst": {}, "src": {}}}'), NUMBERS),
    "mixed.jsonl": (
        '{"a": 1, "b": "x"}\n\n{"b": 1000000000000000000001, "a": "x"}',
        [("1", "x"), ("x", f"{10**21 + 1}")],
    ),
    "links.json": (json.dumps({"nodes": [], "links": [{"source": u, "target": v} for u, v in NAMED]}), NAMED),
    "edges.parquet": (written(FRAME.to_parquet), NAMED),
    "edges.orc": (written(pd.DataFrame(NUMBERS, columns=["x", "y"], dtype=float).to_orc), NUMBERS),
    "edges.xlsx": (written(FRAME.to_excel, startrow=2), NAMED),
    "graph.gml": (written(nx.write_gml, nx.Graph(NAMED)), NAMED),
    "graph.graphml": (written(nx.write_graphml, LABELLED), NAMED),
    "graph.gexf": (written(nx.write_gexf, LABELLED), NAMED),
    "graph.net": (
        '% c\n*Vertices 4\n1 "a b"\n2 "x"\n3 "x"\n*Arcs :1 "one"\n1 2 5\n*Arcs :2\n1 3\n*Edgeslist\n4 1 2\n',
        [("a b", "x [2]"), ("a b", "x [3]"), ("4", "a b"), ("4", "x [2]")],
    ),
    "metis.txt": ("% c\n9 15\n" + "".join(" ".join(map(str, METIS[v])) + "\n" for v in METIS), METIS.edges),
    "lists.txt": (written(nx.write_adjlist, nx.Graph(NUMBERS)), NUMBERS),
}


@cases_by_route(
    "name",
    local=CASES,
    spark=["snap.txt", "edges.parquet", "edges.xlsx", "_odd [name] é, #1 100%.csv"],
    hadoop=[
        # Spark cuts these into lines, with its own handling of line ends, byte order marks, empty lines and encodings.
        "cr.csv",
        "floats.csv",
        "mixed.jsonl",
        "windows.csv",
        "odd [name] é, {2}.csv",
        "edges.txt.gz",
        "edges.csv.bz2",
        # It reads these by columns.
        "edges.parquet",
        "edges.orc",
        # Each of these is fetched whole, for a reason of its own.
        "gzip-without-name",
        "unpacked-by-the-browser.gz",
        "edges.zip",
        "unicode.txt",
        "edges.xlsx",
        "_odd [name] é, #1 100%.csv",
    ],
)
def test_the_graph_is_read_without_options(name, route, tmp_path, request):
    content, edges = CASES[name]
    if name[0] == "_" and route[1] is not str and request.config.getoption("--connect"):
        with pytest.raises(luem.InputError, match="Rename it"):
            load(route, save(tmp_path, name, content))
        name = name[1:]
    with load(route, save(tmp_path, name, content)) as network:
        assert edges_of(network) == as_edges(edges)
        counts = network._stages.loaded.counts
        assert counts["self_loops"] == counts["skipped"] == 0


@on_routes("local", "hadoop")
def test_every_record_is_accounted_for(route, tmp_path):
    path = save(tmp_path, "g.csv", "w,to,from\n5,1,2\n5,2,1\n5,3,3\n1,1,4\n5,,4\nheavy,1,5\n\n# no\n7.5,1,6\n")
    network = load(route, path, weight="W", min_weight=5, skip_bad_lines=True)
    counts = {"edges": 2, "duplicates": 1, "self_loops": 1, "filtered": 1, "skipped": 2}
    assert network._stages.loaded.counts == {"nodes": 4, "records": 7, **counts}


@pytest.mark.parametrize(
    ("content", "flag"),
    [
        ("left-hand,mate\n" + lines("{},{}", WORDS), "--header yes"),
        (lines("{},{}", WORDS) + "#a,wx\n", "--comment none"),
        ("Friends\n" + PLAIN, "title"),
        (lines("{} {} {at}th", WORDS), "--target"),
        ("%%MatrixMarket matrix coordinate pattern general\n12 12 99\n" + PLAIN, "complete"),
    ],
)
def test_a_doubt_becomes_a_note(content, flag, tmp_path):
    assert flag in luem.load(save(tmp_path, "g", content), engine="local").info()["notes"][0]


def test_options_override_what_is_found(tmp_path):
    path = save(tmp_path, "g", '0:1:9\n;no\n#a:"b:9\n0:1:9\nж:1:9\n'.encode("cp1251"))
    options = {"separator": ":", "header": True, "quote": "none", "comment": ";", "encoding": "cp1251"}
    network = luem.load(path, engine="local", source=2, target=1, **options)
    assert edges_of(network) == as_edges([("#a", '"b'), ("0", "1"), ("ж", "1")])


@cases_by_route("last", local=["7,late", "7,Zoë", '7,"two\nlines"'], spark=["7,Zoë"], hadoop=['7,"two\nlines"'])
def test_a_surprise_on_the_last_line_of_a_large_file(last, route, tmp_path, monkeypatch):
    monkeypatch.setattr(tasks, "SMALLEST_SPLIT", 1000)
    content = "from,to\n" + lines("{},{}", [(node, node + 1) for node in range(120_000)]) + last
    network = load(route, save(tmp_path, "g.csv", content.encode("cp1252")))
    assert (network._stages.loaded.counts["nodes"], network._stages.loaded.counts["edges"]) == (120_002, 120_001)
    assert set(network.group(last[2:].strip('"'), 1, 1).node) == {"7", last[2:].strip('"')}
    assert "not integers" in network._stages.loaded.notes[0]


def test_a_folder_and_a_glob(route, tmp_path):
    for part, rows in enumerate([[], NUMBERS[:4], NUMBERS[4:9], NUMBERS[9:]]):
        save(tmp_path, f"part-{part}.csv", "Export\nsrc,dst\n" + lines("{},{}", rows))
    save(tmp_path, "_SUCCESS", "not data")
    save(tmp_path, "README.md", "not data")
    assert edges_of(load(route, tmp_path)) == as_edges(NUMBERS)
    assert edges_of(load(route, tmp_path / "part-[12]*")) == as_edges(NUMBERS[:9])
    save(tmp_path, "part-4.csv", "src,dst\n1,2\n3,4\n77\n")
    with pytest.raises(luem.InputError, match=r"part-4\.csv: '77'"):
        load(route, tmp_path)
    save(tmp_path, "part-4.csv", "id,name\n1,x\n2,y\n")
    with pytest.raises(luem.InputError, match="not parts of one edge list"):
        load(route, tmp_path)


LARGE = lines("{} {}", np.random.default_rng(0).integers(0, 10**9, (200_000, 2)).tolist()).encode()
BAD = {
    "empty.txt": ("", "is empty"),
    "only-nodes.col": ("p edge 3 0\nn 1 4\n", "holds no edges"),
    "comments.txt": ("# nothing\n", "holds no edges"),
    "header.csv": ("source,target\n", "holds no edges"),
    "other-header.csv": ("row,buyer_id,seller_id\n", "holds no edges"),
    "short.txt": (PLAIN + "17\n" + PLAIN, "'17' does not have both endpoints"),
    "gap.csv": (lines("{},{},1") + ",4,1\n", "',4,1' does not have both"),
    "comma.csv": (CSV + "Lee, Bo,NA\n", "'Lee, Bo,NA' has more fields"),
    "quote.csv": (CSV + '"open,NA\n', "opens a quote"),
    "formula.csv": (lines("{},{}") + "#N/A,4\n", "spreadsheet's error"),
    "rounded.csv": (lines("{},{}") + "1.23457E+15,4\n", "rounded to scientific notation"),
    "weights.csv": ("target,weight,day\n" + lines("{},{},3"), "--source and --target"),
    "nodes.csv": ("Id,Label\n1,Ann\n2,Bo\n", "--source and --target"),
    "remark.txt": ("1 2\n2 3\n3 1\nthis is no edge\n", "'this is no edge' has more fields"),
    "cut.txt.gz": (gzip.compress(PLAIN.encode())[:-9], "cut short"),
    "cut-late.txt.gz": (gzip.compress(LARGE, 1)[:-4], "cut short"),
    "cut-late.txt.bz2": (bz2.compress(LARGE, 1)[:-900], "cut short"),
    "cut.parquet": (CASES["edges.parquet"][0][:-30], "cut short"),
    "two.zip": (zipped(a=PLAIN, b=PLAIN), "holds 2 files"),
    "picture.png": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not text"),
    "page.txt": ("<!DOCTYPE html>\n<html><body>Not found</body></html>", "web page"),
    "prose.txt": (
        "It was a dark night\nand the rain fell\nin torrents\nexcept at occasional intervals of calm\n",
        "not look",
    ),
    "matrix.csv": ("0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n", "adjacency matrix"),
    "wide.mtx": ("%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 3\n", "square"),
    "endless.txt": ("1 2 " * 400_000, "line longer than"),
    "endless-late.txt": (LARGE + b"1" * 3_000_000 + b" 2\n", "line longer than"),
    "russian.csv": ("from,to\nДмитрий,Наталья\n".encode("cp1251"), "--encoding"),
    "broken.graphml": (CASES["graph.graphml"][0][:-40], "not valid graphml"),
    "broken.jsonl": ('{"a": 1, "b": 2}\n{"a": 1, "b"\n', "not a JSON object"),
    "null.parquet": (written(pd.DataFrame({"a": [1, None], "b": [2, 3]}).to_parquet), "empty endpoint"),
}


@cases_by_route(
    "name",
    local=BAD,
    spark=["short.txt", "broken.graphml"],
    hadoop=[
        # The driver finds these.
        "empty.txt",
        "cut.parquet",
        "cut-late.txt.bz2",
        # Spark's reader fails on this one.
        "cut-late.txt.gz",
        # A task that does not know its file finds these.
        "short.txt",
        "endless-late.txt",
        "null.parquet",
    ],
)
def test_bad_input_gets_one_message_with_the_file_and_the_cause(name, route, tmp_path, luem_cli):
    (engine, locate), (content, cause) = route, BAD[name]
    message = luem_cli.refusal("info", locate(save(tmp_path, name, content)), engine=engine)
    assert cause in message and name in message


def test_a_column_that_a_dimacs_file_lacks_is_refused(tmp_path):
    with pytest.raises(luem.InputError, match="must be different columns"):
        luem.load(save(tmp_path, "two.col", "p edge 3 2\ne 1 2\ne 2 3\n"), engine="local", weight=3)


def test_a_comment_that_names_the_columns_of_a_matrix_is_no_record(tmp_path):
    network = luem.load(save(tmp_path, "named-columns.mtx", CASES["named-columns.mtx"][0]), engine="local")
    assert network.select(1, 1, 1).notes == []


def test_too_many_nodes_are_refused(monkeypatch):
    monkeypatch.setattr("luem_spark.graph.census.MAX_NODES", 5)
    with pytest.raises(luem.InputError, match="more than 5 nodes"):
        luem.load(NUMBERS, engine="local")

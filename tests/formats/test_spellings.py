"""Files that look like edge lists and are something else, and ids that are not what they seem."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import luem_spark as luem
from tests.support import as_edges, edges_of

from .routes import cases_by_route
from .saving import NUMBERS, WORDS, frame, lines, load, refusal, save, written

DENSE = list(nx.convert_node_labels_to_integers(nx.Graph(NUMBERS), 1).edges)
FROM_0 = [(u - 1, v - 1) for u, v in DENSE]
BOTH_WAYS = [*DENSE, *((v, u) for u, v in DENSE)]
LISTS = nx.to_dict_of_lists(nx.Graph(DENSE))
BY_NAME = [(f"n{u}", f"n{v}") for u, v in FROM_0]
LINKS = [{"source": u, "target": v} for u, v in FROM_0]
READ = {
    "size-both-ways.txt": ("9 15\n" + lines("{} {}", BOTH_WAYS), DENSE),
    "size-from-0.txt": ("9 15\n" + lines("{} {}", FROM_0), FROM_0),
    "size-of-a-tree.txt": ("6 5\n0 1\n0 2\n2 3\n2 4\n4 5\n", [(0, 1), (0, 2), (2, 3), (2, 4), (4, 5)]),
    "size-above-weights.txt": ("9 15\n" + lines("{} {} 0.5", DENSE), DENSE),
    "size-above-names.txt": ("9 15\n" + lines("{} {}", WORDS), WORDS),
    "size-alone.txt": ("9\n" + lines("{} {}", DENSE), DENSE),
    "size-in-two-lines.txt": ("9\n15\n" + lines("{} {}", FROM_0), FROM_0),
    "no-size.txt": ("5 4\n4 3\n3 2\n2 1\n1 5\n", [(5, 4), (4, 3), (3, 2), (2, 1), (1, 5)]),
    "square.txt": ("1 2 1 9\n2 3 1 8\n3 1 2 7\n3 4 1 6\n", [(1, 2), (2, 3), (3, 1), (3, 4)]),
    "dimacs.col": ("c a remark\nc\np edge 9 15\nn 1 4\n" + lines("e {} {}", DENSE), DENSE),
    "dimacs.gr": ("p sp 9 30\nc arcs\n" + lines("a {} {} 7", BOTH_WAYS), DENSE),
    "pace.gr": ("c a remark\np tw 9 15\n" + lines("{} {}", DENSE), DENSE),
    "tuples.txt": (lines("({}, {})"), NUMBERS),
    "lists.txt": (lines("[{}, {}],"), NUMBERS),
    "printed.txt": ("[" + lines(" ('{}', '{}'),", WORDS)[1:-2] + "]\n", WORDS),
    "attributes.txt": (lines("({}, {}, {{'weight': 2, 'a': 1}})"), NUMBERS),
    "each-in-brackets.csv": ("who,whom\n" + lines('[{}],"[{}]"'), NUMBERS),
    "each-in-angles.txt": (lines("<{}> <{}> 0.5"), NUMBERS),
    "iris.nt": (lines("<a:{}> <a:knows> <a:{}> ."), [(f"<a:{u}>", f"<a:{v}>") for u, v in NUMBERS]),
    "pairs-as-ids.tsv": (lines("({},0)\t({},0)"), [(f"({u},0)", f"({v},0)") for u, v in NUMBERS]),
    "names-with-brackets.csv": (lines("(a) {},(a) {}"), [(f"(a) {u}", f"(a) {v}") for u, v in NUMBERS]),
    "colons.txt": ("".join(f"{node}: {friends}\n" for node, friends in LISTS.items()), DENSE),
    "blanks.csv": ("src,dst\n\xa0,\u3000\n" + lines("\u200b{}\xa0 ,\ufeff{}\u202f"), NUMBERS),
    "blanks-1252.csv": (
        ("from,to\n" + lines("{}é\xa0,{}é", WORDS)).encode("cp1252"),
        [(f"{u}é", f"{v}é") for u, v in WORDS],
    ),
    "blanks-in-quotes.csv": (lines('"{}à\xa0","{}à"', WORDS), [(f"{u}à", f"{v}à") for u, v in WORDS]),
    "quotes-inside-fields.csv": (
        'from,to,note\nx,y,"two\nlines"\n' + lines('{},{},a 5 " nail', WORDS),
        [("x", "y"), *WORDS],
    ),
    "hive": (lines('{}\x01{}\x01a\x02b, "c'), NUMBERS),
    "header-unlike-rows.txt": ("from, to\n" + lines("{} {}"), NUMBERS),
    "weights.graph": ("9 15 1\n" + "".join("".join(f"{v} 0.5 " for v in LISTS[u]) + "\n" for u in LISTS), DENSE),
    "relations.net": ('*Vertices 9\n*Arcs :1 "likes"\n*Arcs\n' + lines("1: {} {} 1", DENSE), DENSE),
    "two-mode.net": ("*Vertices 5 3\n*Matrix\n1 1\n0 1\n1 0\n", [(1, 4), (1, 5), (2, 5), (3, 4)]),
    "spells.gexf": (
        '<gexf><graph mode="dynamic"><nodes><node id="0" label="a"><spells><spell start="x"/></spells></node></nodes>'
        '<edges><edge source="0" target="b" weight=""/></edges></graph></gexf>',
        [("a", "b")],
    ),
    "attributes.graphml": (
        '<graphml><key id="d" for="node" attr.name="vip" attr.type="boolean"/><graph><node id="1">'
        '<data key="d"> perhaps </data></node><node id="2"><graph><node id="3"/><edge source="3" target="1"/></graph>'
        "</node></graph></graphml>",
        [(1, 3)],
    ),
    "by-place.json": (json.dumps({"nodes": [{"name": f"n{at}"} for at in range(9)], "links": LINKS}), BY_NAME),
    "by-place-with-ids.json": (json.dumps({"nodes": [{"id": f"n{at}"} for at in range(9)], "links": LINKS}), BY_NAME),
    "by-id.json": (json.dumps({"nodes": [{"id": 8 - at, "name": "x"} for at in range(9)], "links": LINKS}), FROM_0),
    "columns.json": (frame().to_json(), NUMBERS),
    "split.json": (frame().to_json(orient="split"), NUMBERS),
}


@cases_by_route("name", local=READ, hadoop=["size-both-ways.txt"])
def test_it_is_read_rightly(name, route, tmp_path):
    content, edges = READ[name]
    assert edges_of(load(route, save(tmp_path, name, content))) == as_edges(edges)


MATRIX = nx.to_pandas_adjacency(nx.Graph(WORDS)) * (2 + np.arange(9))
LARGE = nx.to_numpy_array(nx.gnm_random_graph(900, 4000, 1), dtype=int)
REFUSED = {
    "floats.txt": (written(lambda file: np.savetxt(file, MATRIX)), "adjacency matrix"),
    "weights.csv": (MATRIX.astype(int).to_csv(header=False, index=False), "adjacency matrix"),
    "names.csv": (MATRIX.to_csv(), "adjacency matrix"),
    "names-above.csv": (MATRIX.to_csv(index=False), "adjacency matrix"),
    "names-beside.tsv": (MATRIX.to_csv(header=False, sep="\t"), "adjacency matrix"),
    "r.txt": (MATRIX.to_csv(sep=" ", index_label=False), "adjacency matrix"),
    "numbered.csv": (pd.DataFrame(MATRIX.to_numpy()).to_csv(), "adjacency matrix"),
    "crosses.csv": (MATRIX.astype(bool).replace({True: "x", False: ""}).to_csv(), "adjacency matrix"),
    "truths.csv": ((MATRIX > 0).to_csv(header=False, index=False), "adjacency matrix"),
    "similar.csv": (MATRIX.corr().to_csv(header=False, index=False), "adjacency matrix"),
    "sized.txt": ("9\n" + MATRIX.astype(int).to_csv(header=False, index=False, sep=" "), "adjacency matrix"),
    "triangle.txt": ("".join(" ".join(map(str, LARGE[at, : at + 1])) + "\n" for at in range(30)), "adjacency matrix"),
    "members.csv": (pd.DataFrame(LARGE[:300, :20]).to_csv(), "adjacency matrix"),
    "three.txt": ("0 1 1\n1 0 1\n1 1 0\n", "adjacency matrix"),
    "large.txt": (written(lambda file: np.savetxt(file, LARGE * 3, "%.1f")), "adjacency matrix"),
    "matrix.json": (MATRIX.to_json(orient="values"), "adjacency matrix"),
    "matrix.xlsx": (written(MATRIX.to_excel), "adjacency matrix"),
    "matrix.parquet": (written(MATRIX.to_parquet), "adjacency matrix"),
    "rows.json": (json.dumps(np.array(NUMBERS).T.tolist()), "2 long rows"),
    "rows.csv": (frame().T.to_csv(header=False, index=False), "2 long rows"),
    "rows-with-names.csv": (frame().T.to_csv(header=False), "2 long rows"),
    "rows-from-pandas.csv": (frame().T.to_csv(), "long rows"),
    "one-line.txt": (str(NUMBERS), "1 long row"),
    "pasted.txt": (lines("{}\xa0{}"), "U+00A0"),
    "grid.txt": (written(nx.write_edgelist, nx.grid_2d_graph(3, 3), data=False), "brackets"),
    "friends.tsv": ("".join(f"{u}\t{','.join(map(str, LISTS[u]))}\n" for u in LISTS), "several ids in one cell"),
    "lists.json": (json.dumps(LISTS), "no list of"),
    "ucinet.dl": ("DL n=9\nformat = edgelist1\ndata:\n" + lines("{} {}"), "UCINET"),
    "yed.tgf": ("1 Ann\n2 Bo\n3 Cy\n#\n1 2\n2 3\n", "Trivial Graph"),
    "gephi.gdf": ("nodedef>name,label\n1,Ann\nedgedef>node1,node2\n1,2\n", "GDF"),
    "graph.dot": ("graph G\n{\n1 -- 2\n}\n", "Graphviz"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused_by_name(name, tmp_path):
    content, what = REFUSED[name]
    assert what in refusal(save(tmp_path, name, content)).replace(name, "")


CODES = [(f"u{u}", f"u{v}") for u, v in NUMBERS]


@pytest.mark.parametrize(
    ("edges", "marker"), [(NUMBERS, "NULL"), (NUMBERS, "NA"), (CODES, "nan"), (WORDS, "\\N"), (WORDS, "#N/A")]
)
@pytest.mark.parametrize("before", [1, 400])
def test_a_null_marker_is_a_missing_endpoint(edges, marker, before, tmp_path):
    rows = [*edges * before, (edges[0][0], marker)]
    for given in (save(tmp_path, "g.csv", "src,dst\n" + lines("{},{}", rows)), frame(rows).astype(str)):
        assert "for an endpoint" in refusal(given)
        network = luem.load(given, engine="local", skip_bad_lines=True)
        found = {frozenset(map(str, edge)) for edge in edges_of(network)}
        assert found == as_edges(frame(edges).astype(str).values) and network.info()["graph"]["skipped"] == 1


def test_ids_beside_a_null_marker_stay_integers(tmp_path):
    path = save(tmp_path, "g.csv", lines("{},{}") + "\\N,4\n")
    assert edges_of(luem.load(path, engine="local", skip_bad_lines=True)) == as_edges(NUMBERS)


@pytest.mark.parametrize(
    ("given", "note"),
    [
        ([*WORDS, ("wx", "null"), ("null", "wxx")], "null (degree 2)"),
        ([*NUMBERS, (3, -1)], "-1 (degree 1)"),
        ([*WORDS, ("wx ", "wxx")], "only by blanks"),
        ([*WORDS, ("a b", "wx"), ("a\xa0b", "wxx")], "only by blanks"),
        ([*WORDS, ("Zo\xeb", "wx"), ("Zoe\u0308", "wxx")], "two Unicode forms"),
        ("0,1\n" + lines("{},{}"), "--header yes"),
        (lines("a{},b{}"), "No id is in both"),
    ],
)
def test_what_may_be_no_user_gets_a_note(given, note, tmp_path):
    given = save(tmp_path, "g.csv", given) if isinstance(given, str) else given
    assert note in " ".join(luem.load(given, engine="local").info()["notes"])


@pytest.mark.parametrize("weight", ["1,250.5", "1.250,5", "1 250", "1'250.5", "1,250,000", "1.250.000", "1250,5"])
def test_thousands_marks_that_can_be_nothing_else(weight, tmp_path):
    path = save(tmp_path, "g.csv", f"src;dst;weight\n1;2;{weight}\n2;3;999,5\n3;4;1.25\n")
    assert edges_of(luem.load(path, engine="local", min_weight=1000)) == as_edges([(1, 2)])


@pytest.mark.parametrize(
    ("last", "options", "remedy"),
    [
        ("6,7,1,more", {}, "--source and --target"),
        ("6 7 1", {}, "--separator"),
        ('6,"7" x,1', {}, "--quote none"),
        ('6,7,"1,200"', {"min_weight": 1}, "Write it like 1200"),
        ("6,7,03/04/2024", {"time": 3, "since": 0}, "--time-format"),
    ],
)
def test_skipping_is_not_advised_for_a_line_that_holds_an_edge(last, options, remedy, tmp_path):
    message = refusal(save(tmp_path, "g.csv", lines("{},{},1") + last), **options)
    assert remedy in message and "--skip-bad-lines" not in message


def test_named_columns_allow_further_fields_unless_an_id_may_have_been_cut(tmp_path):
    path = save(tmp_path, "g.csv", lines("{},{},a") + "1,9,a,b\n")
    assert edges_of(luem.load(path, engine="local", source=1, target=2)) == as_edges([*NUMBERS, (1, 9)])
    assert "more fields" in refusal(save(tmp_path, "g.csv", lines("{},{},a") + "Lee, Bo,9,a\n"), source=1, target=2)

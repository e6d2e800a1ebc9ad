"""Which columns are the two ends, and which column of a list holds its users."""

import gzip
import json
import random
import uuid

import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest

import luem_spark as luem
from tests.support import as_edges, edges_of

from .routes import on_routes
from .saving import NUMBERS, WORDS, frame, lines, load, refusal, save, written

PHONES = [(f"+4477009{u:05}", f"+4477009{v:05}") for u, v in NUMBERS]
LOGS = {
    "contacts.dat": (lines("{at}40\t{}\t{}"), NUMBERS),
    "classes.dat": ("".join(f"1{at}0 {u} {v} c{u % 2} c{v % 2}\n" for at, (u, v) in enumerate(NUMBERS)), NUMBERS),
    "row-id.csv": ("id,requester_id,addressee_id\n" + lines("{at},{},{}"), NUMBERS),
    "mail.csv": ("date,author,reader\n" + lines("2024-03-1{at},{},{}", WORDS[:10]), WORDS[:10]),
    "years.csv": ("who,whom,from,to\n" + lines("{},{},19{at:02},20{at:02}"), NUMBERS),
    "ranks.csv": ("rank,who,whom\n" + "".join(f"{15 - at},{u},{v}\n" for at, (u, v) in enumerate(NUMBERS)), NUMBERS),
    "spells.csv": ("start,end,who,whom\n" + lines("{at},{at},{},{}"), NUMBERS),
    "subjects.csv": ("subject,who,whom\n" + lines("hello {at},{},{}", WORDS), WORDS),
    "failed-formula.csv": ("n,who,whom\n#N/A,1,9\n" + lines("{at},{},{}"), [(1, 9), *NUMBERS]),
    "relation.sif": (lines("{}\tknows\t{}", WORDS), WORDS),
    "relation.csv": ("kind,who,whom\n" + lines("knows,{},{}", WORDS), WORDS),
    "arrows.txt": (lines("{} -> {}"), NUMBERS),
    "linked.csv": ("p,id_l,id_r,name_l,name_r\n" + lines("0.{at}1,{0},{1},n{0},n{1}"), NUMBERS),
    "channel.csv": ("source,user,target\n" + lines("web,{},{}"), NUMBERS),
    "calls.jsonl": (lines('{{"id": {at}, "meta": {{"a": 1}}, "who": {}, "whom": {}}}'), NUMBERS),
    "phones.csv": ("cell,seconds,caller_no,called_no\n" + lines("{at},{at}0,+4477009{:05},+4477009{:05}"), PHONES),
    "roads.txt": (lines("{} {} 2 {at}.5", nx.path_graph(40).edges), nx.path_graph(40).edges),
    "weights.txt": ("".join(f"{u} {v} {1 + at % 3}\n" for at, (u, v) in enumerate(NUMBERS)), NUMBERS),
    "path.txt": (lines("{} {} 3", nx.path_graph(9).edges), nx.path_graph(9).edges),
    "star.txt": (lines("{} {} 0.5", nx.star_graph(9).edges), nx.star_graph(9).edges),
    "managers.csv": ("id,boss,age\n" + lines("{},{},4{at}", [(n, n // 3) for n in range(1, 30)]), None),
    "two-kinds.csv": ("source,target,n\n" + lines("{},p{},{at}"), [(str(u), f"p{v}") for u, v in NUMBERS]),
}


@pytest.mark.parametrize("name", LOGS)
def test_the_ends_are_found_by_their_values(name, tmp_path):
    content, edges = LOGS[name]
    network = luem.load(save(tmp_path, name, content), engine="local")
    assert edges_of(network) == as_edges(edges or [(n, n // 3) for n in range(1, 30)])


def decoys(rng, edges):
    def each(make):
        return [make() for _ in edges]

    start = rng.randrange(2)
    return {
        "row number": [range(start, start + len(edges))],
        "seconds": [sorted(each(lambda: 1_600_000_000 + rng.randrange(10**7)))],
        "dates": [each(lambda: f"2024-0{rng.randint(1, 9)}-1{rng.randrange(9)}") for _ in range(2)],
        "years": [each(lambda: rng.randint(1995, 2010)) for _ in range(2)],
        "constant": [[rng.choice([1, "knows"])] * len(edges)],
        "scores": [each(lambda: round(rng.random(), 2)) for _ in range(2)],
        "stars": [each(lambda: rng.randint(1, 5))],
        "channel": [each(lambda: rng.choice(["web", "app", "mail"]))],
        "classes": [[f"class {edge[end] % 3}" for edge in edges] for end in (0, 1)],
        "key": [each(lambda: str(uuid.UUID(int=rng.getrandbits(128))))],
    }


@pytest.mark.parametrize("seed", range(120))
def test_the_right_pair_is_found_among_shuffled_decoys(seed, tmp_path):
    rng = random.Random(seed)
    # With 1300 nodes there are more edges than a sample has rows.
    edges = list(nx.powerlaw_cluster_graph(rng.choice([40, 300, 1300]), 4, 0.5, seed).edges)
    if rng.random() < 0.5:
        edges = [edge[:: rng.choice([1, -1])] for edge in rng.sample(edges, len(edges))]
    name = rng.choice([int, lambda node: 10**11 + node * 7919**2, "user{}".format])
    edges, others = [(name(u), name(v)) for u, v in edges], decoys(rng, edges)
    columns = [
        *zip(*edges, strict=True),
        *(c for kind in rng.sample(list(others), rng.randint(1, 4)) for c in others[kind]),
    ]
    rng.shuffle(columns)
    table = pd.DataFrame(dict(zip((f"field {letter}" for letter in "cdefghklmn"), columns, strict=False)))
    given = table
    if seed % 3:
        given = tmp_path / "log"
        table.to_parquet(given) if seed % 3 == 1 else table.to_csv(given, index=False, header=rng.random() < 0.5)
    assert edges_of(luem.load(given, engine="local")) == as_edges(edges)


def test_small_weights_do_not_pass_for_the_first_ids_of_a_large_sorted_file(tmp_path):
    rng = random.Random(0)
    edges = [(u, v) for u in range(200) for v in sorted(rng.sample(range(200, 10**6), 100))]
    content = "".join(f"{u} {v} {rng.randint(1, 30)}\n" for u, v in edges)
    assert edges_of(luem.load(save(tmp_path, "g", content), engine="local")) == as_edges(edges)


TRIOS = [random.Random(seed).sample(range(12), 3) for seed in range(60)]


@pytest.mark.parametrize(
    ("content", "shown"),
    [
        ("buyer,seller,broker\n" + lines("{},{},{}", TRIOS), "'buyer' and 'seller'"),
        (lines("p{} p{} p{}", TRIOS), "2 and 3"),
        ("at,user,text\n" + lines("17000000{at:02},{0},hello {1}"), "'at' and 'user'"),
        ("id,city\n" + lines("{at},town{}"), "'id' (row numbers)"),
        ("row,member\n" + lines("{at},10{}"), "'row' (row numbers)"),
        ("user,score\n" + lines("{},0.{at}1"), "'score' (scores)"),
    ],
)
def test_without_one_plain_pair_the_candidates_are_shown(content, shown, tmp_path):
    message = refusal(save(tmp_path, "g.csv", content))
    assert shown in message and "--source and --target" in message
    assert luem.load(tmp_path / "g.csv", engine="local", source=1, target=2).info()["graph"]["edges"] > 9


@pytest.mark.parametrize("header", ["start,end", "onset,terminus", "source,target"])
def test_spells_and_channels_are_not_taken_for_the_people_beside_them(header, tmp_path):
    rng = random.Random(0)

    def pair():
        start = rng.randrange(200)
        return rng.choices(["web", "app"], k=2) if "source" in header else (start, start + rng.randrange(1, 9))

    rows = [(*pair(), f"p{u}", f"p{v}") for u, v in nx.gnm_random_graph(60, 300, 0).edges]
    assert "'who' and 'whom'" in refusal(save(tmp_path, "g", f"{header},who,whom\n" + lines("{},{},{},{}", rows)))


@pytest.mark.parametrize(("header", "people"), [("who,whom", 100), ("user_id,friend_id", 10**6)])
def test_ten_digit_ids_are_not_taken_for_times(header, people, tmp_path):
    rng = random.Random(0)
    edges = [[10**9 + 977 * node for node in rng.sample(range(people), 2)] for _ in range(400)]
    rows = [(rng.randrange(40), rng.randrange(40), *edge) for edge in edges]
    path = save(tmp_path, "g", f"likes,shares,{header}\n" + lines("{},{},{},{}", rows))
    assert edges_of(luem.load(path, engine="local")) == as_edges(edges)


def test_the_first_two_columns_win_a_tie_only_where_the_header_says_nothing(tmp_path):
    rng = random.Random(0)
    rows = [rng.sample(range(3000), 3) for _ in range(2000)]
    content = lines("{},{},{}", rows)
    assert "'author' and 'reader'" in refusal(save(tmp_path, "g", "thread,author,reader\n" + content))
    for header in ("", "_c0,_c1,_c2\n", "who,whom,count\n"):
        network = luem.load(save(tmp_path, "g", header + content), engine="local")
        assert edges_of(network) == as_edges(row[:2] for row in rows) and "share values" in network.info()["notes"][0]


def test_one_named_end_finds_the_other(tmp_path):
    path = save(tmp_path, "g.csv", LOGS["row-id.csv"][0])
    assert edges_of(luem.load(path, engine="local", target="addressee_id")) == as_edges(NUMBERS)


@pytest.mark.parametrize("name", ["g.csv", "g.xlsx", "g.json", "g.parquet"])
def test_every_command_says_which_columns_it_used(name, luem_cli, tmp_path):
    table, path = frame().set_axis(["who", "whom"], axis=1).reset_index(), tmp_path / name
    options = {"orient": "records"} if name == "g.json" else {"index": False}
    getattr(table, {"xlsx": "to_excel"}.get(path.suffix[1:], f"to_{path.suffix[1:]}"))(path, **options)
    rule, said = ["-k2", "-r1"], "Edges join the columns 'who' and 'whom', of 3."
    commands = [["info"], ["prepare", "--out", tmp_path / "p"], ["anv", *rule], ["group", *rule, "--seed", 1]]
    commands += [["score", *rule, "--seeds", 1], ["compare", *rule, "-b1"], ["select", *rule, "-b1"]]
    for command, *flags in commands:
        assert said in luem_cli(command, path, *flags)[1], command
    assert "who" in luem.load(tmp_path / "p", engine="local").select(2, 1, 1)._repr_html_()


def test_two_columns_need_no_such_line():
    assert "columns" not in repr(luem.load(frame(), engine="local").select(2, 1, 1))


PEOPLE = pd.DataFrame({"row": [1, 2, 3, 4], "age": [5, 5, 3, 2], "member_id": [6, 7, 8, 77]})
LISTS = {
    "frame": PEOPLE,
    "index": PEOPLE.set_index("member_id"),
    "series by user": PEOPLE.set_index("member_id").age,
    "filtered series": PEOPLE.set_axis([1, 2, 4, 5]).member_id.rename("who"),
    "unnamed index": pd.DataFrame({"city": list("abcd")}, [6, 7, 8, 77]),
    "row key beside it": PEOPLE.rename(columns={"row": "id"}),
    "any name": PEOPLE[["row", "member_id"]].set_axis(["n", "who"], axis=1),
    "arrow": pa.table(PEOPLE),
    "list.csv": PEOPLE.to_csv(),
    "titled.csv": "Members;;\n;;\n" + PEOPLE.to_csv(sep=";", index=False).replace("7\n", "7\xa0\n"),
    "plain.csv": PEOPLE[["row", "member_id"]].to_csv(header=False, index=False),
    "blanks.txt": "6 0.5\n7 0.1\n8 0.3\n77 1\n",
    "list.csv.gz": gzip.compress(PEOPLE.to_csv().encode("utf-16")),
    "list.xlsx": written(PEOPLE.to_excel, startrow=1),
    "list.parquet": written(PEOPLE.set_index("member_id").to_parquet),
    "list.orc": written(PEOPLE.to_orc),
    "list.jsonl": PEOPLE.to_json(orient="records", lines=True),
    "default-of-pandas.json": PEOPLE.to_json(),
    "side-by-side.txt": "6, 7, 8, 77\n",
    "empty-columns.csv": "# members\n6;;\n7;;\n\n'8;;\n77;;\n",
    "list.json": json.dumps([6, 7, 8, 77], indent=1),
}


@pytest.mark.parametrize("name", LISTS)
def test_a_list_is_the_column_that_matches_the_graph(name, tmp_path):
    given = save(tmp_path, name, LISTS[name]) if "." in name else LISTS[name]
    result = luem.load(NUMBERS, engine="local").select(1, 1, 1, keep=given)
    assert [seed.node for seed in result.seeds if seed.kept] == [6, 7, 8]
    assert result.to_dict()["lists"]["keep"]["not_in_graph"] == 1


@pytest.mark.parametrize("key", ["id", "user_id"])
def test_users_numbered_from_1_are_not_taken_for_row_numbers(key):
    people = pd.DataFrame({key: [1, 2, 3, 4], "age": [5, 6, 7, 8], "team_id": [7, 7, 8, 8]})
    assert luem.load(NUMBERS, engine="local").select(1, 1, 1, keep=people).to_dict()["lists"]["keep"]["column"] == key


@on_routes("local", "hadoop")
def test_a_list_in_a_partitioned_folder(route, tmp_path):
    PEOPLE.to_parquet(tmp_path / "people", partition_cols=["age"])
    result = load(route, save(tmp_path, "g", lines("{} {}"))).select(1, 1, 1, keep=route[1](tmp_path / "people"))
    assert {seed.node for seed in result.seeds if seed.kept} == {6, 7, 8}
    assert "The keep list is the column 'member_id'." in repr(result)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (pd.DataFrame({"age": [5], "user_id": [999]}), "by accident"),
        (pd.DataFrame({"age": [5, 3], "who": [7, 2]}), "'age' and 'who'"),
        (pd.Series([True, False], [5, 6]), "mask"),
        ([[1, 2]], "one id for each"),
    ],
)
def test_a_list_without_one_plain_column_is_refused(given, cause):
    with pytest.raises(luem.InputError, match=cause):
        luem.load(NUMBERS, engine="local").select(1, 1, 1, exclude=given)


@pytest.mark.parametrize("content", ["", "row,member_id\n", "row,member_id\n1,\n2,\n"])
def test_a_list_that_a_failed_export_left_gets_a_note(content, tmp_path):
    network = luem.load(NUMBERS, engine="local")
    assert "exclude list is empty" in repr(network.select(1, 1, 1, exclude=save(tmp_path, "list.csv", content)))
    assert "is empty" not in repr(network.select(1, 1, 1, exclude=[]))


@pytest.mark.parametrize("content", ["Lee, Ann\nRay, Bo\nFox, Cy\n#tag\n", 'name\n"Lee, Ann"\n# a remark\n#tag\n'])
def test_a_line_that_names_a_node_is_neither_split_nor_a_remark(content, tmp_path):
    network = luem.load([("Lee, Ann", "#tag"), ("#tag", "Di")], engine="local")
    result = network.select(1, 1, 1, keep=save(tmp_path, "list.txt", content))
    assert [seed.node for seed in result.seeds if seed.kept] == ["Lee, Ann", "#tag"]


def test_a_lone_line_of_words_may_be_a_header(tmp_path):
    assert "--header yes" in luem.load(save(tmp_path, "g.csv", "who,whom\n"), engine="local").info()["notes"][0]


@pytest.mark.parametrize(("in_graph", "in_list"), [("Zo\xeb", "Zoe\u0308"), ("Zoe\u0308", "Zo\xeb")])
def test_a_list_matches_however_its_accents_are_composed(in_graph, in_list, tmp_path):
    network = luem.load([(in_graph, friend) for friend in ("ann", "bo", "cy")], engine="local")
    assert network.select(1, 1, 1).seeds[0].node == in_graph
    people = save(tmp_path, "list.csv", f"name,age\n{in_list},31\nann,44\n")
    assert network.select(1, 1, 1, exclude=people).seeds[0].node == "bo"


def test_a_list_tells_apart_two_forms_that_are_both_in_the_graph():
    network = luem.load([("Zo\xeb", "ann"), ("Zoe\u0308", "bo")], engine="local")
    for name in ("Zo\xeb", "Zoe\u0308"):
        assert network.select(1, 1, 1, eligible=[name]).seeds[0].node == name

"""Names, headcounts and reasons: in text, in the folder and in the report."""

import csv
import json
import shutil
import sys

import networkx as nx
import pyarrow as pa
import pytest

import luem_spark as luem
from luem_spark.pipeline import reasons
from luem_spark.report import people_lists
from luem_spark.report.roster_table import roster_section
from luem_spark.storage.spreadsheets import spreadsheet_cell, spreadsheet_column
from tests import oracle

GRAPH = nx.powerlaw_cluster_graph(120, 2, 0.6, 3)
GROUPS = oracle.all_groups(GRAPH, 2, 1)
PEOPLE = {"id": list(GRAPH), "name": [f"n{node}" for node in GRAPH], "team": [f"t{node % 5}" for node in GRAPH]}


def select(**options):
    return luem.load(GRAPH, engine="local").select(2, 1, 6, people=PEOPLE, label="name", segment="team", **options)


def test_each_seeds_reasons_and_the_list_of_most_friends(tmp_path):
    audience = set(range(0, 120, 2))
    result = select(audience=list(audience))
    result.save(tmp_path)
    stored = json.loads((tmp_path / "reasons.json").read_text())
    nodes = [seed.node for seed in result.seeds]
    for node, reason in zip(nodes, stored["seeds"], strict=True):
        own = audience & set(GROUPS[node])
        alone = own.difference(*(GROUPS[other] for other in nodes if other != node))
        assert (reason["friends"], reason["alone"], reason["segment"]) == (
            GRAPH.degree(node),
            len(alone),
            f"t{node % 5}",
        )
        counts = {f"t{team}": sum(person % 5 == team for person in own) for team in range(5)}
        assert dict(reason["reaches"]).items() <= counts.items()
        assert [count for _, count in reason["reaches"]] == sorted(filter(None, counts.values()), reverse=True)[:3]
    obvious = sorted(GRAPH, key=lambda node: (-GRAPH.degree(node), node))[:6]
    engaged = audience & set().union(*(GROUPS[node] for node in obvious))
    assert stored["most_friends"] == {"engaged": len(engaged), "on_the_list": len({*obvious} & {*nodes})}


def test_the_list_of_most_friends_is_left_out_if_it_takes_too_long_or_the_graph_is_gone(tmp_path, monkeypatch):
    network = luem.load(GRAPH, engine="local")
    early, late = network.score([100, 101], 2, 1), network.score([100, 101], 2, 1)
    with monkeypatch.context() as patch:
        patch.setattr(reasons, "MOST_FRIENDS_WORK", 0)
        early.save(tmp_path / "early")
    network.close()
    late.save(tmp_path / "late")
    for name in ("early", "late"):
        stored = json.loads((tmp_path / name / "reasons.json").read_text())
        assert stored["most_friends"] is None and stored["seeds"][0]["friends"] == GRAPH.degree(100)


@pytest.mark.parametrize(
    ("options", "most", "extent", "is_complete"),
    [
        ({}, 1000, "group", True),
        ({}, 75, "first", True),
        ({}, 30, "first", False),
        ({"assign": True}, 30, "assigned", False),
    ],
)
def test_people_are_listed_up_to_the_limit(options, most, extent, is_complete, tmp_path, monkeypatch):
    monkeypatch.setattr(people_lists, "MOST_LISTED", most)
    result = select(**options)
    result.save(tmp_path)
    lists = people_lists.people_lists(result.to_dict(), luem.open(tmp_path)._origin.members)
    assert (lists.extent, lists.most_each is None) == (extent, is_complete)
    assert sum(map(len, lists.by_seed)) <= most
    members = result.members()
    rows = members if extent == "group" else members[members[extent]]
    for seed, people in zip(result.seeds, lists.by_seed, strict=True):
        nearest = rows[rows.seed == seed.node].node.tolist()[: lists.most_each]
        assert [(person.node, person.label) for person in people] == [(node, f"n{node}") for node in nearest]
    assert ("the search finds only those" in roster_section(result.to_dict(), None, lists)) != is_complete


@pytest.mark.slow
def test_a_folder_without_its_members_still_gives_a_report(tmp_path):
    result = select()
    result.save(tmp_path)
    shutil.rmtree(tmp_path / "members")
    luem.run("report", folder=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "could not be read" in page and all(f"<bdi>{seed.label}</bdi>" in page for seed in result.seeds)


@pytest.mark.slow
def test_the_report_gives_the_quotas_and_says_why_a_seed_who_adds_nobody_is_there(tmp_path):
    people = {"id": range(5), "team": ["a", "<b>", "a", "a", None]}
    quotas = {"min_per_segment": {"<b>": 1}, "max_per_segment": 1}
    result = luem.load(nx.complete_graph(5), engine="local").select(
        3, 1, 3, people=people, segment="team", fill=True, **quotas
    )
    result.save(tmp_path)
    luem.run("report", folder=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "at least 1 from &lt;b&gt;; at most 1 from each segment." in page
    assert page.index("meets a minimum") < page.index("fills a seat") < page.index("under no quota: 1 of the seeds")


def test_a_stored_roster_is_saved_again_whole(tmp_path):
    result = select(assign=True, backups=True, max_per_segment=2)
    result.save(tmp_path / "first")
    stored = luem.open(tmp_path / "first")
    stored.save(tmp_path / "second")
    assert stored.seeds == result.seeds and stored.members().equals(result.members())
    for name in ("seeds.csv", "assignment.csv", "reasons.json", "labels/part-00000.parquet"):
        assert (tmp_path / "first" / name).read_bytes() == (tmp_path / "second" / name).read_bytes()


def test_names_stay_text_on_the_terminal_in_a_notebook_and_in_csv(tmp_path):
    names = ["=1+1", '@a,"b";\nc', "<i>Zoë</i>\x1b[2J", None]
    people = {"id": ["a", "b", "-c", "d"], "name": names, "team": ["+t"] * 4}
    network = luem.load(nx.complete_graph(people["id"]), engine="local")
    options = {"people": people, "label": "name", "segment": "team", "min_per_segment": 3}
    result = network.select(3, 1, 3, assign=True, backups=True, **options)
    assert "\x1b" not in repr(result) and "<i>" not in result._repr_html_() and "Zoë" in result._repr_html_()
    result.save(tmp_path)

    def rows(name):
        with open(tmp_path / name, encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    safe = {"a": "'=1+1", "b": '\'@a,"b";\nc', "'-c": names[2], "d": ""}
    assert {row["node"]: row["label"] for row in rows("assignment.csv")} == safe
    assert all(row["seed_label"] == safe[row["seed"]] for row in rows("assignment.csv"))
    assert [(row["label"], row["segment"]) for row in rows("seeds.csv")] == [
        (safe[node], "'+t") for node in ("'-c", "a", "b")
    ]
    assert (tmp_path / "assignment.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_segment_that_is_a_number_stays_one_in_csv(tmp_path):
    people = {"id": range(4), "team": ["12", "007", "12", "12"]}
    network = luem.load(nx.complete_graph(4), engine="local")
    network.select(3, 1, 2, people=people, segment="team", min_per_segment=1).save(tmp_path)
    assert [row[2] for row in csv.reader((tmp_path / "seeds.csv").read_text().splitlines())] == [
        "segment",
        "12",
        "'007",
    ]


def test_a_column_is_made_safe_just_as_a_cell_is():
    letters = [
        chr(code) for code in range(min(sys.maxunicode, 0x3100)) if chr(code).isprintable() or chr(code).isspace()
    ]
    texts = [*letters, "＝1", "True", "true\n", "truer", "Mar-1", "march", "Sept٣", ""]
    for cells in (texts, [0, -(10**15), 10**15 - 1, 10**15, -(2**63)]):
        assert list(map(str, spreadsheet_column(pa.array(cells)).to_pylist())) == [
            str(spreadsheet_cell(cell)) for cell in cells
        ]


def test_a_segment_is_measured_by_its_headcount():
    graph = nx.compose(nx.complete_graph(4), nx.Graph([(0, 4), (4, 5), (5, 6)]))
    # The people 7, 8 and 9 are not in the graph, 7 has two rows, and 6 has none.
    people = {"id": [0, 1, 2, 3, 4, 5, 7, 7, 8, 9], "team": [*"aaabbb", "b", "b", "c", None]}
    result = luem.load(graph, engine="local").select(3, 1, 1, people=people, segment="team")
    record = result.to_dict()
    assert record["segments"] == [
        {"segment": "a", "engaged": 3, "people": 3, "core": 3},
        {"segment": "b", "engaged": 1, "people": 4, "core": 1},
    ]
    assert [(row["segment"], row["people"]) for row in record["segments_outside_core"]] == [("c", 1), (None, 2)]
    assert "b 1 4 25.0% 1 100.0% a 3 3 100.0% 3 100.0% c 0 1 0.0% 0 -" in " ".join(repr(result).split())

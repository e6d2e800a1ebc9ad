"""A campaign from week to week: the scheduled job, `open` and `diff`."""

import shutil
import subprocess
import sys

import networkx as nx
import pandas as pd
import pytest

import luem_spark as luem
from tests import oracle
from tests.support import EXAMPLE, ROOT, load_in_parts

RELEASED = ROOT / "tests" / "released" / "stored" / "format-1"
GRAPH = nx.read_edgelist(EXAMPLE, nodetype=int)
PEOPLE = pd.DataFrame(
    [(node, node % 17 / 4, 5 + GRAPH.degree(node) / 2, f"area {node % 3}") for node in GRAPH],
    columns=["id", "worth", "fee", "area"],
)
PLAN = {"people": PEOPLE, "value": "worth", "cost": "fee", "segment": "area", "budget": 90, "backups": True}
ANSWER = ("seeds", "engaged", "value", "cost", "segments", "changes")


@pytest.fixture(scope="module")
def network():
    return luem.load(EXAMPLE, engine="local")


def nodes(result):
    return [seed.node for seed in result.seeds]


def engaged_by(seeds, k, r):
    core = nx.k_core(GRAPH, k)
    return set().union(*(oracle.group(core, seed, k, r) for seed in seeds))


@pytest.mark.parametrize("placement", ["replicated", "partitioned"])
def test_spark_plans_the_same_campaign(placement, network, spark, in_blocks):
    plan = PLAN | {"budget": 40, "previous": [3, 50, 70], "max_changes": 1}
    locally = network.select(3, 2, **plan).to_dict()
    on_spark = load_in_parts(EXAMPLE, 2, "spark", placement).select(3, 2, **plan).to_dict()
    assert len(locally["seeds"]) > 1
    assert [on_spark[key] for key in ANSWER] == [locally[key] for key in ANSWER]


def test_a_job_follows_its_own_output_from_its_first_run(luem_cli, tmp_path):
    edges = tmp_path / "edges.txt"
    out = tmp_path / "seeds"
    (tmp_path / "job.toml").write_text(f'k = 1\nr = 1\nb = 2\nmax-changes = 1\nprevious = "{out}/"\nout = "{out}"\n')

    def week(stars):
        """Run the job on stars, given as each hub's number of leaves."""
        edges.write_text("".join(f"{hub} {hub + leaf + 1}\n" for hub, size in stars.items() for leaf in range(size)))
        record = luem_cli.json("select", edges, "--config", tmp_path / "job.toml", "--overwrite")
        return [seed["node"] for seed in record["seeds"]], record

    seeds, record = week({100: 9, 200: 8, 300: 2, 400: 2})
    assert seeds == [100, 200] and "no previous list yet" in record["notes"][-1]
    seeds, record = week({100: 3, 300: 9, 400: 8})
    assert seeds == [300, 100] and record["changes"]["not_in_graph"] == [200]
    assert week({100: 3, 300: 9, 400: 8})[0] == [300, 400]
    assert "Check the path" in luem_cli.refusal("select", edges, "-k1", "-r1", "-b1", "--previous", tmp_path / "typo")


def test_a_budget_in_a_job_file_and_a_work_folder_that_serves_several(luem_cli, network, tmp_path):
    PEOPLE.to_csv(tmp_path / "people.csv", index=False)
    for budget, spelled in [(60.5, "60.50"), (60.5, '"60,50"'), (30, "30")]:
        (tmp_path / "job.toml").write_text(f'people = "{tmp_path}/people.csv"\ncost = "fee"\nbudget = {spelled}\n')
        flags = "--config", tmp_path / "job.toml", "--work-dir", tmp_path / "work"
        record = luem_cli.json("select", EXAMPLE, "-k3", "-r2", *flags)
        assert record["seeds"] == network.select(3, 2, people=PEOPLE, cost="fee", budget=budget).to_dict()["seeds"]
        assert record["parameters"]["budget"] == budget


def test_score_and_compare_take_the_same_values_and_costs(network, caplog):
    caplog.set_level("INFO", "luem_spark")
    result = network.select(3, 2, **PLAN)
    scored = network.score(result, 3, 2, people=PEOPLE, value="worth", cost="fee")
    assert (scored.value, scored.cost, scored.engaged) == (result.value, result.cost, result.engaged)
    assert result.value == PEOPLE[PEOPLE.id.isin(engaged_by(nodes(result), 3, 2))].worth.sum()
    asked = {"people": PEOPLE, "value": "worth", "cost": "fee", "budget": 90}
    rows = network.compare(3, 2, algorithms=["era", "fca", "degree"], **asked).to_pandas().set_index("algorithm")
    assert rows.value["era"] == result.value and (rows.cost <= 90).all() and (rows.value <= rows.value_bound).all()


@pytest.mark.slow
def test_an_opened_result_is_the_one_that_was_saved(network, tmp_path):
    result = network.select(3, 2, **PLAN, previous=[1, 2], max_changes=3)
    result.save(tmp_path / "one")
    luem.open(tmp_path / "one").save(tmp_path / "two")
    opened = luem.open(tmp_path / "two")
    assert (opened.to_dict(), opened.seeds, repr(opened)) == (result.to_dict(), result.seeds, repr(result))
    pd.testing.assert_frame_equal(opened.members(), result.members())
    table = pd.read_csv(tmp_path / "two" / "seeds.csv")
    assert table.cost.sum() == result.cost and table.backup.tolist() == [seed.backup["node"] for seed in result.seeds]
    page = luem.run("report", folder=tmp_path / "two").to_dict()["report"]
    for title in ("Value against money spent", "Coverage by segment", "If a seed declines", "Since the previous list"):
        assert title in (tmp_path / page).read_text("utf-8")


@pytest.mark.slow
def test_a_release_s_folders_open_without_spark():
    program = f"""
import sys, luem_spark as luem
result, comparison = (luem.open({str(RELEASED)!r} + name) for name in ("/result", "/comparison"))
assert result.members()["first"].sum() == result.engaged > 0 and len(comparison.to_pandas()) > 1
assert result.plot().axes and comparison.plot().axes and repr(result) and repr(comparison)
assert "pyspark" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True, env={"PATH": ""}, cwd=ROOT)


def test_what_cannot_be_opened_says_why(network, tmp_path, monkeypatch):
    monkeypatch.setattr("luem_spark.storage.stored.EAGER_BYTES", 0)
    network.select(3, 2, 2).save(tmp_path / "seeds")
    opened = luem.open(tmp_path / "seeds")
    network.select(3, 2, 3).save(tmp_path / "seeds", overwrite=True)
    with pytest.raises(luem.InputError, match="replaced since"):
        opened.members()
    with pytest.raises(luem.InputError, match="no edges"):
        opened.to_graphframe()
    shutil.rmtree(tmp_path / "seeds" / "members")
    with pytest.raises(luem.InputError, match="missing or damaged"):
        luem.open(tmp_path / "seeds").members()
    for path in (tmp_path / "nothing", RELEASED / "prepared", EXAMPLE, ""):
        with pytest.raises(luem.InputError, match="result"):
            luem.open(path)


@pytest.mark.parametrize("audience", [None, range(0, 2000, 2)])
def test_diff_counts_the_people_who_were_gained_and_lost(audience, luem_cli, network, tmp_path):
    old = network.select(3, 2, 3, audience=audience)
    new = network.select(3, 2, 3, audience=audience, exclude=nodes(old)[:1])
    for name, result in {"old": old, "new": new}.items():
        result.save(tmp_path / name)
    before, after = (engaged_by(nodes(result), 3, 2) & set(audience or GRAPH) for result in (old, new))
    record = luem_cli.json("diff", tmp_path / "old", tmp_path / "new", "--out", tmp_path / "diff", engine=None)
    assert record["people"] == {"kept": len(before & after), "gained": len(after - before), "lost": len(before - after)}
    assert {kind: set(seeds) for kind, seeds in record["seeds"].items()} == {
        "kept": set(nodes(old)) & set(nodes(new)),
        "added": set(nodes(new)) - set(nodes(old)),
        "dropped": set(nodes(old)) - set(nodes(new)),
    }
    moved = pd.read_parquet(tmp_path / "diff" / "people").groupby("change").node.agg(set)
    assert (moved["gained"], moved["lost"]) == (after - before, before - after)
    assert f"{len(after - before):,}" in luem_cli("diff", tmp_path / "old", tmp_path / "new", engine=None)[1]


def test_diff_across_kinds_of_ids_and_releases(luem_cli, tmp_path):
    luem.load([(1, 2), (1, 3)], engine="local").select(1, 1, 1).save(tmp_path / "old")
    luem.load([("1", "2"), ("1", "x")], engine="local").select(1, 2, 1).save(tmp_path / "new")
    record = luem_cli.json("diff", tmp_path / "old", tmp_path / "new", engine=None)
    assert record["people"] == {"kept": 2, "gained": 1, "lost": 1} and record["seeds"]["kept"] == ["1"]
    assert record["notes"] == ["The two results differ in r."]
    same = luem_cli.json("diff", RELEASED / "result", RELEASED / "result", engine=None)
    assert same["people"] == {"kept": same["new"]["engaged"], "gained": 0, "lost": 0}
    assert "comparison" in luem_cli.refusal("diff", RELEASED / "result", RELEASED / "comparison", engine=None)

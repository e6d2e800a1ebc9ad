"""What a release stored opens in this one. stored/format-1 is from 7e26915, and the others are named by release."""

import json
import shutil
from pathlib import Path

import pytest

import luem_spark as luem
from tests.support import picks

STORED = Path(__file__).parent / "stored"
GREEDY = [("c", 5), ("f", 3)]
EVERY_RELEASE = pytest.mark.parametrize("release", ["format-1", "76317bb"])


@pytest.fixture
def stored(release, tmp_path):
    return shutil.copytree(STORED / release, tmp_path / "stored")


@EVERY_RELEASE
def test_a_prepared_graph_and_a_work_folder_give_the_stored_result(stored, luem_cli):
    result = json.loads((stored / "result" / "result.json").read_text())
    question = ["-k2", "-r1", "-b2", "--work-dir", stored / "work", "--json"]
    code, out, err = luem_cli("select", stored / "prepared", *question)
    assert code == 0 and "core-k2 is already computed" in err
    fresh = json.loads(out)
    assert fresh["seeds"] == result["seeds"]
    for key, value in result.items():
        assert key in fresh and (not isinstance(value, dict) or set(value) <= set(fresh[key]))


@EVERY_RELEASE
def test_a_result_and_a_comparison_open(stored, luem_cli):
    result = luem.open(stored / "result")
    assert picks(result) == GREEDY and set(result.members().node) == set("abcdefgh")
    assert luem.open(stored / "comparison").to_pandas().engaged.max() == 8
    for folder in ("result", "comparison"):
        assert luem_cli("report", stored / folder)[0] == 0


@pytest.mark.parametrize("release", ["76317bb"])
class TestSince76317bb:
    def test_a_campaign_opens_and_can_be_followed(self, stored, luem_cli):
        folder = stored / "campaign"
        campaign = luem.open(folder)
        assert [(seed.node, seed.cost, seed.backup["node"]) for seed in campaign.seeds] == [
            ("f", 1.5, None),
            ("a", 2.5, "b"),
        ]
        assert campaign.members().alone.all() and "steadiness costs 15" in repr(campaign)
        assert luem_cli("report", folder)[0] == 0
        assert luem_cli.json("diff", stored / "result", folder)["people"] == {"kept": 5, "gained": 0, "lost": 3}
        following = ["--previous", folder, "--max-changes", 0, "--out", folder, "--overwrite"]
        followed = luem_cli.json("select", stored / "edges.csv", "-k2", "-r1", "-b2", *following)
        assert followed["changes"]["kept"] == ["a", "f"]

    def test_the_sketches_of_a_work_folder_are_used(self, stored, luem_cli):
        question = ["-k2", "-r1", "-b2", "--algorithm", "fca", "--audience", "a,b,d,f"]
        code, _, err = luem_cli("select", stored / "edges.csv", *question, "--work-dir", stored / "work")
        assert code == 0 and "Resuming: anv-k2-r1" in err

    def test_a_status_file_opens(self, stored, luem_cli):
        assert luem_cli.json("status", stored / "status.json")["message"] == "The run succeeded."

    def test_catalog_tables_can_be_followed_and_replaced(self, stored, spark, luem_cli):
        spark.sql("CREATE DATABASE released")
        try:
            for table, properties in json.loads((stored / "tables" / "properties.json").read_text()).items():
                writer = spark.read.parquet(f"file:{stored}/tables/{table}").writeTo(f"released.{table}")
                for key, value in properties.items():
                    writer = writer.tableProperty(key, value)
                writer.using("parquet").create()
            following = ["--previous", "table:released.june", "--out", "table:released.june", "--overwrite"]
            followed = luem_cli.json("select", stored / "edges.csv", "-k2", "-r1", "-b1", *following, engine="spark")
            assert (followed["changes"]["kept"], followed["changes"]["dropped"]) == (["c"], ["f"])
            assert spark.table("released.june_seeds").count() == 1
        finally:
            spark.sql("DROP DATABASE released CASCADE")

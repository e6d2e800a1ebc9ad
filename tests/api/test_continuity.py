"""A job that follows its own list, through a window with almost no records."""

import json

import networkx as nx
import pytest

import luem_spark as luem
from tests.support import snapshot


def triangles(count):
    """At k=2, r=1 each triangle is worth one seed, so the list is as long as b and `count` allow."""
    return nx.disjoint_union_all([nx.complete_graph(3)] * count)


@pytest.fixture
def job(tmp_path):
    """Gives the arguments of a run on so many triangles."""

    def arguments(count, *options, out=tmp_path / "list", previous=None):
        nx.write_edgelist(triangles(count), tmp_path / "week.txt", data=False)
        following = ["--out", out, "--previous", previous or out, "--overwrite"]
        return ["select", tmp_path / "week.txt", "-k2", "-r1", *following, *options]

    return arguments


@pytest.mark.parametrize("name", ["list", "list/", "list/seeds.csv", "list/result.json", "link"])
def test_a_thin_window_leaves_the_list_as_it_was(name, job, luem_cli, tmp_path):
    steady = ["-b30", "--max-changes", 3]
    luem_cli.json(*job(40, *steady))
    (tmp_path / "link").symlink_to(tmp_path / "list")
    before = snapshot(tmp_path / "list")
    said = luem_cli.refusal(*job(2, *steady, "--status", tmp_path / "status", previous=f"{tmp_path}/{name}"))
    assert "only 2 would replace the previous list of 30" in said and "2-core has 6 people" in said
    assert snapshot(tmp_path / "list") == before
    assert json.loads((tmp_path / "status").read_text())["exit_code"] == 2
    assert len(luem_cli.json(*job(40, *steady))["seeds"]) == 30


@pytest.mark.parametrize(
    ("count", "options", "written"),
    [
        (15, ["-b30"], 15),
        (14, ["-b30"], None),
        (15, ["-b100"], 15),
        (40, ["-b4"], 4),
        (2, ["-b4"], 2),
        (1, ["-b4"], None),
        (40, ["-b30", "-k3"], None),
        (2, ["--cover", 0.9], None),
        (2, ["--budget", 30], None),
        (40, ["--budget", 4], 4),
    ],
)
def test_only_a_list_under_half_of_both_b_and_the_last_is_refused(count, options, written, job, luem_cli, tmp_path):
    (tmp_path / "fees.csv").write_text("id,fee\n" + "".join(f"{node},1\n" for node in range(120)))
    luem_cli.json(*job(40, "-b30"))
    code, _, err = luem_cli(*job(count, *options, "--people", tmp_path / "fees.csv", "--id", "id", "--cost", "fee"))
    assert (code, "nothing was written" in err) == ((0, False) if written else (2, True))
    assert len(luem.open(tmp_path / "list").seeds) == (written or 30)


def test_signed_seeds_do_not_hide_that_the_chosen_ones_are_lost(job, luem_cli):
    options = ["-b10", "--keep", ",".join(str(3 * triangle) for triangle in range(10))]
    assert len(luem_cli.json(*job(40, *options))["seeds"]) == 20
    assert "only 14 (10 of them from --keep)" in luem_cli.refusal(*job(14, *options))
    assert len(luem_cli.json(*job(15, *options))["seeds"]) == 15


def test_a_short_list_may_go_elsewhere_and_says_how_many_seats_it_has_lost(job, luem_cli, tmp_path):
    luem_cli.json(*job(40, "-b30"))
    elsewhere = {"out": tmp_path / "other", "previous": tmp_path / "list"}
    for count, b, lost in [(26, 30, 4), (2, 30, 28), (2, 50, 28), (8, 10, 2), (40, 10, 0), (40, 50, 0)]:
        code, out, _ = luem_cli(*job(count, "-b", b, "--max-changes", 3, **elsewhere))
        assert code == 0 and (f"has lost {lost} of its seats" in out if lost else "has lost" not in out)
        assert not lost or "costs nothing" not in out


def test_save_guards_a_folder_and_tables_alike(spark, tmp_path):
    spark.sql("CREATE DATABASE weekly")
    try:
        for place in (str(tmp_path / "list"), "table:weekly.list"):
            with luem.load(triangles(8)) as healthy, luem.load(triangles(2)) as thin:
                healthy.select(2, 1, 8).save(place)
                with pytest.raises(luem.InputError, match="nothing was written"):
                    thin.select(2, 1, 8, previous=place).save(place, overwrite=True)
                assert len(healthy.score(place, 2, 1).seeds) == 8
    finally:
        spark.sql("DROP DATABASE weekly CASCADE")

"""Each command from its arguments to its output, and the mistakes that it explains."""

import csv
import json
import os
import re
import subprocess
import sys
from contextlib import nullcontext

import networkx as nx
import pandas as pd
import pytest

from luem_spark import InputError
from luem_spark.cli.arguments import parse
from luem_spark.engines.spark import session
from luem_spark.report.assets import SCRIPT
from tests import oracle
from tests.support import EXAMPLE, QUESTION, ROOT

GRAPH = nx.read_edgelist(EXAMPLE, nodetype=int)
CORE = nx.k_core(GRAPH, 3)


@pytest.mark.writes_to_the_route
def test_select_prints_what_it_writes(route, luem_cli, tmp_path):
    engine, locate = route
    printed = luem_cli.json(
        "select", locate(EXAMPLE), "-k3", "-r1", "-b4", "--out", locate(tmp_path / "o"), engine=engine
    )
    expected = oracle.greedy(oracle.all_groups(GRAPH, 3, 1), 4)
    assert [(seed["node"], seed["gain"]) for seed in printed["seeds"]] == expected
    assert printed == json.loads((tmp_path / "o" / "result.json").read_text())
    assert printed["core"] == {"nodes": len(CORE), "edges": CORE.size()}
    assert {"load", "core", "select", "total"} <= set(printed["seconds"])
    members = pd.read_parquet(tmp_path / "o" / "members")
    assert list(members[members["first"]].groupby("seed", sort=False).size().items()) == expected
    assert list(pd.read_csv(tmp_path / "o" / "seeds.csv").node) == [node for node, _ in expected]
    assert os.listdir(tmp_path) == ["o"] and (tmp_path / "o" / "_SUCCESS").exists()


def test_results_go_to_stdout_and_timestamped_progress_to_stderr(luem_cli):
    code, out, err = luem_cli("select", EXAMPLE, *QUESTION)
    assert code == 0 and "no 5 seeds can engage more than" in out and "Round" not in out
    assert "Round 5" in err and all(re.match(r"\d{4}-\d\d-\d\dT", line) for line in err.splitlines())
    assert luem_cli("select", EXAMPLE, *QUESTION, "--quiet")[2] == ""


def test_the_other_commands(luem_cli, tmp_path):
    group = oracle.group(CORE, 682, 3, 2)
    found = luem_cli.json("group", EXAMPLE, "-k3", "-r2", "--seed", 682, "--out", tmp_path / "group")
    assert {member["node"]: member["hops"] for member in found["members"]} == group
    union = group | oracle.group(CORE, 56, 3, 2)
    assert luem_cli.json("score", EXAMPLE, "-k3", "-r2", "--seeds", "682,56")["engaged"] == len(union)
    assert luem_cli.json("info", EXAMPLE)["cores"][2] == {"k": 3, "nodes": len(CORE), "edges": CORE.size()}
    luem_cli.json("anv", EXAMPLE, "-k3", "-r2", "--out", tmp_path / "anv")
    table = pd.read_parquet(tmp_path / "anv" / "anv").set_index("node")
    assert table.anv_2[682] == pytest.approx(len(nx.ego_graph(CORE, 682, 2)), rel=0.1)
    luem_cli.json("compare", EXAMPLE, "-k", 3, 4, "-r2", "-b3", "--algorithms", "era,degree", "--out", tmp_path / "c")
    assert list(pd.read_csv(tmp_path / "c" / "comparison.csv").algorithm) == ["era", "degree"] * 2
    for arguments, word in [
        (["info"], "separator '\\t'"),
        (["group", "-k3", "-r1", "--seed", 682], "hops"),
        (["group", "-k30", "-r1", "--seed", 682], "has no group"),
        (["anv", "-k3", "-r1"], "anv_1"),
        (["anv", "-k30", "-r1", "--out", tmp_path / "none"], "0 nodes"),
        (["compare", *QUESTION], "coreness"),
    ]:
        assert word in luem_cli(arguments[0], EXAMPLE, *arguments[1:])[1]


def test_generate_is_seeded_skewed_and_clustered(luem_cli, tmp_path):
    for name, seed in [("a", 1), ("b", 1), ("c", 2)]:
        counts = luem_cli.json("generate", "--nodes", 3000, "--community", 40, "--seed", seed, "--out", tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    first, graph = (nx.read_edgelist(tmp_path / name, nodetype=int) for name in "ac")
    assert counts["graph"] == {"nodes": len(graph), "edges": graph.size()} and set(first.edges) != set(graph.edges)
    assert max(dict(graph.degree).values()) > 10 * 2 * graph.size() / len(graph)
    assert nx.average_clustering(graph) > 10 * nx.density(graph)
    assert "exists" in luem_cli.refusal("generate", "--nodes", 10, "--out", tmp_path / "a")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["select", "no-such-file", *QUESTION], "no-such-file does not exist"),
        (["select", "no-such-*", *QUESTION], "does not exist"),
        (["select", EXAMPLE, "-k0", "-r2", "-b5"], "k must be a whole number, 1 or more"),
        (["select", EXAMPLE, "-k3", "-r", "-1", "-b5"], "r must be"),
        (["select", EXAMPLE, "-k3", "-r2", "-b0"], "b must be"),
        (["select", EXAMPLE, "-k3", "-r2", "-b", "x"], "invalid int"),
        (["select", EXAMPLE, "-k3", "-r2"], "either b"),
        (["select", EXAMPLE, "-k3", "-b2"], "-r is required"),
        (["select", EXAMPLE, *QUESTION, "--algorithm", "best"], "Choose from"),
        (["select", EXAMPLE, *QUESTION, "--strikt"], "Did you mean '--strict'"),
        (["select", EXAMPLE, *QUESTION, "--tolerance", "nan"], "tolerance must be"),
        (["select", EXAMPLE, *QUESTION, "--audience", "nobody"], "matches nobody"),
        (["select", EXAMPLE, *QUESTION, "--audience", "missing.csv"], "missing.csv does not exist"),
        (["select", EXAMPLE, *QUESTION, "--source", "who"], "no column 'who'"),
        (["select", EXAMPLE, *QUESTION, "--min-weight", "2"], "--weight"),
        (["select", EXAMPLE, *QUESTION, "--out", f"{EXAMPLE}/inside"], "Cannot write"),
        (["select", "hdfs://127.0.0.1/g", *QUESTION], "Use the Spark engine"),
        (["group", EXAMPLE, "-k3", "-r2", "--seed", "0682"], "'0682' is not in the graph"),
        (["score", EXAMPLE, "-k3", "-r2", "--seeds", "682", "x"], "'x' is not in the graph"),
        (["report", ROOT / "examples"], "is not a result"),
    ],
)
def test_mistakes_get_one_line_and_exit_2(arguments, cause, luem_cli):
    assert cause in luem_cli.refusal(*arguments)


def test_a_config_file_and_flags_that_override_it(luem_cli, tmp_path):
    config = tmp_path / "job.toml"
    config.write_text(f'graph = "{EXAMPLE}"\nk = 3\nr = 2\nb = 4\nstrict = true\ntime-limit = 99\nexclude = [682]\n')
    found = luem_cli.json("select", "--config", config, "-k", 4, "--no-strict")
    assert [found["parameters"][key] for key in ("k", "r", "strict", "time_limit")] == [4, 2, False, 99]
    assert found["lists"] == {"exclude": {"in_graph": 1, "not_in_graph": 0}}
    assert luem_cli.json("select", "--config", config, "--cover", 0.1)["parameters"]["b"] == 1
    for text, cause in [("algoritm = 'ba'", "Did you mean 'algorithm'"), ("k = 'x'", "whole number"), ("k =", "TOML")]:
        config.write_text(text)
        assert cause in luem_cli.refusal("select", "--config", config)


@pytest.mark.parametrize(
    ("line", "flags"),
    [
        ("header = false", ["--header", "no"]),
        ("since = 2024-03-01", ["--since", "2024-03-01"]),
        ("budget = 12.5", ["--budget", "12.5"]),
        ("source = 2", ["--source", "2"]),
        ("keep = 17", ["--keep", "17"]),
        ("skip_bad_lines = true", ["--skip-bad-lines"]),
    ],
)
def test_a_key_of_a_job_file_means_what_its_flag_does(line, flags, tmp_path):
    (tmp_path / "job.toml").write_text(line)
    question = ["select", EXAMPLE, *QUESTION]
    from_key = parse([*question, "--config", str(tmp_path / "job.toml")])
    from_key.config = None
    assert from_key == parse([*question, *flags])


@pytest.mark.parametrize("config", sorted((ROOT / "conf").glob("*.toml")), ids=lambda path: path.name)
def test_the_shipped_configs_run(config, luem_cli, tmp_path):
    places = ["--out", tmp_path / "out", "--work-dir", tmp_path / "work"]
    assert luem_cli.json("select", EXAMPLE, "--config", config, *places)["seeds"]


@pytest.mark.parametrize(
    "content",
    [
        "682\n56\n99999\n",
        "682, 56, 99999",
        "\ufeffUser ID\r\n682.0\r\n56\r\n\r\n99999",
        "# c\nscore;node\n1;682\n2;56\n3;99999\n4;56\n",
    ],
)
def test_lists_of_users_from_files(content, luem_cli, tmp_path):
    (tmp_path / "list").write_text(content, encoding="utf-8")
    (tmp_path / "none").touch()
    found = luem_cli.json("select", EXAMPLE, *QUESTION, "--eligible", tmp_path / "list", "--exclude", tmp_path / "none")
    assert [seed["node"] for seed in found["seeds"]] == [682, 56]
    assert found["lists"]["eligible"].pop("column", None) == ("node" if ";" in content else None)
    assert found["lists"]["eligible"] == {"in_graph": 2, "not_in_graph": 1} and "99999" in found["notes"][0]


AWKWARD_IDS = ["=1+1", "@SUM(A1)", "007", "\x1b[2Jgone", "<script>alert(1)</script>", "$x^{$", "a;=2", "MARCH1", "Zoë"]


def select_awkward_ids(luem_cli, tmp_path):
    """Write the graph g.csv, make each of the ids a seed in the folder o, and return what was printed."""
    with open(tmp_path / "g.csv", "w", newline="", encoding="utf-8") as file:
        edges = [(node, f"é{number}") for number, node in enumerate(AWKWARD_IDS)]
        csv.writer(file).writerows([("source", "target"), *edges])
    return luem_cli("select", tmp_path / "g.csv", "-k1", "-r1", "-b9", "--out", tmp_path / "o")[1]


def test_ids_stay_text_on_the_terminal_and_in_files(luem_cli, tmp_path):
    out = select_awkward_ids(luem_cli, tmp_path)
    assert "\x1b" not in out and r"\x1b[2Jgone" in out
    stored = json.loads((tmp_path / "o" / "result.json").read_text())
    assert [seed["node"] for seed in stored["seeds"]] == sorted(AWKWARD_IDS)
    assert set(pd.read_parquet(tmp_path / "o" / "members").seed) == set(AWKWARD_IDS)
    cells = set(pd.read_csv(tmp_path / "o" / "seeds.csv").node)
    assert {"'=1+1", "'@SUM(A1)", "'007", "'MARCH1", "Zoë"} <= cells
    again = luem_cli.json("score", tmp_path / "g.csv", "-k1", "-r1", "--seeds", tmp_path / "o" / "seeds.csv")
    assert again["seeds"] == stored["seeds"]


@pytest.mark.slow
def test_ids_stay_text_in_the_report(luem_cli, tmp_path):
    select_awkward_ids(luem_cli, tmp_path)
    assert luem_cli("report", tmp_path / "o")[0] == 0
    page = (tmp_path / "o" / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page.replace(f"<script>{SCRIPT}</script>", "", 1)
    assert "&lt;script&gt;alert(1)" in page and "$x^{$" in page


@pytest.mark.slow
def test_without_java_the_message_names_the_local_engine(tmp_path):
    command = [sys.executable, "-m", "luem_spark", "select", EXAMPLE, *QUESTION, "--quiet"]
    environment = os.environ | {"JAVA_HOME": str(tmp_path)}
    failed = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert failed.returncode == 2 and "--engine local" in failed.stderr and "Traceback" not in failed.stderr
    assert subprocess.run([*command, "--engine", "local"], env=environment, capture_output=True).returncode == 0


@pytest.mark.parametrize(
    ("spark_version", "java_version", "needed"),
    [("3.5.6", "11.0.24", None), ("3.5.6", "1.8.0_412", 11), ("4.0.0", "11.0.24", 17), ("4.0.0", "17.0.2", None)],
)
def test_the_oldest_java_goes_by_the_version_of_spark(spark_version, java_version, needed, tmp_path, monkeypatch):
    java = tmp_path / "bin" / "java"
    java.parent.mkdir()
    java.write_text(f"#!/bin/sh\necho 'openjdk version \"{java_version}\"' >&2\n")
    java.chmod(0o755)
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    monkeypatch.setattr("pyspark.__version__", spark_version)
    with pytest.raises(InputError, match=f"needs Java {needed} or newer") if needed else nullcontext():
        session._check_java()


def test_a_flag_of_another_command_is_named_as_such(luem_cli):
    message = luem_cli.refusal("compare", EXAMPLE, *QUESTION, "--assign")
    assert "It is only for these commands: select, score." in message


def test_a_repeated_list_of_users_adds_up(luem_cli):
    repeated = luem_cli.json("select", EXAMPLE, *QUESTION, "--exclude", 682, "--exclude", 460)
    assert repeated["lists"]["exclude"]["in_graph"] == 2
    assert not {682, 460} & {seed["node"] for seed in repeated["seeds"]}


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["select", *QUESTION, "--exclude", 682, EXAMPLE], "Put it before --exclude"),
        (["select", EXAMPLE, *QUESTION, "--refine", "true"], "No flag before it takes this value"),
        (["select", EXAMPLE, EXAMPLE, *QUESTION], "Put a pattern of files in quotes"),
        (["info", EXAMPLE, "--budget=4"], "only for these commands: select, compare"),
    ],
)
def test_a_word_in_the_wrong_place_gets_a_fitting_hint(arguments, hint, luem_cli):
    assert hint in luem_cli.refusal(*arguments)


@pytest.mark.parametrize("flag", ["--previous", "--audience", "--eligible"])
def test_a_later_list_overrides_an_earlier_one(flag, luem_cli, tmp_path):
    (tmp_path / "first.txt").write_text("682\n460\n")
    (tmp_path / "last.txt").write_text("620\n")
    result = luem_cli.json("select", EXAMPLE, *QUESTION, flag, tmp_path / "first.txt", flag, tmp_path / "last.txt")
    assert result["lists"][flag.removeprefix("--")] == {"in_graph": 1, "not_in_graph": 0}

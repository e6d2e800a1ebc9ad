"""Results as tables of Spark's catalog."""

import json
import subprocess
import sys
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pandas as pd
import pyspark
import pytest
from pyspark.errors import AnalysisException, IllegalArgumentException

import luem_spark as luem
from luem_spark.engines.spark.catalog import Catalog
from luem_spark.errors import Unavailable
from luem_spark.storage import table_lock, tables
from tests.support import EXAMPLE, QUESTION, ROOT, jobs_run

GRAPH = nx.powerlaw_cluster_graph(100, 3, 0.4, 7)
GLUE_REFUSES_TO_RENAME = "java.lang.UnsupportedOperationException: Table rename is not supported"


@pytest.fixture
def base(spark):
    """The name of a new, empty database."""
    name = f"base_{uuid.uuid4().hex}"
    spark.sql(f"CREATE DATABASE {name}")
    yield name
    spark.sql(f"DROP DATABASE {name} CASCADE")


@pytest.fixture(scope="module")
def results(spark):
    """Two results. They come from two networks, as those of one would take turns and never meet at the lock."""
    with luem.load(GRAPH) as first, luem.load(GRAPH) as second:
        yield [first.select(3, 1, 2), second.select(3, 1, 3)]


def listed(spark, base):
    return {row.tableName for row in spark.sql(f"SHOW TABLES IN {base}").collect() if not row.isTemporary}


def properties_of(spark, table):
    return dict(spark.sql(f"SHOW TBLPROPERTIES {table}").collect())


def holds(spark, name, result):
    """Whether the two tables of `name` hold the seeds and the members of `result`."""
    seeds = [row.node for row in spark.table(f"{name}_seeds").orderBy("rank").collect()]
    members = sorted(map(tuple, spark.table(f"{name}_members").collect()))
    expected = sorted(result.members().itertuples(index=False, name=None))
    return (seeds, members) == ([seed.node for seed in result.seeds], expected)


def test_tables_hold_what_a_folder_does_and_a_job_can_follow_them(spark, base, luem_cli, tmp_path):
    pd.DataFrame({"id": range(800), "spend": 1.5, "name": "Ann"}).to_csv(tmp_path / "people.csv", index=False)
    job = ["select", EXAMPLE, *QUESTION, "--people", tmp_path / "people.csv", "--value", "spend", "--backups"]
    job += ["--label", "name", "--assign"]
    luem_cli.json(*job, "--out", tmp_path / "o")
    job += ["--out", f"table:{base}.June", "--previous", f"table:{base}.June"]
    first = luem_cli.json(*job, engine="spark")
    assert "no previous list yet" in first["notes"][0] and listed(spark, base) == {"june_seeds", "june_members"}
    seeds = pd.DataFrame([row.asDict() for row in spark.table(f"{base}.june_seeds").collect()])
    pd.testing.assert_frame_equal(seeds, pd.read_csv(tmp_path / "o" / "seeds.csv"), check_dtype=False)
    assert holds(spark, f"{base}.june", luem.open(tmp_path / "o"))
    properties = properties_of(spark, f"{base}.june_seeds")
    assert (properties["luem.format"], properties["luem.upper_bound"]) == ("1", str(first["upper_bound"]))

    # The second run is refused before it reads the graph.
    refusals = []
    jobs = jobs_run(spark, lambda: refusals.append(luem_cli.refusal(*job, engine="spark")))
    assert not any("read edges" in description for description in jobs)
    assert "--overwrite" in refusals[0]

    again = luem_cli.json(*job, "--overwrite", "--max-changes", "0", "--audience", *range(400), engine="spark")
    assert {seed["node"] for seed in again["seeds"]} == set(seeds.node)
    runs = [properties_of(spark, f"{base}.june_{table}")["luem.run"] for table in ("seeds", "members")]
    assert runs[0] == runs[1] != properties["luem.run"]
    assert listed(spark, base) == {"june_seeds", "june_members"}


def test_a_table_of_somebody_elses_is_never_replaced(spark, base, results):
    spark.range(3).write.saveAsTable(f"{base}.x_members")
    spark.range(3).createOrReplaceTempView("viewed_seeds")
    for name in (f"{base}.x", "viewed"):
        with pytest.raises(luem.InputError, match="was not written by luem"):
            results[0].save(f"table:{name}", overwrite=True)
    assert listed(spark, base) == {"x_members"} and spark.table(f"{base}.x_members").count() == 3


def test_wrong_uses_are_refused(spark, luem_cli):
    for arguments, remedy in [
        (["--out", "table:a; DROP TABLE b"], "not a table's name"),
        (["--out", "table:nowhere.x"], "Choose a database"),
        (["--exclude", "table:nothing"], "no table"),
    ]:
        assert remedy in luem_cli.refusal("select", EXAMPLE, *QUESTION, *arguments, engine="spark")
    assert "only select and score" in luem_cli.refusal("info", EXAMPLE, "--out", "table:x", engine="spark")
    assert "Spark engine" in luem_cli.refusal("select", EXAMPLE, *QUESTION, "--out", "table:x")
    assert "result's folder" in luem_cli.refusal("report", "table:x")


@pytest.mark.parametrize("step", range(4))
def test_the_last_result_survives_a_run_that_is_killed_at_any_rename(spark, base, results, monkeypatch, step):
    name = f"{base}.x"
    old, new = results
    rename = Catalog.rename
    renamed = []
    old.save(f"table:{name}")

    def dying(catalog, source, target):
        renamed.append(target)
        if len(renamed) > 1 + step:  # The first rename takes the lock.
            patch.setattr(Catalog, "drop", lambda *_: None)
            raise Unavailable("killed")
        rename(catalog, source, target)

    with monkeypatch.context() as patch, pytest.raises(Unavailable):
        patch.setattr(Catalog, "rename", dying)
        new.save(f"table:{name}", overwrite=True)
    monkeypatch.setattr(table_lock, "LEASE_SECONDS", 0.5)
    monkeypatch.setattr(tables, "DRAFT_SECONDS", -1)
    with pytest.raises(luem.InputError, match="--overwrite"):
        new.save(f"table:{name}")
    assert holds(spark, name, old) and listed(spark, base) == {"x_seeds", "x_members"}


def test_two_runs_at_once_leave_one_whole_result(spark, base, results):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda result: result.save(f"table:{base}.x", overwrite=True), results))
    assert any(holds(spark, f"{base}.x", result) for result in results)
    assert listed(spark, base) == {"x_seeds", "x_members"}


def test_a_slow_run_keeps_its_lock(spark, base, results, monkeypatch):
    """It stays in one rename until the other has looked at the lock for three times as long as a lock lasts."""
    monkeypatch.setattr(table_lock, "LEASE_SECONDS", 2)
    name = f"{base}.x"
    slow, waiting = results
    rename = Catalog.rename
    other = threading.Thread(target=lambda: waiting.save(f"table:{name}", overwrite=True))
    attempts = []
    holders = []

    def slowed(catalog, source, target):
        if threading.current_thread() is other:
            attempts.append(time.monotonic())
        elif target == tables.SEEDS:
            holders.append(catalog.properties(table_lock.LOCK)["luem.holder"])
            other.start()
            while other.is_alive() and (not attempts or attempts[-1] - attempts[0] < 6):
                time.sleep(0.1)
            holders.append(catalog.properties(table_lock.LOCK)["luem.holder"])
        rename(catalog, source, target)

    monkeypatch.setattr(Catalog, "rename", slowed)
    slow.save(f"table:{name}")
    other.join()
    assert holders[0] == holders[1]
    assert holds(spark, name, waiting) and listed(spark, base) == {"x_seeds", "x_members"}


def test_a_run_that_has_lost_its_lock_stops_and_leaves_the_new_holders_alone(spark, base, results, monkeypatch):
    name = f"{base}.x"
    old, new = results
    rename = Catalog.rename
    old.save(f"table:{name}")

    def taken_over(catalog, source, target):
        rename(catalog, source, target)
        if target == tables.SEEDS + tables.BACKUP:
            catalog.drop(table_lock.LOCK)
            catalog.create(table_lock.LOCK, spark.range(0), {"luem.run": "another"})

    with monkeypatch.context() as patch, pytest.raises(Unavailable, match="held up"):
        patch.setattr(Catalog, "rename", taken_over)
        new.save(f"table:{name}", overwrite=True)
    assert listed(spark, base) == {"x_seeds__luem_old", "x_members", "x__luem_lock"}
    monkeypatch.setattr(table_lock, "LEASE_SECONDS", 0.5)
    with pytest.raises(luem.InputError, match="--overwrite"):
        new.save(f"table:{name}")
    assert holds(spark, name, old)


@pytest.mark.parametrize(
    ("expression", "source_type", "target_type"),
    [
        ("{}", "int", "int"),
        ("{}", "tinyint", "smallint"),
        ("{}", "string", "string"),
        ("concat('é', {})", "binary", "binary"),
        ("{} * 1e0 / 4", "float", "float"),
        ("{} + 12345678901234567890123", "decimal(30,2)", "decimal(30,2)"),
    ],
)
def test_ids_come_back_in_the_type_that_was_loaded(spark, base, tmp_path, expression, source_type, target_type):
    """Where the two columns differ, the ids get the wider type, which here is the target's."""
    source = f"CAST({expression.format('id')} AS {source_type}) AS src"
    target = f"CAST({expression.format('(id DIV 3)')} AS {target_type}) AS dst"
    frame = spark.range(1, 30).selectExpr(source, target)
    ends = frame.selectExpr("explode(array(src, dst)) AS node")
    result = luem.load(frame).select(1, 1, 2)
    frames = [result.to_spark()]
    if target_type == "int":  # One type is enough for the stored forms.
        result.save(f"table:{base}.x")
        result.save(tmp_path / "o")
        frames += [spark.table(f"{base}.x_members"), luem.open(tmp_path / "o", spark=spark).to_spark()]
        assert dict(spark.table(f"{base}.x_seeds").dtypes)["node"] == target_type
    for members in frames:
        assert members.dtypes[:2] == [("node", target_type), ("seed", target_type)]
        assert members.join(ends, "node", "semi").count() == len(result.members()) == 10


@pytest.mark.hadoop_servers
def test_the_command_needs_a_catalog_that_outlives_it(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "luem_spark", *arguments, "--json", "--quiet"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    job = ["select", EXAMPLE, *QUESTION, "--out", "table:june"]
    refused = run(*job)
    assert refused.returncode == 2 and "catalogImplementation to hive" in refused.stderr
    (tmp_path / "job.toml").write_text('[spark]\nsql.catalogImplementation = "hive"\n')
    written = json.loads(run(*job, "--config", "job.toml").stdout)
    scored = json.loads(run("score", EXAMPLE, "-k3", "-r2", "--seeds", "table:june", "--config", "job.toml").stdout)
    assert [seed["node"] for seed in scored["seeds"]] == [seed["node"] for seed in written["seeds"]]


@pytest.mark.parametrize(
    ("failure", "renaming", "cause"),
    [
        (AnalysisException(GLUE_REFUSES_TO_RENAME), True, "cannot rename tables.*Give --out a folder"),
        (IllegalArgumentException("Can not create a Path from an empty string"), False, "has no location"),
        (AnalysisException("java.lang.UnsupportedOperationException: no properties"), False, "Choose a database"),
    ],
    ids=["rename", "location", "neither"],
)
def test_the_refusals_of_aws_glue_are_explained(spark, failure, renaming, cause):
    """The first two texts are those that users of Glue have reported. Glue itself cannot be run here."""
    with pytest.raises(luem.InputError, match=cause), Catalog(spark, "base.x")._explained("", renaming):
        raise failure


@pytest.mark.hadoop_servers
@pytest.mark.skipif(not pyspark.__version__.startswith("3.5."), reason="Iceberg's jar is built for one Spark release")
def test_a_catalog_that_cannot_rename_is_refused_before_the_graph_is_read(tmp_path):
    """Iceberg's Hadoop catalog renames no tables. The graph does not exist, so reading it would be another error."""
    settings = {
        "spark.jars.packages": "org.apache.iceberg:iceberg-spark-runtime-3.5_2.12:1.10.0",
        "spark.sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
        "spark.sql.catalog.lake.type": "hadoop",
        "spark.sql.catalog.lake.warehouse": str(tmp_path / "lake"),
    }
    program = f"""
from pathlib import Path
import luem_spark as luem
from luem_spark.engines.spark.session import find_session
from tests.support import snapshot

spark = find_session(None, "local[1]", {settings})
spark.sql("CREATE TABLE lake.base.x_seeds TBLPROPERTIES ('luem.format' = '1') AS SELECT 7 AS node")
before = snapshot(Path({str(tmp_path)!r}))
try:
    luem.run("select", graph="missing.txt", k=3, r=2, b=5, out="table:lake.base.x", overwrite=True, spark=spark)
except luem.InputError as error:
    print(error)
assert before and snapshot(Path({str(tmp_path)!r})) == before
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "The catalog of lake.base.x cannot rename tables" in done.stdout

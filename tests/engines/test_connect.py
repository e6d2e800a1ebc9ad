"""What is peculiar to Spark Connect. With --connect, the tests that share a session run on the same server."""

import bz2
import gzip
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import networkx as nx
import numba
import numpy as np
import pandas as pd
import pytest

import luem_spark as luem
from luem_spark.engines.spark import local_inputs, store
from luem_spark.engines.spark.connect import artifacts, files, link, sessions
from luem_spark.engines.spark.connect.engine import ConnectEngine
from luem_spark.engines.spark.jobs import Jobs
from luem_spark.errors import Unavailable
from luem_spark.kernels import cache
from tests import oracle
from tests.engines.deployment import SPARK_SUBMIT, python_without_the_package, submit_environment
from tests.support import (
    EXAMPLE,
    QUESTION,
    ROOT,
    WITH_JAVA,
    as_edges,
    connect_server,
    edges_of,
    jobs_run,
    kernels_in,
    picks,
    scratch_files,
)
from tests.tuning import PYTHON_STARTUP, QUICK_JVM

connected = pytest.mark.connect
GRAPH = nx.powerlaw_cluster_graph(150, 3, 0.4, 7)
GREEDY = oracle.greedy(oracle.all_groups(GRAPH, 3, 2), 3)
ON_EXECUTORS = {"spark.luem.maxDriverCoreSize": "0"}
LUEM = [sys.executable, "-m", "luem_spark"]


def on_server(path):
    """A name for a local file that only the server can open."""
    return f"viewfs://test/disk{path}"


def printed_picks(output):
    return [(seed["node"], seed["gain"]) for seed in json.loads(output)["seeds"]]


@contextmanager
def strict(*forbidden, url=None):
    """A session of a service that forbids some things."""
    from tests.engines.service import service  # which needs gRPC, unlike the tests that run without --connect

    with service(url or os.environ["SPARK_REMOTE"], *forbidden) as (proxy_url, _):
        session = sessions.connect(proxy_url, ON_EXECUTORS)
        yield session
        session.stop()


@pytest.fixture
def edges(tmp_path):
    nx.write_edgelist(GRAPH, tmp_path / "edges.txt", data=False)
    return tmp_path / "edges.txt"


@connected
@pytest.mark.parametrize("by_flag", [True, False])
def test_the_command_needs_no_java_and_leaves_nothing_on_the_server(spark, edges, tmp_path, by_flag):
    before = scratch_files(spark)
    environment = dict(os.environ)
    del environment["SPARK_CONNECT_MODE_ENABLED"]
    flags = ["--master", environment.pop("SPARK_REMOTE")] if by_flag else []
    command = [*LUEM, "select", "edges.txt", "-k3", "-r2", "-b3", "--out", "o", "--status", "s", "--quiet", *flags]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert picks(luem.open(tmp_path / "o")) == GREEDY and json.loads((tmp_path / "s").read_text())["exit_code"] == 0
    assert scratch_files(spark) <= before


@connected
def test_a_job_follows_the_remote_of_spark_submit(spark, edges):
    command = [SPARK_SUBMIT, "--remote", os.environ["SPARK_REMOTE"], ROOT / "jobs" / "select_seeds.py"]
    arguments = [on_server(edges), "-k3", "-r2", "-b3", "--json"]
    printed = subprocess.check_output([*command, *arguments], env=WITH_JAVA | submit_environment())
    assert printed_picks(printed) == GREEDY


@connected
@pytest.mark.parametrize("ending", ["sigterm", "exit"])
def test_a_client_that_ends_early_clears_up(spark, edges, ending):
    before = scratch_files(spark)
    if ending == "exit":
        # As after a pause, clearing up must first ask the server for its cores, and so needs a whole answer.
        pause = f"import {link.__name__} as link; link.RECOUNT_SECONDS = 0"
        script = f"import luem_spark; kept = luem_spark.load('{edges}'); {pause}"
        subprocess.run([sys.executable, "-c", script], check=True)
    else:
        command = [*LUEM, "select", EXAMPLE, "-k3", "-r4", "-b200", "--placement", "partitioned"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            assert any("Round 1" in line for line in process.stderr)
            process.send_signal(signal.SIGTERM)
            assert "Traceback" not in process.stderr.read() and process.wait() == 1
    assert scratch_files(spark) <= before


def test_clearing_up_at_exit_has_thread_pools_and_is_left_to_the_parent():
    script = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from luem_spark.engines.spark.process import before_exit

before_exit(lambda: ThreadPoolExecutor().submit(print, "cleared", flush=True).result())
child = multiprocessing.get_context("fork").Process()
child.start()
child.join()
print("child ended", flush=True)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "child ended\ncleared\n"


@connected
def test_the_files_of_a_killed_client_go_a_day_later(spark, edges):
    before = scratch_files(spark)
    subprocess.run([sys.executable, "-c", f"import luem_spark, os; kept = luem_spark.load('{edges}'); os._exit(0)"])
    left = scratch_files(spark) - before
    network = luem.load(GRAPH)
    assert left and left <= scratch_files(spark)

    token = next(folder for folder in min(left).parents if folder.parent.name == "luem")
    long_ago = time.time() - store.ABANDONED_SECONDS - 1
    os.utime(token.with_name(token.name.partition("-")[0]), (long_ago, long_ago))
    assert picks(network.select(3, 2, 3)) == GREEDY and not left & scratch_files(spark)


@connected
def test_a_file_that_only_the_client_has_is_sent(spark, edges, monkeypatch, caplog):
    monkeypatch.chdir(edges.parent)
    luem.load(edges).prepare("prepared")
    assert not caplog.messages
    for name in ("edges.txt", "prepared"):  # each process has its own /proc/self
        assert picks(luem.load(f"/proc/self/cwd/{name}").select(3, 2, 3)) == GREEDY
        assert "this machine reads it" in caplog.messages[-1] and name in caplog.messages[-1]


@connected
def test_a_path_that_only_the_server_has_is_read_there(spark, edges, luem_cli):
    home = Path(files.ServerFiles(Jobs(spark), False).absolute("x").removeprefix("file:")).parent
    edges.rename(home / "theirs.txt")
    (home / "not.txt").write_text(f"{GREEDY[0][0]}\n")
    remote = luem_cli.json("select", "theirs.txt", "-k3", "-r2", "-b3", "--exclude", "not.txt", engine="spark")
    local = luem.load(GRAPH, engine="local").select(3, 2, 3, exclude=[GREEDY[0][0]])
    assert [seed["node"] for seed in remote["seeds"]] == [seed.node for seed in local.seeds]
    assert f"{Path.cwd()}/nobodys.txt does not exist" in luem_cli.refusal("info", "nobodys.txt", engine="spark")


@connected
@pytest.mark.parametrize("kind", ["csv", "csv.gz", "csv.bz2", "parquet", "orc"])
def test_large_files_on_the_server_are_not_fetched_to_be_looked_at(spark, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(files, "SMALL_FILE", 1000)
    monkeypatch.setattr("luem_spark.engines.spark.connect.engine.SMALL_FILE", 1000)
    pairs = np.random.default_rng(1).integers(0, 10**9, (300_000, 2)) * [2, 2] + [0, 1]
    table = pd.DataFrame({"note": "x", "src": pairs[:, 0], "dst": pairs[:, 1]})
    pack = {"csv": bytes, "csv.gz": gzip.compress, "csv.bz2": bz2.compress}.get(kind)
    path = tmp_path / f"g.{kind}"
    path.write_bytes(pack(table.to_csv(index=False).encode()) if pack else getattr(table, f"to_{kind}")())
    remote = luem.load(on_server(path)).info()
    local = luem.load(path, engine="local").info()
    assert remote["graph"] == local["graph"]
    assert remote["input"] | {"path": ""} == local["input"] | {"path": ""}


@connected
def test_a_large_list_on_the_server_is_read_to_the_byte(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "SMALL_FILE", files.HEAD_BYTES)
    (tmp_path / "list.txt").write_text("".join(f"{at}\n" for at in range(400_000)), "utf-8-sig")
    lists = luem.load(GRAPH).select(3, 1, 1, audience=on_server(tmp_path / "list.txt")).to_dict()["lists"]
    assert lists["audience"] == {"in_graph": 150, "not_in_graph": 400_000 - 150}


@connected
def test_many_parquet_parts_with_a_column_in_their_folders(spark, tmp_path):
    pairs = [(f"0{at % 40} +%/é", f"u{at}") for at in range(200)]
    pd.DataFrame(pairs, columns=["src", "dst"]).to_parquet(tmp_path, partition_cols=["src"])
    assert edges_of(luem.load(on_server(tmp_path))) == as_edges(pairs)


@connected
def test_what_cannot_work_is_refused_before_the_graph_is_read(spark, edges, tmp_path, luem_cli):
    luem.run("prepare", graph=edges, out=tmp_path / "prepared", engine="local")
    far = on_server(tmp_path / "far")
    for arguments, remedy in [
        *(([edges, flag, far], "--out table:NAME") for flag in ("--out", "--work-dir", "--status")),
        ([on_server(tmp_path / "prepared")], "a path on this machine"),
        ([edges, "--backend", "graphframes"], "leave out the backend"),
        ([edges, "--master", "local[1]"], "SPARK_REMOTE"),
    ]:
        said = []
        ran = jobs_run(spark, lambda: said.append(luem_cli.refusal("select", *arguments, *QUESTION, engine="spark")))  # noqa: B023
        assert remedy in said[0] and not any("read edges" in job for job in ran)
    assert not (tmp_path / "far").exists()


@connected
def test_values_too_large_for_a_plan_go_as_artifacts(spark, monkeypatch):
    monkeypatch.setattr(link, "PLAN_BYTES", 100)
    table = pd.DataFrame(list(GRAPH.edges) * 20_000)  # 140 MB, and a request may have 128
    result = luem.load(table).select(3, 2, 3)
    assert picks(result) == GREEDY and result.to_spark().count() == len(result.members())
    with strict("artifacts") as session, pytest.raises(luem.InputError, match=r"did not take .* as an artifact"):
        luem.load(GRAPH, spark=session)


@connected
@pytest.mark.parametrize("placement", ["replicated", "partitioned"])
def test_without_persist_blocks_stay_in_the_work_folder(spark, edges, tmp_path, monkeypatch, placement):
    monkeypatch.chdir(tmp_path)
    before = scratch_files(spark)
    with strict("persist", "settings") as session:
        for work, remedy in [(None, "Give --work-dir"), ("/proc/self/cwd/unseen", "volume that they mount")]:
            with pytest.raises(luem.InputError, match=f"forbids persist.*{remedy}"):
                luem.load(edges, spark=session, work_dir=work)
        with luem.load(GRAPH, spark=session, work_dir="work", placement=placement) as network:
            assert scratch_files(spark) <= before  # so a lost executor would take nothing with it
            assert picks(network.select(3, 2, 3)) == GREEDY
            assert any(path.is_file() for path in Path("work/.luem-blocks").rglob("*"))
    assert not any(path.is_file() for path in Path("work/.luem-blocks").rglob("*"))


@connected
def test_a_cluster_without_the_package_is_sent_it_with_its_kernels(spark, edges, tmp_path, monkeypatch):
    luem.load(edges, engine="local").select(3, 2, 3)
    on_the_client = cache.entries(cache.this_build())
    # Other processes may compile the same kernels to other bytes meanwhile, so the client gets a cache of its own.
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "client"))
    cache.write(cache.this_build(), on_the_client)
    environment = {
        "NUMBA_CACHE_DIR": str(tmp_path / "kernels"),
        "PYSPARK_PYTHON": str(python_without_the_package(tmp_path / "bare")),
        "PYTHONPATH": str(PYTHON_STARTUP),
        "JAVA_TOOL_OPTIONS": QUICK_JVM,  # which reaches the executors too
        "SPARK_SCALA_VERSION": "2.13",
        "SPARK_WORKER_DIR": str(tmp_path),
    }
    with connect_server(tmp_path / "server", "--master=local-cluster[2,1,1024]", **environment) as url:
        with strict("artifacts", url=url) as session, pytest.raises(luem.InputError, match="Install luem-spark 0"):
            luem.load(edges, spark=session)
        with strict(url=url) as session:
            with monkeypatch.context() as patch, pytest.raises(luem.InputError, match=r"pip install luem_spark==1$"):
                patch.setattr(artifacts, "NEEDED", ("numba", "luem_spark"))
                patch.setattr(artifacts, "version", lambda name: "1")
                luem.load(edges, spark=session)
            with luem.load(edges, spark=session) as network:
                assert picks(network.select(3, 2, 3)) == GREEDY
            assert on_the_client and kernels_in(tmp_path / "kernels").items() >= on_the_client.items()
            copies_on_the_server_are_compared(session, edges, monkeypatch)


def copies_on_the_server_are_compared(session, edges, monkeypatch):
    """The client cannot open such a file, so one executor's copy stands for it. Here it changes once it is sampled."""
    sample = local_inputs.signatures_on_an_executor

    def sample_and_edit(*arguments):
        signatures = sample(*arguments)
        Path(edges).write_bytes(Path(edges).read_bytes().replace(b"1", b"2"))
        os.utime(edges, (0, 0))
        return signatures

    monkeypatch.setattr(ConnectEngine, "files_of", lambda self, path, graph: files.ServerFiles(self.jobs, graph))
    with luem.load(edges, spark=session) as network:
        assert edges_of(network) == as_edges(GRAPH.edges)
    monkeypatch.setattr(local_inputs, "signatures_on_an_executor", sample_and_edit)
    with pytest.raises(luem.InputError, match="same size, but other content"):
        luem.load(edges, spark=session)


@connected
def test_a_server_that_goes_is_not_the_users_mistake(spark, monkeypatch):
    from tests.engines.service import service

    monkeypatch.setattr(sessions, "RETRIES", 1)
    with service(os.environ["SPARK_REMOTE"]) as (url, server):
        network = luem.load(GRAPH, master=url, spark=ON_EXECUTORS)
        server.stop(0).wait()
        with pytest.raises(Unavailable, match="has gone"):
            network.select(3, 2, 3)
        network.close()
        assert sessions.opened[url].is_stopped  # or the process would wait for it at exit


def test_a_server_that_is_not_there_is_named_at_once_without_its_token(luem_cli):
    pytest.importorskip("grpc")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"sc://127.0.0.1:{unused.getsockname()[1]}"
        code, _, message = luem_cli("info", EXAMPLE, "--master", f"{url}/;token=secret", engine="spark")
    assert code == 1 and f"No Spark Connect server answers at {url}." in message and "secret" not in message
    assert "sc://host:15002" in luem_cli.refusal("info", EXAMPLE, "--master", "sc://a:b:c", engine="spark")


def test_without_the_extra_its_name_is_given(luem_cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "grpc", None)
    assert "'.[connect]'" in luem_cli.refusal("info", EXAMPLE, "--master", "sc://127.0.0.1:1", engine="spark")


@connected
def test_a_job_file_may_ask_for_the_connect_api(edges, tmp_path):
    (tmp_path / "job.toml").write_text('[spark]\napi.mode = "connect"\n')
    command = [*LUEM, "select", edges, "-k3", "-r2", "-b3", "--config", "job.toml", "--json", "--quiet"]
    done = subprocess.run(command, cwd=tmp_path, env=WITH_JAVA, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    assert printed_picks(done.stdout) == GREEDY

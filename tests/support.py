import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pyarrow as pa
import pytest

from luem_spark import Network
from luem_spark.cli import main
from luem_spark.engines.spark.links import is_connect, link_to
from luem_spark.formats.dialect import ReadOptions
from luem_spark.pipeline.opening import RunOptions, open_graph, start_engine
from luem_spark.progress import Stopwatch
from tests.tuning import QUICK_JVM as QUICK_JVM
from tests.tuning import tune_child_processes

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = str(ROOT / "examples" / "friends.txt")
DATA = ROOT.parent / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public graphs are not beside this checkout")
CLUSTER_SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.cores.max": "2",
    "spark.scheduler.minRegisteredResourcesRatio": "1",
    "spark.shuffle.io.retryWait": "1s",
    "spark.shuffle.io.maxRetries": "1",
}
MOUNT = "spark.hadoop.fs.viewfs.mounttable.test.link./disk"
tune_child_processes()
WITH_JAVA = dict(os.environ)  # for servers, once a Connect client has had it taken away
QUESTION = ["-k", "3", "-r", "2", "-b", "5"]


def load_in_parts(graph, parts, engine="local", placement="auto"):
    running = RunOptions(engine, placement=placement)
    runner = start_engine(running, Stopwatch())
    runner.__class__ = type("InParts", (type(runner),), {"parallelism": parts})
    vars(runner).pop("parallelism", None)
    return Network(open_graph(runner, graph, ReadOptions(), running, Stopwatch()), Stopwatch())


def picks(result):
    return [(seed.node, seed.gain) for seed in result.seeds]


def edges_of(network):
    graph = network._stages.graph
    whole, name = graph.whole(), graph.ids.name
    return {frozenset((name(node), name(friend))) for node in range(graph.nodes) for friend in whole.row(node).tolist()}


def as_edges(pairs):
    return {frozenset(pair) for pair in pairs}


@contextmanager
def connect_server(folder, *options, **environment):
    """Its URL."""
    script = [sys.executable, ROOT / "scripts" / "connect.py"]
    try:
        yield subprocess.check_output(
            [*script, "start", folder, *options], env=WITH_JAVA | environment, text=True
        ).strip()
    finally:
        subprocess.run([*script, "stop", folder], check=True)


def _queries_run(spark, action):
    """A Connect client sees no jobs, but each of its queries has the tags of its moment."""
    found, client = [], spark.client
    hook = type("Hook", (spark.Hook,), {"on_execute_plan": lambda _, request: found.append(request) or request})()
    client._session_hooks.append(hook)
    try:
        action()
    finally:
        client._session_hooks.remove(hook)
    return [" ".join(request.tags) for request in found if request.tags]


def jobs_run(spark, action):
    """The descriptions of the Spark jobs that `action` runs."""
    if is_connect(spark):
        return _queries_run(spark, action)
    store = spark.sparkContext._jsc.sc().statusStore()

    def jobs():
        spark.sparkContext._jsc.sc().listenerBus().waitUntilEmpty()
        listed = store.jobsList(None)
        return [listed.apply(at) for at in range(listed.size())]

    last = max((job.jobId() for job in jobs()), default=-1)
    action()
    return [str(job.description()) for job in jobs() if job.jobId() > last]


@contextmanager
def setting(spark, name, value):
    spark.conf.set(name, value)
    try:
        yield
    finally:
        spark.conf.unset(name)


def scratch_files(spark):
    """What the package has in the local folders of all executors, which are on this machine."""

    def folder(batches):
        yield pa.record_batch([[os.environ["SPARK_LOCAL_DIRS"]]], ["folder"])

    with link_to(spark).handing_over():
        folders = spark.range(0, 4, 1, 4).mapInArrow(folder, "folder string").collect()
    return {path for row in folders for path in Path(row.folder, "luem").rglob("*") if path.is_file()}


class Command:
    """Runs the command line in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *arguments, engine="local"):
        self._capsys.readouterr()
        code = main([*map(str, arguments), *(["--engine", engine] if engine else [])])
        return code, *self._capsys.readouterr()

    def json(self, *arguments, **options):
        code, out, err = self(*arguments, "--json", **options)
        assert code == 0, err
        return json.loads(out)

    def refusal(self, *arguments, **options):
        code, out, err = self(*arguments, "--quiet", **options)
        assert (code, out, len(err.splitlines())) == (2, "", 1), err
        return err


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def executors_of(cluster):
    """Their processes, in the order of their workers."""
    records = sorted(cluster[1].glob("worker-*.pid"))
    workers = [psutil.Process(json.loads(record.read_text())[0]) for record in records]
    executors = [executor for worker in workers for executor in worker.children() if executor.name() == "java"]
    assert executors
    return executors


def kill_executors(cluster):
    for executor in executors_of(cluster):
        executor.kill()

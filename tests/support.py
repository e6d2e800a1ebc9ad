"""What many tests need: the example graph, ways to compare answers, and ways to watch what Spark does."""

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
from luem_spark.options.running import RunOptions
from luem_spark.pipeline.opening import open_graph, start_engine
from luem_spark.progress import Stopwatch
from tests.tuning import tune_child_processes

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = str(ROOT / "examples" / "friends.txt")
LOG = str(ROOT / "examples" / "messages.tsv")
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
QUESTION = ["-k", "3", "-r", "2", "-b", "5"]

tune_child_processes()
WITH_JAVA = dict(os.environ)  # for servers, once a Connect client has had it taken away


def needs_arrow(release, purpose):
    """A mark for a test whose own set-up takes a newer PyArrow than the package does."""
    is_older = int(pa.__version__.split(".")[0]) < release
    return pytest.mark.skipif(is_older, reason=f"it takes PyArrow {release} to {purpose}")


def load_in_parts(graph, parts, engine="local", placement="auto"):
    """Load a graph on an engine that claims to run `parts` tasks at once, and so cuts it into that many blocks."""
    running = RunOptions(engine, placement=placement)
    runner = start_engine(running, Stopwatch())
    runner.__class__ = type("InParts", (type(runner),), {"parallelism": parts})
    vars(runner).pop("parallelism", None)
    return Network(open_graph(runner, graph, ReadOptions(), running, Stopwatch()), Stopwatch())


def picks(result):
    return [(seed.node, seed.gain) for seed in result.seeds]


def edges_of(network):
    """The loaded graph's edges between the original ids, in the form of `as_edges`."""
    graph = network._stages.graph
    whole = graph.whole()
    name = graph.ids.name
    return {frozenset((name(node), name(friend))) for node in range(graph.nodes) for friend in whole.row(node).tolist()}


def as_edges(pairs):
    return {frozenset(pair) for pair in pairs}


@contextmanager
def connect_server(folder, *options, **environment):
    """Runs a Connect server with these options of spark-submit, and yields its URL."""
    script = [sys.executable, ROOT / "scripts" / "connect.py"]
    try:
        printed = subprocess.check_output([*script, "start", folder, *options], env=WITH_JAVA | environment, text=True)
        yield printed.strip()
    finally:
        subprocess.run([*script, "stop", folder], check=True)


def _queries_run(spark, action):
    """A Connect client sees no jobs, but each of its queries has the tags of its moment."""
    requests = []

    class Recorder(spark.Hook):
        def on_execute_plan(self, request):
            requests.append(request)
            return request

    hook = Recorder()
    client = spark.client
    client._session_hooks.append(hook)
    try:
        action()
    finally:
        client._session_hooks.remove(hook)
    return [" ".join(request.tags) for request in requests if request.tags]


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
    """Gives the shared session a setting for the length of a block."""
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
        """The exit code, stdout and stderr."""
        self._capsys.readouterr()
        code = main([*map(str, arguments), *(["--engine", engine] if engine else [])])
        return code, *self._capsys.readouterr()

    def json(self, *arguments, **options):
        """The answer of a command that must succeed."""
        code, out, err = self(*arguments, "--json", **options)
        assert code == 0, err
        return json.loads(out)

    def text(self, *arguments, **options):
        """What a command that must succeed prints."""
        code, out, err = self(*arguments, **options)
        assert code == 0, err
        return out

    def refusal(self, *arguments, **options):
        """The message of a command that must be refused as the user's mistake, in one line."""
        code, out, err = self(*arguments, "--quiet", **options)
        assert (code, out, len(err.splitlines())) == (2, "", 1), err
        return err


def snapshot(folder):
    """The content of every file below a folder, by its relative path."""
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def kernels_in(folder):
    """The compiled code below a NUMBA_CACHE_DIR, by the names of its entries."""
    return {path.name: path.read_bytes() for path in folder.rglob("*.kernel")}


def executors_of(cluster):
    """The processes of a standalone cluster's executors, in the order of their workers."""
    _, folder = cluster
    records = sorted(folder.glob("worker-*.pid"))
    workers = [psutil.Process(json.loads(record.read_text())[0]) for record in records]
    executors = [executor for worker in workers for executor in worker.children() if executor.name() == "java"]
    assert executors
    return executors


def kill_executors(cluster):
    for executor in executors_of(cluster):
        executor.kill()

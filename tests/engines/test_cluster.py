"""spark-submit against a standalone master and two workers, and real kills. Run with: scripts/test -m cluster"""

import json
import os
import signal
import subprocess
import sys
import sysconfig
import venv
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import psutil
import pyspark
import pytest

import luem_spark as luem
from luem_spark.api.generate import Recipe
from tests.support import ROOT

pytestmark = pytest.mark.cluster
SPARK_HOME = Path(pyspark.__file__).parent
QUESTION = ["-k", "3", "-r", "2", "-b", "4", "--json"]
SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.cores.max": "2",
    "spark.scheduler.minRegisteredResourcesRatio": "1",
    "spark.shuffle.io.retryWait": "1s",
    "spark.shuffle.io.maxRetries": "1",
}


def manage(action, folder):
    return subprocess.check_output([sys.executable, ROOT / "scripts" / "cluster.py", action, folder], text=True).strip()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    yield manage("start", folder), folder
    manage("stop", folder)


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    path = tmp_path_factory.mktemp("graph") / "edges.txt"
    Recipe(6000, 40_000).write(path, gzipped=False)
    return str(path)


def expected(graph, **asked):
    result = luem.load(graph, engine="local").select(3, 2, 4, **asked).to_dict()
    return {key: result[key] for key in ("seeds", "engaged", "graph", "core")}


def submit(master, folder, job, arguments, options=(), python=sys.executable, **environment):
    command = [SPARK_HOME / "bin" / "spark-submit", "--master", master, *options]
    command += [word for key, value in SETTINGS.items() for word in ("--conf", f"{key}={value}")]
    environment |= {"SPARK_HOME": str(SPARK_HOME), "PYSPARK_PYTHON": str(python), "SPARK_LOCAL_IP": "127.0.0.1"}
    return start([*command, ROOT / "jobs" / job, *arguments], folder, environment)


def start(command, folder, environment):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return psutil.Popen(list(map(str, command)), cwd=folder, env=os.environ | environment, **pipes)


def finish(process, wanted=None):
    out, err = process.communicate(timeout=400)
    assert process.returncode == 0, out + err
    result = json.loads(out)
    assert wanted is None or {key: result[key] for key in wanted} == wanted
    return result, err


def wait_for(process, words):
    assert any(words in line for line in process.stderr), f"the run ended before {words!r}"


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def executors_by_job(events):
    descriptions, executors = {}, defaultdict(set)
    for event in map(json.loads, next(events.iterdir()).read_text().splitlines()):
        if event["Event"] == "SparkListenerJobStart":
            descriptions |= dict.fromkeys(event["Stage IDs"], event["Properties"].get("spark.job.description"))
        elif event["Event"] == "SparkListenerTaskEnd" and event["Task End Reason"]["Reason"] == "Success":
            executors[descriptions[event["Stage ID"]]].add(event["Task Info"]["Executor ID"])
    return executors


def test_py_files_without_a_numba_cache_uses_both_executors(cluster, graph, tmp_path):
    subprocess.run([ROOT / "scripts" / "pack", tmp_path], check=True, env=os.environ | {"PYTHON": sys.executable})
    venv.create(tmp_path / "bare")  # has the dependencies, but not the package
    python = tmp_path / "bare" / "bin" / "python"
    packages = next((tmp_path / "bare").glob("lib/*/site-packages"))
    for installed in Path(sysconfig.get_path("purelib")).iterdir():
        if "luem" not in installed.name:
            (packages / installed.name).symlink_to(installed)
    assert subprocess.run([python, "-c", "import luem_spark"], cwd=tmp_path, capture_output=True).returncode
    (tmp_path / "events").mkdir()
    settings = {"eventLog.enabled": "true", "eventLog.dir": tmp_path / "events", "eventLog.compress": "false"}
    settings |= {"eventLog.rolling.enabled": "false", "hadoop.fs.viewfs.mounttable.t.link./disk": "file:///"}
    no_cache = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], "/dev/null/none")
    settings |= {f"executorEnv.{name}": value for name, value in no_cache.items()}
    options = ["--py-files", "luem_spark.zip", *(w for k, v in settings.items() for w in ("--conf", f"spark.{k}={v}"))]
    arguments = [f"viewfs://t/disk{graph}", *QUESTION, "--algorithm", "ba", "--out", f"viewfs://t/disk{tmp_path}/out"]
    process = submit(cluster[0], tmp_path, "select_seeds.py", arguments, options, python, **no_cache)
    result, _ = finish(process, expected(graph))
    assert result == json.loads((tmp_path / "out" / "result.json").read_text())
    assert result["parameters"]["placement"] == "replicated"
    assert executors_by_job(tmp_path / "events")["luem: list groups"] == {"0", "1"}


def test_the_anv_job(cluster, graph, tmp_path):
    import pandas

    finish(submit(cluster[0], tmp_path, "anv_table.py", [graph, "-k3", "-r2", "--out", "out", "--json"]))
    assert pandas.read_parquet(tmp_path / "out" / "anv").equals(luem.load(graph, engine="local").anv(3, 2))


def test_after_kill_9_of_the_driver_the_same_command_resumes(cluster, graph, tmp_path):
    arguments = [graph, *QUESTION, "--placement", "partitioned", "--work-dir", "work", "--out", "out"]
    process = submit(cluster[0], tmp_path, "select_seeds.py", arguments)
    wait_for(process, "Round 1")
    kill([process, *process.children(recursive=True)])
    process.wait()
    assert not (tmp_path / "out").exists()
    _, err = finish(submit(cluster[0], tmp_path, "select_seeds.py", arguments), expected(graph))
    assert "rounds are already done" in err and "already prepared" in err and "Round 1" not in err


def test_killing_a_worker_changes_nothing(cluster, graph, tmp_path):
    arguments = [graph, *QUESTION, "--placement", "partitioned", "--algorithm", "fca"]
    process = submit(cluster[0], tmp_path, "select_seeds.py", arguments)
    wait_for(process, "HyperANF: hop 1")
    worker = psutil.Process(json.loads((cluster[1] / "worker-2.pid").read_text())[0])
    executor = worker.children(recursive=True)
    kill([worker, *executor])
    _, err = finish(process, expected(graph, algorithm="fca"))
    assert executor and "Lost executor" in err


def test_sigterm_leaves_no_scratch_files_and_no_output(graph, tmp_path):
    (tmp_path / "scratch").mkdir()
    environment = dict.fromkeys(["SPARK_LOCAL_DIRS", "TMPDIR"], str(tmp_path / "scratch"))
    arguments = [graph, "-k3", "-r2", "-b99", "--placement", "partitioned", "--out", "out"]
    process = start([sys.executable, "-m", "luem_spark", "select", *arguments], tmp_path, environment)
    wait_for(process, "The 3-core has")
    assert list((tmp_path / "scratch").iterdir())
    process.send_signal(signal.SIGTERM)
    _, err = process.communicate(timeout=60)
    assert process.returncode == 1 and "stopped" in err and "Traceback" not in err
    assert [path.name for path in tmp_path.rglob("*")] == ["scratch"]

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
from tests.support import CLUSTER_SETTINGS, ROOT

pytestmark = pytest.mark.cluster
SPARK_HOME = Path(pyspark.__file__).parent
QUESTION = ["-k", "3", "-r", "2", "-b", "4", "--json"]


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    path = tmp_path_factory.mktemp("graph") / "edges.txt"
    Recipe(6000, 40_000).write(path, gzipped=False)
    return str(path)


def expected(graph, **asked):
    result = luem.load(graph, engine="local").select(3, 2, 4, **asked).to_dict()
    return {key: result[key] for key in ("seeds", "engaged", "graph", "core")}


def submit(master, folder, job, arguments, options=(), python=sys.executable, **environment):
    command = [SPARK_HOME / "bin" / "spark-submit", "--master", master]
    command += [word for key, value in CLUSTER_SETTINGS.items() for word in ("--conf", f"{key}={value}")]
    environment |= {"SPARK_HOME": str(SPARK_HOME), "PYSPARK_PYTHON": str(python), "SPARK_LOCAL_IP": "127.0.0.1"}
    return start([*command, *options, ROOT / "jobs" / job, *arguments], folder, environment)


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


def as_options(settings):
    return [f"--conf=spark.{key}={value}" for key, value in settings.items()]


def logging_events(folder):
    (folder / "events").mkdir()
    plain = {"eventLog.compress": "false", "eventLog.rolling.enabled": "false"}
    return {"eventLog.enabled": "true", "eventLog.dir": folder / "events", **plain}


def executors_by_job(events):
    descriptions, executors = {}, defaultdict(set)
    for event in map(json.loads, next(events.iterdir()).read_text().splitlines()):
        if event["Event"] == "SparkListenerJobStart":
            descriptions |= dict.fromkeys(event["Stage IDs"], event["Properties"].get("spark.job.description"))
        elif event["Event"] == "SparkListenerTaskEnd":
            assert event["Task End Reason"]["Reason"] == "Success"  # a retry would hide the fault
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
    settings = logging_events(tmp_path) | {"hadoop.fs.viewfs.mounttable.t.link./disk": "file:///"}
    no_cache = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], "/dev/null/none")
    settings |= {f"executorEnv.{name}": value for name, value in no_cache.items()}
    options = ["--py-files", "luem_spark.zip", *as_options(settings)]
    arguments = [f"viewfs://t/disk{graph}", *QUESTION, "--algorithm", "ba", "--out", f"viewfs://t/disk{tmp_path}/out"]
    process = submit(cluster[0], tmp_path, "select_seeds.py", arguments, options, python, **no_cache)
    result, _ = finish(process, expected(graph))
    assert result == json.loads((tmp_path / "out" / "result.json").read_text())
    assert result["parameters"]["placement"] == "replicated"
    assert executors_by_job(tmp_path / "events")["luem: list groups"] == {"0", "1"}


def test_default_era_computes_bounds_and_groups_on_both_executors(cluster, graph, tmp_path):
    """With the small-core shortcut off, and with Spark's files encrypted."""
    settings = logging_events(tmp_path) | {"luem.maxDriverCoreSize": "0", "io.encryption.enabled": "true"}
    process = submit(cluster[0], tmp_path, "select_seeds.py", [graph, *QUESTION], as_options(settings))
    wait_for(process, "Round 1")
    ours = [path for path in cluster[1].glob("**/luem/*/*") if not path.is_dir()]
    assert ours and all(path.is_symlink() for path in ours)  # no edge lies on a disk unencrypted
    finish(process, expected(graph))
    executors = executors_by_job(tmp_path / "events")
    assert executors["luem: compute candidate groups"] == executors["luem: bound gains by walks"] == {"0", "1"}


def test_the_anv_job_with_dynamic_allocation_from_no_executors(cluster, graph, tmp_path):
    import pandas

    settings = {f"dynamicAllocation.{name}": "true" for name in ("enabled", "shuffleTracking.enabled")}
    settings |= {"scheduler.minRegisteredResourcesRatio": "0", "executor.cores": "1", "luem.maxDriverCoreSize": "0"}
    arguments = [graph, "-k3", "-r2", "--out", "out", "--json"]
    finish(submit(cluster[0], tmp_path, "anv_table.py", arguments, as_options(settings)))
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

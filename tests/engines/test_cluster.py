"""spark-submit against a standalone master and two workers, and real kills. Run with: scripts/test -m cluster

Each run starts a JVM for the driver and one for each executor, so a test checks as much as one run can show.
"""

import json
import os
import signal
import subprocess
import sys
from collections import defaultdict
from contextlib import suppress

import pandas as pd
import psutil
import pytest

import luem_spark as luem
from luem_spark.api.generate import Recipe
from luem_spark.kernels import cache
from tests.engines.deployment import (
    SPARK_SUBMIT,
    as_options,
    pack,
    python_without_the_package,
    submit_environment,
)
from tests.support import CLUSTER_SETTINGS, ROOT, kernels_in

pytestmark = pytest.mark.cluster
QUESTION = ["-k", "3", "-r", "2", "-b", "4", "--json"]
BOTH_EXECUTORS = {"0", "1"}


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    path = tmp_path_factory.mktemp("graph") / "edges.txt"
    Recipe(6000, 40_000).write(path, gzipped=False)
    return str(path)


def local_answer(graph, **options):
    """The parts of the local engine's answer to QUESTION that every engine must repeat."""
    result = luem.load(graph, engine="local").select(3, 2, 4, **options).to_dict()
    return {key: result[key] for key in ("seeds", "engaged", "graph", "core")}


def submit(cluster, folder, job, arguments, options=(), python=sys.executable, **environment):
    """Start a job of jobs/ on the cluster, and return the running process."""
    master, _ = cluster
    settings = [f"--conf={name}={value}" for name, value in CLUSTER_SETTINGS.items()]
    command = [SPARK_SUBMIT, "--master", master, *settings, *options, ROOT / "jobs" / job, *arguments]
    return start(command, folder, environment | submit_environment(python))


def start(command, folder, environment):
    return psutil.Popen(
        list(map(str, command)),
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process, expected=None):
    """Wait for a run to succeed with the `expected` keys. Returns its JSON and the rest of its stderr."""
    out, err = process.communicate(timeout=400)
    assert process.returncode == 0, out + err
    result = json.loads(out)
    if expected is not None:
        assert {key: result[key] for key in expected} == expected
    return result, err


def wait_for(process, words):
    assert any(words in line for line in process.stderr), f"the run ended before {words!r}"


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def event_log_settings(folder):
    """Settings for an event log that is one plain file in `folder`."""
    folder.mkdir()
    return {
        "eventLog.enabled": "true",
        "eventLog.dir": folder,
        "eventLog.compress": "false",
        "eventLog.rolling.enabled": "false",
    }


def executors_by_job(folder):
    """For each job description in the event log, the ids of the executors that ran its tasks."""
    description_of_stage = {}
    executors = defaultdict(set)
    for event in map(json.loads, next(folder.iterdir()).read_text().splitlines()):
        if event["Event"] == "SparkListenerJobStart":
            description = event["Properties"].get("spark.job.description")
            description_of_stage |= dict.fromkeys(event["Stage IDs"], description)
        elif event["Event"] == "SparkListenerTaskEnd":
            assert event["Task End Reason"]["Reason"] == "Success"  # A retry would hide the fault.
            executors[description_of_stage[event["Stage ID"]]].add(event["Task Info"]["Executor ID"])
    return executors


def test_py_files_on_fresh_executors_uses_both_and_the_drivers_kernels(cluster, graph, tmp_path):
    """The empty PYTHONPATH also leaves out tests/tuning, so Python workers run just as Spark ships them."""
    pack(tmp_path)
    python = python_without_the_package(tmp_path / "bare")
    expected = local_answer(graph, algorithm="ba")
    build = cache.this_build()
    lacking = {name for name in cache.names(build) if name.startswith("assembly.deduplicate")}
    on_the_driver = cache.entries(build, but=lacking)
    (tmp_path / "driver" / "luem-spark" / build).mkdir(parents=True)
    for name, code in on_the_driver.items():
        (tmp_path / "driver" / "luem-spark" / build / name).write_bytes(code)
    environment = {"NUMBA_CACHE_DIR": str(tmp_path / "driver"), "PYTHONPATH": ""}
    settings = event_log_settings(tmp_path / "events") | {"hadoop.fs.viewfs.mounttable.t.link./disk": "file:///"}
    settings |= {"executorEnv.NUMBA_CACHE_DIR": tmp_path / "executors", "executorEnv.PYTHONPATH": ""}
    options = ["--py-files", "luem_spark.zip", *as_options(settings)]
    arguments = [f"viewfs://t/disk{graph}", *QUESTION, "--algorithm", "ba", "--out", f"viewfs://t/disk{tmp_path}/out"]

    process = submit(cluster, tmp_path, "select_seeds.py", arguments, options, python, **environment)
    result, _ = finish(process, expected)
    assert kernels_in(tmp_path / "executors").items() >= on_the_driver.items()
    assert lacking and lacking <= kernels_in(tmp_path / "driver").keys()  # The executors have compiled those.
    assert result == json.loads((tmp_path / "out" / "result.json").read_text())
    assert result["parameters"]["placement"] == "replicated"
    assert executors_by_job(tmp_path / "events")["luem: list groups"] == BOTH_EXECUTORS


def test_default_era_computes_bounds_and_groups_on_both_executors(cluster, graph, tmp_path):
    """With the small-core shortcut off, and with Spark's files encrypted."""
    _, cluster_folder = cluster
    settings = event_log_settings(tmp_path / "events")
    settings |= {"luem.maxDriverCoreSize": "0", "io.encryption.enabled": "true"}
    process = submit(cluster, tmp_path, "select_seeds.py", [graph, *QUESTION], as_options(settings))
    wait_for(process, "Round 1")
    scratch = [path for path in cluster_folder.glob("**/luem/*/*") if not path.is_dir()]
    assert scratch and all(path.is_symlink() for path in scratch)  # No edge lies on a disk unencrypted.

    finish(process, local_answer(graph))
    executors = executors_by_job(tmp_path / "events")
    assert executors["luem: compute candidate groups"] == BOTH_EXECUTORS
    assert executors["luem: bound gains by walks"] == BOTH_EXECUTORS


def test_the_anv_job_with_dynamic_allocation_from_no_executors(cluster, graph, tmp_path):
    settings = {
        "dynamicAllocation.enabled": "true",
        "dynamicAllocation.shuffleTracking.enabled": "true",
        "scheduler.minRegisteredResourcesRatio": "0",
        "executor.cores": "1",
        "luem.maxDriverCoreSize": "0",
    }
    arguments = [graph, "-k3", "-r2", "--out", "out", "--json"]
    finish(submit(cluster, tmp_path, "anv_table.py", arguments, as_options(settings)))
    assert pd.read_parquet(tmp_path / "out" / "anv").equals(luem.load(graph, engine="local").anv(3, 2))


def test_after_kill_9_of_the_driver_the_same_command_resumes(cluster, graph, tmp_path):
    arguments = [graph, *QUESTION, "--placement", "partitioned", "--work-dir", "work", "--out", "out"]
    process = submit(cluster, tmp_path, "select_seeds.py", arguments)
    wait_for(process, "Round 1")
    kill([process, *process.children(recursive=True)])
    process.wait()
    assert not (tmp_path / "out").exists()

    _, err = finish(submit(cluster, tmp_path, "select_seeds.py", arguments), local_answer(graph))
    assert "rounds are already done" in err and "already prepared" in err and "Round 1" not in err


def test_killing_a_worker_changes_nothing(cluster, graph, tmp_path):
    """The cluster is left with one worker, so this is the last test that uses it."""
    _, cluster_folder = cluster
    arguments = [graph, *QUESTION, "--placement", "partitioned", "--algorithm", "fca"]
    process = submit(cluster, tmp_path, "select_seeds.py", arguments)
    wait_for(process, "HyperANF: hop 1")
    worker_id, _ = json.loads((cluster_folder / "worker-2.pid").read_text())
    worker = psutil.Process(worker_id)
    executor_processes = worker.children(recursive=True)
    kill([worker, *executor_processes])

    _, err = finish(process, local_answer(graph, algorithm="fca"))
    assert executor_processes and "Lost executor" in err


def test_sigterm_leaves_no_scratch_files_and_no_output(graph, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    environment = dict.fromkeys(["SPARK_LOCAL_DIRS", "TMPDIR"], str(scratch))
    arguments = [graph, "-k3", "-r2", "-b99", "--placement", "partitioned", "--out", "out"]
    process = start([sys.executable, "-m", "luem_spark", "select", *arguments], tmp_path, environment)
    wait_for(process, "The 3-core has")
    assert list(scratch.iterdir())

    process.send_signal(signal.SIGTERM)
    _, err = process.communicate(timeout=60)
    assert process.returncode == 1 and "stopped" in err and "Traceback" not in err
    assert list(tmp_path.rglob("*")) == [scratch]

#!/usr/bin/env python3
"""A Spark standalone master and two workers on 127.0.0.1, as separate processes.

scripts/cluster.py start DIR    prints the master's URL; logs and process ids are kept in DIR
scripts/cluster.py stop DIR
"""

import argparse
import json
import os
import re
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pyspark

SPARK_HOME = Path(pyspark.__file__).parent
HOST = "127.0.0.1"


def launch(folder: Path, name: str, arguments: list[str], ready: str) -> str:
    """Start one daemon, record it, and return what its log says once it is ready."""
    environment = os.environ | {"SPARK_HOME": str(SPARK_HOME), "SPARK_LOCAL_IP": HOST, "SPARK_DAEMON_MEMORY": "512m"}
    environment |= {
        "SPARK_LOCAL_DIRS": str(folder / name / "local"),
        "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false",
    }
    if name != "master":  # two names for 127.0.0.1, so that the workers count as two hosts and share no files
        environment["SPARK_LOCAL_HOSTNAME"] = HOST if name == "worker-1" else "localhost"
    command = [str(SPARK_HOME / "bin" / "spark-class"), *arguments, "--host", HOST, "--port", "0", "--webui-port", "0"]
    log = folder / f"{name}.log"
    with log.open("w") as output:
        process = psutil.Popen(
            command + ([] if name == "master" else [master_url(folder)]),
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    (folder / f"{name}.pid").write_text(json.dumps([process.pid, process.create_time()]))
    deadline = time.monotonic() + 120
    while time.monotonic() < deadline and process.poll() is None:
        if found := re.search(ready, log.read_text()):
            return found[0]
        time.sleep(0.2)
    stop(folder)
    raise SystemExit(f"The {name} did not start. See {log}")


def master_url(folder: Path) -> str:
    return (folder / "url").read_text()


def start(folder: Path) -> None:
    if list(folder.glob("*.pid")):
        raise SystemExit(f"A cluster was started in {folder}. Stop it first.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "url").write_text(
        launch(folder, "master", ["org.apache.spark.deploy.master.Master"], rf"spark://{HOST}:\d+")
    )
    for name in ("worker-1", "worker-2"):
        arguments = [
            "org.apache.spark.deploy.worker.Worker",
            "--cores",
            "1",
            "--memory",
            "4g",
            "--work-dir",
            str(folder / name),
        ]
        launch(folder, name, arguments, "Successfully registered with master")
    print(master_url(folder))


def stop(folder: Path) -> None:
    for record in sorted(folder.glob("*.pid"), reverse=True):
        pid, created = json.loads(record.read_text())
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            if abs(process.create_time() - created) < 2:  # or the id now belongs to another process
                family = [process, *process.children(recursive=True)]
                process.terminate()
                for survivor in psutil.wait_procs(family, timeout=5)[1]:
                    with suppress(psutil.NoSuchProcess):
                        survivor.kill()
        record.unlink()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=("start", "stop"))
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    {"start": start, "stop": stop}[options.action](options.folder.resolve())

#!/usr/bin/env python3
"""A Spark standalone master and two workers on 127.0.0.1, as separate processes.

scripts/cluster.py start DIR    prints the master's URL; logs and process ids are kept in DIR
scripts/cluster.py stop DIR
"""

from pathlib import Path

from daemons import HOST, SPARK_HOME, Daemon, main

# Two names for 127.0.0.1, so that the workers count as two hosts and share no files.
WORKER_HOSTS = {"worker-1": HOST, "worker-2": "localhost"}


def spark_daemon(folder: Path, name: str, kind: str, *arguments: str, **environment: str) -> Daemon:
    """Start a Master or a Worker on free ports."""
    environment |= {
        "SPARK_HOME": str(SPARK_HOME),
        "SPARK_LOCAL_IP": HOST,
        "SPARK_DAEMON_MEMORY": "512m",
        "SPARK_LOCAL_DIRS": str(folder / name / "local"),
    }
    command = [str(SPARK_HOME / "bin" / "spark-class"), f"org.apache.spark.deploy.{kind.lower()}.{kind}"]
    return Daemon(folder, name, [*command, "--host", HOST, "--port", "0", "--webui-port", "0", *arguments], environment)


def start(folder: Path) -> None:
    master = spark_daemon(folder, "master", "Master", SPARK_MASTER_OPTS="-Dspark.master.rest.enabled=false")
    url = master.wait_for(rf"spark://{HOST}:\d+")
    workers = []
    for name, host in WORKER_HOSTS.items():
        arguments = ["--cores", "1", "--memory", "4g", "--work-dir", str(folder / name), url]
        workers.append(spark_daemon(folder, name, "Worker", *arguments, SPARK_LOCAL_HOSTNAME=host))
    for worker in workers:
        worker.wait_for("Successfully registered")
    print(url)


if __name__ == "__main__":
    main(start, __doc__)

#!/usr/bin/env python3
"""A Spark Connect server on 127.0.0.1, as a separate process.

scripts/connect.py start DIR [OPTION...]    prints its URL; the options are spark-submit's, such as --master
scripts/connect.py stop DIR
"""

import os
import sys
from pathlib import Path

from daemons import HOST, SPARK_HOME, Daemon, free_ports, main

SERVER = "org.apache.spark.sql.connect.service.SparkConnectServer"


def start(folder: Path, *options: str) -> None:
    (port,) = free_ports(1)
    settings = {
        "connect.grpc.binding.address": HOST,
        "connect.grpc.binding.port": port,
        "ui.enabled": "false",
        "driver.host": HOST,
        "driver.bindAddress": HOST,
        "local.dir": folder / "local",
    }
    command = [str(SPARK_HOME / "bin" / "spark-submit"), "--class", SERVER]
    command += [*(f"--conf=spark.{key}={value}" for key, value in settings.items()), *options, "spark-internal"]
    python = os.environ.get("PYSPARK_PYTHON", sys.executable)
    environment = {"SPARK_HOME": str(SPARK_HOME), "SPARK_LOCAL_IP": HOST, "PYSPARK_PYTHON": python}
    Daemon(folder, "server", command, environment).wait_for("Spark Connect server started")
    print(f"sc://{HOST}:{port}")


if __name__ == "__main__":
    main(start, __doc__)

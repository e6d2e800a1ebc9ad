"""Cuts the fixed costs of the JVMs and Python processes that the tests start.

The tests start dozens of processes that live for seconds, and run thousands of tiny Spark tasks. So most of their time
would go to starting up and to housekeeping. These settings travel in the environment, and none of them changes a Spark
setting or what a process prints. `test_cluster.py` runs one job with Python untuned.
"""

import os
from pathlib import Path

import luem_spark

QUICK_JVM = " ".join(
    [
        # The optimising compiler and a parallel collector pay off only in a JVM that lives long.
        "-XX:TieredStopAtLevel=1",
        "-XX:+UseSerialGC",
        # Without the optimising compiler, the room for compiled code would shrink from 240 MB to 48.
        "-XX:ReservedCodeCacheSize=240m",
        # Each time that the loaded classes outgrow this size, the whole heap is collected.
        "-XX:MetaspaceSize=256m",
        # Spark's own classes need no verifying. The JVM would warn on stderr that this option is deprecated.
        "-XX:-PrintWarnings",
        "-XX:+UnlockDiagnosticVMOptions",
        "-XX:-BytecodeVerificationRemote",
    ]
)
KERNEL_CACHE = os.environ.get("NUMBA_CACHE_DIR") or str(Path(luem_spark.__file__).parent / "kernels" / "__pycache__")
PYTHON_STARTUP = Path(__file__).with_name("startup")
# For a Python process that must import an installed copy of the package, and never this checkout's.
# It still finds the kernels that the tests have compiled.
INSTALLED_COPY = {"PYTHONPATH": str(PYTHON_STARTUP), "NUMBA_CACHE_DIR": KERNEL_CACHE}


def tune_child_processes() -> None:
    """Set the variables that every later Spark driver and Python process inherits."""
    os.environ.setdefault("SPARK_SUBMIT_OPTS", QUICK_JVM)
    python_path = [folder for folder in os.environ.get("PYTHONPATH", "").split(os.pathsep) if folder]
    if str(PYTHON_STARTUP) not in python_path:
        os.environ["PYTHONPATH"] = os.pathsep.join([*python_path, str(PYTHON_STARTUP)])

"""What an operator does to run the package on a cluster: pack it, choose a Python, and call spark-submit."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pyspark

from tests.support import ROOT

SPARK_HOME = Path(pyspark.__file__).parent
SPARK_SUBMIT = SPARK_HOME / "bin" / "spark-submit"
# For a host that must compile its kernels itself, as nobody else has this build. Unoptimised, they compile sooner.
QUICK_COMPILER = {"NUMBA_OPT": "0"}


def submit_environment(python=sys.executable):
    """The variables that point spark-submit at the installed PySpark and at a Python, and keep it on 127.0.0.1."""
    return {"SPARK_HOME": str(SPARK_HOME), "PYSPARK_PYTHON": str(python), "SPARK_LOCAL_IP": "127.0.0.1"}


def as_options(settings):
    """spark-submit's options for these settings, whose names lack the leading "spark."."""
    return [f"--conf=spark.{name}={value}" for name, value in settings.items()]


def pack(folder, *options):
    """Run scripts/pack. It skips byte-compiling, since a test imports few of the modules that are installed."""
    environment = os.environ | {"PYTHON": sys.executable, "PIP_COMPILE": "0"}
    subprocess.run([ROOT / "scripts" / "pack", folder, *options], check=True, env=environment)


def python_without_the_package(folder):
    """Make a virtual environment that has this one's libraries but not luem_spark, and return its interpreter."""
    venv.create(folder)
    libraries = next(folder.glob("lib/*/site-packages"))
    for installed in Path(sysconfig.get_path("purelib")).iterdir():
        if "luem" not in installed.name:
            (libraries / installed.name).symlink_to(installed)
    python = folder / "bin" / "python"
    attempt = subprocess.run([python, "-I", "-c", "import luem_spark"], capture_output=True)
    assert attempt.returncode != 0
    return python

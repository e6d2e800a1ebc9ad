"""Every use of PySpark's private parts. Each concerns this process's JVM, so a Connect session needs none of them."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import pyspark

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

_python_lock = threading.RLock()


def active_context() -> "SparkContext | None":
    """Every public way to it starts one, or sees only this thread's. A client-only PySpark has no such class."""
    return pyspark.SparkContext._active_spark_context if hasattr(pyspark, "SparkContext") else None


def has_stopped(context: "SparkContext") -> bool:
    return context._jsc is None


def jvm_of(session: "SparkSession") -> Any:
    return session.sparkContext._jvm


def hadoop_settings(session: "SparkSession") -> Any:
    return session._jsparkSession.sessionState().newHadoopConf()


def persisted_rdds(session: "SparkSession") -> Any:
    """By their ids."""
    context: Any = session.sparkContext._jsc
    return context.getPersistentRDDs()


def jvm_stderr() -> Any:
    """Without starting a session."""
    pyspark.SparkContext._ensure_initialized()
    jvm: Any = pyspark.SparkContext._jvm
    return jvm.System.err


def submitted_remote() -> str | None:
    """What spark-submit was given as --remote. Not every release passes it on as SPARK_REMOTE."""
    parts = range(int(os.environ.get("PYSPARK_REMOTE_INIT_CONF_LEN", "0")))
    found = (json.loads(os.environ[f"PYSPARK_REMOTE_INIT_CONF_{part}"]).get("spark.remote") for part in parts)
    return next(filter(None, found), None)


def launched_jvm() -> "subprocess.Popen[bytes] | None":
    return getattr(pyspark.SparkContext._gateway, "proc", None) if hasattr(pyspark, "SparkContext") else None


@contextmanager
def our_python(context: "SparkContext") -> Iterator[None]:
    """While functions are handed to Spark, have local workers run this interpreter, unless the user chose one."""
    with _python_lock:
        original = context.pythonExec
        if str(context.master).startswith("local") and original in ("python", "python3"):
            context.pythonExec = sys.executable
        try:
            yield
        finally:
            context.pythonExec = original

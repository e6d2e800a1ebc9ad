"""Every use of PySpark's private parts, in one place, since any release of Spark may change them.

Each concerns this process's JVM, so a Connect session needs none of them. A client-only PySpark has no SparkContext.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import pyspark

if TYPE_CHECKING:
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

_python_lock = threading.RLock()  # All threads share the context that `our_python` changes.


def active_context() -> "SparkContext | None":
    """Return the running context, if any. Every public way to it starts one, or sees only this thread's."""
    if not hasattr(pyspark, "SparkContext"):
        return None
    return pyspark.SparkContext._active_spark_context


def has_stopped(context: "SparkContext") -> bool:
    return context._jsc is None


def jvm_of(session: "SparkSession") -> Any:
    """Return Py4J's view of the JVM, whose attributes are Java packages."""
    return session.sparkContext._jvm


def hadoop_settings(session: "SparkSession") -> Any:
    """Return the Hadoop configuration that the session's own readers use."""
    return session._jsparkSession.sessionState().newHadoopConf()


def persisted_rdds(session: "SparkSession") -> Any:
    """Return the JVM's map of all persisted RDDs, by their ids."""
    context: Any = session.sparkContext._jsc
    return context.getPersistentRDDs()


def jvm_stderr() -> Any:
    """Return Java's System.err, without starting a session."""
    pyspark.SparkContext._ensure_initialized()
    jvm: Any = pyspark.SparkContext._jvm
    return jvm.System.err


def start_jvm(settings: Mapping[str, str]) -> dict[str, str]:
    """Start the JVM for a session with these settings, unless it is running. Returns all that the session would get.

    Those include the options of spark-submit and the content of spark-defaults.conf.
    """
    pyspark.SparkContext._ensure_initialized(conf=pyspark.SparkConf().setAll(list(settings.items())))
    return dict(pyspark.SparkConf().getAll()) | dict(settings)


def run_diagnostic_command(name: str, *arguments: str) -> Any:
    """Have this process's JVM run one of `jcmd`'s commands, by its name in JMX, and return what that prints."""
    gateway: Any = pyspark.SparkContext._gateway
    java = gateway.jvm.java

    def array(kind: Any, *items: object) -> Any:
        filled = gateway.new_array(kind, len(items))
        for index, item in enumerate(items):
            filled[index] = item
        return filled

    commands = gateway.jvm.javax.management.ObjectName("com.sun.management:type=DiagnosticCommand")
    parameters = [array(java.lang.String, *arguments)] if arguments else []
    types = [parameter.getClass().getName() for parameter in parameters]
    call = commands, name, array(java.lang.Object, *parameters), array(java.lang.String, *types)
    # The server's own class is closed to Py4J, so the method is called through its interface.
    methods = java.lang.Class.forName("javax.management.MBeanServerConnection").getMethods()
    invoke = next(method for method in methods if method.getName() == "invoke")
    server = java.lang.management.ManagementFactory.getPlatformMBeanServer()
    return invoke.invoke(server, array(java.lang.Object, *call))


def submitted_remote() -> str | None:
    """Return what spark-submit was given as --remote. It passes its settings as JSON, in numbered variables."""
    for number in range(int(os.environ.get("PYSPARK_REMOTE_INIT_CONF_LEN", "0"))):
        settings = json.loads(os.environ[f"PYSPARK_REMOTE_INIT_CONF_{number}"])
        if settings.get("spark.remote"):
            return settings["spark.remote"]
    return None


def launched_jvm() -> "subprocess.Popen[bytes] | None":
    """Return the JVM's process if this process launched it, which under spark-submit it did not."""
    if not hasattr(pyspark, "SparkContext"):
        return None
    return getattr(pyspark.SparkContext._gateway, "proc", None)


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

"""What a whole program owes its JVM: where to write progress, and a clean end."""

import io
from contextlib import suppress
from typing import Any

from pyspark import SparkContext


def stop_session() -> None:
    """At the end of a program: stop Spark, and wait for a JVM of ours to remove its files."""
    with suppress(Exception):  # the JVM may have been stopped first
        if SparkContext._active_spark_context is not None:
            SparkContext._active_spark_context.stop()
        if jvm := getattr(SparkContext._gateway, "proc", None):
            jvm.stdin.close()
            jvm.wait(10)


class JvmStderr(io.TextIOBase):
    """spark-submit folds Python's stderr into stdout. The JVM's own stderr keeps progress out of the results."""

    def __init__(self) -> None:
        SparkContext._ensure_initialized()
        jvm: Any = SparkContext._jvm
        self._stream = jvm.System.err

    def write(self, text: str) -> int:
        getattr(self._stream, "print")(text)  # noqa: B009
        return len(text)

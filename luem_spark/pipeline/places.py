"""Where a path points. Without a scheme it is on Hadoop's default file system, as in spark.read, for every command.

Under Spark Connect, luem's own folders and files are on this machine, and an input may be on the server.
"""

import os
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..engines.protocol import Engine
from ..progress import Stopwatch
from .opening import RunOptions, start_engine

_SETS_DEFAULT = re.compile(r"fs\.default(FS|\.name)|^[^#\n]*(HADOOP|YARN)_CONF_DIR=", re.M)


def surely_local(path: str, running: RunOptions) -> bool:
    """Known without starting Spark."""
    if re.match(r"[\w+.-]+:/", path):
        return path.startswith("file:")
    return running.engine == "local" or may_connect(running) or not _default_may_be_set(running)


def may_connect(running: RunOptions) -> bool:
    """Whether the session will be one of Spark Connect, as far as is known without starting it."""
    settings = running.spark if isinstance(running.spark, Mapping) else {}
    if running.engine == "local" or (running.spark and not settings):
        return ".connect." in type(running.spark).__module__
    if "spark.remote" in settings or (running.master or settings.get("spark.master", "")).startswith("sc:"):
        return True
    if "SPARK_REMOTE" in os.environ or "SPARK_CONNECT_MODE_ENABLED" in os.environ:
        return True
    return "pyspark.sql.connect.session" in sys.modules and not running.master and _only_connected()


def _only_connected() -> bool:
    from ..engines.spark.connect.sessions import active_session

    return active_session() is not None and not _context_runs()


def _context_runs() -> bool:
    if "pyspark" not in sys.modules:
        return False
    from ..engines.spark.internals import active_context

    return active_context() is not None


def _default_may_be_set(running: RunOptions) -> bool:
    if "PYSPARK_GATEWAY_PORT" in os.environ or _context_runs():
        return True
    if running.spark and (not isinstance(running.spark, Mapping) or _SETS_DEFAULT.search(" ".join(running.spark))):
        return True
    folders = [os.environ.get(name) for name in ("HADOOP_CONF_DIR", "YARN_CONF_DIR", "SPARK_CONF_DIR")]
    folders.append(os.path.join(os.environ["SPARK_HOME"], "conf") if "SPARK_HOME" in os.environ else None)
    for folder in filter(None, folders):
        for name in ("core-site.xml", "spark-defaults.conf", "spark-env.sh"):
            with suppress(OSError):
                if _SETS_DEFAULT.search(Path(folder, name).read_text(errors="replace")):
                    return True
    return "SPARK_DIST_CLASSPATH" in os.environ


def file_engine(running: RunOptions, *paths: str) -> Engine:
    """For work on files alone. Spark is started only to reach another file system."""
    local = all(surely_local(path, running) for path in paths)
    return start_engine(RunOptions("local") if local else running, Stopwatch())

"""Finding the caller's session, or starting one that suits this machine."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any, cast

import pyspark
from pyspark.sql import SparkSession

from ...errors import InputError, Unavailable
from ...formats.parse.objects import comes_from
from ...progress import log
from .. import machine
from . import internals
from .connect import sessions
from .links import is_connect, link_to

NO_JAVA = (
    "Spark needs Java {oldest} or newer, and {found}. Install it (Debian or Ubuntu: sudo apt-get install "
    "openjdk-17-jre-headless; macOS: brew install openjdk@17) or set JAVA_HOME. Or run without Java: --engine local."
)
started: weakref.WeakSet[SparkSession] = weakref.WeakSet()  # by this package, in this process
started_plainly: weakref.WeakSet[SparkSession] = weakref.WeakSet()  # and with nothing asked of them


def submitted() -> bool:
    """Under spark-submit the JVM is running already, with the user's settings."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def size_setting(text: str, unit: str = "b") -> int:
    """Bytes, from a size as Spark's settings spell it. `unit` is that of a bare number."""
    found = re.fullmatch(r"\s*(\d+)\s*(?:([bkmgtp])b?)?\s*", text.lower())
    if not found:
        raise InputError(f"{text!r} in Spark's settings is not a size. Write it like 100m or 2g.")
    return int(found[1]) << 10 * "bkmgtp".index(found[2] or unit)


def session_of(graph: Any) -> SparkSession | None:
    """The session that a DataFrame or a GraphFrame lives in."""
    frame = graph.edges if comes_from(graph, "graphframes") else graph
    return getattr(frame, "sparkSession", None) if comes_from(frame, "pyspark") else None


def find_session(given: Any, master: str | None, settings: Mapping[str, str], verbose: bool = False) -> SparkSession:
    if given is not None and not (isinstance(given, SparkSession) or (is_connect(given) and hasattr(given, "range"))):
        raise InputError(f"spark must be a SparkSession, not a {type(given).__name__}.")
    if given is not None and not link_to(given).running:
        raise InputError("This Spark session has stopped. Start a new one, and make any DataFrame again in that.")
    named = master or settings.get("spark.remote") or settings.get("spark.master") or ""
    server = os.environ.get("SPARK_REMOTE", "")
    if given is None and named.startswith("sc:"):
        return sessions.connect(named, settings)
    if given is None and named and server.startswith("sc:"):
        raise InputError(f"SPARK_REMOTE is {sessions.without_secrets(server)}. Unset it, or leave the master out.")
    session = given or _running_session(named)
    if session is None:
        return sessions.connect(server, settings) if server.startswith("sc:") else _start(master, settings, verbose)
    if settings:
        log.warning("A Spark session is running already, so the settings given for a new one are not used.")
    own = link_to(session).setting("spark.master")
    if master and master != own and not (is_connect(session) and master.startswith("sc:")):
        raise InputError(f"A session on {own or 'a server'} is running. Stop it, or leave the master out.")
    return session


def _running_session(master: str) -> SparkSession | None:
    """With both kinds in one process, the kind that PySpark's own builder would give."""
    connected, classic = sessions.active_session(), internals.active_context() is not None
    preferred = "SPARK_CONNECT_MODE_ENABLED" in os.environ or "SPARK_REMOTE" in os.environ
    if connected is not None and link_to(connected).running and (preferred or not (classic or master)):
        return cast(SparkSession, connected)
    if classic and not preferred:
        return SparkSession.getActiveSession() or SparkSession.builder.getOrCreate()
    return None


def _start(master: str | None, settings: Mapping[str, str], verbose: bool) -> SparkSession:
    """In this process's JVM, which may hold a Connect server too."""
    served = settings.get("spark.remote") or os.environ.get("SPARK_REMOTE")
    where = master or served or settings.get("spark.master", "local[*]")
    chosen = {**({} if submitted() else _defaults(where)), **settings, **({"spark.master": master} if master else {})}
    if served or settings.get("spark.api.mode", os.environ.get("SPARK_API_MODE", "")).lower() == "connect":
        sessions.require_client()
        chosen.setdefault("spark.connect.grpc.binding.address", "127.0.0.1")
        if where.startswith("local"):
            os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        if served:  # PySpark refuses to have both
            chosen["spark.remote"] = chosen.pop("spark.master", served)
    builder = SparkSession.builder.appName(chosen.get("spark.app.name", "luem"))
    for key, value in chosen.items():
        builder = builder.config(key, value)
    log.info("Starting Spark")
    if not submitted():
        _check_java()
    with tempfile.TemporaryFile() as noise:
        try:
            with _stderr_to(None if verbose or submitted() else noise):
                session = builder.getOrCreate()
        except Exception as error:
            noise.seek(0)
            story = f"{noise.read().decode(errors='replace')}\n{error}"
            said = re.findall(r"(?:Exception|Error): (.+)", story)
            cause = (said or str(error).splitlines() or ["no reason given"])[0].rstrip(".")
            away = re.search("ConnectException|masters are unresponsive|SafeMode|stopped SparkContext|imed out", story)
            raise (Unavailable if away else InputError)(
                f"Spark did not start: {cause}. Check the master and settings; --verbose shows its log."
            ) from None
    started.add(session)
    if not (master or settings or submitted()):
        started_plainly.add(session)
    if not verbose and (context := internals.active_context()):
        context.setLogLevel("ERROR" if submitted() else "OFF")
    return session


def _defaults(master: str) -> dict[str, str]:
    settings = {"spark.master": master, "spark.ui.showConsoleProgress": "false", "spark.submit.deployMode": "client"}
    threads = machine.cores()
    if local := re.fullmatch(r"local(?:\[(\d+|\*)(?:,\s*\d+)?\])?", master):
        threads = threads if local[1] == "*" else int(local[1] or 1)
        settings |= {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
        }
    # Blocks are kept on disk, so the heap holds only what running tasks pass along, whatever the input's size.
    megabytes = max(1024, min(machine.memory_bytes() // 3 >> 20, 1024 + 768 * threads))
    return settings | {"spark.driver.memory": f"{megabytes}m"}


def _check_java() -> None:
    # Spark 3.5 also runs on Java 8, which lacks the readNBytes that `HadoopFiles` calls.
    oldest = 11 if pyspark.__version__.startswith("3.") else 17
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    if java is None:
        found = f"JAVA_HOME ({home}) has none" if home else "none was found"
    else:
        answer = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
        version = re.search(r'version "(?:1\.)?(\d+)', answer)
        if version and int(version[1]) >= oldest:
            return
        found = f"{java} is version {version[1]}" if version else f"{java} does not run"
    raise InputError(NO_JAVA.format(oldest=oldest, found=found))


@contextmanager
def _stderr_to(sink: IO[bytes] | None) -> Iterator[None]:
    """The JVM, and the workers that it starts, keep the stderr that it was born with."""
    if sink is None:
        yield
        return
    original = os.dup(2)
    os.dup2(sink.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(original, 2)
        os.close(original)

"""Finding the caller's session, or starting one that suits this machine."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import warnings
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

from pyspark import SparkContext
from pyspark.sql import SparkSession

from ...errors import InputError, Unavailable
from ...formats.parse.objects import comes_from
from ...progress import log
from .. import machine

NO_JAVA = (
    "Spark needs Java 17 or newer, and {found}. Install it (Debian or Ubuntu: sudo apt-get install "
    "openjdk-17-jre-headless; macOS: brew install openjdk@17) or set JAVA_HOME. Or run without Java: --engine local."
)
NO_CONNECT = (
    "Spark Connect is not supported: this package reaches files through the driver's JVM. "
    "Use a classic session or spark-submit, or engine='local'."
)
_context_lock = threading.RLock()
started_plainly: weakref.WeakSet[SparkSession] = weakref.WeakSet()  # by this package, with nothing asked of them


def submitted() -> bool:
    """Under spark-submit the JVM is running already, with the user's settings."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def size_setting(text: str, unit: str = "b") -> int:
    """Bytes, from a size as Spark's settings spell it. `unit` is that of a bare number."""
    found = re.fullmatch(r"\s*(\d+)\s*(?:([bkmgtp])b?)?\s*", text.lower())
    if not found:
        raise InputError(f"{text!r} in Spark's settings is not a size. Write it like 100m or 2g.")
    return int(found[1]) << 10 * "bkmgtp".index(found[2] or unit)


def refuse_connect(value: object) -> None:
    if ".connect." in type(value).__module__:
        raise InputError(NO_CONNECT)


def session_of(graph: Any) -> SparkSession | None:
    """The session that a DataFrame or a GraphFrame lives in."""
    frame = graph.edges if comes_from(graph, "graphframes") else graph
    return getattr(frame, "sparkSession", None) if comes_from(frame, "pyspark") else None


def find_session(given: object, master: str | None, settings: Mapping[str, str], verbose: bool = False) -> SparkSession:
    connect = sys.modules.get("pyspark.sql.connect.session")
    remote = "SPARK_REMOTE" in os.environ or "spark.remote" in settings or (master or "").startswith("sc://")
    if given is None and (remote or (connect and connect.SparkSession.getActiveSession())):
        raise InputError(NO_CONNECT)
    refuse_connect(given)
    if given is not None and not isinstance(given, SparkSession):
        raise InputError(f"spark must be a SparkSession, not a {type(given).__name__}.")
    if given is not None and given.sparkContext._jsc is None:
        raise InputError("This Spark session has stopped. Start a new one, and make any DataFrame again in that.")
    running = SparkContext._active_spark_context
    if given is None and running is None:
        return _start(master, settings, verbose)
    if settings:
        log.warning("A Spark session is running already, so the settings given for a new one are not used.")
    session = given or SparkSession.getActiveSession() or SparkSession.builder.getOrCreate()
    if master and master != session.sparkContext.master:
        raise InputError(f"A session on {session.sparkContext.master} is running. Stop it, or leave the master out.")
    return session


def _start(master: str | None, settings: Mapping[str, str], verbose: bool) -> SparkSession:
    chosen = {**({} if submitted() else _defaults(master or settings.get("spark.master", "local[*]"))), **settings}
    builder = SparkSession.builder.appName(chosen.get("spark.app.name", "luem"))
    for key, value in {**chosen, **({"spark.master": master} if master else {})}.items():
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
    if not (master or settings or submitted()):
        started_plainly.add(session)
    if not verbose:
        session.sparkContext.setLogLevel("ERROR" if submitted() else "OFF")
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
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    if java is None:
        raise InputError(NO_JAVA.format(found=f"JAVA_HOME ({home}) has none" if home else "none was found"))
    answer = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    version = re.search(r'version "(?:1\.)?(\d+)', answer)
    if not version or int(version[1]) < 17:
        raise InputError(NO_JAVA.format(found=f"{java} is version {version[1]}" if version else f"{java} does not run"))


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


@contextmanager
def our_python(context: SparkContext) -> Iterator[None]:
    """While functions are handed to Spark, have local workers run this interpreter, unless the user chose one."""
    with _context_lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*pandas.*")
        original = context.pythonExec
        if str(context.master).startswith("local") and original in ("python", "python3"):
            context.pythonExec = sys.executable
        try:
            yield
        finally:
            context.pythonExec = original

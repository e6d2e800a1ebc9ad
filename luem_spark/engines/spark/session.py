"""Finding the Spark session to work in. A new one is started only if there is none.

In order of preference: the session that the caller gave, a Connect server that the caller named, a session that is
running in this process, the server in SPARK_REMOTE, and a new session that suits this machine.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import IO, Any, cast

import pyspark
from pyspark.sql import SparkSession

from ...errors import InputError, Unavailable
from ...formats.parse.frames import comes_from, with_spark_for_pandas
from ...progress import log
from .. import machine
from . import exclusion, internals, warm_up
from .connect import sessions
from .installation import check_spark_home
from .links import is_connect, link_to
from .settings import is_one_jvm

NO_JAVA = (
    "Spark needs Java {oldest} or newer, and {problem}. Install it (Debian or Ubuntu: sudo apt-get install "
    "openjdk-17-jre-headless; macOS: brew install openjdk@17) or set JAVA_HOME. Or run without Java: --engine local."
)
# Blocks are persisted on disk, so the heap holds only what running tasks pass along, whatever the input's size.
BASE_HEAP_MB = 1024
HEAP_MB_PER_THREAD = 768
# A start that fails with one of these may succeed later.
_CLUSTER_AWAY = re.compile("ConnectException|masters are unresponsive|SafeMode|stopped SparkContext|imed out")

started: weakref.WeakSet[SparkSession] = weakref.WeakSet()  # The sessions that this package has started.
started_plainly: weakref.WeakSet[SparkSession] = weakref.WeakSet()  # Those of them that got no master or settings.


def submitted() -> bool:
    """Return whether this process runs under spark-submit. The JVM is then running, with the user's settings."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def session_of(graph: Any) -> SparkSession | None:
    """Return the session that a DataFrame or a GraphFrame lives in, and None for any other object."""
    frame = graph.edges if comes_from(graph, "graphframes") else with_spark_for_pandas(graph)
    return getattr(frame, "sparkSession", None) if comes_from(frame, "pyspark") else None


def find_session(
    callers_session: Any, master: str | None, settings: Mapping[str, str], verbose: bool = False
) -> SparkSession:
    """Return a running session. Raises InputError if the one that is there contradicts `master`."""
    if callers_session is not None:
        _check_usable(callers_session)
        return _reuse(callers_session, master, settings)

    named_master = master or settings.get("spark.remote") or settings.get("spark.master") or ""
    if _is_connect_url(named_master):
        return sessions.connect(named_master, settings)
    server = os.environ.get("SPARK_REMOTE", "")
    if named_master and _is_connect_url(server):
        raise InputError(f"SPARK_REMOTE is {sessions.without_secrets(server)}. Unset it, or leave the master out.")

    running_session = _running_session(named_master)
    if running_session is not None:
        return _reuse(running_session, master, settings)
    if _is_connect_url(server):
        return sessions.connect(server, settings)
    return _start(master, settings, verbose)


def _is_connect_url(master: str) -> bool:
    return master.startswith("sc:")


def _check_usable(session: Any) -> None:
    is_connect_session = is_connect(session) and hasattr(session, "range")
    if not (isinstance(session, SparkSession) or is_connect_session):
        raise InputError(f"spark must be a SparkSession, not a {type(session).__name__}.")
    if not link_to(session).running:
        raise InputError("This Spark session has stopped. Start a new one, and make any DataFrame again in that.")


def _reuse(session: SparkSession, master: str | None, settings: Mapping[str, str]) -> SparkSession:
    if settings:
        log.warning("A Spark session is running already, so the settings given for a new one are not used.")
    its_master = link_to(session).setting("spark.master")
    if master and master != its_master and not (is_connect(session) and _is_connect_url(master)):
        raise InputError(f"A session on {its_master or 'a server'} is running. Stop it, or leave the master out.")
    return session


def _running_session(named_master: str) -> SparkSession | None:
    """With both kinds of session in one process, return the kind that PySpark's own builder would."""
    connect_session = sessions.active_session()
    has_classic = internals.active_context() is not None
    prefers_connect = "SPARK_CONNECT_MODE_ENABLED" in os.environ or "SPARK_REMOTE" in os.environ
    connect_will_do = prefers_connect or not (has_classic or named_master)
    if connect_session is not None and connect_will_do and link_to(connect_session).running:
        return cast(SparkSession, connect_session)
    if has_classic and not prefers_connect:
        return SparkSession.getActiveSession() or SparkSession.builder.getOrCreate()
    return None


def _start(master: str | None, settings: Mapping[str, str], verbose: bool) -> SparkSession:
    """Start a session in this process's JVM, which may hold a Connect server too."""
    all_settings = _settings_for_start(master, settings)
    log.info("Starting Spark")
    if not submitted():
        check_spark_home()
        _check_java()
    session = _create_session(all_settings, show_log=verbose or submitted())
    started.add(session)
    if not (master or settings or submitted()):
        started_plainly.add(session)
    context = internals.active_context()
    if context and not verbose:
        context.setLogLevel("ERROR" if submitted() else "OFF")
    return session


def _settings_for_start(master: str | None, settings: Mapping[str, str]) -> dict[str, str]:
    """Return the user's settings over our defaults, and prepare for a Connect server if they ask for one."""
    # A remote such as "local[2]" is no URL. It asks PySpark to start a Connect server on that master.
    local_remote = settings.get("spark.remote") or os.environ.get("SPARK_REMOTE")
    effective_master = master or local_remote or settings.get("spark.master", "local[*]")
    all_settings = {} if submitted() else _default_settings(effective_master)
    all_settings.update(settings)
    if master:
        all_settings["spark.master"] = master

    if _asks_for_connect(settings):
        sessions.require_client()
        all_settings.setdefault("spark.connect.grpc.binding.address", "127.0.0.1")
        if effective_master.startswith("local"):
            os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    if local_remote:  # PySpark refuses to have both a remote and a master.
        all_settings["spark.remote"] = all_settings.pop("spark.master", local_remote)
    return all_settings


def _asks_for_connect(settings: Mapping[str, str]) -> bool:
    api_mode = settings.get("spark.api.mode", os.environ.get("SPARK_API_MODE", ""))
    return bool(settings.get("spark.remote") or os.environ.get("SPARK_REMOTE")) or api_mode.lower() == "connect"


def _default_settings(master: str) -> dict[str, str]:
    settings = {"spark.master": master, "spark.ui.showConsoleProgress": "false", "spark.submit.deployMode": "client"}
    threads = machine.cores()
    local_master = re.fullmatch(r"local(?:\[(\d+|\*)(?:,\s*\d+)?\])?", master)
    if local_master:
        if local_master[1] != "*":
            threads = int(local_master[1] or 1)
        settings["spark.driver.host"] = "127.0.0.1"
        settings["spark.driver.bindAddress"] = "127.0.0.1"
        settings["spark.ui.enabled"] = "false"
    wanted_mb = BASE_HEAP_MB + HEAP_MB_PER_THREAD * threads
    third_of_machine_mb = (machine.memory_bytes() // 3) >> 20
    settings["spark.driver.memory"] = f"{max(BASE_HEAP_MB, min(wanted_mb, third_of_machine_mb))}m"
    return settings


def _create_session(settings: Mapping[str, str], show_log: bool) -> SparkSession:
    """Unless `show_log`, the JVM's log goes to a temporary file, from which a failure to start is explained."""
    builder = SparkSession.builder.appName(settings.get("spark.app.name", "luem"))
    with tempfile.TemporaryFile() as jvm_log:
        try:
            with nullcontext() if show_log else _stderr_to(jvm_log), warm_up.for_a_new_driver():
                for key, value in {**settings, **_settings_for_executors(settings)}.items():
                    builder = builder.config(key, value)
                return builder.getOrCreate()
        except Exception as error:
            jvm_log.seek(0)
            raise _failure_to_start(error, jvm_log.read().decode(errors="replace")) from None


def _settings_for_executors(settings: Mapping[str, str]) -> dict[str, str]:
    """Return what to add to the settings of a session on a cluster. This starts the driver's JVM."""
    if _asks_for_connect(settings) or is_one_jvm(settings.get("spark.master")):
        return {}
    given = internals.start_jvm(settings)
    if is_one_jvm(given.get("spark.master")):
        return {}
    if submitted() and not warm_up.is_tuned_by_user(given, "driver"):
        warm_up.in_a_running_driver()
    return exclusion.settings_to_add(given) | warm_up.settings_to_add(given)


def _failure_to_start(error: Exception, jvm_log: str) -> Exception:
    text = f"{jvm_log}\n{error}"
    causes = re.findall(r"(?:Exception|Error): (.+)", text) or str(error).splitlines() or ["no reason given"]
    kind = Unavailable if _CLUSTER_AWAY.search(text) else InputError
    return kind(
        f"Spark did not start: {causes[0].rstrip('.')}. Check the master and settings; --verbose shows its log."
    )


def _check_java() -> None:
    """Raise InputError unless a Java that is new enough is there. PySpark would only say that its gateway exited."""
    # Spark 3.5 also runs on Java 8, which lacks the readNBytes that `HadoopFiles` calls.
    oldest = 11 if pyspark.__version__.startswith("3.") else 17
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    if java is None:
        problem = f"JAVA_HOME ({home}) has none" if home else "none was found"
        raise InputError(NO_JAVA.format(oldest=oldest, problem=problem))
    output = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    version = re.search(r'version "(?:1\.)?(\d+)', output)  # Java 8 calls itself 1.8.
    if version is None:
        raise InputError(NO_JAVA.format(oldest=oldest, problem=f"{java} does not run"))
    if int(version[1]) < oldest:
        raise InputError(NO_JAVA.format(oldest=oldest, problem=f"{java} is version {version[1]}"))


@contextmanager
def _stderr_to(file: IO[bytes]) -> Iterator[None]:
    """A JVM that starts in the block keeps this stderr for good, and so do the workers that it starts."""
    stderr_descriptor = 2
    original = os.dup(stderr_descriptor)
    os.dup2(file.fileno(), stderr_descriptor)
    try:
        yield
    finally:
        os.dup2(original, stderr_descriptor)
        os.close(original)

"""Less work for the optimising compiler (HotSpot's C2) in the JVMs of a session that this package starts.

These JVMs only schedule tasks and move bytes. Yet C2 spends about ten CPU seconds in each on code that will hardly run
again, and takes those seconds from the Python workers on the same cores. No running session is changed.
"""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from . import internals

EXECUTOR_OPTIONS = "spark.executor.extraJavaOptions"
_DRIVER_OPTIONS = "SPARK_SUBMIT_OPTS"  # Unlike a setting, this variable hides nothing in spark-defaults.conf.

# These are 20 times HotSpot's defaults. Code that runs for each row, as in Spark's readers, still passes them at once.
_LATER_COMPILING = (
    "-XX:Tier4InvocationThreshold=100000 -XX:Tier4MinInvocationThreshold=12000 "
    "-XX:Tier4CompileThreshold=300000 -XX:Tier4BackEdgeThreshold=800000"
)


def is_tuned_by_user(settings: Mapping[str, str], role: str) -> bool:
    """Return whether the options for the JVM of the "driver" or of an "executor" say anything of tiered compilation."""
    return any("Tier" in settings.get(f"spark.{role}.{kind}JavaOptions", "") for kind in ("default", "extra"))


def settings_to_add(settings: Mapping[str, str]) -> dict[str, str]:
    """Return the executors' options for a new session with these settings."""
    if is_tuned_by_user(settings, "executor"):
        return {}
    return {EXECUTOR_OPTIONS: _before(settings.get(EXECUTOR_OPTIONS))}


@contextmanager
def for_a_new_driver() -> Iterator[None]:
    """Give the same options to a driver's JVM that is launched in the block."""
    users_options = os.environ.get(_DRIVER_OPTIONS)
    os.environ[_DRIVER_OPTIONS] = _before(users_options)
    try:
        yield
    finally:
        if users_options is None:
            del os.environ[_DRIVER_OPTIONS]
        else:
            os.environ[_DRIVER_OPTIONS] = users_options


def in_a_running_driver() -> None:
    """Turn C2 off in a JVM that spark-submit has launched, and in which no task will run.

    The thresholds of a running JVM cannot be changed, but it accepts compiler directives (JEP 165), as from `jcmd`.
    """
    with suppress(Exception), tempfile.NamedTemporaryFile("w", prefix="luem-") as file:  # Only HotSpot has them.
        json.dump([{"match": "*.*", "c2": {"Exclude": True}}], file)
        file.flush()
        internals.run_diagnostic_command("compilerDirectivesAdd", file.name)


def _before(users_options: str | None) -> str:
    """Where an option is given twice, the later one counts."""
    return f"{_LATER_COMPILING} {users_options or ''}".strip()

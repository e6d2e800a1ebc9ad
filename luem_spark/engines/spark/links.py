"""What differs between a classic session and a Spark Connect session, behind one interface (an adapter).

A classic session has a SparkContext, in a JVM beside this process. A Connect session has only a server to send plans
to. `ClassicLink` is here, and `connect/link.py` has the other.
"""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

import pyspark
from pyspark.sql import SparkSession

from ...bars import Count, follow_tasks
from . import internals


class Link(Protocol):
    """This process's connection to Spark."""

    remote: bool  # True if Spark's driver is a server that outlives this process.
    closure_holders: tuple[str, ...]  # Whose heaps hold a large closure whole: the "driver", an "executor".

    @property
    def running(self) -> bool:
        """False once the session has stopped, or its server has gone."""

    @property
    def cores(self) -> int:
        """The cores of all executors, just now."""

    @property
    def caches(self) -> bool:
        """Whether `persist` is allowed."""

    @property
    def scratch_root(self) -> str | None:
        """The folder for this process's temporary files, or None for the system's."""

    def setting(self, name: str) -> str | None:
        """Return one of Spark's settings, or None if it is not set or not shown."""

    def handing_over(self) -> AbstractContextManager[None]:
        """Return the context for any call that gives Spark a Python function. It sees that workers can run it."""

    def portable(self, value: Any) -> Any:
        """Return what to put in a closure that will be used many times, so that a task finds `value` in its place."""

    def offer_file(self, path: Path) -> bool:
        """Have later tasks find a copy of this file among their SparkFiles. Returns False if Spark refuses it."""

    def described(self, purpose: str) -> AbstractContextManager[None]:
        """Have the block's jobs show their purpose in Spark's UI, and their tasks in any progress bar."""

    def is_worth_sweeping(self) -> bool:
        """Return whether to run a job just now that only clears up."""


def is_connect(value: object) -> bool:
    """Return whether a session or a DataFrame is Spark Connect's, without importing its optional dependencies."""
    return any(kind.__module__.startswith("pyspark.sql.connect.") for kind in type(value).__mro__)


def link_to(session: SparkSession) -> Link:
    if is_connect(session):
        from .connect.link import ConnectLink

        return ConnectLink(session)
    return ClassicLink(session)


class ClassicLink:
    """A `Link` through the session's SparkContext."""

    remote = False
    caches = True
    closure_holders: tuple[str, ...] = ("driver", "executor")

    def __init__(self, session: SparkSession) -> None:
        self._session = session
        self._context = session.sparkContext

    @property
    def running(self) -> bool:
        return not internals.has_stopped(self._context)

    @property
    def cores(self) -> int:
        return self._context.defaultParallelism

    @property
    def scratch_root(self) -> str | None:
        """Spark's own folder, which the JVM removes even if this process is killed."""
        return pyspark.SparkFiles.getRootDirectory() if self.running else None

    def setting(self, name: str) -> str | None:
        if name == "spark.master":
            return self._context.master
        return self._session.conf.get(name, None)

    def handing_over(self) -> AbstractContextManager[None]:
        return internals.our_python(self._context)

    def portable(self, value: Any) -> Any:
        return value  # PySpark broadcasts a large closure by itself.

    def offer_file(self, path: Path) -> bool:
        # Executors fetch it from where it lies, so it must last as long as the session does.
        lasting_copy = shutil.copy(path, tempfile.mkdtemp(prefix="luem-", dir=self.scratch_root))
        try:
            self._context.addFile(Path(lasting_copy).as_uri())
        except Exception:  # Each platform refuses in its own way.
            return False
        return True

    @contextmanager
    def described(self, purpose: str) -> Iterator[None]:
        earlier_description = self._context.getLocalProperty("spark.job.description")
        self._context.setJobDescription(purpose)
        follow_tasks(self._task_counter)
        try:
            yield
        finally:
            with suppress(Exception):  # The JVM may be gone, and the block's own error says so.
                self._context.setLocalProperty("spark.job.description", earlier_description)  # type: ignore[arg-type]

    def is_worth_sweeping(self) -> bool:
        # After Ctrl-C the user should not wait for a job. The files go with the executors when the session ends.
        return not isinstance(sys.exc_info()[1], KeyboardInterrupt)

    def _task_counter(self) -> Count:
        """Return a function that counts (finished, all) tasks of the jobs that this thread's group starts from now."""
        tracker = self._context.statusTracker()
        job_group = self._context.getLocalProperty("spark.jobGroup.id")
        earlier_job_ids = set(tracker.getActiveJobsIds())

        def count() -> tuple[int, int]:
            job_ids = set(tracker.getActiveJobsIds()) - earlier_job_ids
            if job_group is not None:
                job_ids &= set(tracker.getJobIdsForGroup(job_group))
            active_stage_ids = set(tracker.getActiveStageIds())
            # The tracker returns None for a job or a stage that it has forgotten.
            jobs = filter(None, map(tracker.getJobInfo, job_ids))
            stage_ids = active_stage_ids & {stage_id for job in jobs for stage_id in job.stageIds}
            stages = list(filter(None, map(tracker.getStageInfo, stage_ids)))
            return sum(stage.numCompletedTasks for stage in stages), sum(stage.numTasks for stage in stages)

        return count

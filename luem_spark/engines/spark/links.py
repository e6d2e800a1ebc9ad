"""What differs between a classic session and one of Spark Connect. `connect.link` has the second kind."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, Protocol

import pyspark
from pyspark.sql import SparkSession

from ...bars import Count, follow_tasks
from . import internals


class Link(Protocol):
    remote: bool  # Spark's driver is not this process's JVM, and it outlives us

    @property
    def running(self) -> bool: ...

    @property
    def cores(self) -> int:
        """Of all executors, just now."""

    @property
    def caches(self) -> bool:
        """Whether `persist` is allowed."""

    @property
    def scratch_root(self) -> str | None:
        """For the driver's temporary files."""

    def setting(self, name: str) -> str | None: ...

    def handing_over(self) -> AbstractContextManager[None]:
        """Around any call that gives Spark a Python function."""

    def portable(self, value: Any) -> Any:
        """What to put in a closure that will be used again and again, so that a task finds `value` in its place."""

    def described(self, purpose: str) -> AbstractContextManager[None]:
        """The block's jobs show their purpose in Spark's UI, and their tasks in any progress bar."""


def is_connect(value: object) -> bool:
    return any(kind.__module__.startswith("pyspark.sql.connect.") for kind in type(value).__mro__)


def link_to(session: SparkSession) -> Link:
    if is_connect(session):
        from .connect.link import ConnectLink

        return ConnectLink(session)
    return ClassicLink(session)


class ClassicLink:
    remote, caches = False, True

    def __init__(self, session: SparkSession) -> None:
        self._session, self._context = session, session.sparkContext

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
        return self._context.master if name == "spark.master" else self._session.conf.get(name, None)

    def handing_over(self) -> AbstractContextManager[None]:
        return internals.our_python(self._context)

    def portable(self, value: Any) -> Any:
        return value  # PySpark broadcasts a large closure

    @contextmanager
    def described(self, purpose: str) -> Iterator[None]:
        before = self._context.getLocalProperty("spark.job.description")
        self._context.setJobDescription(purpose)
        follow_tasks(self._task_counter)
        try:
            yield
        finally:
            with suppress(Exception):  # the JVM may be gone, which the first error says
                self._context.setLocalProperty("spark.job.description", before)  # type: ignore[arg-type]

    def _task_counter(self) -> Count:
        """Counts the tasks of this thread's group of jobs, from now on."""
        tracker, group = self._context.statusTracker(), self._context.getLocalProperty("spark.jobGroup.id")
        earlier = set(tracker.getActiveJobsIds())

        def count() -> tuple[int, int]:
            jobs = set(tracker.getActiveJobsIds()) - earlier
            if group is not None:
                jobs &= set(tracker.getJobIdsForGroup(group))
            stages = set(tracker.getActiveStageIds())
            stages &= {stage for job in filter(None, map(tracker.getJobInfo, jobs)) for stage in job.stageIds}
            found = list(filter(None, map(tracker.getStageInfo, stages)))
            return sum(stage.numCompletedTasks for stage in found), sum(stage.numTasks for stage in found)

        return count

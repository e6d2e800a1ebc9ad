"""What the parts of the Spark engine share: the session, its jobs, and the limits on what the driver does itself."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pyspark.sql import SparkSession

from ....formats.files import Files
from ....graph.shards import Shards
from ...protocol import Item
from ..jobs import Jobs
from ..settings import size_setting
from ..shards import SparkShards

DRIVER_CORE_SETTING = "spark.luem.maxDriverCoreSize"
FEWEST_TASKS = 2


class SparkEngineBase:
    """Holds one session. It provides `SessionHolder` and `TaskRunner`."""

    name = "spark"
    remote = False
    _default_small_core = "100m"  # On a smaller core, a job costs more time than it saves.

    def __init__(self, session: SparkSession, unasked: bool = False) -> None:
        """`unasked` says that the user has said nothing of Spark, or of where the work is to be done."""
        self.session = session
        self.jobs = Jobs(session)
        self.files = self._driver_files()
        self.versions = {"spark": session.version}
        self._deployment = self.jobs.strategy.deployment

        users_limit = self.jobs.setting(DRIVER_CORE_SETTING)
        # A core of up to this size fits anywhere, so the executors are not measured for it.
        self._small_core_bytes = size_setting(users_limit or self._default_small_core)
        # The driver holds a core of up to this size itself.
        self._driver_core_bytes: float = self._small_core_bytes
        if users_limit is None:
            self._driver_core_bytes = self._deployment.driver_core_bytes(self._small_core_bytes)
        self._may_avoid_jobs = unasked and users_limit is None

    @property
    def running(self) -> bool:
        return self.jobs.running

    @property
    def parallelism(self) -> int:
        return max(FEWEST_TASKS, self.jobs.slots)

    def scatter(self, items: Iterable[Item]) -> Shards[Item]:
        return SparkShards.of(self.jobs, items)

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        root = self.jobs.link.scratch_root
        with tempfile.TemporaryDirectory(prefix="luem-", dir=root, ignore_cleanup_errors=True) as folder:
            yield Path(folder)

    def _driver_files(self) -> Files:
        from ..files import HadoopFiles  # It needs Py4J, which a Connect client may lack.

        return HadoopFiles(self.session, self.scratch)

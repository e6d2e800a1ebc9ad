"""Python imports this as it starts, in every process that the tests start. It removes one of PySpark's fixed costs."""

import os
import sys
from importlib.machinery import PathFinder

SPARK_ARCHIVES = ("pyspark.zip", "py4j-", "spark-core_")


def prefer_installed_pyspark() -> None:
    """Take Spark's archives off the path, if PySpark is installed too.

    They hold the same sources without byte code, so each process would compile them again. Spark 3.5 also has the
    index of each archive read again for every task.
    """
    archives = [entry for entry in sys.path if os.path.basename(entry).startswith(SPARK_ARCHIVES)]
    others = [entry for entry in sys.path if entry not in archives]
    if archives and PathFinder.find_spec("pyspark", others):
        sys.path[:] = others
        for archive in archives:
            sys.path_importer_cache.pop(archive, None)


prefer_installed_pyspark()

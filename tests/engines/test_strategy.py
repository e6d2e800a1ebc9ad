"""Which strategy a session gets, and that each way to persist partitions gives the same answers after a loss.

Here a loss is of the scratch files, on the shared session. test_executors.py kills real executors.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from luem_spark.engines.spark.jobs import Jobs
from luem_spark.engines.spark.shards import SparkShards
from luem_spark.engines.spark.strategy import persistence
from luem_spark.engines.spark.strategy.choice import choose_strategy
from luem_spark.errors import InputChanged
from luem_spark.graph.shards import named
from tests.support import scratch_files


@pytest.mark.parametrize(
    ("master", "remote", "encrypted", "expected"),
    [
        ("local[2]", False, None, "LocalMaster FilesOnOneDisk OneMachine LocalDisk"),
        ("local", True, "false", "OneJvm FilesOnOneDisk OneDisk LocalDisk"),
        ("local-cluster[2,1,1024]", False, None, "Cluster FilesOverCache ThroughSpark LocalDisk"),
        (None, True, None, "Cluster FilesOverCache ThroughSpark LocalDisk"),  # A service that hides its settings.
        ("local[*]", False, "true", "LocalMaster EncryptedCache ThroughSpark WorkerMemory"),
        ("yarn", False, "TRUE", "Cluster EncryptedCache ThroughSpark WorkerMemory"),
    ],
)
def test_the_strategy_follows_from_the_session(master, remote, encrypted, expected):
    settings = {"spark.master": master, "spark.io.encryption.enabled": encrypted}
    strategy = choose_strategy(SimpleNamespace(setting=settings.get, remote=remote))
    assert [type(part).__name__ for part in vars(strategy).values()] == expected.split()


def jobs_with(spark, chosen_persistence):
    jobs = Jobs(spark)
    jobs.strategy = replace(jobs.strategy, persistence=chosen_persistence)
    return jobs


def persisted_numbers(jobs, paths):
    """The numbers in each of these text files, as an array. An iterator of paths cannot be rebuilt by a task."""
    arrays = SparkShards.of(jobs, paths).flat_map(lambda path: [np.loadtxt(path, np.int64)])
    persisted, _ = arrays.keep(len)
    return persisted


def sums(arrays):
    return sorted(arrays.collect(named("sum", np.sum)))


def remove(files):
    for file in files:
        file.unlink()


@pytest.fixture
def paths(tmp_path):
    (tmp_path / "a").write_text("1 2")
    (tmp_path / "b").write_text("10 20")
    return [tmp_path / "a", tmp_path / "b"]


@pytest.mark.classic
@pytest.mark.parametrize("kind", [persistence.FilesOnOneDisk, persistence.FilesOverCache])
def test_lost_files_are_rebuilt_unless_the_input_has_changed(spark, paths, kind):
    others = scratch_files(spark)
    arrays = persisted_numbers(jobs_with(spark, kind()), paths)
    remove(scratch_files(spark) - others)
    assert sums(arrays) == [3, 30]

    remove(scratch_files(spark) - others)
    paths[0].write_text("1 3")
    with pytest.raises(InputChanged):
        sums(arrays)
    arrays.release()


@pytest.mark.classic
@pytest.mark.parametrize(("kind", "saved"), [(persistence.FilesOverCache, 2), (persistence.EncryptedCache, 0)])
def test_items_in_sparks_cache_need_neither_files_nor_the_input(spark, paths, kind, saved):
    others = scratch_files(spark)
    arrays = persisted_numbers(jobs_with(spark, kind()), iter(paths))
    files = scratch_files(spark) - others
    assert len(files) == saved
    remove([*files, *paths])
    assert sums(arrays) == [3, 30]
    assert scratch_files(spark) - others == files
    arrays.release()

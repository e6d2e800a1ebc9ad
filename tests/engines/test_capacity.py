"""How much room there is, and what follows from that."""

import pytest

import luem_spark as luem
from luem_spark.engines import machine, sizing
from luem_spark.engines.spark.capacity import Capacity, Slot
from luem_spark.engines.spark.session import size_setting
from tests.support import EXAMPLE

GB = 10**9
ORKUT = sizing.estimate(3_000_000, 234_000_000, 24_000_000)


def pretend_cgroups(folder, monkeypatch, groups, mounts, files):
    (folder / "cgroup").write_text(groups)
    (folder / "mountinfo").write_text("1 0 8:1 / / rw - ext4 /dev/a rw\n" + mounts.format(folder))
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)
    monkeypatch.setattr(machine, "PROC", folder)


@pytest.mark.parametrize(
    ("groups", "mounts", "files"),
    [
        (  # the limit is on an ancestor
            "0::/yarn/container/python\n",
            "2 1 0:2 / {0}/v2 rw shared:9 - cgroup2 cgroup2 rw\n",
            {
                "v2/yarn/container/python/memory.max": "max",
                "v2/yarn/container/memory.max": "5000",
                "v2/yarn/memory.max": "9000",
                "v2/yarn/other/memory.max": "10",
                "v2/yarn/container/cpu.max": "50000 100000",
            },
        ),
        (  # version 1, as YARN mounts it
            "5:memory:/hadoop-yarn/container\n4:cpu,cpuacct:/hadoop-yarn/container\n3:pids:/other\n",
            "2 1 0:2 / {0}/m rw - cgroup cgroup rw,memory\n3 1 0:3 / {0}/c rw - cgroup cgroup rw,cpu,cpuacct\n",
            {
                "m/hadoop-yarn/container/memory.limit_in_bytes": "5000",
                "m/other/memory.limit_in_bytes": "10",
                "c/hadoop-yarn/container/cpu.cfs_quota_us": "100000",
                "c/hadoop-yarn/container/cpu.cfs_period_us": "100000",
                "c/cpu.cfs_quota_us": "-1",
                "c/cpu.cfs_period_us": "100000",
            },
        ),
        (  # a container that sees only its own part
            "0::/pods/ours\n",
            "2 1 0:2 /pods/ours {0}/v2 rw - cgroup2 cgroup2 rw\n",
            {"v2/memory.max": "5000", "v2/cpu.max": "100000 100000"},
        ),
    ],
)
def test_the_tightest_of_nested_cgroups_counts(groups, mounts, files, tmp_path, monkeypatch):
    pretend_cgroups(tmp_path, monkeypatch, groups, mounts, files)
    assert (machine.memory_bytes(), machine.cores()) == (5000, 1)


def slot(memory, root="a", host="one", limit="", disk=100 * GB):
    return Slot(host, root, memory, limit, 8, 0, disk)


@pytest.mark.parametrize(
    ("slots", "heap", "granted", "fits"),
    [
        ([slot(4 * GB)], GB, None, True),  # though the copy is nearly as large as the heap
        ([slot(10 * GB)], 9 * GB, None, False),  # a large heap is no help
        ([slot(4 * GB), slot(4 * GB, root="b")], GB, None, False),  # two executors share the machine
        ([slot(4 * GB, limit="1"), slot(4 * GB, root="b", limit="2")], GB, None, True),
        ([slot(64 * GB), slot(2 * GB, host="two")], GB, None, False),
        ([slot(64 * GB, disk=GB // 2)], GB, None, False),
        ([slot(64 * GB)], GB, GB, False),
        ([slot(64 * GB)], GB, 3 * GB, True),
    ],
)
def test_a_copy_must_fit_beside_the_heaps_and_workers(slots, heap, granted, fits):
    assert Capacity(slots, heap, 1, granted).holds_copy(ORKUT, on_disk=True) == fits


def test_a_clear_lack_is_refused_with_the_setting_to_raise(caplog):
    with pytest.raises(luem.InputError, match=r"spark\.executor\.memoryOverhead"):
        Capacity([slot(2 * GB)], GB, 4, None).require_memory(ORKUT)
    with pytest.raises(luem.InputError, match=r"spark\.local\.dir"):
        Capacity([slot(64 * GB, disk=GB)], GB, 4, None).require_disk(ORKUT)
    Capacity([slot(64 * GB)], GB, 4, 384 << 20).require_memory(ORKUT)
    assert "YARN may kill" in caplog.text


def test_the_local_engine_refuses_a_graph_that_cannot_fit(monkeypatch):
    monkeypatch.setattr(machine, "memory_bytes", lambda: 10**8)
    with pytest.raises(luem.InputError, match="Use the Spark engine"):
        luem.load(EXAMPLE, engine="local")


def test_info_estimates_the_copy_that_a_selection_maps(luem_cli):
    whole = luem.load(EXAMPLE, engine="local")._stages.graph.whole()
    assert luem_cli.json("info", EXAMPLE)["estimate"]["copy"] == whole.offsets[1:].nbytes + whole.targets.nbytes
    assert "scratch disk" in luem_cli("info", EXAMPLE)[1]


def test_sizes_are_read_as_spark_spells_them():
    assert [size_setting(text, "m") for text in ("2g", "512", "3KB", "0")] == [2 << 30, 512 << 20, 3 << 10, 0]
    with pytest.raises(luem.InputError, match="not a size"):
        size_setting("plenty")

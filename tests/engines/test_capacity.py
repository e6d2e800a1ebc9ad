"""How much room there is, and what follows from that."""

import re
import subprocess
import sys
from types import SimpleNamespace

import pytest

import luem_spark as luem
from luem_spark.engines import machine, sizing
from luem_spark.engines.spark.address_space import AddressSpace
from luem_spark.engines.spark.capacity import Capacity, Slot
from luem_spark.engines.spark.jobs import Jobs
from luem_spark.engines.spark.settings import size_setting
from luem_spark.errors import exit_code
from tests.support import EXAMPLE, setting

GB = 10**9
ORKUT = sizing.estimate(3_000_000, 234_000_000, 24_000_000)


def pretend_cgroups(folder, monkeypatch, groups, mounts, files):
    """Have `folder` stand for /proc/self. In `mounts`, {0} stands for that folder."""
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


@pytest.mark.parametrize(
    ("full_slots", "excludes_hosts", "fits"), [(1, True, True), (2, True, True), (3, True, False), (1, False, False)]
)
def test_a_few_full_disks_do_not_cost_the_others_their_copies(full_slots, excludes_hosts, fits, caplog):
    slots = [slot(64 * GB, host=f"w{number}", disk=0 if number < full_slots else GB) for number in range(4)]
    assert Capacity(slots, GB, 1, None, excludes_hosts).holds_copy(ORKUT, on_disk=True) == fits
    assert "scratch disk on w0" in caplog.text and "w3" not in caplog.text


def test_a_clear_lack_is_refused_with_the_setting_to_raise(caplog):
    with pytest.raises(luem.InputError, match=r"on the host one.*spark\.executor\.memoryOverhead"):
        Capacity([slot(2 * GB)], GB, 4, None).require_memory(ORKUT)
    with pytest.raises(luem.InputError, match=r"disk on one.*spark\.local\.dir") as refusal:
        Capacity([slot(64 * GB, disk=GB)], GB, 4, None).require_disk(ORKUT)
    assert exit_code(refusal.value) == 1  # Other jobs may free the disk.
    Capacity([slot(64 * GB)], GB, 4, 384 << 20).require_memory(ORKUT)
    assert "YARN may kill" in caplog.text


def test_the_local_engine_refuses_a_graph_that_cannot_fit(monkeypatch):
    monkeypatch.setattr(machine, "memory_bytes", lambda: 10**8)
    with pytest.raises(luem.InputError, match="Use the Spark engine"):
        luem.load(EXAMPLE, engine="local")


def test_the_estimate_covers_what_the_benchmark_measured_on_ten_times_orkut():
    needs = sizing.estimate(nodes=30_700_000, arcs=2 * 1_154_119_481, id_bytes=8 * 30_700_000)
    for name, measured in {"driver": 5.56 * GB, "worker": 1.42 * GB, "scratch": 35.1 * GB}.items():
        assert measured <= needs[name] <= 1.5 * measured, name  # Any higher, and a run that fits could be refused.


def test_info_estimates_the_copy_that_a_selection_maps(luem_cli):
    with luem.load(EXAMPLE, engine="local") as network:
        whole = network._stages.graph.whole()
    assert luem_cli.json("info", EXAMPLE)["estimate"]["copy"] == whole.offsets[1:].nbytes + whole.targets.nbytes
    assert "scratch disk" in luem_cli("info", EXAMPLE)[1]


def test_sizes_are_read_as_spark_spells_them():
    assert [size_setting(text, "m") for text in ("2g", "512", "3KB", "0")] == [2 << 30, 512 << 20, 3 << 10, 0]
    with pytest.raises(luem.InputError, match="not a size"):
        size_setting("plenty")


def address_space(memory, cores):
    """The limit of one worker, where an executor has so many cores and so much memory for Python."""
    settings = {"spark.executor.pyspark.memory": memory, "spark.executor.cores": cores}
    return AddressSpace(SimpleNamespace(setting=settings.get))


@pytest.mark.parametrize(
    ("memory", "cores", "enough"),
    [
        (None, "4", True),
        ("0", None, True),
        ("2800m", "4", False),
        ("2800m", None, True),
        ("4g", "4", True),  # too little for Arrow to reserve its arena
        ("1600", None, False),  # the arena fits, and then too little else
        ("8g", "4", True),
    ],
)
def test_python_memory_is_shared_by_the_cores_as_address_space(memory, cores, enough):
    assert address_space(memory, cores).holds(sizing.PROCESS) == enough


@pytest.mark.parametrize("size", [sizing.PROCESS, ORKUT["worker"], ORKUT["worker"] + ORKUT["copy"]])
def test_the_python_memory_that_is_advised_is_accepted(size):
    with pytest.raises(luem.InputError, match=r"spark\.executor\.pyspark\.memory is 2800m") as refusal:
        address_space("2800m", "4").require(size)
    advised = re.search(r"Set it to (\w+)", str(refusal.value))[1]
    assert address_space(advised, "4").holds(max(size, ORKUT["worker"]))


@pytest.mark.classic
def test_a_copy_that_workers_could_not_map_is_not_made(spark, monkeypatch):
    monkeypatch.setattr(Jobs, "address_space", address_space("8g", "4"))
    monkeypatch.setattr(sizing, "copy_bytes", lambda *_: GB // 4)
    with setting(spark, "spark.luem.maxDriverCoreSize", "0"):
        with luem.load(EXAMPLE) as network:
            assert network.select(3, 1, 1).to_dict()["parameters"]["placement"] == "partitioned"
        with luem.load(EXAMPLE, placement="replicated") as network, pytest.raises(luem.InputError, match="Set it to"):
            network.select(3, 1, 1)


@pytest.mark.spark
@pytest.mark.own_jvm
@pytest.mark.end_to_end
def test_too_little_python_memory_is_refused_and_the_advised_value_works(tmp_path):
    def select(memory):
        settings = f'executor.pyspark.memory = "{memory}"\nexecutor.cores = 4\nluem.maxDriverCoreSize = 0'
        (tmp_path / "job.toml").write_text(f"[spark]\n{settings}\n")
        command = [sys.executable, "-m", "luem_spark", "select", EXAMPLE, "-k3", "-r2", "-b1", "--config", "job.toml"]
        return subprocess.run([*command, "--quiet"], cwd=tmp_path, capture_output=True, text=True, timeout=240)

    refused = select("2800m")
    assert refused.returncode == 2 and "spark.executor.pyspark.memory is 2800m" in refused.stderr
    assert "This list engages 293" in select(re.search(r"Set it to (\w+)", refused.stderr)[1]).stdout

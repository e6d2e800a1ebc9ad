"""Replacing output on a store where nothing is atomic, and where each file operation in turn fails or ends the run."""

import itertools
import json
import os
import shutil
import stat
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import luem_spark as luem
from luem_spark.errors import Unavailable
from luem_spark.formats.files import LocalFiles
from luem_spark.storage import leases, members, results
from tests.support import EXAMPLE, QUESTION, snapshot


class FrailFiles(LocalFiles):
    """A rename is a copy and a delete, a write may stop half way, and a folder goes one file at a time."""

    def __init__(self, failing=-1, killed=False, watch=lambda: None):
        self._failing, self._killed, self._watch = failing, killed, watch
        self.steps = 0

    def _step(self):
        self._watch()
        self.steps += 1
        if self.steps - 1 == self._failing or (self._killed and self.steps > self._failing):
            raise Unavailable("503")

    def children(self, folder):
        self._step()
        return super().children(folder)

    def write(self, path, content):
        for part in (content[: len(content) // 2], content):
            self._step()
            super().write(path, part)
        self._step()

    def put(self, local, path):
        self.write(path, local.read_bytes())

    def rename(self, old, new):
        content = Path(old).read_bytes()
        self.delete(new)
        self._step()
        super().write(new, content)
        self.delete(old)

    def delete(self, path):
        for file in [*sorted(Path(path).rglob("*"), reverse=True), path]:
            self._step()
            super().delete(str(file))


@pytest.fixture
def network(monkeypatch):
    monkeypatch.setattr(members, "PART_ROWS", 200)  # so that results differ in the names of their files too
    return luem.load(EXAMPLE, engine="local")


def save_with(files, network, result, folder, **options):
    network._stages.engine.files = files
    try:
        result.save(folder, **options)
    except Unavailable:
        return False
    finally:
        network._stages.engine.files = LocalFiles()
    return True


def visible(folder):
    return {name: content for name, content in snapshot(folder).items() if not str(name).startswith(".luem-")}


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("sizes", [(None, 2), (1, 3), (3, 1)])
def test_after_a_failure_at_any_step_a_whole_result_is_there_and_the_same_command_succeeds(
    sizes, killed, network, tmp_path
):
    old, new = (b and network.select(3, 2, b) for b in sizes)
    (tmp_path / "old").mkdir()
    for name, result in filter(all, [("old", old), ("new", new)]):
        result.save(tmp_path / name)
    before, after, out = snapshot(tmp_path / "old"), snapshot(tmp_path / "new"), tmp_path / "out"

    def success_is_true():
        assert not (out / "_SUCCESS").exists() or visible(out) in (before, after)

    for step in itertools.count():
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(tmp_path / "old", out)
        files = FrailFiles(step, killed, success_is_true)
        succeeded = save_with(files, network, new, out, overwrite=True)
        success_is_true()
        assert not succeeded or visible(out) == after
        if old:  # a reader puts it right
            shutil.copytree(out, tmp_path / "read")
            results.read_result(LocalFiles(), str(tmp_path / "read"))
            assert visible(tmp_path / "read") in (before, after)
            shutil.rmtree(tmp_path / "read")
        new.save(out, overwrite=bool(old) or (out / "_SUCCESS").exists())
        assert snapshot(out) == after
        if files.steps <= step:
            break
    assert step > 40


def test_recovery_itself_may_be_killed_at_any_step(network, tmp_path):
    old, new, out = network.select(3, 2, 3), network.select(3, 2, 1), tmp_path / "out"
    old.save(tmp_path / "old")
    before = snapshot(tmp_path / "old")
    for step in itertools.count():  # until a run dies with some of its files in place
        shutil.rmtree(tmp_path / "broken", ignore_errors=True)
        shutil.copytree(tmp_path / "old", tmp_path / "broken")
        save_with(FrailFiles(step, killed=True), network, new, tmp_path / "broken", overwrite=True)
        if visible(tmp_path / "broken").get(Path("result.json")) not in (None, before[Path("result.json")]):
            break
    for step in range(80):
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(tmp_path / "broken", out)
        with pytest.raises(luem.InputError, match="--overwrite"):
            save_with(FrailFiles(step, killed=True), network, new, out)
            assert not (out / "_SUCCESS").exists() or visible(out) == before
            new.save(out)
        assert visible(out) == before


def test_runs_that_aim_at_one_folder_take_turns(tmp_path):
    answers = [luem.load(EXAMPLE, engine="local").select(3, 2, b) for b in (1, 2, 3, 4)]
    for result in answers:
        result._origin.engine.files = FrailFiles(watch=lambda: time.sleep(0.001))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda result: [result.save(tmp_path / "o", overwrite=True) for _ in range(2)], answers))
    stored = json.loads((tmp_path / "o" / "result.json").read_text())
    assert pd.read_parquet(tmp_path / "o" / "members")["first"].sum() == stored["engaged"]
    assert len(pd.read_csv(tmp_path / "o" / "seeds.csv")) == len(stored["seeds"])
    assert snapshot(tmp_path / "o") == visible(tmp_path / "o")


def test_without_overwrite_only_one_of_two_processes_writes(tmp_path):
    command = [
        sys.executable,
        "-m",
        "luem_spark",
        "select",
        EXAMPLE,
        *QUESTION,
        "--engine",
        "local",
        "--out",
        tmp_path / "o",
    ]
    runs = [subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for _ in range(2)]
    assert sorted(run.wait() for run in runs) == [0, 2] and (tmp_path / "o" / "_SUCCESS").exists()


def test_the_lease_of_a_run_on_another_host_is_respected_until_it_lapses(network, tmp_path):
    (lease := tmp_path / f"{leases.PREFIX}elsewhere-1-a").touch()
    saving = threading.Thread(target=network.select(3, 2, 1).save, args=[tmp_path])
    saving.start()
    saving.join(1)
    assert saving.is_alive() and not (tmp_path / "result.json").exists()
    os.utime(lease, (0, time.time() - leases.SECONDS - 1))
    saving.join()
    assert (tmp_path / "_SUCCESS").exists() and not lease.exists()


def test_a_run_that_was_held_up_past_its_lease_touches_nothing(network, tmp_path, monkeypatch):
    network.select(3, 2, 1).save(tmp_path)
    before, clock, put = snapshot(tmp_path), time.time, LocalFiles.put

    def slow_put(*arguments):
        monkeypatch.setattr(time, "time", lambda: clock() + leases.SECONDS)
        put(*arguments)

    monkeypatch.setattr(LocalFiles, "put", slow_put)
    with pytest.raises(Unavailable, match="held up"):
        network.select(3, 2, 2).save(tmp_path, overwrite=True)
    assert visible(tmp_path) == before


def access(path):
    return stat.S_IMODE(path.stat().st_mode), path.stat().st_gid


@pytest.mark.writes_to_the_route
def test_mode_and_group_are_kept(route, luem_cli, tmp_path):
    (engine, locate), out = route, tmp_path / "o"
    group = 12 if os.getuid() == 0 else max(os.getgroups(), default=os.getgid())
    out.mkdir()
    shutil.chown(out, group=group)
    out.chmod(0o750)
    select = ["select", EXAMPLE, *QUESTION, "--out", locate(out), "--overwrite"]
    luem_cli.json(*select, engine=engine)
    assert access(out) == access(out / "members") == (0o750, group) and access(out / "seeds.csv") == (0o640, group)
    luem_cli.json("report", locate(out), engine=engine)
    for name in ("seeds.csv", "report.html"):
        (out / name).chmod(0o600)
    luem_cli.json("report", locate(out), engine=engine)
    assert access(out / "report.html")[0] == 0o600
    out.chmod(0o700)
    luem_cli.json(*select, engine=engine)
    assert access(out) == (0o700, group) and access(out / "seeds.csv") == (0o600, group)


def test_temporary_copies_are_private(network, tmp_path):
    network.select(3, 2, 1).save(tmp_path / "o")
    seen = set()

    def look():
        seen.update((path.name[:7], access(path)[0]) for path in (tmp_path / "o").glob(".*/") if any(path.iterdir()))
        assert os.listdir(tmp_path) == ["o"]

    assert save_with(FrailFiles(watch=look), network, network.select(3, 2, 2), tmp_path / "o", overwrite=True)
    assert len(seen) == 2 and {mode for _, mode in seen} == {0o700}

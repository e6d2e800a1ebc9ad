"""Replacing output on a store where nothing is atomic, and where each file operation in turn fails or ends the run."""

import itertools
import json
import os
import re
import shutil
import stat
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import luem_spark as luem
from luem_spark.errors import Unavailable
from luem_spark.formats.files import LocalFiles
from luem_spark.storage import leases, members, results
from tests.support import EXAMPLE, QUESTION, snapshot


class FrailFiles(LocalFiles):
    """A store where a rename is a copy and a delete, a write may stop half way, and a folder goes a file at a time.

    The step numbered `failing_step` raises. If the run is `killed`, so does every later one, which leaves the run no
    chance to clean up. `watch` is called before the failing step and each later one, or before all if none fails.
    """

    def __init__(self, failing_step=-1, killed=False, watch=lambda: None):
        self._failing_step = failing_step
        self._killed = killed
        self._watch = watch
        self.steps = 0

    @property
    def has_failed(self):
        return self.steps > self._failing_step

    def _step(self):
        step = self.steps
        self.steps += 1
        if step >= self._failing_step:
            self._watch()
        if step == self._failing_step or (self._killed and step > self._failing_step):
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
    """A small graph whose results have a file of members for each seed, so that they differ in their files' names."""
    monkeypatch.setattr(members, "PART_ROWS", 1)
    return luem.load(nx.karate_club_graph(), engine="local")


def select(network, b):
    return network.select(2, 1, b)


def save_with(files, network, result, folder, **options):
    """Save a result through the store `files`, and return whether that succeeded."""
    network._stages.engine.files = files
    try:
        result.save(folder, **options)
    except Unavailable:
        return False
    finally:
        network._stages.engine.files = LocalFiles()
    return True


def visible(folder):
    """Return the content of each file that is part of the output."""
    return {name: content for name, content in snapshot(folder).items() if not str(name).startswith(".luem-")}


def state_of(folder):
    """Return all that is in a folder, hidden or not, without the random parts of names."""
    return frozenset(
        (re.sub("[0-9a-f]{32}", "", str(path.relative_to(folder))), path.read_bytes() if path.is_file() else None)
        for path in folder.rglob("*")
    )


def replace_folder(target, source):
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(source, target)


@pytest.mark.slow
@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize(("old_b", "new_b"), [(None, 1), (1, 2), (2, 1)])
def test_after_a_failure_at_any_step_a_whole_result_is_there_and_the_same_command_succeeds(
    old_b, new_b, killed, network, tmp_path
):
    had_a_result = old_b is not None
    (tmp_path / "old").mkdir()
    if had_a_result:
        select(network, old_b).save(tmp_path / "old")
    new = select(network, new_b)
    new.save(tmp_path / "new")
    before = snapshot(tmp_path / "old")
    after = snapshot(tmp_path / "new")
    assert before.keys() != after.keys()
    out = tmp_path / "out"

    def check_that_success_marks_a_whole_result():
        assert not (out / "_SUCCESS").exists() or visible(out) in (before, after)

    def check_that_a_reader_recovers():
        replace_folder(tmp_path / "read", out)
        results.read_result(LocalFiles(), str(tmp_path / "read"))
        assert visible(tmp_path / "read") in (before, after)

    def check_that_a_writer_recovers():
        new.save(out, overwrite=had_a_result or (out / "_SUCCESS").exists())
        assert snapshot(out) == after

    recovered_states = set()
    for step in itertools.count():
        replace_folder(out, tmp_path / "old")
        files = FrailFiles(step, killed, check_that_success_marks_a_whole_result)
        succeeded = save_with(files, network, new, out, overwrite=True)
        check_that_success_marks_a_whole_result()
        assert not succeeded or visible(out) == after
        state = state_of(out)
        if state not in recovered_states:  # Many failures leave the same files behind.
            recovered_states.add(state)
            if had_a_result:
                check_that_a_reader_recovers()
            check_that_a_writer_recovers()
        if not files.has_failed:
            break
    assert step > 40


@pytest.mark.slow
def test_recovery_itself_may_be_killed_at_any_step(network, tmp_path):
    select(network, 2).save(tmp_path / "old")
    before = snapshot(tmp_path / "old")
    new = select(network, 1)

    # First find a run that is killed with some of its own files in place.
    broken = tmp_path / "broken"
    for step in itertools.count():
        replace_folder(broken, tmp_path / "old")
        save_with(FrailFiles(step, killed=True), network, new, broken, overwrite=True)
        if visible(broken).get(Path("result.json")) not in (None, before[Path("result.json")]):
            break

    # A run without `overwrite` puts the old result back, and must then refuse to replace it.
    out = tmp_path / "out"
    for step in itertools.count():
        replace_folder(out, broken)
        files = FrailFiles(step, killed=True)
        with pytest.raises(luem.InputError, match="--overwrite"):
            save_with(files, network, new, out)
            assert not (out / "_SUCCESS").exists() or visible(out) == before
            new.save(out)
        assert visible(out) == before
        if not files.has_failed:
            break
    assert step > 20


@pytest.mark.slow
def test_runs_that_aim_at_one_folder_take_turns(tmp_path):
    out = tmp_path / "o"
    answers = [select(luem.load(nx.karate_club_graph(), engine="local"), b) for b in (1, 2, 3, 4)]
    for result in answers:
        result._origin.engine.files = FrailFiles(watch=lambda: time.sleep(0.001))

    def save_twice(result):
        result.save(out, overwrite=True)
        result.save(out, overwrite=True)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(save_twice, answers))
    stored = json.loads((out / "result.json").read_text())
    assert pd.read_parquet(out / "members")["first"].sum() == stored["engaged"]
    assert len(pd.read_csv(out / "seeds.csv")) == len(stored["seeds"])
    assert snapshot(out) == visible(out)


@pytest.mark.slow
def test_without_overwrite_only_one_of_two_processes_writes(tmp_path):
    arguments = ["select", EXAMPLE, *QUESTION, "--engine", "local", "--out", tmp_path / "o"]
    command = [sys.executable, "-m", "luem_spark", *arguments]
    runs = [subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for _ in range(2)]
    assert sorted(run.wait() for run in runs) == [0, 2]
    assert (tmp_path / "o" / "_SUCCESS").exists()


def test_the_lease_of_a_run_on_another_host_is_respected_until_it_lapses(network, tmp_path, caplog):
    caplog.set_level("INFO", "luem_spark")
    lease = tmp_path / f"{leases.PREFIX}elsewhere-1-a"
    lease.touch()
    saving = threading.Thread(target=select(network, 1).save, args=[tmp_path])
    saving.start()
    while saving.is_alive() and "Waiting for another run" not in caplog.text:
        time.sleep(0.005)
    assert saving.is_alive() and not (tmp_path / "result.json").exists()
    os.utime(lease, (0, time.time() - leases.LEASE_SECONDS - 1))
    saving.join()
    assert (tmp_path / "_SUCCESS").exists() and not lease.exists()


def test_a_run_that_was_held_up_past_its_lease_touches_nothing(network, tmp_path, monkeypatch):
    select(network, 1).save(tmp_path)
    before = snapshot(tmp_path)
    clock = time.time
    put = LocalFiles.put

    def slow_put(*arguments):
        monkeypatch.setattr(time, "time", lambda: clock() + leases.LEASE_SECONDS)
        put(*arguments)

    monkeypatch.setattr(LocalFiles, "put", slow_put)
    with pytest.raises(Unavailable, match="held up"):
        select(network, 2).save(tmp_path, overwrite=True)
    assert visible(tmp_path) == before


def access(path):
    return stat.S_IMODE(path.stat().st_mode), path.stat().st_gid


@pytest.mark.slow
@pytest.mark.writes_to_the_route
def test_mode_and_group_are_kept(route, luem_cli, tmp_path):
    engine, locate = route
    out = tmp_path / "o"
    group = 12 if os.getuid() == 0 else max(os.getgroups(), default=os.getgid())
    out.mkdir()
    shutil.chown(out, group=group)
    out.chmod(0o750)
    command = ["select", EXAMPLE, "-k3", "-r1", "-b1", "--out", locate(out), "--overwrite"]
    luem_cli.json(*command, engine=engine)
    assert access(out) == access(out / "members") == (0o750, group) and access(out / "seeds.csv") == (0o640, group)
    luem_cli.json("report", locate(out), engine=engine)
    for name in ("seeds.csv", "report.html"):
        (out / name).chmod(0o600)
    luem_cli.json("report", locate(out), engine=engine)
    assert access(out / "report.html")[0] == 0o600
    out.chmod(0o700)
    luem_cli.json(*command, engine=engine)
    assert access(out) == (0o700, group) and access(out / "seeds.csv") == (0o600, group)


def test_temporary_copies_are_private(network, tmp_path):
    select(network, 1).save(tmp_path / "o")
    seen = set()

    def look():
        for hidden in (tmp_path / "o").glob(".*/"):
            if any(hidden.iterdir()):
                kind = "backup" if hidden.name == ".luem-previous" else "staging"
                seen.add((kind, access(hidden)[0]))
        assert os.listdir(tmp_path) == ["o"]

    assert save_with(FrailFiles(watch=look), network, select(network, 2), tmp_path / "o", overwrite=True)
    assert seen == {("staging", 0o700), ("backup", 0o700)}

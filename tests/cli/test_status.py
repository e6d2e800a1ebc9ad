"""What a scheduler is told: exit 2 only for what the user must correct, and the same in a status file."""

import errno
import os
import re

import pytest

import luem_spark as luem
from luem_spark.engines.spark.links import is_connect
from tests.support import EXAMPLE, QUESTION, setting


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ([EXAMPLE, *QUESTION], 0, "succeeded"),
        (["nowhere.txt", *QUESTION], 2, "nowhere.txt does not exist"),
        ([EXAMPLE, *QUESTION, "-k0"], 2, "k must be"),
        ([EXAMPLE, *QUESTION, "--colour"], 2, "Unknown argument"),
        ([EXAMPLE, "--config", "nowhere.toml"], 2, "nowhere.toml"),
    ],
)
def test_the_status_file_repeats_how_the_run_ended(arguments, code, words, luem_cli, tmp_path):
    status = tmp_path / "runs" / "1.json"
    assert luem_cli("select", *arguments, "--status", status)[0] == code
    again, printed, _ = luem_cli("status", status)
    assert again == code and words in printed


def test_a_wrong_job_file_still_names_the_status_file(luem_cli, tmp_path):
    job = tmp_path / "job.toml"
    job.write_text(f'status = "{tmp_path}/s.json"\nkk = 3\n')
    luem_cli.refusal("select", EXAMPLE, "--config", job)
    assert luem.run("status", status=tmp_path / "s.json", engine="local").to_dict()["exit_code"] == 2


def test_a_run_that_never_started_or_was_killed_may_be_tried_again(luem_cli, tmp_path, monkeypatch):
    status = tmp_path / "s.json"
    assert luem_cli("status", status)[0] == 1
    luem_cli.json("info", EXAMPLE, "--status", status)

    def killed(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("luem_spark.api.graph_commands.open_graph", killed)
    with pytest.raises(KeyboardInterrupt):
        luem_cli("info", EXAMPLE, "--status", status)
    assert luem_cli("status", status)[:2] == (1, "The run has not ended, or was killed.\n")


def test_the_status_replaces_no_other_file(luem_cli, tmp_path):
    (tmp_path / "mine").write_text("mine")
    assert "not a status file" in luem_cli.refusal("info", EXAMPLE, "--status", tmp_path / "mine")
    assert (tmp_path / "mine").read_text() == "mine"
    assert "Keep them apart" in luem_cli.refusal("info", EXAMPLE, "--out", tmp_path / "o", "--status", tmp_path / "o/s")


@pytest.mark.parametrize(("number", "code"), [(errno.EIO, 1), (errno.ESTALE, 1), (errno.EACCES, 2), (errno.ENOSPC, 2)])
def test_a_failing_disk_is_not_the_users_mistake(number, code, luem_cli, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "replace", fail)
    found, _, message = luem_cli("info", EXAMPLE, "--out", tmp_path / "o", "--quiet")
    assert found == code and os.strerror(number) in message and len(message.splitlines()) == 1


def test_a_file_that_is_still_being_copied_gets_a_note(route, luem_cli, tmp_path):
    engine, locate = route
    (tmp_path / "b.txt._COPYING_").write_text("3 4\n5")
    for path in (tmp_path, tmp_path / "b.txt"):
        code, _, message = luem_cli("info", locate(path), engine=engine)
        assert code == 1 and "still being written" in message
    (tmp_path / "a.txt").write_text("1 2\n")
    for path in (tmp_path, tmp_path / "*"):
        found = luem_cli.json("info", locate(path), engine=engine)
        assert found["graph"]["edges"] == 1 and re.search(r"/(b\.txt|\*)\._COPYING_", found["notes"][0])


def test_a_missing_connector_is_named(spark, luem_cli):
    cases = [["s3a://bucket/edges"]]
    if not is_connect(spark):  # A Connect client writes its output itself, without Hadoop.
        cases.append([EXAMPLE, "--out", "s3a://bucket/o"])
    with setting(spark, "fs.s3a.endpoint", "http://127.0.0.1:1"):
        for arguments in cases:
            assert "org.apache.hadoop:hadoop-aws" in luem_cli.refusal("info", *arguments, engine="spark")


@pytest.mark.classic
def test_output_on_a_pods_own_disk_is_refused(spark, luem_cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(type(spark.conf), "get", submitted_to_kubernetes(type(spark.conf).get))
    for flag in ("--out", "--work-dir", "--status"):
        assert "driver's own disk" in luem_cli.refusal("info", EXAMPLE, flag, "out/seeds", engine="spark")


def submitted_to_kubernetes(get):
    """Spark lets no running session take this setting."""
    return lambda conf, key, *default: "true" if key == "spark.kubernetes.submitInDriver" else get(conf, key, *default)

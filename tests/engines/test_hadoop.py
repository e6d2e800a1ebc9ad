"""Real HDFS and YARN, and an S3 server, on 127.0.0.1. Run alone: scripts/test -m hadoop_servers"""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import luem_spark as luem
from luem_spark.engines.spark.engine import SparkEngine
from luem_spark.engines.spark.session import find_session
from luem_spark.formats.files import Access
from luem_spark.storage.commit import contents
from tests.engines.deployment import SPARK_SUBMIT, as_options, pack, submit_environment
from tests.support import EXAMPLE, QUESTION, ROOT
from tests.tuning import INSTALLED_COPY, QUICK_JVM

pytestmark = pytest.mark.hadoop_servers
GRAPH = f"file:{EXAMPLE}"
# The answer to QUESTION when only these two may be seeds.
SEEDS = [{"node": 682, "gain": 293, "group_size": 293}, {"node": 460, "gain": 156, "group_size": 278}]
# The list is a shipped file, and the other paths are on the default file system.
YARN_JOB = """
graph = "/yarn/edges.txt"
k = 3
r = 2
b = 5
eligible = "vip.csv"
out = "seeds"
work-dir = "work"
"""


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    """The folder with the servers' settings and logs. While they run, HDFS is the default file system."""
    folder = tmp_path_factory.mktemp("hadoop")
    manage = [sys.executable, ROOT / "scripts" / "hadoop.py"]
    environment = os.environ | {"JAVA_TOOL_OPTIONS": QUICK_JVM}
    printed = subprocess.check_output([*manage, "start", folder], env=environment, text=True)
    with pytest.MonkeyPatch.context() as patch:
        for line in printed.splitlines():
            _export, assignment = shlex.split(line)
            patch.setenv(*assignment.split("=", 1))
        yield folder
    subprocess.run([*manage, "stop", folder], check=True)


@pytest.fixture(scope="module")
def session(servers):
    session = find_session(None, "local[2]", {"spark.files": GRAPH})
    yield session
    session.stop()


@pytest.fixture
def files(session):
    return SparkEngine(session).files


@pytest.fixture
def command(luem_cli, session):
    """Runs the command line on the shared session, and returns its exit code, stdout and stderr."""
    return lambda *arguments: luem_cli(*arguments, "--quiet", engine="spark")


@contextmanager
def s3_faults(servers, **faults):
    """Makes the S3 server slow or unwell, as scripts/s3_server.py describes. It must never read half of the file."""
    (servers / "faults.part").write_text(json.dumps(faults))
    (servers / "faults.part").rename(servers / "s3-faults.json")
    try:
        yield
    finally:
        (servers / "s3-faults.json").unlink()


def stored(files, folder):
    """The content of each file in a folder, by its name."""
    return {name: files.read(f"{folder}/{name}") for name in contents(files, folder)}


def seeds_in(files, folder):
    """The seeds of a result folder, which must hold exactly the files that its manifest lists."""
    content = stored(files, folder)
    assert set(content) == {*json.loads(content["_luem.json"])["files"], "_luem.json", "_SUCCESS"}
    return json.loads(content["result.json"])["seeds"]


def submit(folder, options, arguments, **environment):
    job = [SPARK_SUBMIT, *options, ROOT / "jobs" / "select_seeds.py", *arguments]
    environment = os.environ | submit_environment() | environment
    return subprocess.run(job, cwd=folder, env=environment, capture_output=True, text=True, timeout=600)


def test_the_main_job_on_s3_with_a_shipped_list(files, tmp_path):
    store = "s3a://luem/job"
    files.write(f"{store}/edges.txt", Path(EXAMPLE).read_bytes())
    shipped = tmp_path / "sent" / "vip.csv"
    shipped.parent.mkdir()
    shipped.write_text("user_id\n682\n460\n")
    options = ["--master", "local[2]", "--files", shipped, "--conf=spark.luem.maxDriverCoreSize=0"]
    arguments = [f"{store}/edges.txt", *QUESTION, "--eligible", "vip.csv"]
    done = submit(tmp_path, options, [*arguments, "--out", f"{store}/o", "--work-dir", f"{store}/work"])
    assert done.returncode == 0, done.stdout + done.stderr
    assert seeds_in(files, f"{store}/o") == SEEDS


def test_urls_on_hdfs(files, command):
    files.write("hdfs:///job/edges.txt", Path(EXAMPLE).read_bytes())
    places = ["--out", "hdfs:///job/o", "--work-dir", "hdfs:///job/work"]
    assert command("select", "hdfs:///job/edges.txt", *QUESTION, "--eligible", "682,460", *places)[0] == 0
    assert seeds_in(files, "hdfs:///job/o") == SEEDS


def yarn_options(servers):
    """conf/yarn.conf, cut down to one small executor, with the settings of these servers that it displaces."""
    defaults = (servers / "conf" / "spark-defaults.conf").read_text().splitlines()
    settings = dict(line.removeprefix("spark.").split(" ", 1) for line in defaults)
    settings |= {
        "executor.instances": 1,
        "executor.cores": 2,
        "executor.memoryOverhead": "2g",
        "luem.maxDriverCoreSize": 0,
        "driver.extraJavaOptions": QUICK_JVM,
        "executor.extraJavaOptions": QUICK_JVM,
    }
    for name, value in INSTALLED_COPY.items():
        settings[f"yarn.appMasterEnv.{name}"] = value
        settings[f"executorEnv.{name}"] = value
    return ["--properties-file", ROOT / "conf" / "yarn.conf", *as_options(settings)]


def test_yarn_in_cluster_mode(files, servers, command, tmp_path):
    pack(tmp_path, "--environment")
    files.put(tmp_path / "environment.tar.gz", "/apps/luem/environment.tar.gz")
    files.write("/yarn/edges.txt", Path(EXAMPLE).read_bytes())
    (tmp_path / "vip.csv").write_text("682\n460\n")
    (tmp_path / "job.toml").write_text(YARN_JOB)

    def run(status):
        # Spark hands the client's PYTHONPATH on to the containers.
        options = [*yarn_options(servers), "--files", "job.toml,vip.csv"]
        return submit(tmp_path, options, ["--config", "job.toml", "--status", status], PYTHONPATH="")

    done = run("runs/1.json")
    assert command("status", "runs/1.json")[:2] == (0, "The run succeeded.\n"), done.stderr
    assert done.returncode == 0 and seeds_in(files, "seeds") == SEEDS

    # The output exists by now. That is the user's mistake, so YARN must not make a second attempt.
    done = run("runs/2.json")
    code, message, _ = command("status", "runs/2.json")
    assert done.returncode == 1 and code == 2 and "Pass --overwrite" in message
    assert not re.search(r"appattempt_\w+_000002", (servers / "resourcemanager.log").read_text())


@pytest.mark.parametrize(
    "failing", [r"COPY .*/result\.json", r"COPY .*/o/result\.json", r"COPY .*/_luem\.json", "PUT .*/o/_SUCCESS"]
)
def test_a_503_while_overwriting_loses_nothing(failing, files, servers, command, request):
    out = f"s3a://luem/{request.node.callspec.indices['failing']}/o"
    select = ["select", GRAPH, *QUESTION, "--out", out]
    assert command(*select, "--overwrite", "-b2")[0] == 0
    before = stored(files, out)
    with s3_faults(servers, fail=failing):
        code, _, message = command(*select, "--overwrite")
        assert code == 1 and "The store failed" in message and len(message.splitlines()) == 1
        assert not files.stat(f"{out}/_SUCCESS") or stored(files, out) == before

    # Even a run that is refused first puts the last result back.
    assert "--overwrite" in command(*select)[2] and stored(files, out) == before
    assert command(*select, "--overwrite")[0] == 0 and len(seeds_in(files, out)) == 5


def test_only_a_mistake_exits_2_on_s3(files, servers, command):
    files.write("s3a://luem/in/edges.txt", Path(EXAMPLE).read_bytes())
    for failing in (".", "GET .*edges"):
        with s3_faults(servers, fail=failing):
            for arguments in (["s3a://luem/in"], [GRAPH, "--exclude", "s3a://luem/in/edges.txt"]):
                code, _, message = command("select", *QUESTION, *arguments)
                assert code == 1 and "The store failed" in message, message
    for path in ("s3a://luem/nothing", "s3a://no-such-bucket/edges"):
        code, _, message = command("info", path)
        assert code == 2 and path in message


def test_safe_mode_is_not_a_mistake(session, command):
    admin = session._jvm.org.apache.hadoop.fs.FileSystem.get(session._jsc.hadoopConfiguration())
    actions = session._jvm.org.apache.hadoop.fs.SafeModeAction
    admin.setSafeMode(actions.ENTER)
    try:
        outcomes = [command("info", GRAPH, flag, "/safe") for flag in ("--out", "--work-dir")]
    finally:
        admin.setSafeMode(actions.LEAVE)
    for code, _, message in outcomes:
        assert code == 1 and re.search("safe ?mode", message, re.IGNORECASE)


def test_mode_and_group_are_kept_on_hdfs(files, command):
    files.make_folder("/private")
    files.set_access("/private", Access(0o700, "growth"))
    for _ in range(2):
        assert command("select", GRAPH, *QUESTION, "--out", "/private", "--overwrite")[0] == 0
        assert files.access("/private") == files.access("/private/members") == Access(0o700, "growth")
        assert files.access("/private/seeds.csv") == Access(0o600, "growth")


def test_every_command_finds_a_bare_path_on_the_default_file_system(files, command, tmp_path):
    def run_without_a_session(*arguments):
        done = subprocess.run(
            [sys.executable, "-m", "luem_spark", *arguments], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr

    run_without_a_session("generate", "--nodes", "300", "--out", "g.txt")
    assert command("select", "g.txt", *QUESTION, "--out", "x")[0] == 0
    run_without_a_session("report", "x")
    assert files.stat("x/report.html") and not os.listdir(tmp_path)
    for arguments in (["info", "absent"], ["report", "absent"], ["select", "g.txt", *QUESTION, "--keep", "absent.csv"]):
        assert re.search(r"hdfs://127\.0\.0\.1:\d+/user/\w+/absent", command(*arguments)[2])
    assert f"give file://{EXAMPLE}" in command("info", EXAMPLE)[2]
    assert "--files will do for a list" in command("info", Path(EXAMPLE).name)[2]


def test_a_distant_work_folder_is_not_asked_for_every_round(servers, files, monkeypatch):
    def requests(folder):
        """How many requests S3 gets during 60 rounds with this work folder."""
        log = (servers / "s3.log").read_text()
        luem.load(GRAPH, work_dir=f"s3a://luem/{folder}").select(3, 1, 60)
        return (servers / "s3.log").read_text()[len(log) :].count(" HTTP/1.1")

    files.stat("s3a://luem/warm")
    with s3_faults(servers, delay=0.03):
        assert 0 < requests("short") <= 10
        monkeypatch.setattr("luem_spark.storage.workdir.WORK_PER_SAVE", 1e-3)  # as if the work had taken long
        requests("long")
    saved = [name for name in contents(files, "s3a://luem/long") if re.search("rounds-|core-k3|_SUCCESS", name)]
    assert len(saved) == 3

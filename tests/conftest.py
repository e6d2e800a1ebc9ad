"""Fixtures for all tests, and the rules for which tests belong to which run.

Starting a JVM takes seconds, so the tests that use the `spark` fixture share one session. With --connect that session
is on a Spark Connect server, and only those tests run.
"""

import os
import shutil
from contextlib import contextmanager

import pytest

from tests.support import MOUNT, Command, connect_server

SESSION_SETTINGS = {"spark.ui.retainedJobs": "100", "spark.sql.shuffle.partitions": "2", MOUNT: "file:///"}
QUICK_SEEDS = 10  # of each property test, which scripts/test --quick runs
OFFLINE_BROWSER = [
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-gpu",
]


def pytest_addoption(parser):
    parser.addoption("--connect", action="store_true", help="only the tests that share a session, on a Connect server")


@pytest.hookimpl(tryfirst=True)  # so that -m and xdist see the markers
def pytest_collection_modifyitems(config, items):
    for item in items:
        _add_implied_markers(item, config)
    belongs = _runs_on_connect if config.getoption("--connect") else _runs_on_classic
    config.hook.pytest_deselected(items=[item for item in items if not belongs(item)])
    items[:] = filter(belongs, items)


def _add_implied_markers(item, config):
    if "spark" in item.fixturenames:
        item.add_marker(pytest.mark.spark)
    if _shares_the_session(item) and config.pluginmanager.hasplugin("xdist"):
        item.add_marker(pytest.mark.xdist_group("spark"))  # so that one JVM serves them all
    if _parameter(item, "seed", 0) >= QUICK_SEEDS:
        item.add_marker(pytest.mark.more_seeds)


def _parameter(item, name, default=None):
    """The value of one of a test's parameters."""
    return item.callspec.params.get(name, default) if hasattr(item, "callspec") else default


def _marked(item, name):
    return item.get_closest_marker(name) is not None


def _shares_the_session(item):
    return _marked(item, "spark") and not _marked(item, "own_jvm")


def _runs_on_classic(item):
    return not _marked(item, "connect")


def _runs_on_connect(item):
    if _marked(item, "writes_to_the_route") and _parameter(item, "route") == "hadoop":
        return False  # A Connect client cannot write through the server's Hadoop.
    return _marked(item, "connect") or (_shares_the_session(item) and not _marked(item, "classic"))


@pytest.fixture(scope="session")
def spark(request, tmp_path_factory):
    """A caller's own session. viewfs://test/ shows the local disk through a file system that is not file:."""
    settings = SESSION_SETTINGS | {"spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse"))}
    if request.config.getoption("--connect"):
        starting = _connect_session(settings, tmp_path_factory)
    else:
        starting = _classic_session(settings)
    with starting as session:
        yield session


@contextmanager
def _classic_session(settings):
    from pyspark.sql import SparkSession

    session = (
        SparkSession.builder.master("local[2]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config(map=settings)
        .getOrCreate()
    )
    session.sparkContext.setLogLevel("OFF")
    yield session
    session.stop()


@contextmanager
def _connect_session(settings, tmp_path_factory):
    """A session on a new server. Meanwhile this process and its children find the server, and no Java."""
    from pyspark.sql import SparkSession

    options = ["--master=local[2]", *(f"--conf={key}={value}" for key, value in settings.items())]
    with connect_server(tmp_path_factory.mktemp("server"), *options) as url, pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_REMOTE", url)
        patch.setenv("PATH", str(_programs_except_java(tmp_path_factory.mktemp("bin"))))
        patch.delenv("JAVA_HOME", raising=False)
        assert shutil.which("java") is None
        session = SparkSession.builder.getOrCreate()
        yield session
        session.stop()


def _programs_except_java(folder):
    """Fill `folder` with links to every other program on the PATH, and return it."""
    for source in filter(os.path.isdir, os.get_exec_path()):
        for name in set(os.listdir(source)) - {"java", *os.listdir(folder)}:
            (folder / name).symlink_to(os.path.join(source, name))
    return folder


def with_jvm(name):
    return pytest.param(name, marks=pytest.mark.spark)


@pytest.fixture(params=["local", with_jvm("spark")])
def engine(request):
    """The name of each engine in turn."""
    if request.param == "spark":
        request.getfixturevalue("spark")
    return request.param


@pytest.fixture(params=["local", with_jvm("spark"), with_jvm("hadoop")])
def route(request):
    """Each way that a file is read: an engine, and a function that names a local path to it."""
    if request.param == "local":
        return "local", str
    request.getfixturevalue("spark")
    if request.param == "spark":
        return "spark", str
    return "spark", lambda path: f"viewfs://test/disk{path}"


@pytest.fixture
def luem_cli(capsys):
    return Command(capsys)


@pytest.fixture
def in_blocks(request, monkeypatch):
    """Keeps a small partitioned core in its blocks, as a large one is; except for every fourth seed."""
    if _parameter(request.node, "seed", 0) % 4 != 3:
        monkeypatch.setattr("luem_spark.pipeline.core.ONE_BLOCK_ARCS", 0)


@pytest.fixture(scope="module")
def browser():
    """Chromium, which may resolve no name and so reaches no host."""
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE_BROWSER)

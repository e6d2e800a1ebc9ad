import os
import shutil

import pytest

from tests.support import MOUNT, Command, connect_server

SETTINGS = {"spark.ui.retainedJobs": "100", "spark.sql.shuffle.partitions": "2", MOUNT: "file:///"}


def pytest_addoption(parser):
    parser.addoption("--connect", action="store_true", help="only the tests that share a session, on a Connect server")


def with_jvm(name):
    return pytest.param(name, marks=pytest.mark.spark)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.spark)
        shares_a_session = item.get_closest_marker("spark") and not item.get_closest_marker("own_jvm")
        if config.pluginmanager.hasplugin("xdist") and shares_a_session:
            item.add_marker(pytest.mark.xdist_group("spark"))  # so that one JVM serves them all
        if hasattr(item, "callspec") and item.callspec.params.get("seed", 0) >= 10:
            item.add_marker(pytest.mark.more_seeds)
    chosen = [item for item in items if _belongs(item, config.getoption("--connect"))]
    config.hook.pytest_deselected(items=[item for item in items if not _belongs(item, config.getoption("--connect"))])
    items[:] = chosen


def _belongs(item, connected):
    marks = {mark.name for mark in item.iter_markers()}
    if not connected:
        return "connect" not in marks
    if "writes_to_the_route" in marks and item.callspec.params["route"] == "hadoop":
        return False
    return "connect" in marks or ("spark" in marks and not marks & {"own_jvm", "classic"})


@pytest.fixture(scope="session")
def spark(request, tmp_path_factory):
    """A caller's own session. viewfs://test/ shows the local disk through a file system that is not file:."""
    from pyspark.sql import SparkSession

    settings = SETTINGS | {"spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse"))}
    if request.config.getoption("--connect"):
        options = ["--master=local[2]", *(f"--conf={key}={value}" for key, value in settings.items())]
        with connect_server(tmp_path_factory.mktemp("server"), *options) as url, pytest.MonkeyPatch.context() as patch:
            patch.setenv("SPARK_REMOTE", url)
            patch.setenv("PATH", str(_without_java(tmp_path_factory.mktemp("bin"))))
            patch.delenv("JAVA_HOME", raising=False)
            assert shutil.which("java") is None
            session = SparkSession.builder.getOrCreate()
            yield session
            session.stop()
        return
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


def _without_java(folder):
    """A folder with every other program of the PATH."""
    for place in filter(os.path.isdir, os.get_exec_path()):
        for name in set(os.listdir(place)) - {"java", *os.listdir(folder)}:
            (folder / name).symlink_to(os.path.join(place, name))
    return folder


@pytest.fixture(params=["local", with_jvm("spark")])
def engine(request):
    if request.param == "spark":
        request.getfixturevalue("spark")
    return request.param


@pytest.fixture(params=["local", with_jvm("spark"), with_jvm("hadoop")])
def route(request):
    """Each way that a file is read: an engine, and how to name a local path to it."""
    if request.param == "local":
        return "local", str
    request.getfixturevalue("spark")
    return "spark", str if request.param == "spark" else lambda path: f"viewfs://test/disk{path}"


@pytest.fixture
def luem_cli(capsys):
    return Command(capsys)


@pytest.fixture
def in_lanes(request, monkeypatch):
    """Keeps a small partitioned core in its blocks, as a large one is; except for every fourth seed."""
    if getattr(request.node, "callspec", None) is None or request.node.callspec.params.get("seed", 0) % 4 != 3:
        monkeypatch.setattr("luem_spark.pipeline.stages.ONE_BLOCK_ARCS", 0)

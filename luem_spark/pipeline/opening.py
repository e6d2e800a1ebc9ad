"""Starting an engine, and reading a graph or picking it up from a prepared folder or a work folder."""

import importlib.util
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from ..engines.local import LocalEngine
from ..engines.protocol import Engine
from ..errors import InputError
from ..formats.dialect import ReadOptions
from ..formats.files import Files, path_of
from ..graph.loaded import Loaded
from ..options.running import RunOptions
from ..progress import Stopwatch
from ..records import Input
from ..storage.prepared import is_prepared, read_prepared
from ..storage.workdir import WorkDir
from .ingest import read_graph, stamp_of
from .stages import Stages


def start_engine(running: RunOptions, watch: Stopwatch, graph: object = None) -> Engine:
    """Return the engine that the options ask for. A `graph` that lives in a Spark session brings that session."""
    if running.engine == "local":
        return LocalEngine()
    with watch.stage("start"):
        return _start_spark_engine(running, graph)


def open_graph(engine: Engine, graph: object, options: ReadOptions, running: RunOptions, watch: Stopwatch) -> Stages:
    """Read whatever the user gave as the graph, and return it ready for questions."""
    with watch.stage("load"):
        work = set_up_storage(engine, running)
        with explaining_read_errors(engine, graph):
            loaded = _read(engine, graph, options, work)
        if work:
            work.use_graph(loaded.input["fingerprint"])
    return Stages(engine, loaded, placement=running.placement, backend=running.backend, work=work)


def set_up_storage(engine: Engine, running: RunOptions) -> WorkDir | None:
    """Make the engine ready to hold graphs, before any is read. Returns the work folder, if there is one."""
    if running.backend == "graphframes":
        from ..engines.spark.graphframes import require

        require(engine.session)
    work = None if running.work_dir is None else WorkDir(engine, running.work_dir)
    engine.choose_storage(work.path if work else None)
    engine.supply_kernels()
    return work


@contextmanager
def explaining_read_errors(engine: Engine, graph: object) -> Iterator[None]:
    """Turn an OSError into an InputError that names the graph, and clear up after a reading that has failed."""
    try:
        yield
    except (InputError, KeyboardInterrupt):
        engine.sweep()  # No network will exist to remove the scratch files of this attempt.
        raise
    except OSError as error:
        raise InputError(f"Cannot read {graph}: {error}. Check the path and its permissions.") from None


def locate(engine: Engine, graph: object) -> tuple[Files, str | None]:
    """Return the file system that has the graph, and its path there. The path is None for a table or an object."""
    path = path_of(graph)
    if path is None:
        return engine.files, None
    if not path:
        raise InputError("The graph's path is empty. Give a file, a folder or a pattern.")
    if engine.shipped(path) and not engine.files.stat(path):
        raise InputError(
            f"{engine.files.absolute(path)} does not exist. --files will do for a list of users, but the executors "
            "read a graph from where it is stored. Give its URL."
        )
    return engine.files_of(path, graph=True), path


def _start_spark_engine(running: RunOptions, graph: object) -> Engine:
    if "pyspark" not in sys.modules and not importlib.util.find_spec("pyspark"):
        raise InputError(
            "The Spark engine needs PySpark, which is not installed. Run pip install pyspark, in the version of your "
            "Spark, or start the job with spark-submit. Or run without Spark: --engine local."
        )
    # PySpark is imported only here, so that the local engine never loads it.
    from ..engines.spark.connect.engine import ConnectEngine
    from ..engines.spark.engine import SparkEngine
    from ..engines.spark.links import is_connect
    from ..engines.spark.session import find_session, session_of, started_plainly

    if isinstance(running.spark, Mapping):
        named_session = None
        settings = running.spark
    else:
        named_session = running.spark
        settings = {}
    session = find_session(named_session or session_of(graph), running.master, settings, running.verbose)

    # If the user has said nothing of Spark or of where the work is done, the engine may do small work on the driver.
    chose_spark = bool(running.spark or running.master) or session not in started_plainly
    chose_where = running.placement != "auto" or running.backend != "native"
    unasked = not chose_spark and not chose_where
    engine_class = ConnectEngine if is_connect(session) else SparkEngine
    return engine_class(session, unasked)


def _read(engine: Engine, graph: object, options: ReadOptions, work: WorkDir | None) -> Loaded:
    files, path = locate(engine, graph)
    if path is None:
        return read_graph(engine, files, graph, options)
    if is_prepared(files, path):
        return _read_prepared(engine, path, options)
    if work is None:
        return read_graph(engine, files, path, options)
    # The work folder keeps the cleaned graph for as long as the input's stamp stays the same.
    return work.graph(
        lambda: stamp_of(engine.files_of(path, graph=True), path, options),
        lambda: read_graph(engine, files, path, options),
    )


def _read_prepared(engine: Engine, path: str, options: ReadOptions) -> Loaded:
    """Read a prepared folder. Its edges are fixed, so options that ask for other edges are refused."""
    loaded = read_prepared(engine, path)
    # An end such as 2024 may have been read in any of its possible ways.
    readings = [options.with_window(window) for window in options.possible_windows] or [options]
    conflicts = [_first_conflict(reading, loaded.input) for reading in readings]
    conflict = conflicts[0]
    if conflict and all(conflicts):
        loaded.graph.blocks.release()
        flag = "--" + conflict.replace("_", "-")
        raise InputError(f"{path} was not prepared with this {flag}. Give the original input, or prepare it again.")
    return loaded


def _first_conflict(options: ReadOptions, stored: Input) -> str | None:
    """Return the name of an option that shapes the graph and is given otherwise than when the graph was stored."""
    selects_by_time = options.has_a_start or options.until is not None
    shaping = {
        "source": options.source,
        "target": options.target,
        "weight": options.weight,
        "min_weight": options.min_weight,
        "time": options.time if selects_by_time else None,
        **options.spellings(),
        **options.filters(),
    }
    for name, value in shaping.items():
        if value is not None and str(value).lower() != str(stored.get(name)).lower():
            return name
    return None

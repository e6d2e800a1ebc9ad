"""Starting an engine, and reading a graph or picking it up from where it was stored."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..checks import BACKENDS, ENGINES, PLACEMENTS, one_of
from ..engines.local import LocalEngine
from ..engines.protocol import Engine
from ..errors import InputError
from ..formats.dialect import ReadOptions
from ..formats.files import PathLike, path_of
from ..graph.loaded import Loaded
from ..progress import Stopwatch
from ..records import Input
from ..storage.prepared import is_prepared, read_prepared
from ..storage.workdir import WorkDir
from .ingest import read_graph, stamp_of
from .stages import Stages

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@dataclass
class RunOptions:
    """Where and how the work is done. None of these changes an exact answer."""

    engine: str = "spark"
    spark: "SparkSession | Mapping[str, str] | None" = None
    master: str | None = None
    placement: str = "auto"
    backend: str = "native"
    work_dir: PathLike | None = None
    verbose: bool = False
    quiet: bool = False

    def __post_init__(self) -> None:
        one_of("placement", self.placement, PLACEMENTS)
        one_of("backend", self.backend, BACKENDS)
        if one_of("engine", self.engine, ENGINES) == "local" and self.backend != "native":
            raise InputError("GraphFrames runs on Spark. Leave out the local engine, or the backend.")


def start_engine(running: RunOptions, watch: Stopwatch, graph: object = None) -> Engine:
    """A `graph` that lives in a Spark session brings that session with it."""
    if running.engine == "local":
        return LocalEngine()
    with watch.stage("start"):
        from ..engines.spark.connect.engine import ConnectEngine
        from ..engines.spark.engine import SparkEngine
        from ..engines.spark.links import is_connect
        from ..engines.spark.session import find_session, session_of, started_plainly

        given, settings = (None, running.spark) if isinstance(running.spark, Mapping) else (running.spark, {})
        session = find_session(given or session_of(graph), running.master, settings, running.verbose)
        unasked = not (running.spark or running.master) and (running.placement, running.backend) == ("auto", "native")
        return (ConnectEngine if is_connect(session) else SparkEngine)(session, unasked and session in started_plainly)


def open_graph(engine: Engine, graph: object, options: ReadOptions, running: RunOptions, watch: Stopwatch) -> Stages:
    if running.backend == "graphframes":
        from ..engines.spark.graphframes import require

        require(engine.session)
    with watch.stage("load"):
        work = None if running.work_dir is None else WorkDir(engine, running.work_dir)
        engine.keep_in(work.path if work else None)
        try:
            loaded = _read(engine, graph, options, work)
        except (InputError, KeyboardInterrupt):
            engine.sweep()
            raise
        except OSError as error:
            raise InputError(f"Cannot read {graph}: {error}. Check the path and its permissions.") from None
        if work:
            work.belong_to(loaded.input["fingerprint"])
    return Stages(engine, loaded, running.placement, running.backend, work, running.quiet)


def _read(engine: Engine, graph: object, options: ReadOptions, work: WorkDir | None) -> Loaded:
    path = path_of(graph)
    if path is None:
        return read_graph(engine, engine.files, graph, options)
    if not path:
        raise InputError("The graph's path is empty. Give a file, a folder or a pattern.")
    if engine.shipped(path) and not engine.files.stat(path):
        raise InputError(
            f"{engine.files.absolute(path)} does not exist. --files will do for a list of users, but the executors "
            "read a graph from where it is stored. Give its URL."
        )
    files = engine.files_of(path, graph=True)
    if is_prepared(files, path):
        loaded = read_prepared(engine, path)
        if differing := _differences(options, loaded.input):
            loaded.graph.blocks.release()
            raise InputError(f"{path} was prepared with another --{differing[0].replace('_', '-')}. Prepare it again.")
        return loaded
    if work:
        return work.graph(
            lambda: stamp_of(engine.files_of(path, graph=True), path, options),
            lambda: read_graph(engine, files, path, options),
        )
    return read_graph(engine, files, path, options)


def _differences(options: ReadOptions, stored: Input) -> list[str]:
    """The options that shape a graph, and that were not the same when it was prepared."""
    asked = {name: getattr(options, name) for name in ("source", "target", "weight", "min_weight")}
    asked |= {"time": options.time if options.window else None, **options.filters()}
    return [
        name
        for name, value in asked.items()
        if value is not None and str(value).lower() != str(stored.get(name)).lower()
    ]

"""`load`: choose an engine, and read the graph or pick it up from where it was stored."""

import os
from collections.abc import Mapping
from typing import Any

from ..engines.local import LocalEngine
from ..engines.protocol import Engine
from ..errors import InputError
from ..formats.dialect import ReadOptions
from ..formats.parse.objects import comes_from
from ..pipeline.ingest import Loaded, is_path, read_graph, stamp_of
from ..pipeline.stages import BACKENDS, PLACEMENTS, Stages
from ..progress import Stopwatch
from ..selection.request import one_of
from ..storage.prepared import is_prepared, read_prepared
from ..storage.workdir import WorkDir
from .network import Network

ENGINES = ("spark", "local")


def load(
    graph: Any,
    *,
    engine: str = "spark",
    spark: Any = None,
    master: str | None = None,
    placement: str = "auto",
    backend: str = "native",
    work_dir: Any = None,
    format: str | None = None,
    separator: str | None = None,
    header: bool | None = None,
    quote: str | None = None,
    comment: str | None = None,
    encoding: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    min_weight: float | None = None,
    skip_bad_lines: bool = False,
) -> Network:
    """Read and clean a graph, once.

    `graph` is a path (file, folder, glob or prepared folder), "table:NAME", a Spark or pandas DataFrame, a
    GraphFrame, a NetworkX or igraph graph, or an array of edges. The Spark engine uses `spark`, else the running
    session, else starts one on `master`. The other arguments are the flags of the command line.
    """
    options = ReadOptions(
        format, separator, header, quote, comment, encoding, source, target, weight, min_weight, skip_bad_lines
    )
    check_choices(engine, placement, backend)
    if engine == "spark" and spark is None and (comes_from(graph, "pyspark") or comes_from(graph, "graphframes")):
        spark = getattr(graph.edges if comes_from(graph, "graphframes") else graph, "sparkSession", None)
    watch = Stopwatch()
    return open_network(start_engine(engine, watch, spark, master), graph, options, placement, backend, work_dir, watch)


def check_choices(engine: str, placement: str, backend: str) -> None:
    one_of("placement", placement, PLACEMENTS)
    one_of("backend", backend, BACKENDS)
    if one_of("engine", engine, ENGINES) == "local" and backend != "native":
        raise InputError("GraphFrames runs on Spark. Leave out the local engine, or the backend.")


def start_engine(
    name: str,
    watch: Stopwatch,
    spark: Any = None,
    master: str | None = None,
    settings: Mapping[str, str] | None = None,
    verbose: bool = False,
) -> Engine:
    if name == "local":
        return LocalEngine()
    with watch.stage("start"):
        from ..engines.spark.engine import SparkEngine
        from ..engines.spark.session import find_session

        return SparkEngine(find_session(spark, master, settings or {}, verbose))


def open_network(
    engine: Engine, graph: Any, options: ReadOptions, placement: str, backend: str, work_dir: Any, watch: Stopwatch
) -> Network:
    if backend == "graphframes":
        from ..engines.spark.graphframes import require

        require(engine.session)  # type: ignore[attr-defined]
    with watch.stage("load"):
        work = None if work_dir is None else WorkDir(engine, work_dir)
        try:
            loaded = _read(engine, graph, options, work)
        except OSError as error:
            raise InputError(f"Cannot read {graph}: {error}. Check the path and its permissions.") from None
        if work:
            work.belong_to(loaded.input["fingerprint"])
    return Network(loaded, Stages(engine, loaded.graph, placement, backend, work), watch)


def _read(engine: Engine, graph: Any, options: ReadOptions, work: WorkDir | None) -> Loaded:
    if not is_path(graph):
        return read_graph(engine, graph, options)
    path = os.fspath(graph)
    if not path:
        raise InputError("The graph's path is empty. Give a file, a folder or a pattern.")
    if is_prepared(engine, path):
        loaded = read_prepared(engine, path)
        asked = {name: getattr(options, name) for name in ("source", "target", "weight", "min_weight")}
        if any(
            value is not None and str(value).lower() != str(loaded.input.get(name)).lower()
            for name, value in asked.items()
        ):
            loaded.graph.blocks.release()
            raise InputError(f"{path} was prepared with other columns or another weight filter. Prepare it again.")
        return loaded
    if work:
        return work.graph(stamp_of(engine, path, options), lambda: read_graph(engine, path, options))
    return read_graph(engine, path, options)

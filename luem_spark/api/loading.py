"""`load`, where a Python user starts: it checks the options, starts an engine and reads the graph."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..formats.dialect import ReadOptions
from ..formats.files import PathLike
from ..formats.window import Time
from ..interrupts import locks_spared
from ..options.question import Length
from ..options.running import RunOptions
from ..pipeline.log_reader import LogReader
from ..pipeline.opening import open_graph, start_engine
from ..progress import Stopwatch, quietly
from .network import Network

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def load(
    graph: object,
    *,
    engine: str = "spark",
    spark: "SparkSession | Mapping[str, str] | None" = None,
    master: str | None = None,
    placement: str = "auto",
    backend: str = "native",
    work_dir: PathLike | None = None,
    quiet: bool = False,
    verbose: bool = False,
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
    time: str | int | None = None,
    since: Time | None = None,
    until: Time | None = None,
    last: Length | None = None,
    min_count: int | None = None,
    mutual: bool = False,
    time_format: str | None = None,
    split_ids: str | None = None,
    sheet: str | None = None,
) -> Network:
    """Read a graph once, as a simple undirected one, so that you can ask it many questions.

    Args:
        graph: A file, folder, glob, prepared folder, or Delta, Iceberg or Hudi table; "table:NAME" from Spark's
            catalog; a Spark, pandas or Polars DataFrame or an Arrow table with a row for each edge; a GraphFrame; a
            NetworkX or igraph graph; a SciPy sparse matrix; or an array or list of edges.
        engine: "spark", or "local" for this process's threads, which needs no Java. Both pick the same greedy list.
        spark: The session to use, classic or of Spark Connect. Without one, the running session is used, or one is
            started and left running. A dict such as {"spark.driver.memory": "8g"} gives the settings for that.
        master: The master to start a session on. The default is "local[*]". "sc://HOST:PORT" connects to a server.
        placement: "replicated" gives every host a copy of the k-core. "partitioned" leaves it in blocks, which
            needs less memory and more time. "auto" replicates if the copy fits.
        backend: "native", or "graphframes" to have that library compute the k-core and HyperANF.
        work_dir: A folder that keeps finished stages, so that an interrupted run resumes.
        quiet: Show no progress, while loading or in any later call to this network. Warnings are still logged.
        verbose: Show Spark's own log, if a session is started.
        format: "edgelist" (or "csv", "tsv"), "mtx", "jsonl", "parquet", "orc", "gml", "graphml", "gexf", "pajek",
            "metis", "adjlist", "xlsx" or "json". The format, its details and the columns are detected unless you give
            them. `Network.info` shows what was found.
        separator: One character, or "tab" or "space" (any run of blanks).
        header: Whether the first row names the columns.
        quote: One character, or "none".
        comment: The characters that open a comment line, or "none".
        encoding: A codec's name, such as "utf-8" or "cp1252".
        source: The column of an edge's first end: a name, or a number from 1.
        target: The column of its other end.
        weight: The column, or the edge attribute, that `min_weight` looks at.
        min_weight: Keep only records of this weight or more.
        skip_bad_lines: Count malformed records and go on, where the default is to stop at the first.
        time: The column, or the edge attribute, that holds each record's time.
        since: Keep only records at this time or later: a date, a datetime, or a time that is written as in a log.
            It is in UTC unless it has an offset.
        until: Keep only records before this time. With `last`, and for a forecast, the default is the midnight after
            the newest record.
        last: In place of `since`, how long before `until` the records begin: a timedelta, or "12h", "90d" or "2w".
        min_count: Keep only pairs that have this many records left, in both directions together.
        mutual: Keep only pairs that have a record left in each direction.
        time_format: How the times are written: strptime's codes such as "%d/%m/%Y", or "spreadsheet", "seconds" or
            "milliseconds". The default is the one format that fits the whole column.
        split_ids: A cell may hold several ids, set off by this mark, or by "space" or "newline". Each pair counts as
            a record.
        sheet: The sheet of a workbook that holds the edges.

    Returns:
        A `Network`. Its `select` picks seeds.

    Raises:
        InputError: The graph cannot be read, or an argument is wrong. The message gives the remedy.

    Example:
        >>> import luem_spark as luem
        >>> network = luem.load([("Ann", "Bo"), ("Bo", "Cy"), ("Cy", "Ann"), ("Cy", "Di")], engine="local")
        >>> network
        <Network of 4 nodes and 4 edges, on local>
        >>> network.select(k=2, r=1, b=1).seeds
        [Seed(node='Ann', gain=3, group_size=3, kept=False)]
    """
    reading = ReadOptions(
        format=format,
        separator=separator,
        header=header,
        quote=quote,
        comment=comment,
        encoding=encoding,
        source=source,
        target=target,
        weight=weight,
        min_weight=min_weight,
        skip_bad_lines=skip_bad_lines,
        time=time,
        since=since,
        until=until,
        last=last,
        min_count=min_count,
        mutual=mutual,
        time_format=time_format,
        split_ids=split_ids,
        sheet=sheet,
    )
    running = RunOptions(
        engine=engine,
        spark=spark,
        master=master,
        placement=placement,
        backend=backend,
        work_dir=work_dir,
        quiet=quiet,
        verbose=verbose,
    )
    watch = Stopwatch()
    with locks_spared(), quietly(running.quiet):
        started_engine = start_engine(running, watch, graph)
        stages = open_graph(started_engine, graph, reading, running, watch)
        log_reader = None if time is None else LogReader(started_engine, graph, reading, running)
        return Network(stages, watch, log_reader, quiet=running.quiet)

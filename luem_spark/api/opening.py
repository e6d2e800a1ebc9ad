"""`open`: a stored result, comparison or backtest, back in Python."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

from ..errors import InputError, excerpt
from ..formats.files import PathLike
from ..options.running import RunOptions
from ..pipeline.opening import start_engine
from ..pipeline.places import file_engine
from ..progress import Stopwatch
from ..records import BacktestRecord, ComparisonRecord
from ..storage.results import read_result
from .backtest_result import Backtest
from .comparison import Comparison
from .origins import Stored
from .result import Result
from .turns import Turns

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def open(
    path: PathLike, *, spark: "SparkSession | Mapping[str, str] | None" = None, master: str | None = None
) -> Result | Comparison | Backtest:
    """Read what `save` or `--out` wrote, with its members and pictures. It needs no graph, and on a local disk no Java.

    Args:
        path: The folder of a result, a comparison or a backtest.
        spark, master: As for `load`. Give one to reach another file system with its settings, or for `to_spark`.

    Example:
        >>> import networkx, luem_spark as luem
        >>> luem.load(networkx.karate_club_graph(), engine="local").select(k=3, r=1, b=2).save("june")
        >>> result = luem.open("june")
        >>> result.engaged, len(result.members())
        (16, 16)
    """
    if not isinstance(path, (str, os.PathLike)) or not os.fspath(path):
        raise InputError(f"Give the path of a result's folder, not {excerpt(path)}.")
    folder = os.fspath(path)
    running = RunOptions(spark=spark, master=master)
    # A session that the caller names is used even for a local folder, as `to_spark` will need it.
    engine = start_engine(running, Stopwatch()) if spark or master else file_engine(running, folder)
    record, drawing = read_result(engine.files, folder)
    if "findings" in record:
        return Backtest(cast(BacktestRecord, record), engine)
    if "rows" in record:
        return Comparison(cast(ComparisonRecord, record), drawing, engine)
    return Result(Stored(engine, folder, record, drawing), Turns())

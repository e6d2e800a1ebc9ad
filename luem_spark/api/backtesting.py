"""`backtest`, for Python and as a command: it checks the options, reads the log once, and replays its periods."""

from dataclasses import fields
from typing import Any

from ..engines.protocol import Engine
from ..errors import InputError
from ..formats.dialect import ReadOptions
from ..interrupts import locks_spared
from ..options.question import Length
from ..options.running import RunOptions
from ..pipeline import backtesting
from ..pipeline.backtesting import Replay
from ..pipeline.comparing import Several
from ..pipeline.log_reader import LogReader
from ..pipeline.opening import set_up_storage, start_engine
from ..progress import Stopwatch, log, quietly
from .backtest_result import Backtest
from .destination import Destination
from .early_checks import check_inputs_exist
from .invocation import Invocation, required, take_fields
from .output import Output


def backtest(
    graph: object,
    *,
    time: str | int,
    period: Length,
    periods: int,
    k: Several,
    r: Several,
    b: Several,
    strict: bool = False,
    random_seed: int = 0,
    **options: Any,
) -> Backtest:
    """Replay a log, to see how many people each way of choosing seeds would have engaged in the period after.

    Args:
        graph: A log of records with times, in any form that `load` takes.
        time: The column that holds each record's time.
        period: How long a list must serve: a timedelta, or "12h", "90d" or "2w".
        periods: How many periods to replay. The last ends at `until`, or else at the midnight after the newest record.
        k, r, b: As for `Network.select`, each one value or several.
        strict, random_seed: As for `Network.select`.
        options: Further arguments of `load`.

    Example:
        >>> import luem_spark as luem
        >>> made = luem.run("generate", nodes=300, records=6000, out="log.tsv")
        >>> tested = luem.backtest("log.tsv", time="time", period="60d", periods=3, k=2, r=1, b=10, engine="local")
        >>> tested.summary().method.tolist()
        ['forecast', 'last-period', 'most-friends', 'most-active', 'pagerank', 'random', 'hindsight']
    """
    unknown = options.keys() - {field.name for holder in (ReadOptions, RunOptions) for field in fields(holder)}
    if unknown:
        raise InputError(f"A backtest takes no {min(unknown)}. Its further arguments are those of load.")
    reading = ReadOptions(time=required("time", time), **take_fields(options, ReadOptions))
    running = RunOptions(**options)
    replay = Replay.checked(k=k, r=r, b=b, period=period, periods=periods, strict=strict, random_seed=random_seed)
    watch = Stopwatch()
    with locks_spared(), quietly(running.quiet):
        engine = start_engine(running, watch, graph)
        return _replayed(engine, graph, reading, running, replay, watch)


def run_backtest(invocation: Invocation) -> Output:
    """Run the command. As for the others, the quick checks come first."""
    graph = invocation.take_required("graph")
    reading = ReadOptions(**take_fields(invocation.options, ReadOptions))
    required("time", reading.time)
    invocation.check_names(Replay.checked, invocation.options)
    replay = Replay.checked(**invocation.options)
    check_inputs_exist(invocation, graph)

    watch = Stopwatch()
    engine = start_engine(invocation.running, watch, graph)
    destination = Destination(engine, invocation)
    tested = _replayed(engine, graph, reading, invocation.running, replay, watch)
    if destination.path:
        tested.save(destination.path, overwrite=invocation.overwrite)
        log.info("Wrote %s", destination.path)
    return Output(tested.to_dict(), tested.__repr__)


def _replayed(
    engine: Engine, graph: object, reading: ReadOptions, running: RunOptions, replay: Replay, watch: Stopwatch
) -> Backtest:
    with watch.stage("load"):
        set_up_storage(engine, running)
        loaded_log = LogReader(engine, graph, reading, running).read(replay.period, replay.periods)
    try:
        return Backtest(backtesting.backtest(loaded_log, replay, watch), engine)
    finally:
        loaded_log.release()

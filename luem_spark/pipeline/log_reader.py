"""Reading a log with its times, for a forecast or a backtest, and cutting it into periods that questions can ask."""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from ..bars import shown
from ..checks import length_text
from ..engines.protocol import Engine
from ..errors import InputError
from ..forecast.activity import HISTORY_PERIODS
from ..formats.dialect import ReadOptions
from ..formats.files import Files
from ..formats.window import Span, Window, iso, microseconds, midnight_after, midnight_before
from ..graph.events import Clock, EventLog, Period, build_log
from ..graph.loaded import Loaded
from ..options.running import RunOptions
from ..progress import log
from ..records import Counts, Input
from ..storage.prepared import is_prepared
from .doubts import record_count
from .ingest import friendship_of
from .opening import explaining_read_errors, locate
from .parsing import Parsed, parse, with_settled_window
from .sources import check_alive, open_source
from .stages import Stages

# The log may begin this far into the first period that it must cover, as after a quiet weekend.
LATE_START = 0.1
NEEDS_TIME = "A forecast needs the column that holds each record's time. Name it with --time."


@dataclass
class LoadedLog:
    """A log of events, with what a result says about it. Its usable history starts at `since`."""

    engine: Engine
    running: RunOptions
    events: EventLog
    since: int
    counts: Counts  # These count all that was read. `period` fills in the nodes, edges, duplicates and filtered.
    input: Input
    notes: list[str]

    def period(self, periods_ago: int) -> tuple[Stages, Period]:
        """One period's graph, ready for questions. The caller must close the stages."""
        period = self.events.period(periods_ago)
        edges = period.graph.arcs // 2
        records = int(period.records.sum()) // 2
        counts = self.counts.copy()
        counts["nodes"] = int(np.count_nonzero(period.graph.degree))
        counts["edges"] = edges
        counts["duplicates"] = records - edges
        counts["filtered"] = counts["records"] - records - counts["self_loops"] - counts["skipped"]
        window = Window(self.events.clock.end_of(periods_ago + 1), self.events.clock.end_of(periods_ago))
        described = self.input | window.describe() | Input(fingerprint=period.fingerprint)
        loaded = Loaded(period.graph, counts, described, self.notes)
        running = self.running
        return Stages(self.engine, loaded, placement=running.placement, backend=running.backend, work=None), period

    def release(self) -> None:
        self.events.blocks.release()
        self.engine.sweep()


class LogReader:
    """The way back to a log's times, which a loaded graph no longer has.

    The log is read when a forecast first asks for it, and once for each length of period, as that sets how far back.
    """

    def __init__(self, engine: Engine, graph: object, options: ReadOptions, running: RunOptions) -> None:
        self._engine = engine
        self._graph = graph
        self._options = options
        self._running = running
        self._for_forecasts: dict[datetime.timedelta, tuple[LoadedLog, Stages]] = {}

    def before_forecast(self, length: datetime.timedelta) -> tuple[LoadedLog, Stages]:
        """The history for a forecast of this length, and its last period. Both stay until `close`."""
        if length not in self._for_forecasts:
            loaded_log = self.read(length, replayed=0)
            try:
                last_period, _ = loaded_log.period(0)
            except BaseException:
                loaded_log.release()
                raise
            self._for_forecasts[length] = (loaded_log, last_period)
        return self._for_forecasts[length]

    def read(self, length: datetime.timedelta, replayed: int) -> LoadedLog:
        """Read so many periods to replay, and the history before them. The caller must release what it gets."""
        if self._options.window is None:
            raise InputError(NEEDS_TIME)
        check_alive(self._graph, "log")
        with explaining_read_errors(self._engine, self._graph):
            files, path = locate(self._engine, self._graph)
            if path and is_prepared(files, path):
                raise InputError(f"{path} is a prepared graph, which has no times. Give the log that it came from.")
            return self._read(files, length, replayed)

    def close(self) -> None:
        while self._for_forecasts:
            _, (loaded_log, last_period) = self._for_forecasts.popitem()
            last_period.close()
            loaded_log.release()

    def _read(self, files: Files, length: datetime.timedelta, replayed: int) -> LoadedLog:
        engine = self._engine
        reach = (replayed + HISTORY_PERIODS) * microseconds(length)
        source = open_source(engine, files, self._graph, self._options)
        # A forecast needs only the end of a long log, so it finds that first. A backtest needs most of it.
        dialect = with_settled_window(engine, source, needs_an_end=not replayed)
        options = dialect.options
        if _window(options).until is not None:
            options = options.with_window(_window(options).reaching_back(reach))

        with parse(engine, source, replace(dialect, options=options, keeps_times=True)) as parsed:
            span = parsed.kept_span
            if span is None or parsed.span is None:
                raise InputError(f"No record of {source.name} joins two people. Check --source and --target.")
            if _window(options).until is None:
                options = options.ending_at(midnight_after(parsed.span.newest))
            clock = _clock(_window(options).reaching_back(reach), length)
            notes = _check_history(clock, span, length, replayed, options.has_a_start)
            with shown("Building the log"):
                rule = friendship_of(options)
                events, checksum = build_log(
                    parsed.chunks, parsed.ids, parsed.mentions, engine.parallelism, rule, clock
                )
        try:
            parsed.check_unchanged(checksum)
            log.info("Loaded %s records of %s people", f"{parsed.tally['pairs']:,}", f"{len(parsed.ids):,}")
            return self._described(parsed, events, _start_of_history(clock, span), notes)
        except BaseException:
            events.blocks.release()
            raise

    def _described(self, parsed: Parsed, events: EventLog, since: int, notes: list[str]) -> LoadedLog:
        tally = parsed.tally
        counts = Counts(
            nodes=len(parsed.ids),
            edges=0,
            self_loops=tally["self_loops"],
            duplicates=0,
            filtered=tally["filtered"],
            skipped=tally["skipped"],
            records=record_count(tally),
        )
        described = parsed.describe(fingerprint="")  # Each period has its own fingerprint and dates.
        described.pop("oldest", None)
        described.pop("newest", None)
        described.pop("last", None)
        all_notes = [*parsed.notes(parsed.mentions, "records"), *notes]
        return LoadedLog(self._engine, self._running, events, since, counts, described, all_notes)


def _window(options: ReadOptions) -> Window:
    assert options.window is not None
    return options.window


def _clock(window: Window, length: datetime.timedelta) -> Clock:
    assert window.since is not None
    assert window.until is not None
    return Clock(window.since, window.until, microseconds(length))


def _start_of_history(clock: Clock, span: Span) -> int:
    return max(clock.since, midnight_before(span.oldest))


def _check_history(clock: Clock, span: Span, length: datetime.timedelta, replayed: int, has_a_start: bool) -> list[str]:
    """Refuse a log that has no whole period before the first cutoff. Returns notes on one that is only just enough.

    The `span` is that of the records in use. `has_a_start` says whether the user has limited the history.
    """
    period = clock.period_length
    first_cutoff = clock.end_of(replayed)
    start = _start_of_history(clock, span)
    cut_by_user = has_a_start and clock.since > first_cutoff - period
    if cut_by_user or start > first_cutoff - (1 - LATE_START) * period:
        raise InputError(_too_little_history(start, clock.until, length, replayed, cut_by_user))

    notes = []
    if start > first_cutoff - (2 - LATE_START) * period:
        whose = "The first forecast has" if replayed else "The forecast has"
        notes.append(
            f"{whose} less than two periods of history, from {iso(start)}. It looks back up to {HISTORY_PERIODS}, "
            "and with less it cannot tell as well which ties last."
        )
    if span.newest < clock.until - period // 2:
        notes.append(
            f"The newest record in use is of {iso(span.newest)}, so the period that ends at {iso(clock.until)} is "
            "mostly empty. Check --until."
        )
    return notes


def _too_little_history(start: int, until: int, length: datetime.timedelta, replayed: int, cut_by_user: bool) -> str:
    begin = "--since or --last lets the records begin" if cut_by_user else "the records that it could use begin"
    periods_there = max(0.0, (until - start) / microseconds(length))
    found = f"But {begin} at {iso(start)}, which is {periods_there:.1f} periods before {iso(until)}."
    if not replayed:
        needed = f"A forecast looks back up to {HISTORY_PERIODS} periods of {length_text(length)}, and needs one."
        return f"Too little history. {needed} {found} Check --until, give more records, or forecast a shorter period."
    needed = f"Replaying {replayed:,} periods of {length_text(length)} needs one more before them."
    return f"Too little history. {needed} {found} Give more records, or lower --periods or --period."

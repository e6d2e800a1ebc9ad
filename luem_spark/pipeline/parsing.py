"""Parsing all of an input, and numbering its ids. A graph, or a log of events, is then built from the outcome.

1. Tasks parse the input into chunks of edges, which stay where they were parsed. Only a report on each comes back.
2. The ids of all chunks are merged into one numbering, the census.

The dialect was guessed from a sample, and either step may show that it was wrong. The input is then read again with a
corrected one.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ..bars import shown
from ..engines import sizing
from ..engines.protocol import GraphReader
from ..errors import InputChanged, InputError
from ..formats.chunks import SKIP_REMEDY, BadLine, Chunk, Report, Retry, read_edges, with_path
from ..formats.dialect import Dialect
from ..formats.parse.measures import fits_either_order, notes_on_times, notes_on_weights, settle
from ..formats.window import END_OF_TIME, Span, iso, midnight_after, whole_span
from ..graph.build import CHECKSUM_MODULUS
from ..graph.census import Census, in_order, merged, take_census
from ..graph.ids import NodeIds
from ..graph.shards import Shards
from ..progress import log
from ..records import Input
from .doubts import DialectChanges, check_single_ids, check_window, dialect_corrections, reading_notes, record_count
from .sources import Source


@dataclass
class Parsed:
    """An input that has been read in the right dialect. `tally` is the sum of the counts in all `reports`."""

    source: Source
    dialect: Dialect
    chunks: Shards[Chunk]
    reports: list[Report]
    tally: Counter[str]
    ids: NodeIds
    mentions: np.ndarray  # This is how often each node is the end of a record.

    @property
    def span(self) -> Span | None:
        """The times of the oldest and the newest record, whether or not those lie in the window."""
        if fits_either_order(self.tally):
            return None
        return whole_span(report.span for report in self.reports)

    @property
    def kept_span(self) -> Span | None:
        """The same for the records that have passed the filters, if the dialect keeps their times."""
        return whole_span(report.kept_span for report in self.reports)

    def check_unchanged(self, checksum: int) -> None:
        """Raise unless this sum of the chunks' checksums is the one reported. Spark may have read a lost one again."""
        if checksum != sum(report.checksum for report in self.reports) % CHECKSUM_MODULUS:
            raise _input_changed(self.source.name)

    def notes(self, sizes: np.ndarray, size_name: str) -> list[str]:
        """Return what the user should check about the reading. The arguments are as for `reading_notes`."""
        doubts = reading_notes(self.ids, sizes, size_name, self.tally, self.dialect, len(self.source.entries))
        guesses = [*notes_on_times(self.tally, self.dialect, self.span), *notes_on_weights(self.tally)]
        return [*self.dialect.notes, *doubts, *guesses]

    def describe(self, fingerprint: str) -> Input:
        """Return all that a result says about its input."""
        source = self.source
        described = Input(path=source.name, fingerprint=fingerprint) | self.dialect.describe()
        window = self.dialect.options.window
        span = self.span
        if window and span and window.since is None:
            described["oldest"] = iso(span.oldest)
        if window and span and window.until is None:
            described["newest"] = iso(span.newest)
        described["ids"] = "integer" if self.ids.integers and not self.ids.quoted else "text"
        if source.id_type:
            described["id_type"] = source.id_type
        described["comment_lines"] = self.tally["comments"]
        described["min_weight"] = self.dialect.options.min_weight
        described["files"] = len(source.entries)
        described["bytes"] = sum(entry.size for entry in source.entries)
        return described


@contextmanager
def parse(engine: GraphReader, source: Source, dialect: Dialect) -> Iterator[Parsed]:
    """Yield the parsed input. Its chunks are released when the block ends."""
    log.info("Reading %s (%s)", source.name, dialect.format)
    while True:
        chunks, reports, dialect = _read_chunks(engine, source, dialect)
        try:
            tally = _tally(reports)
            check_window(dialect.options, whole_span(report.span for report in reports))
            _check_not_empty(engine, source, dialect, reports)
            # A log's chunks are small and have most of their ids in common. A task for each keeps the merges small too.
            census = _take_census(chunks, reports, len(reports) if dialect.keeps_times else engine.parallelism)
            ids = NodeIds(census.ids, source.quoted and dialect.integers)
            corrections = dialect_corrections(tally, ids, census.mentions, dialect)
            if corrections is None:
                most_arcs = (4 if dialect.keeps_times else 2) * tally["pairs"]  # An event takes the room of two arcs.
                engine.require(sizing.estimate(len(ids), most_arcs, ids.values.nbytes))
                # The columns of a document are seen only by its reader, which then reports a fuller dialect.
                dialect = next((report.found for report in reports if report.found), dialect)
                dialect = replace(dialect, notes=(*dialect.notes, *check_single_ids(ids, dialect, source.name)))
                yield Parsed(source, dialect, chunks, reports, tally, ids, census.mentions)
                return
        finally:
            chunks.release()
        dialect = _corrected(dialect, corrections, source)


def with_settled_window(engine: GraphReader, source: Source, needs_an_end: bool) -> Dialect:
    """Return the source's dialect, with a window that no longer depends on the log's own times.

    It does if an end is a number such as 2024, which may be a year or a count of seconds. With `needs_an_end`, it also
    does if --until is missing, which then becomes the midnight after the newest record.

    That takes a pass over the times in which every record is dropped. So a long log is never held for its last days.
    """
    dialect = source.dialect
    options = dialect.options
    if options.window is None:
        return dialect
    lacks_an_end = needs_an_end and options.window.until is None
    if not lacks_an_end and len(options.possible_windows) == 1:
        return dialect

    log.info("Looking for the oldest and the newest record of %s", source.name)
    no_time_at_all = options.window._replace(since=END_OF_TIME, until=None)
    chunks, reports, dialect = _read_chunks(
        engine, source, replace(dialect, options=options.with_window(no_time_at_all))
    )
    chunks.release()
    span = whole_span(report.span for report in reports)
    if span is None:
        _check_not_all_skipped(engine, source, dialect, _tally(reports))
        raise InputError(f"{source.name} holds no record with a time. Check the column given as --time.")
    options = options.nearest_to(span)
    return replace(dialect, options=options.ending_at(midnight_after(span.newest)) if lacks_an_end else options)


def _read_chunks(engine: GraphReader, source: Source, dialect: Dialect) -> tuple[Shards[Chunk], list[Report], Dialect]:
    """Read the input until all tasks have read it in the right dialect. The caller must release the chunks."""
    while True:
        with shown("Reading"):
            chunks, reports = source.read(dialect).keep(read_edges)
        try:
            changes = _changes_asked_for(engine, source, dialect, reports)
        except BaseException:
            chunks.release()
            raise
        if not changes:
            return chunks, reports, dialect
        chunks.release()
        dialect = _corrected(dialect, changes, source)


def _changes_asked_for(engine: GraphReader, source: Source, dialect: Dialect, reports: list[Report]) -> DialectChanges:
    """Return what the reports show to be wrong with the dialect. Raise if they show a fault of the input."""
    problems = [report.problem for report in reports if report.problem]
    for problem in problems:
        if isinstance(problem, Retry):
            return problem.changes
    if problems:
        raise _with_its_file(engine, source, problems[0])
    return settle(_tally(reports), dialect, source.name)


def _tally(reports: list[Report]) -> Counter[str]:
    return sum((report.counts for report in reports), Counter[str]())


def _corrected(dialect: Dialect, changes: DialectChanges, source: Source) -> Dialect:
    corrected = replace(dialect, **changes)
    if corrected == dialect:  # An input that stays the same never asks for the dialect that it was just read in.
        raise _input_changed(source.name)
    log.info("Reading again, with %s", ", ".join(changes))
    return corrected


def _with_its_file(engine: GraphReader, source: Source, problem: Exception) -> InputError:
    """Return the error that a task met, with the path of the file, which the task may not have known."""
    if not isinstance(problem, BadLine):
        return with_path(problem, source.name)
    path = None
    if len(source.entries) > 1 and isinstance(problem.line, bytes):
        path = engine.file_with(list(source.entries), problem.line)
    return problem.explain(path or source.name)


def _check_not_all_skipped(engine: GraphReader, source: Source, dialect: Dialect, tally: Counter[str]) -> None:
    """Refuse an input whose records were all malformed. Reading it without --skip-bad-lines shows what is wrong."""
    if not 0 < tally["skipped"] == record_count(tally):
        return
    try:
        chunks, _, _ = _read_chunks(engine, source, replace(dialect, options=dialect.options.stopping_at_bad_lines()))
    except InputError as error:
        cause = str(error).replace(SKIP_REMEDY, "Correct the file, or the flags that say how to read it.")
        raise InputError(f"--skip-bad-lines has skipped all {tally['skipped']:,} records. {cause}") from None
    chunks.release()


def _check_not_empty(engine: GraphReader, source: Source, dialect: Dialect, reports: list[Report]) -> None:
    """Refuse an input that gave no node, and name the filter that is to blame, if one is."""
    tally = _tally(reports)
    has_ids = any(report.id_bytes for report in reports)
    well_formed_records = record_count(tally) - tally["skipped"]
    if has_ids and well_formed_records:
        return
    _check_not_all_skipped(engine, source, dialect, tally)
    if tally["light"]:
        raise InputError(f"No edge of {source.name} has the weight that --min-weight asks for. Lower it.")
    span = whole_span(report.span for report in reports)
    if tally["filtered"] and span:
        start = "--since" if dialect.options.since is not None else "its start"
        raise InputError(
            f"No record of {source.name} lies in the window: {tally['early']:,} are before {start}, and "
            f"{tally['late']:,} are at or after --until. The records are from {iso(span.oldest)} to "
            f"{iso(span.newest)}. Check the window, the column given as --time, and its --time-format."
        )
    raise InputError(f"{source.name} holds no edges. Give one edge a line or row, such as '1 2'.")


def _take_census(chunks: Shards[Chunk], reports: list[Report], tasks: int) -> Census:
    """Return the sorted ids of all chunks. Small chunks send theirs with their report, which saves a job."""
    reported = [report.census for report in reports if report.census]
    if len(reported) == len(reports):
        return in_order([merged(reported)])
    with shown("Numbering the nodes"):
        return take_census(chunks, sum(report.id_bytes for report in reports), tasks)


def _input_changed(name: str) -> InputChanged:
    return InputChanged(f"The input changed while it was being read: {name}. Run again once it stays the same.")

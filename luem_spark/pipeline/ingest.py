"""From whatever the user gave to a clean graph, with an account of every record.

1. `open_source` guesses a dialect from a sample of the input.
2. Tasks parse all of it into chunks of edges, which stay where they were parsed. Only a report on each comes back.
3. The ids of all chunks are merged into one numbering, the census.
4. Tasks build the adjacency lists from the chunks.

Steps 2 and 3 may show that the guess was wrong. The input is then read again with a corrected dialect.
"""

import hashlib
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from ..bars import shown
from ..engines import sizing
from ..engines.protocol import Engine, GraphReader
from ..errors import InputChanged, InputError
from ..formats.chunks import BadLine, Chunk, Report, Retry, read_edges, with_path
from ..formats.dialect import Dialect, ReadOptions
from ..formats.files import Files
from ..formats.inputs import SAMPLED_FILES, find_inputs
from ..formats.lakes import Lake
from ..graph.build import Built, Friendship, build_graph
from ..graph.census import Census, in_order, merged, take_census
from ..graph.ids import NodeIds
from ..graph.loaded import Loaded
from ..graph.shards import Shards
from ..progress import log
from ..records import Counts, Input
from .doubts import DialectChanges, dialect_corrections, reading_notes, record_count
from .sources import Source, open_source

# A stamp covers this much of the start of each sampled file, to notice an edit that keeps its size and its time.
STAMPED_BYTES = 1 << 16

# The checksums of chunks are added as unsigned 64-bit integers, which wrap around.
_CHECKSUM_MODULUS = 2**64


class _Reading(NamedTuple):
    """A pass over the input that ended in a graph. `tally` is the sum of the counts in all `reports`."""

    built: Built
    reports: list[Report]
    tally: Counter[str]


def stamp_of(files: Files, path: str, options: ReadOptions) -> str | None:
    """Return a digest that changes whenever the input files or the way to read them do.

    Returns None for a lakehouse table, whose files do not tell what it holds.
    """
    try:
        entries, notes = find_inputs(files, path)
    except Lake:
        return None
    hasher = hashlib.sha256(repr((entries, notes, options)).encode())
    for entry in entries[:SAMPLED_FILES]:
        hasher.update(files.read(entry.path, STAMPED_BYTES))
    return hasher.hexdigest()[:32]


def read_graph(engine: Engine, files: Files, graph: object, options: ReadOptions) -> Loaded:
    """Read and clean `graph`, which is a path, a table's name or an object in memory."""
    source = open_source(engine, files, graph, options)
    rule = Friendship(options.min_count or 1, options.mutual)
    dialect = source.dialect
    log.info("Reading %s (%s)", source.name, dialect.format)
    outcome = _read_once(engine, source, dialect, rule)
    while not isinstance(outcome, _Reading):
        corrected = replace(dialect, **outcome)
        if corrected == dialect:  # An input that stays the same never asks for the dialect that it was just read in.
            raise _input_changed(source.name)
        dialect = corrected
        log.info("Reading again, with %s", ", ".join(outcome))
        outcome = _read_once(engine, source, dialect, rule)
    _check_graph(outcome, source, rule)
    return _describe(outcome, source, dialect)


def _read_once(engine: GraphReader, source: Source, dialect: Dialect, rule: Friendship) -> _Reading | DialectChanges:
    """Read the input in one dialect. Returns the graph, or else the changes that the dialect turns out to need."""
    with shown("Reading"):
        chunks, reports = source.read(dialect).keep(read_edges)
    try:
        for report in reports:
            if isinstance(report.problem, Retry):
                return report.problem.changes
        _raise_first_problem(engine, source, reports)
        tally = sum((report.counts for report in reports), Counter[str]())
        _check_not_empty(source, reports, tally)

        census = _take_census(chunks, reports, engine.parallelism)
        ids = NodeIds(census.ids, source.quoted and dialect.integers)
        corrections = dialect_corrections(tally, ids, census.mentions, dialect)
        if corrections is not None:
            return corrections

        most_arcs = 2 * tally["pairs"]
        engine.require(sizing.estimate(len(ids), most_arcs, ids.values.nbytes))
        with shown("Building the graph"):
            built = build_graph(chunks, ids, census.mentions, engine.parallelism, rule)
        return _Reading(built, reports, tally)
    finally:
        chunks.release()


def _raise_first_problem(engine: GraphReader, source: Source, reports: list[Report]) -> None:
    """Raise the first error that a task met, with the path of the file, which the task may not have known."""
    for report in reports:
        problem = report.problem
        if isinstance(problem, BadLine):
            path = None
            if len(source.entries) > 1 and isinstance(problem.line, bytes):
                path = engine.file_with(list(source.entries), problem.line)
            raise problem.explain(path or source.name)
        if problem:
            raise with_path(problem, source.name)


def _check_not_empty(source: Source, reports: list[Report], tally: Counter[str]) -> None:
    """Refuse an input that gave no node, and name the filter that is to blame, if one is."""
    has_ids = any(report.id_bytes for report in reports)
    well_formed_records = record_count(tally) - tally["skipped"]
    if has_ids and well_formed_records:
        return
    if tally["light"]:
        raise InputError(f"No edge of {source.name} has the weight that --min-weight asks for. Lower it.")
    if tally["filtered"]:
        raise InputError(
            f"No record of {source.name} lies in the window: {tally['early']:,} are before --since, and "
            f"{tally['late']:,} are at or after --until. Check those, and the column given as --time."
        )
    raise InputError(f"{source.name} holds no edges. Give one edge a line or row, such as '1 2'.")


def _take_census(chunks: Shards[Chunk], reports: list[Report], tasks: int) -> Census:
    """Return the sorted ids of all chunks. Small chunks send theirs with their report, which saves a job."""
    reported = [report.census for report in reports if report.census]
    if len(reported) == len(reports):
        return in_order([merged(reported)])
    with shown("Numbering the nodes"):
        return take_census(chunks, sum(report.id_bytes for report in reports), tasks)


def _check_graph(reading: _Reading, source: Source, rule: Friendship) -> None:
    """Release the graph and raise, if it was built from other records than were counted or the rule left no edge."""
    built = reading.built
    # Spark reads a lost chunk again, and may then be given other rows.
    reported_checksum = sum(report.checksum for report in reading.reports) % _CHECKSUM_MODULUS
    if built.read != reported_checksum:
        built.graph.blocks.release()
        raise _input_changed(source.name)
    if rule.filters and not built.graph.arcs:
        built.graph.blocks.release()
        raise _no_friendship(source.name, rule)


def _describe(reading: _Reading, source: Source, dialect: Dialect) -> Loaded:
    """Return the graph, with all that a result says about its input."""
    # The columns of a document are seen only by its reader, which then reports a fuller dialect.
    dialect = next((report.found for report in reading.reports if report.found), dialect)
    graph = reading.built.graph
    counts = _count_records(reading)
    log.info("Loaded %s nodes and %s edges", f"{counts['nodes']:,}", f"{counts['edges']:,}")

    described = Input(path=source.name, fingerprint=reading.built.fingerprint) | dialect.describe()
    described["ids"] = "integer" if graph.ids.integers and not graph.ids.quoted else "text"
    if source.id_type:
        described["id_type"] = source.id_type
    described["comment_lines"] = reading.tally["comments"]
    described["min_weight"] = dialect.options.min_weight
    described["files"] = len(source.entries)
    described["bytes"] = sum(entry.size for entry in source.entries)

    notes = [*dialect.notes, *reading_notes(graph, reading.tally, dialect, counts, len(source.entries))]
    return Loaded(graph, counts, described, notes)


def _count_records(reading: _Reading) -> Counts:
    """Account for every record. A pair of two ids became an edge, repeated one, or failed the rule of friendship."""
    built = reading.built
    tally = reading.tally
    edges = built.graph.arcs // 2
    return {
        "nodes": built.graph.nodes,
        "edges": edges,
        "self_loops": tally["self_loops"],
        "duplicates": tally["pairs"] - built.dropped - edges,
        "filtered": tally["filtered"] + built.dropped,
        "skipped": tally["skipped"],
        "records": record_count(tally),
    }


def _input_changed(name: str) -> InputChanged:
    return InputChanged(f"The input changed while it was being read: {name}. Run again once it stays the same.")


def _no_friendship(name: str, rule: Friendship) -> InputError:
    demands = {}
    if rule.least > 1:
        demands["--min-count"] = f"{rule.least} records"
    if rule.mutual:
        demands["--mutual"] = "a record in each direction"
    return InputError(
        f"No pair in {name} has {' and '.join(demands.values())}. "
        f"If it lists each friendship once, leave out {' and '.join(demands)}."
    )

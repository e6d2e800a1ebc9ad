"""From whatever the user gave to a clean graph, with an account of every record."""

import hashlib
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..checks import DOCUMENT_FORMATS, TABLE_FORMATS
from ..engines import sizing
from ..engines.protocol import Engine, Table
from ..errors import InputError, excerpt
from ..formats.chunks import PATH, BadLine, Chunk, Report, Retry, make_chunks, read_edges
from ..formats.detect.columns import choose_columns
from ..formats.detect.layout import NoEdges
from ..formats.detect.sniff import sniff
from ..formats.dialect import Dialect, ReadOptions
from ..formats.files import Entry, find_inputs, path_of
from ..formats.parse import tasks
from ..formats.parse.documents import LARGEST_DOCUMENT
from ..formats.parse.objects import comes_from, graph_object, table_object
from ..graph.build import build_graph
from ..graph.census import Census, in_order, merged, take_census
from ..graph.ids import NodeIds
from ..graph.loaded import Loaded
from ..graph.shards import Shards
from ..progress import log
from ..records import Counts, Input

SNIFFED_FILES = 32
BATCH_ROWS = 1 << 20


@dataclass
class Source:
    name: str
    dialect: Dialect
    read: Callable[[Dialect], Shards[Chunk]]
    quoted: bool = False  # a typed source whose ids are strings
    entries: tuple[Entry, ...] = ()


def stamp_of(engine: Engine, path: str, options: ReadOptions) -> str:
    """Changes whenever the files or the way to read them do."""
    entries = find_inputs(engine.files, path)
    digest = hashlib.sha256(repr((entries, options)).encode())
    for entry in entries[:SNIFFED_FILES]:
        digest.update(engine.files.read(entry.path, 1 << 16))
    return digest.hexdigest()[:32]


def read_graph(engine: Engine, given: object, options: ReadOptions) -> Loaded:
    path = path_of(given)
    source = _object_source(engine, given, options) if path is None else _file_source(engine, path, options)
    dialect, notes = source.dialect, list(source.dialect.notes)
    log.info("Reading %s (%s)", source.name, dialect.format)
    while True:
        chunks, reports = source.read(dialect).keep(read_edges)
        try:
            tally = sum((report.counts for report in reports), Counter[str]())
            changes = _first_retry(reports)
            if changes is None:
                _raise_problem(engine, source, reports, tally)
                census = _census(chunks, reports, engine.parallelism)
                ids = NodeIds(census.ids, source.quoted and dialect.integers)
                changes = _second_thoughts(tally, ids, dialect, notes)
            if changes is None:
                engine.require(sizing.estimate(len(ids), 2 * tally["pairs"], ids.values.nbytes))
                graph, fingerprint = build_graph(chunks, ids, census.mentions, engine.parallelism)
                break
        finally:
            chunks.release()
        if replace(dialect, **changes) == dialect:
            raise InputError(f"{source.name} changed while it was being read. Run again once it is complete.")
        dialect = replace(dialect, **changes)
        log.info("Reading again, with %s", ", ".join(changes))

    edges = graph.arcs // 2
    counts: Counts = {
        "nodes": graph.nodes,
        "edges": edges,
        "self_loops": tally["self_loops"],
        "duplicates": tally["pairs"] - edges,
        "filtered": tally["filtered"],
        "skipped": tally["skipped"],
        "records": sum(tally[kind] for kind in ("pairs", "self_loops", "filtered", "skipped")),
    }
    log.info("Loaded %s nodes and %s edges", f"{graph.nodes:,}", f"{edges:,}")
    described = Input(path=source.name, fingerprint=fingerprint) | dialect.describe()
    described |= {"ids": "integer" if ids.integers and not ids.quoted else "text"}
    described |= {"comment_lines": tally["comments"], "min_weight": options.min_weight}
    described |= {"files": len(source.entries), "bytes": sum(entry.size for entry in source.entries)}
    notes += _notes(tally, ids.values, dialect, counts, len(source.entries))
    return Loaded(graph, counts, described, notes)


def _first_retry(reports: list[Report]) -> dict[str, Any] | None:
    return next((report.problem.changes for report in reports if isinstance(report.problem, Retry)), None)


def _census(chunks: Shards[Chunk], reports: list[Report], tasks: int) -> Census:
    reported = [report.census for report in reports if report.census]
    if len(reported) == len(reports):
        return in_order([merged(reported)])
    return take_census(chunks, sum(report.id_bytes for report in reports), tasks)


def _second_thoughts(tally: Counter[str], ids: NodeIds, dialect: Dialect, notes: list[str]) -> dict[str, Any] | None:
    """Changes to the dialect that only the whole input could show."""
    if tally["doubtful"] and dialect.options.comment is None and not dialect.marked_ids:
        marked = any(ids.any_starts_with(marker) for marker in dialect.comment)
        if marked:
            return {"marked_ids": True}
    if dialect.first_pair and ids.integers and len(ids) > 3:
        nodes, edges = map(int, re.findall("[0-9]+", dialect.first_pair))
        records = sum(tally[kind] for kind in ("pairs", "self_loops", "skipped"))
        if records - 1 == edges > nodes and ids.values[-2:].to_pylist() == [nodes, edges]:
            notes.append(f"The first line was read as the graph's size: {nodes} nodes and {edges} edges.")
            return {"preamble": (dialect.first_pair,), "first_pair": None}
    return None


def _raise_problem(engine: Engine, source: Source, reports: list[Report], tally: Counter[str]) -> None:
    for report in reports:
        if isinstance(report.problem, BadLine):
            line, entries = report.problem.line, list(source.entries)
            path = engine.file_with(entries, line) if len(entries) > 1 and isinstance(line, bytes) else None
            raise report.problem.explain(path or source.name)
        if report.problem:
            raise InputError(str(report.problem).replace(PATH, source.name))
    if not any(report.id_bytes for report in reports) or not tally["pairs"] + tally["self_loops"] + tally["filtered"]:
        if tally["filtered"]:
            raise InputError(f"No edge of {source.name} has the weight that --min-weight asks for. Lower it.")
        raise InputError(f"{source.name} holds no edges. Give one edge a line or row, such as '1 2'.")


def _notes(tally: Counter[str], ids: pa.Array, dialect: Dialect, counts: Counts, files: int) -> Iterator[str]:
    if counts["skipped"]:
        yield f"Skipped {counts['skipped']:,} malformed records."
    if dialect.declared_records not in (None, counts["records"]) and files == 1:
        yield f"The file declares {dialect.declared_records:,} entries but holds {counts['records']:,}. Is it complete?"
    if tally["doubtful"] and not (dialect.integers or dialect.marked_ids) and dialect.options.comment is None:
        yield (
            f"{tally['doubtful']:,} lines that start with # or % were read as comments, though they have the "
            "shape of edges. If they are edges, use --comment none."
        )
    if not dialect.integers:
        others = ids.filter(pc.invert(pc.match_substring_regex(ids, "^-?[0-9]+$")))
        if 0 < len(others) <= 0.7 * len(ids):
            yield (
                f"All ids are read as text, because {len(others):,} of {len(ids):,} are not integers, "
                f"such as {excerpt(pc.min(others).as_py())}. Check that those are meant."
            )
    if dialect.encoding == "cp1252" and dialect.options.encoding is None:
        yield "The text is not UTF-8 and was read as Windows-1252. If names look wrong, use --encoding."


def _file_source(engine: Engine, path: str, options: ReadOptions) -> Source:
    entries = find_inputs(engine.files, path)
    dialect = _common_dialect(engine, entries, options)
    if dialect.format in TABLE_FORMATS:
        table = engine.open_table(entries, dialect)
        return replace(_table_source(path, table, dialect), entries=tuple(entries))
    if dialect.format in DOCUMENT_FORMATS and (large := max(entries, key=lambda e: e.size)).size > LARGEST_DOCUMENT:
        raise InputError(f"{large.path} is over the limit of 256 MB for {dialect.format}. Save it as an edge list.")
    return Source(path, dialect, lambda dialect: engine.read_text(entries, dialect), entries=tuple(entries))


def _common_dialect(engine: Engine, entries: list[Entry], options: ReadOptions) -> Dialect:
    """The first file with edges sets the dialect, and a spread of the others must agree with it."""
    sample = entries[:: -(-len(entries) // SNIFFED_FILES)]
    dialects: list[tuple[Entry, Dialect]] = []
    for entry in sample:
        try:
            dialects.append((entry, sniff(engine.files, entry, options)))
        except NoEdges:
            if entry == sample[-1] and not dialects:
                raise
    (first, dialect), *others = dialects
    for entry, other in others:
        wide = {other.encoding, dialect.encoding} - {"utf-8", "cp1252"}
        alike = other.format == dialect.format and other.separator == dialect.separator
        if not alike or other.header not in (None, dialect.header) or (wide and other.encoding != dialect.encoding):
            raise InputError(
                f"{first.path} and {entry.path} differ in format, separator, header or encoding, so they are not "
                "parts of one edge list. Name one file, or a pattern that matches only the edges."
            )
    return dialect


def _table_source(name: str, table: Table, dialect: Dialect) -> Source:
    columns = choose_columns(table.names, len(table.names), dialect.options, name)
    dialect = replace(dialect, names=tuple(table.names), columns=columns)
    return Source(name, dialect, table.read, all(table.names[at] in table.text_columns for at in columns[:2]))


def _object_source(engine: Engine, given: object, options: ReadOptions) -> Source:
    if isinstance(given, str) or comes_from(given, "pyspark") or comes_from(given, "graphframes"):
        name, kind = (given, "table") if isinstance(given, str) else (f"the {type(given).__name__}", "dataframe")
        return _table_source(name, engine.open_frame(given), Dialect(kind, options))
    if found := graph_object(given, options):
        dialect, piece, quoted = found

        def read(dialect: Dialect) -> Shards[Chunk]:
            return engine.scatter(list(make_chunks(map(piece, [dialect]), dialect.integers)))

        return Source(f"the {dialect.format} graph", dialect, read, quoted)
    dialect, table, quoted = table_object(given, options)
    if not table.num_rows:
        raise InputError("The table holds no edges. Give one row for each edge.")
    # A slice would be pickled with all of its parent's buffers.
    batches = [batch.take(np.arange(len(batch))) for batch in table.to_batches(BATCH_ROWS)]
    return Source("the table", dialect, lambda d: engine.scatter(batches).flat_map(tasks.read_batch, d), quoted)

"""From whatever the user gave to a clean graph, with an account of every record."""

import hashlib
from collections import Counter
from dataclasses import replace

from ..bars import shown
from ..engines import sizing
from ..engines.protocol import Engine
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
from .doubts import Changes, notes_on, second_thoughts
from .sources import Source, open_source


def stamp_of(files: Files, path: str, options: ReadOptions) -> str | None:
    """Changes whenever the files or the way to read them do. None if the files do not tell."""
    try:
        entries, notes = find_inputs(files, path)
    except Lake:
        return None
    digest = hashlib.sha256(repr((entries, notes, options)).encode())
    for entry in entries[:SAMPLED_FILES]:
        digest.update(files.read(entry.path, 1 << 16))
    return digest.hexdigest()[:32]


def read_graph(engine: Engine, files: Files, given: object, options: ReadOptions) -> Loaded:
    source = open_source(engine, files, given, options)
    dialect, rule = source.dialect, Friendship(options.min_count or 1, options.mutual)
    log.info("Reading %s (%s)", source.name, dialect.format)
    while True:
        with shown("Reading"):
            chunks, reports = source.read(dialect).keep(read_edges)
        try:
            tally = sum((report.counts for report in reports), Counter[str]())
            changes = _first_retry(reports)
            if changes is None:
                _raise_problem(engine, source, reports, tally)
                census = _census(chunks, reports, engine.parallelism)
                ids = NodeIds(census.ids, source.quoted and dialect.integers)
                changes = second_thoughts(tally, ids, census.mentions, dialect)
            if changes is None:
                engine.require(sizing.estimate(len(ids), 2 * tally["pairs"], ids.values.nbytes))
                with shown("Building the graph"):
                    built = build_graph(chunks, ids, census.mentions, engine.parallelism, rule)
                break
        finally:
            chunks.release()
        if replace(dialect, **changes) == dialect:
            raise _changed(source.name)
        dialect = replace(dialect, **changes)
        log.info("Reading again, with %s", ", ".join(changes))
    # Spark reads a lost chunk again, and may then be given other rows.
    changed = built.read != sum(report.checksum for report in reports) % 2**64
    if changed or (rule.filters and not built.graph.arcs):
        built.graph.blocks.release()
        raise _changed(source.name) if changed else _no_friendship(source.name, rule)
    return _account(source, next((report.found for report in reports if report.found), dialect), tally, built)


def _account(source: Source, dialect: Dialect, tally: Counter[str], built: Built) -> Loaded:
    graph, edges = built.graph, built.graph.arcs // 2
    counts: Counts = {
        "nodes": graph.nodes,
        "edges": edges,
        "self_loops": tally["self_loops"],
        "duplicates": tally["pairs"] - built.dropped - edges,
        "filtered": tally["filtered"] + built.dropped,
        "skipped": tally["skipped"],
        "records": sum(tally[kind] for kind in ("pairs", "self_loops", "filtered", "skipped")),
    }
    log.info("Loaded %s nodes and %s edges", f"{graph.nodes:,}", f"{edges:,}")
    described = Input(path=source.name, fingerprint=built.fingerprint) | dialect.describe()
    described |= {"ids": "integer" if graph.ids.integers and not graph.ids.quoted else "text"}
    if source.id_type:
        described["id_type"] = source.id_type
    described |= {"comment_lines": tally["comments"], "min_weight": dialect.options.min_weight}
    described |= {"files": len(source.entries), "bytes": sum(entry.size for entry in source.entries)}
    return Loaded(
        graph, counts, described, [*dialect.notes, *notes_on(graph, tally, dialect, counts, len(source.entries))]
    )


def _first_retry(reports: list[Report]) -> Changes | None:
    return next((report.problem.changes for report in reports if isinstance(report.problem, Retry)), None)


def _census(chunks: Shards[Chunk], reports: list[Report], tasks: int) -> Census:
    reported = [report.census for report in reports if report.census]
    if len(reported) == len(reports):
        return in_order([merged(reported)])
    with shown("Numbering the nodes"):
        return take_census(chunks, sum(report.id_bytes for report in reports), tasks)


def _raise_problem(engine: Engine, source: Source, reports: list[Report], tally: Counter[str]) -> None:
    for report in reports:
        if isinstance(report.problem, BadLine):
            line, entries = report.problem.line, list(source.entries)
            path = engine.file_with(entries, line) if len(entries) > 1 and isinstance(line, bytes) else None
            raise report.problem.explain(path or source.name)
        if report.problem:
            raise with_path(report.problem, source.name)
    if any(report.id_bytes for report in reports) and tally["pairs"] + tally["self_loops"] + tally["filtered"]:
        return
    if tally["light"]:
        raise InputError(f"No edge of {source.name} has the weight that --min-weight asks for. Lower it.")
    if tally["filtered"]:
        raise InputError(
            f"No record of {source.name} lies in the window: {tally['early']:,} are before --since, and "
            f"{tally['late']:,} are at or after --until. Check those, and the column given as --time."
        )
    raise InputError(f"{source.name} holds no edges. Give one edge a line or row, such as '1 2'.")


def _changed(name: str) -> InputChanged:
    return InputChanged(f"The input changed while it was being read: {name}. Run again once it stays the same.")


def _no_friendship(name: str, rule: Friendship) -> InputError:
    needs = [f"{rule.least} records"] * (rule.least > 1) + ["a record in each direction"] * rule.mutual
    flags = ["--min-count"] * (rule.least > 1) + ["--mutual"] * rule.mutual
    return InputError(
        f"No pair in {name} has {' and '.join(needs)}. "
        f"If it lists each friendship once, leave out {' and '.join(flags)}."
    )

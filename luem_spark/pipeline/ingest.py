"""From whatever the user gave to a clean graph, with an account of every record.

1. `sources.open_source` guesses a dialect from a sample of the input.
2. `parsing.parse` has tasks read all of it into chunks of edges, and numbers the ids.
3. Tasks build the adjacency lists from the chunks.
"""

import hashlib
from collections import Counter

from ..bars import shown
from ..engines.protocol import Engine
from ..errors import InputError
from ..formats.dialect import ReadOptions
from ..formats.files import Files
from ..formats.inputs import SAMPLED_FILES, find_inputs
from ..formats.lakes import Lake
from ..graph.build import Built, Friendship, build_graph
from ..graph.loaded import Loaded
from ..progress import log
from ..records import Counts
from .doubts import record_count
from .parsing import parse, with_settled_window
from .sources import open_source

# A stamp covers this much of the start of each sampled file, to notice an edit that keeps its size and its time.
STAMPED_BYTES = 1 << 16
# Raise this when a misreading is corrected, so that a work folder does not go on giving the misread graph.
READERS_VERSION = 2


def stamp_of(files: Files, path: str, options: ReadOptions) -> str | None:
    """Return a digest that changes whenever the input files or the way to read them do.

    Returns None for a lakehouse table, whose files do not tell what it holds.
    """
    try:
        entries, notes = find_inputs(files, path)
    except Lake:
        return None
    hasher = hashlib.sha256(repr((READERS_VERSION, entries, notes, options)).encode())
    for entry in entries[:SAMPLED_FILES]:
        hasher.update(files.read(entry.path, STAMPED_BYTES))
    return hasher.hexdigest()[:32]


def read_graph(engine: Engine, files: Files, graph: object, options: ReadOptions) -> Loaded:
    """Read and clean `graph`, which is a path, a table's name or an object in memory."""
    source = open_source(engine, files, graph, options)
    rule = friendship_of(options)
    dialect = with_settled_window(engine, source, needs_an_end=options.last is not None)
    with parse(engine, source, dialect) as parsed, shown("Building the graph"):
        built = build_graph(parsed.chunks, parsed.ids, parsed.mentions, engine.parallelism, rule)
    try:
        parsed.check_unchanged(built.read)
        if rule.filters and not built.graph.arcs:
            raise no_friendship(source.name, rule)
    except BaseException:
        built.graph.blocks.release()
        raise

    counts = _count_records(built, parsed.tally)
    log.info("Loaded %s nodes and %s edges", f"{counts['nodes']:,}", f"{counts['edges']:,}")
    return Loaded(built.graph, counts, parsed.describe(built.fingerprint), parsed.notes(built.graph.degree, "degree"))


def friendship_of(options: ReadOptions) -> Friendship:
    return Friendship(options.min_count or 1, options.mutual)


def _count_records(built: Built, tally: Counter[str]) -> Counts:
    """Account for every record. A pair of two ids became an edge, repeated one, or failed the rule of friendship."""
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


def no_friendship(name: str, rule: Friendship) -> InputError:
    demands = {}
    if rule.least > 1:
        demands["--min-count"] = f"{rule.least} records"
    if rule.mutual:
        demands["--mutual"] = "a record in each direction"
    return InputError(
        f"No pair in {name} has {' and '.join(demands.values())}. "
        f"If it lists each friendship once, leave out {' and '.join(demands)}."
    )

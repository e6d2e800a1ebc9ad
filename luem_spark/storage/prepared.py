"""A prepared graph: the cleaned graph on disk, so that later runs skip parsing. docs/files.md has the layout.

Each block of adjacency lists is one Parquet file with a single row, whose cells hold the raw arrays. So a task gets a
block back without decoding anything, and a CRC-32 tells whether it is intact.
"""

import io
import zlib
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from ..bars import shown
from ..engines.protocol import GraphReader
from ..errors import InputError
from ..formats.files import Entry, Files
from ..graph.block import Block, offsets_of
from ..graph.graph import Graph
from ..graph.ids import NodeIds
from ..graph.loaded import Loaded
from ..graph.shards import itself, named, nothing
from .commit import SUCCESS, recover_for_reading
from .folders import OutputFolder, Writer
from .manifest import read_json, read_manifest, to_json

KIND = "prepared graph"

_GRAPH_FILE = "graph.json"
_NODES_FILE = "nodes.parquet"
_BLOCKS_FOLDER = "blocks"
_STORED_INTEGER = "<u4"  # The byte order is fixed, so that any machine can read the files.


def write_prepared(loaded: Loaded, folder: OutputFolder) -> None:
    """Store a graph. The blocks pass through the driver as a stream, so the graph need not fit in its memory."""
    graph = loaded.graph
    with folder.write() as writer:
        with writer.file(_NODES_FILE) as local:
            parquet.write_table(pa.table({"id": graph.ids.values, "degree": graph.degree}), local)
        for block in graph.blocks.stream(named("fetch blocks to store", itself)):
            _write_block(writer, block)
        layout = {"quoted": graph.ids.quoted, "borders": graph.borders.tolist()}
        writer.text(_GRAPH_FILE, to_json({**loaded.about(), **layout}))


def is_prepared(files: Files, path: str) -> bool:
    """Whether `path` is a prepared graph. Raises InputError if it is some other output of this package."""
    entry = files.stat(path)
    if not entry or not entry.folder:
        return False
    recover_for_reading(files, path)
    manifest = read_manifest(files, path)
    if manifest is None:
        return False
    if manifest["kind"] != KIND:
        raise InputError(f"{path} holds luem's output ({manifest['kind']}), not a graph. Give the edge list.")
    return True


def read_prepared(engine: GraphReader, path: str) -> Loaded:
    """Load a folder for which `is_prepared` holds. The driver reads the nodes, and tasks read the blocks."""
    files = engine.files
    block_files = _find_block_files(files, path)
    about = read_json(files, f"{path}/{_GRAPH_FILE}")
    nodes = _read_nodes(files, path)
    ids = NodeIds(nodes["id"].combine_chunks(), about["quoted"])
    degree = nodes["degree"].to_numpy().copy()
    with shown("Reading"):
        unread_blocks = engine.read_contents(block_files).flat_map(_read_block)
        blocks, _ = unread_blocks.keep(named("read prepared blocks", nothing))
    graph = Graph(blocks, np.array(about["borders"]), degree, ids)
    return Loaded(graph, about["graph"], about["input"] | {"prepared": path}, about["notes"])


def _find_block_files(files: Files, path: str) -> list[Entry]:
    """Return the files of the blocks in their order, after checking that no file of the graph is missing."""
    manifest = read_manifest(files, path)
    assert manifest is not None
    # There may be many blocks, so their folder is listed once in place of a request for each.
    blocks_path = f"{path}/{_BLOCKS_FOLDER}"
    entries = files.children(blocks_path) if files.stat(blocks_path) else []
    listed = {f"{_BLOCKS_FOLDER}/{entry.name}": entry for entry in entries}
    for name in [*manifest["files"], SUCCESS]:
        if name not in listed and not files.stat(f"{path}/{name}"):
            raise _damaged(path, f"{name} is missing")
    return [listed[name] for name in manifest["files"] if name.startswith(f"{_BLOCKS_FOLDER}/")]


def _read_nodes(files: Files, path: str) -> pa.Table:
    try:
        content = files.read(f"{path}/{_NODES_FILE}")
        return parquet.ParquetFile(io.BytesIO(content)).read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise _damaged(path, error) from None


def _write_block(writer: Writer, block: Block) -> None:
    first_node = int(block.nodes[0])
    degrees = block.lengths.astype(_STORED_INTEGER).tobytes()
    friends = block.targets.astype(_STORED_INTEGER).tobytes()
    row = {"first": first_node, "degrees": degrees, "friends": friends, "crc32": _checksum(degrees, friends)}
    with writer.file(f"{_BLOCKS_FOLDER}/part-{first_node:09}.parquet") as local:
        table = pa.Table.from_pylist([row])
        parquet.write_table(table, local, compression="none", use_dictionary=False, write_statistics=False)


def _read_block(file: tuple[str, bytes]) -> Iterator[Block]:
    """A task that turns the path and the content of one file into its block."""
    path, content = file
    try:
        row = parquet.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
        degrees = row["degrees"][0].as_buffer()
        friends = row["friends"][0].as_buffer()
    except (pa.ArrowException, OSError, KeyError) as error:
        raise _damaged(path, error) from None
    if _checksum(degrees, friends) != row["crc32"][0].as_py():
        raise _damaged(path, "its checksum is wrong")

    first_node = row["first"][0].as_py()
    lengths = np.frombuffer(degrees, _STORED_INTEGER)
    nodes = np.arange(first_node, first_node + len(lengths))
    targets = np.frombuffer(friends, _STORED_INTEGER).copy()
    yield Block(nodes, offsets_of(lengths), targets)


def _checksum(degrees: bytes, friends: bytes) -> int:
    """Return the CRC-32 of the two, one after the other."""
    return zlib.crc32(friends, zlib.crc32(degrees))


def _damaged(path: str, cause: object) -> InputError:
    return InputError(f"The prepared graph in {path} is incomplete or damaged ({cause}). Run luem prepare again.")

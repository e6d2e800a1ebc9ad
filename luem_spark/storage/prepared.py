"""A cleaned graph on disk, so that later runs skip parsing. The layout is described in docs/files.md."""

import io
import zlib
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from ..bars import shown
from ..engines.protocol import Engine
from ..errors import InputError
from ..formats.files import Files
from ..graph.block import Block, offsets_of
from ..graph.build import Graph
from ..graph.ids import NodeIds
from ..graph.loaded import Loaded
from ..graph.shards import itself, named, nothing
from .commit import SUCCESS, restore
from .folders import OutputFolder, manifest_of, read_json, to_json

KIND = "prepared graph"


def write_prepared(loaded: Loaded, folder: OutputFolder) -> None:
    graph = loaded.graph
    with folder.write() as writer:
        with writer.file("nodes.parquet") as local:
            parquet.write_table(pa.table({"id": graph.ids.values, "degree": graph.degree}), local)
        for block in graph.blocks.stream(named("fetch blocks to store", itself)):
            degrees, friends = block.lengths.astype("<u4").tobytes(), block.targets.astype("<u4").tobytes()
            row = {"first": int(block.nodes[0]), "degrees": degrees, "friends": friends}
            row["crc32"] = zlib.crc32(friends, zlib.crc32(degrees))
            with writer.file(f"blocks/part-{row['first']:09}.parquet") as local:
                table = pa.Table.from_pylist([row])
                parquet.write_table(table, local, compression="none", use_dictionary=False, write_statistics=False)
        layout = {"quoted": graph.ids.quoted, "borders": graph.borders.tolist()}
        writer.text("graph.json", to_json({**loaded.about(), **layout}))


def is_prepared(files: Files, path: str) -> bool:
    entry = files.stat(path)
    if not entry or not entry.folder:
        return False
    restore(files, path)
    manifest = manifest_of(files, path)
    if manifest and manifest["kind"] != KIND:
        raise InputError(f"{path} holds luem's output ({manifest['kind']}), not a graph. Give the edge list.")
    return manifest is not None


def read_prepared(engine: Engine, path: str) -> Loaded:
    files = engine.files
    manifest = manifest_of(files, path)
    assert manifest is not None
    listed = files.children(f"{path}/blocks") if files.stat(f"{path}/blocks") else []
    present = {f"blocks/{entry.name}": entry for entry in listed}
    for name in [*manifest["files"], SUCCESS]:
        if name not in present and not files.stat(f"{path}/{name}"):
            raise _damaged(path, f"{name} is missing")
    about = read_json(files, f"{path}/graph.json")
    try:
        nodes = parquet.ParquetFile(io.BytesIO(files.read(f"{path}/nodes.parquet"))).read(use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise _damaged(path, error) from None
    ids = NodeIds(nodes["id"].combine_chunks(), about["quoted"])
    entries = [present[name] for name in manifest["files"] if name.startswith("blocks/")]
    with shown("Reading"):
        blocks, _ = engine.read_contents(entries).flat_map(_read_block).keep(named("read prepared blocks", nothing))
    graph = Graph(blocks, np.array(about["borders"]), nodes["degree"].to_numpy().copy(), ids)
    return Loaded(graph, about["graph"], about["input"] | {"prepared": path}, about["notes"])


def _damaged(path: str, cause: object) -> InputError:
    return InputError(f"The prepared graph in {path} is incomplete or damaged ({cause}). Run luem prepare again.")


def _read_block(file: tuple[str, bytes]) -> Iterator[Block]:
    path, content = file
    try:
        row = parquet.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
        degrees, friends = (row[name][0].as_buffer() for name in ("degrees", "friends"))
    except (pa.ArrowException, OSError, KeyError) as error:
        raise _damaged(path, error) from None
    if zlib.crc32(friends, zlib.crc32(degrees)) != row["crc32"][0].as_py():
        raise _damaged(path, "its checksum is wrong")
    lengths, first = np.frombuffer(degrees, "<u4"), row["first"][0].as_py()
    yield Block(np.arange(first, first + len(lengths)), offsets_of(lengths), np.frombuffer(friends, "<u4").copy())

"""The reading that one task does, on an executor or on a thread."""

import io
from collections.abc import Iterator
from typing import IO

import pyarrow as pa

from ...checks import DOCUMENT_FORMATS
from ...errors import InputError
from .. import streams
from ..chunks import PATH, BadLine, Chunk, Piece, make_chunks
from ..dialect import Dialect
from ..files import Entry, local_path
from .documents import LARGEST_DOCUMENT, document_piece
from .lines import cut_lines, line_pieces
from .tables import table_pieces

SMALLEST_SPLIT, LARGEST_SPLIT = 4 << 20, 100 << 20


def file_pieces(raw: IO[bytes], path: str, dialect: Dialect) -> Iterator[Piece]:
    """A whole file, from its start."""
    compression = None if dialect.format == "xlsx" else streams.compression_of(raw.read(10))
    raw.seek(0)
    with streams.unpacked(raw, compression, path) as stream:
        if dialect.format in DOCUMENT_FORMATS:
            yield document_piece(stream.read(LARGEST_DOCUMENT + 1), dialect, path)
        else:
            yield from line_pieces(cut_lines(streams.blocks(stream, dialect.encoding, path), dialect), dialect)


def named_chunks(pieces: Iterator[Piece], path: str, dialect: Dialect) -> Iterator[Chunk]:
    """Chunks whose messages name the file."""
    for chunk in make_chunks(pieces, dialect.integers):
        if chunk.bad_line:
            chunk.error, chunk.bad_line = str(BadLine(*chunk.bad_line).explain(path)), None
        if chunk.error:
            chunk.error = chunk.error.replace(PATH, path)
        yield chunk


def read_content(file: tuple[str, bytes], dialect: Dialect) -> Iterator[Chunk]:
    path, content = file
    return named_chunks(file_pieces(io.BytesIO(content), path, dialect), path, dialect)


def local_content(path: str) -> Iterator[tuple[str, bytes]]:
    with open(local_path(path), "rb") as file:
        yield path, file.read()


def read_batch(batch: pa.RecordBatch, dialect: Dialect) -> Iterator[Chunk]:
    return make_chunks(table_pieces([batch], dialect), dialect.integers)


def local_parts(entries: list[Entry], dialect: Dialect, workers: int) -> list[tuple[str, int, int | None]]:
    """Work for `read_local_text`: equal ranges of one plain file, in a multiple of `workers`; or whole files."""
    if len(entries) > 1 or dialect.compression or not dialect.splittable:
        return [(local_path(entry.path), 0, None) for entry in entries]
    path, size = local_path(entries[0].path), entries[0].size
    step = max(SMALLEST_SPLIT, -(-size // (workers * -(-size // (workers * LARGEST_SPLIT)))))
    return [(path, start, min(start + step, size)) for start in range(0, size, step)]


def read_local_text(part: tuple[str, int, int | None], dialect: Dialect) -> Iterator[Chunk]:
    """The lines that start within a range of a plain file; or, without an end, all of any file."""
    path, start, end = part
    with open(path, "rb") as raw:
        if end is None:
            pieces = file_pieces(raw, path, dialect)
        else:
            pieces = line_pieces(cut_lines(_range_blocks(raw, start, end), dialect, start == 0), dialect)
        yield from named_chunks(pieces, path, dialect)


def _range_blocks(raw: IO[bytes], start: int, end: int) -> Iterator[bytes]:
    first, last = _line_start(raw, start), _line_start(raw, end)
    raw.seek(first)
    for at in range(first, last, streams.BLOCK):
        block = raw.read(min(streams.BLOCK, last - at))
        yield block.removeprefix(b"\xef\xbb\xbf") if at == 0 else block


def _line_start(raw: IO[bytes], at: int) -> int:
    """Just past the first line break at or after `at`; 0 stays 0."""
    raw.seek(at)
    while at and (block := raw.read(4096)):
        breaks = [found for found in (block.find(b"\n"), block.find(b"\r")) if found >= 0]
        if breaks:
            return at + min(breaks) + 1
        at += len(block)
    return at


def local_table_schema(path: str, dialect: Dialect) -> pa.Schema:
    from pyarrow import orc, parquet

    try:
        return orc.ORCFile(path).schema if dialect.format == "orc" else parquet.read_schema(path)
    except (pa.ArrowException, OSError) as error:
        raise streams.damaged(path, error) from None


def read_local_table(path: str, dialect: Dialect) -> Iterator[Chunk]:
    return named_chunks(table_pieces(_table_batches(path, dialect), dialect), path, dialect)


def _table_batches(path: str, dialect: Dialect) -> Iterator[pa.RecordBatch]:
    from pyarrow import orc, parquet

    names = [dialect.names[at] for at in dialect.columns if at >= 0]
    if missing := set(names) - set(local_table_schema(path, dialect).names):
        raise InputError(f"{path} lacks the column {min(missing)!r}. All files of a graph need the same columns.")
    try:
        if dialect.format == "orc":
            file = orc.ORCFile(path)
            batches = (file.read_stripe(stripe, names) for stripe in range(file.nstripes))
        else:
            batches = parquet.ParquetFile(path).iter_batches(1 << 18, columns=names)
        yield from (batch.select(names) for batch in batches)
    except (pa.ArrowException, OSError) as error:
        raise streams.damaged(path, error) from None

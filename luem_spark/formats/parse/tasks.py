"""The reading that one task does, on an executor or on a thread."""

import io
import itertools
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import IO, NamedTuple

import pyarrow as pa

from ...checks import DOCUMENT_FORMATS, TABLE_FORMATS
from ...errors import InputError
from .. import streams
from ..chunks import BadLine, Chunk, Piece, make_chunks, with_path
from ..compression import BLOCK, MARK_BYTES, compression_of, unpacked
from ..dialect import Dialect
from ..files import Entry, local_path, open_local
from ..signatures import Signature, Signatures, check_copy
from .columnar import Columnar
from .documents import LARGEST_DOCUMENT, document_piece
from .lines import cut_lines, line_pieces
from .tables import table_pieces

SMALLEST_SPLIT, LARGEST_SPLIT = 4 << 20, 100 << 20
Content = tuple[str, bytes]  # a file's path, and all of it


class Range(NamedTuple):
    """The lines, row groups or stripes that start in these bytes of a file; or, without an end, all of any file."""

    path: str
    start: int
    end: int | None
    signature: Signature | None = None  # of the file, if the task may be on another host than the driver


def file_pieces(raw: IO[bytes], path: str, dialect: Dialect) -> Iterator[Piece]:
    """A whole file, from its start."""
    if dialect.format in TABLE_FORMATS:
        file = Columnar(raw, path, dialect.format)
        yield from table_pieces(file.edges(dialect, range(file.parts)), dialect)
        return
    with nullcontext(raw) if dialect.format == "xlsx" else unpacked(raw, path) as stream:
        if dialect.format in DOCUMENT_FORMATS:
            yield document_piece(stream.read(LARGEST_DOCUMENT + 1), dialect, path)
        else:
            yield from line_pieces(cut_lines(streams.blocks(stream, dialect.encoding, path), dialect), dialect, path)


def _named(pieces: Iterator[Piece], path: str) -> Iterator[Piece]:
    """With messages that name the file."""
    try:
        yield from pieces
    except BadLine as bad:
        raise bad.explain(path) from None
    except InputError as error:
        raise with_path(error, path) from None


@contextmanager
def _opened(path: str, signature: Signature | None) -> Iterator[IO[bytes]]:
    with open_local(path) as file:
        if signature:
            check_copy(file, path, signature)
        yield file


def read_content(file: Content, dialect: Dialect) -> Iterator[Chunk]:
    path, content = file
    return make_chunks(_named(file_pieces(io.BytesIO(content), path, dialect), path), dialect.integers)


def local_content(whole: Range) -> Iterator[Content]:
    with _opened(whole.path, whole.signature) as file:
        yield whole.path, file.read()


def read_batch(batch: pa.RecordBatch, dialect: Dialect) -> Iterator[Chunk]:
    return make_chunks(table_pieces([batch], dialect), dialect.integers)


def share_out(entries: list[Entry], dialect: Dialect, workers: int, signatures: Signatures) -> list[list[Range]]:
    """Work for `read_ranges`: equal shares of the bytes, in a multiple of `workers`, however many files there are."""
    total = sum(entry.size for entry in entries)
    largest = LARGEST_SPLIT // 4 if dialect.compression else LARGEST_SPLIT
    step = max(SMALLEST_SPLIT, -(-total // (workers * -(-total // (workers * largest)))))
    divisible = dialect.format in TABLE_FORMATS or (dialect.splittable and not dialect.compression)
    shares, done = defaultdict(list), 0
    for entry in entries:
        path = local_path(entry.path)
        cuts = [0, *range(step - done % step, entry.size, step), entry.size] if divisible else [0, entry.size]
        for start, end in itertools.pairwise(cuts):
            part = Range(path, start, end if len(cuts) > 2 else None, signatures.get(path))
            shares[(done + (start + end) // 2) // step].append(part)
        done += entry.size
    return list(shares.values())


def read_ranges(ranges: list[Range], dialect: Dialect) -> Iterator[Chunk]:
    pieces = (piece for part in ranges for piece in _named(_range_pieces(part, dialect), part.path))
    return make_chunks(pieces, dialect.integers)


def _range_pieces(part: Range, dialect: Dialect) -> Iterator[Piece]:
    path, start, end, signature = part
    with _opened(path, signature) as raw:
        if dialect.format in TABLE_FORMATS:
            file = Columnar(path, path, dialect.format)
            yield from table_pieces(file.edges(dialect, _own(part, file.parts)), dialect)
        elif end is None or compression_of(raw.read(MARK_BYTES), path):  # in a folder, only some files may be packed
            raw.seek(0)
            yield from file_pieces(raw, path, dialect) if start == 0 else ()
        else:
            yield from line_pieces(cut_lines(_range_blocks(raw, start, end), dialect, start == 0), dialect, path)


def _range_blocks(raw: IO[bytes], start: int, end: int) -> Iterator[bytes]:
    first, last = _line_start(raw, start), _line_start(raw, end)
    raw.seek(first)
    for at in range(first, last, BLOCK):
        block = raw.read(min(BLOCK, last - at))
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


def _own(part: Range, count: int) -> range:
    """The row groups or stripes of a range, as if they were all of one size."""
    size = os.path.getsize(part.path)
    return range(count) if part.end is None else range(-(-count * part.start // size), -(-count * part.end // size))

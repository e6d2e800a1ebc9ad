"""Reading as tasks, which run alike on an executor and on a thread.

The driver calls `share_out` to cut local files into byte ranges, which Hadoop calls input splits. A task then calls
`read_ranges` on its share. `read_content` and `read_batch` are for input that reaches the task as a value.
"""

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
from .columnar import ColumnarFile
from .documents import LARGEST_DOCUMENT, document_piece
from .lines import cut_lines, line_pieces
from .tables import table_pieces

# The bounds on the bytes of input that one task reads.
SMALLEST_SPLIT = 4 << 20
LARGEST_SPLIT = 100 << 20
# Compressed input is taken to grow by this factor, so a task gets that much less of it.
_ASSUMED_COMPRESSION_RATIO = 4
_LINE_SEARCH_BYTES = 4096
_UTF8_BYTE_ORDER_MARK = b"\xef\xbb\xbf"

# A file's path, and all its bytes.
Content = tuple[str, bytes]


class Range(NamedTuple):
    """A part of a local file, in bytes, or the whole file if `end` is None.

    The ends need not fall between records. Each line or row group is assigned to exactly one of a file's ranges, by
    a rule that every task can apply alone.
    """

    path: str
    start: int
    end: int | None
    signature: Signature | None = None  # That of the driver's copy of the file, if the task may be on another host.


def share_out(entries: list[Entry], dialect: Dialect, workers: int, signatures: Signatures) -> list[list[Range]]:
    """The ranges for each task: about equal shares of the bytes, however many files there are.

    Think of the files as laid end to end, and cut at every multiple of the share's size. So a large file is split,
    where its format allows that, and small files share a task.
    """
    share_size = _share_size(sum(entry.size for entry in entries), dialect, workers)
    divisible = dialect.format in TABLE_FORMATS or (dialect.splittable and not dialect.compression)
    shares = defaultdict(list)
    bytes_before = 0
    for entry in entries:
        path = local_path(entry.path)
        first_cut = share_size - bytes_before % share_size
        cuts = range(first_cut, entry.size, share_size) if divisible else range(0)
        for start, end in itertools.pairwise([0, *cuts, entry.size]):
            # A file that cannot be cut goes to the share in which its middle lies.
            middle = bytes_before + (start + end) // 2
            shares[middle // share_size].append(Range(path, start, end if cuts else None, signatures.get(path)))
        bytes_before += entry.size
    return list(shares.values())


def _share_size(total_bytes: int, dialect: Dialect, workers: int) -> int:
    """The bytes for one task. The number of tasks is a multiple of `workers`, so that none idles in the last wave."""
    largest = LARGEST_SPLIT // _ASSUMED_COMPRESSION_RATIO if dialect.compression else LARGEST_SPLIT
    waves = _divide_rounding_up(total_bytes, workers * largest)
    return max(SMALLEST_SPLIT, _divide_rounding_up(total_bytes, workers * waves))


def _divide_rounding_up(dividend: int, divisor: int) -> int:
    return (dividend + divisor - 1) // divisor


def read_ranges(ranges: list[Range], dialect: Dialect) -> Iterator[Chunk]:
    """The edges in one share of `share_out`."""
    pieces = (_naming_the_file(_range_pieces(part, dialect), part.path) for part in ranges)
    return make_chunks(itertools.chain.from_iterable(pieces), dialect.integers)


def read_content(file: Content, dialect: Dialect) -> Iterator[Chunk]:
    """The edges of a file that has been fetched whole."""
    path, content = file
    pieces = _file_pieces(io.BytesIO(content), path, dialect)
    return make_chunks(_naming_the_file(pieces, path), dialect.integers)


def read_batch(batch: pa.RecordBatch, dialect: Dialect) -> Iterator[Chunk]:
    """The edges in some rows of a table that the driver holds."""
    return make_chunks(table_pieces([batch], dialect), dialect.integers)


def local_content(whole_file: Range) -> Iterator[Content]:
    """The bytes of a local file, unparsed."""
    with _open_checked(whole_file) as file:
        yield whole_file.path, file.read()


@contextmanager
def _open_checked(part: Range) -> Iterator[IO[bytes]]:
    """Opens the file, and refuses it if this host's copy is not the one that the driver saw."""
    with open_local(part.path) as file:
        if part.signature:
            check_copy(file, part.path, part.signature)
        yield file


def _naming_the_file(pieces: Iterator[Piece], path: str) -> Iterator[Piece]:
    """The same pieces. The parsers do not know their file, so its path is put into their errors here."""
    try:
        yield from pieces
    except BadLine as bad_line:
        raise bad_line.explain(path) from None
    except InputError as error:
        raise with_path(error, path) from None


def _file_pieces(raw: IO[bytes], path: str, dialect: Dialect) -> Iterator[Piece]:
    """The edges of a whole file of any format. `raw` must be at its start."""
    if dialect.format in TABLE_FORMATS:
        file = ColumnarFile(raw, path, dialect.format)
        yield from table_pieces(file.edge_batches(dialect, range(file.row_groups)), dialect)
        return
    # A workbook is a zip archive, which its own reader must open.
    with nullcontext(raw) if dialect.format == "xlsx" else unpacked(raw, path) as stream:
        if dialect.format in DOCUMENT_FORMATS:
            # One byte past the limit shows that the file is too large, without unpacking all of it.
            yield document_piece(stream.read(LARGEST_DOCUMENT + 1), dialect, path)
        else:
            blocks = streams.blocks(stream, dialect.encoding, path)
            yield from line_pieces(cut_lines(blocks, dialect), dialect, path)


def _range_pieces(part: Range, dialect: Dialect) -> Iterator[Piece]:
    opens_file = part.start == 0
    with _open_checked(part) as raw:
        if dialect.format in TABLE_FORMATS:
            file = ColumnarFile(part.path, part.path, dialect.format)
            yield from table_pieces(file.edge_batches(dialect, _row_groups_of(part, file.row_groups)), dialect)
        elif part.end is None or compression_of(raw.read(MARK_BYTES), part.path):
            # A folder of plain files may hold a compressed one, which was cut like the others. Its first range
            # then stands for all of it.
            if opens_file:
                raw.seek(0)
                yield from _file_pieces(raw, part.path, dialect)
        else:
            blocks = _blocks_of_whole_lines(raw, part.start, part.end)
            yield from line_pieces(cut_lines(blocks, dialect, opens_file), dialect, part.path)


def _row_groups_of(part: Range, count: int) -> range:
    """Which of a file's `count` row groups start in this range, reckoned as if they were all of one size."""
    if part.end is None:
        return range(count)
    size = os.path.getsize(part.path)
    return range(_divide_rounding_up(count * part.start, size), _divide_rounding_up(count * part.end, size))


def _blocks_of_whole_lines(raw: IO[bytes], start: int, end: int) -> Iterator[bytes]:
    """The bytes of a range, with both its ends moved on to the start of a line. Its neighbours move theirs alike."""
    start = _next_line_start(raw, start)
    end = _next_line_start(raw, end)
    raw.seek(start)
    for position in range(start, end, BLOCK):
        block = raw.read(min(BLOCK, end - position))
        yield block.removeprefix(_UTF8_BYTE_ORDER_MARK) if position == 0 else block


def _next_line_start(raw: IO[bytes], position: int) -> int:
    """Just past the first line break at or after `position`, or the end of the file. The position 0 stays 0."""
    if position == 0:
        return 0
    raw.seek(position)
    while True:
        block = raw.read(_LINE_SEARCH_BYTES)
        if not block:
            return position
        breaks = [offset for offset in (block.find(b"\n"), block.find(b"\r")) if offset >= 0]
        if breaks:
            return position + min(breaks) + 1
        position += len(block)

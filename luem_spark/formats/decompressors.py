"""Streaming decompression: turns a compressed file into a readable stream, whatever its codec.

The standard library has streams for gzip, bzip2 and xz. Each other codec is a generator of decompressed pieces here,
which is wrapped in a stream. Damaged data raises EOFError, OSError or the codec's own error.
"""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

import pyarrow as pa

PIECE_BYTES = 1 << 20  # A codec that streams reads and yields no more than this at a time.
LARGEST_BLOCK = 256 << 20  # A block of snappy or lz4 is decompressed in one piece, so its size must be limited.
SNAPPY_MAGIC = b"\xff\x06\0\0sNaPpY"
LZ4_MAGIC = b"\x04\x22\x4d\x18"


def decompress(raw: IO[bytes], codec: str) -> IO[bytes]:
    """Returns a stream of the content of `raw`, which must be seekable and at its start."""
    if codec in _STANDARD_STREAMS:
        stream: IO[bytes] = _STANDARD_STREAMS[codec](raw)
        return stream
    return io.BufferedReader(_PieceStream(_GENERATORS[codec](raw)))


def has_zlib_header(head: bytes) -> bool:
    """Whether these bytes start as zlib does with its usual window: 0x78, and a byte that makes a multiple of 31."""
    return head[:1] == b"\x78" and int.from_bytes(head[:2], "big") % 31 == 0


class _PieceStream(io.RawIOBase):
    """A raw stream of the bytes that an iterator yields. It holds the unread part of one piece."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = filter(None, pieces)  # An empty piece would read as the end of the stream.
        self._unread = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            self._unread = memoryview(next(self._pieces, b""))
        size = min(len(buffer), len(self._unread))
        buffer[:size] = self._unread[:size]
        self._unread = self._unread[size:]
        return size


def _read_exactly(raw: IO[bytes], size: int) -> bytes:
    content = raw.read(min(size, LARGEST_BLOCK))
    if len(content) < size:
        raise EOFError("it ends inside a block")
    return content


def _peek(raw: IO[bytes]) -> bytes:
    """Returns enough of the file's start for the longest magic number, and rewinds the file."""
    head = raw.read(len(SNAPPY_MAGIC))
    raw.seek(0)
    return head


def _arrow_pieces(raw: IO[bytes], codec: str) -> Iterator[bytes]:
    stream = pa.CompressedInputStream(pa.PythonFile(raw, mode="r"), codec)
    yield from iter(lambda: stream.read(PIECE_BYTES), b"")


def _zstd_pieces(raw: IO[bytes]) -> Iterator[bytes]:
    return _arrow_pieces(raw, "zstd")


def _deflate_pieces(raw: IO[bytes]) -> Iterator[bytes]:
    """Reads deflate with or without zlib's header. One stream may follow another, as in files that were joined."""
    window_bits = zlib.MAX_WBITS if has_zlib_header(_peek(raw)) else -zlib.MAX_WBITS
    compressed = raw.read(PIECE_BYTES)
    while compressed:
        stream = zlib.decompressobj(window_bits)
        while not stream.eof:
            piece = stream.decompress(compressed, PIECE_BYTES)
            if not stream.eof:
                compressed = stream.unconsumed_tail or raw.read(PIECE_BYTES)
                if not piece and not compressed:
                    raise EOFError("it has no end mark")
            yield piece
        compressed = stream.unused_data or raw.read(PIECE_BYTES)


def _lz4_pieces(raw: IO[bytes]) -> Iterator[bytes]:
    """Reads lz4 in the format's own frames, or in Hadoop's."""
    if _peek(raw).startswith(LZ4_MAGIC):
        return _arrow_pieces(raw, "lz4")
    return _hadoop_pieces(raw, "lz4")


def _snappy_pieces(raw: IO[bytes]) -> Iterator[bytes]:
    """Reads snappy in the format's own frames, in Hadoop's, or as one block without any."""
    head = _peek(raw)
    if head == SNAPPY_MAGIC:
        # A frame's header is one byte for its type and three for its size.
        for header in iter(lambda: raw.read(4), b""):
            body = _read_exactly(raw, int.from_bytes(header[1:], "little"))
            yield _decompress_block(SNAPPY_MAGIC + header + body, "snappy")
    elif head[0] < 4:
        # Hadoop starts with a big-endian size, whose first byte is this small for any block under 64 MiB. A bare block
        # starts with such a byte only if it holds fewer than four bytes.
        yield from _hadoop_pieces(raw, "snappy")
    else:
        yield _decompress_block(raw.read(LARGEST_BLOCK), "snappy")


def _hadoop_pieces(raw: IO[bytes], codec: str) -> Iterator[bytes]:
    """Reads Hadoop's framing: a block gives its decompressed size, and then each of its chunks its compressed size."""
    for first_byte in iter(lambda: raw.read(1), b""):
        remaining = int.from_bytes(first_byte + _read_exactly(raw, 3), "big")
        while remaining > 0:
            chunk_size = int.from_bytes(_read_exactly(raw, 4), "big")
            piece = _decompress_block(_read_exactly(raw, chunk_size), codec, largest_size=remaining)
            remaining -= len(piece)
            yield piece


def _decompress_block(compressed: bytes, codec: str, largest_size: int = 0) -> bytes:
    """Returns the content of one block of snappy or lz4. Only lz4 needs `largest_size`, as it does not give its own."""
    import cramjam

    try:
        if compressed.startswith(SNAPPY_MAGIC):
            return bytes(cramjam.snappy.decompress(compressed))
        size = cramjam.snappy.decompress_raw_len(compressed) if codec == "snappy" else largest_size
        if size > LARGEST_BLOCK:
            raise OSError("a block is over the limit of 256 MB")
        if codec == "snappy":
            return bytes(cramjam.snappy.decompress_raw(compressed))
        content = bytearray(size)
        written = cramjam.lz4.decompress_block_into(compressed, content, output_len=size)
        return bytes(content[:written])
    except cramjam.DecompressionError as error:
        raise OSError(error) from None


_STANDARD_STREAMS: dict[str, Callable[[IO[bytes]], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_GENERATORS: dict[str, Callable[[IO[bytes]], Iterator[bytes]]] = {
    "zstd": _zstd_pieces,
    "lz4": _lz4_pieces,
    "snappy": _snappy_pieces,
    "deflate": _deflate_pieces,
}

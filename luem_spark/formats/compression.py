"""Recognises how a file is compressed, and opens its content. The codecs themselves are in `decompressors`.

Compression is recognised by its magic number, because names mislead: a browser may unpack a download and leave it
called .gz. The name counts only for formats that have no magic number.
"""

import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import pyarrow as pa

from ..errors import InputError, excerpt
from .decompressors import LZ4_MAGIC, SNAPPY_MAGIC, decompress, has_zlib_header

BLOCK = 1 << 20  # Readers take a file's content in blocks of this many bytes.
MARK_BYTES = 512  # So much of a file's start is looked at.
SUFFIX = re.compile(r"\.(gz|gzip|bz2|xz|zst|zstd|lz4|snappy|sz|deflate|zlib)$")

# Regular expressions for the first bytes of each format.
_MAGIC_NUMBERS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d(1AY&SY|\x17rE8P)",  # The header, and then a block or the end of an empty stream.
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK\x03\x04",
    "zstd": rb"\x28\xb5\x2f\xfd|[P-_]\x2a\x4d\x18",  # A frame of data, or a skippable frame.
    "lz4": LZ4_MAGIC,
    "snappy": SNAPPY_MAGIC,
}
_ASCII_TEXT = re.compile(rb"[\t\n\r -~]*")
# What comes in a zip beside the graph: hidden files, macOS's metadata, and documentation.
_SIDE_FILE = re.compile(
    r"(^|/)(__MACOSX/|\.[^/]|(readme|licen[sc]e|meta|citation)(\.[^/]*)?$)|\.(html?|pdf|md|bib)$", re.I
)
_ZIP_ENCRYPTED_FLAG = 1
_DECOMPRESSION_ERRORS = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)

_BZIP2_END_MARK = 0x177245385090
_BZIP2_END_MASK = (1 << 48) - 1
_BZIP2_CHECKSUM_BITS = 32


def compression_of(head: bytes, path: str) -> str | None:
    """Returns the name of the compression of a file that starts with `head`, or None if it has none."""
    head = head[:MARK_BYTES]
    for name, magic in _MAGIC_NUMBERS.items():
        if re.match(magic, head):
            return name
    if _ASCII_TEXT.fullmatch(head):
        return None
    # Hadoop's snappy and lz4, and raw deflate, have no magic number.
    suffix = path.rpartition(".")[2].lower()
    if suffix in ("snappy", "lz4", "deflate"):
        return suffix
    # A zlib header is only two bytes, which may start other files too, so the data after it must also make sense.
    return "deflate" if has_zlib_header(head) and _inflates(head) else None


def _inflates(head: bytes) -> bool:
    try:
        zlib.decompressobj().decompress(head)
    except zlib.error:
        return False
    return True


def damaged(path: str, cause: object) -> InputError:
    """Returns the error for a file that cannot be decoded to its end."""
    return InputError(f"{path} is cut short or damaged ({cause}). Download or export it again.")


@contextmanager
def unpacked(raw: IO[bytes], path: str) -> Iterator[IO[bytes]]:
    """Gives the content of a file that may be compressed. Damage that shows while it is read raises an InputError."""
    raw.seek(0)
    compression = compression_of(raw.read(MARK_BYTES), path)
    raw.seek(0)
    if compression is None:
        yield raw
        return
    try:
        if compression == "zip":
            with zipfile.ZipFile(raw) as archive, archive.open(_graph_member(archive, path)) as member:
                yield member
        else:
            yield decompress(raw, compression)
    except PermissionError:
        raise
    except _DECOMPRESSION_ERRORS as error:
        raise damaged(path, error) from None


def _graph_member(archive: zipfile.ZipFile, path: str) -> str:
    """Returns the name of the one data file in a zip."""
    members = [info for info in archive.infolist() if not info.is_dir() and not _SIDE_FILE.search(info.filename)]
    if len(members) != 1:
        names = excerpt(", ".join(info.filename for info in members))
        raise InputError(f"{path} holds {len(members)} files ({names}), not one graph. Unpack it and name the edges.")
    if members[0].flag_bits & _ZIP_ENCRYPTED_FLAG:
        raise InputError(f"{path} is protected by a password. Unpack it first.")
    return members[0].filename


def check_bzip2_end(tail: bytes, path: str) -> None:
    """Raises an InputError unless these last bytes of a file end a bzip2 stream.

    Hadoop reads a truncated bzip2 file without complaint, so it must be checked beforehand. A stream ends with a
    48-bit mark, a 32-bit checksum and up to 7 bits of padding, so the mark is not aligned to bytes.
    """
    # Zeros after the stream are dropped. The checksum and the padding may be zeros too, so five bytes are put back.
    restored_bytes = 5
    bits = int.from_bytes(tail.rstrip(b"\0")[-16:] + b"\0" * restored_bytes, "big")
    shifts = range(_BZIP2_CHECKSUM_BITS, _BZIP2_CHECKSUM_BITS + 8 * (restored_bytes + 2))
    if not any((bits >> shift) & _BZIP2_END_MASK == _BZIP2_END_MARK for shift in shifts):
        raise damaged(path, "it has no end mark")

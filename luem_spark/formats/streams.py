"""Undoing compression and encodings, which are recognised by content and not by name."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from ..errors import InputError, excerpt

BLOCK = 1 << 20
_MAGIC = {rb"\x1f\x8b": "gzip", rb"BZh\d(1AY&SY|\x17rE8P)": "bzip2", rb"\xfd7zXZ": "xz", rb"PK\x03\x04": "zip"}
_OPENERS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_SIDE_FILE = re.compile(
    r"(^|/)(__MACOSX/|\.[^/]|(readme|licen[sc]e|meta|citation)(\.[^/]*)?$)|\.(html?|pdf|md|bib)$", re.I
)
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)


def compression_of(head: bytes) -> str | None:
    return next((name for magic, name in _MAGIC.items() if re.match(magic, head)), None)


def damaged(path: str, cause: object) -> InputError:
    return InputError(f"{path} is cut short or damaged ({cause}). Download or export it again.")


@contextmanager
def unpacked(raw: IO[bytes], compression: str | None, path: str) -> Iterator[IO[bytes]]:
    try:
        if compression == "zip":
            with zipfile.ZipFile(raw) as archive, archive.open(graph_member(archive, path)) as member:
                yield member
        else:
            yield _OPENERS[compression](raw) if compression else raw
    except (*_DAMAGE, OSError) as error:
        if not compression:
            raise
        raise damaged(path, error) from None


def graph_member(archive: zipfile.ZipFile, path: str) -> str:
    members = [info for info in archive.infolist() if not info.is_dir() and not _SIDE_FILE.search(info.filename)]
    if len(members) != 1:
        names = excerpt(", ".join(info.filename for info in members))
        raise InputError(f"{path} holds {len(members)} files ({names}), not one graph. Unpack it and name the edges.")
    if members[0].flag_bits & 1:
        raise InputError(f"{path} is protected by a password. Unpack it first.")
    return members[0].filename


def unpack_head(head: bytes, compression: str, path: str, whole: bool) -> tuple[bytes, bool]:
    """The start of a compressed file's content, and whether that is all of it."""
    content = b""
    try:
        with _OPENERS[compression](io.BytesIO(head)) as stream:
            while len(content) <= 2 * BLOCK:
                if not (part := stream.read1(BLOCK)):
                    return content, whole
                content += part
    except (*_DAMAGE, OSError) as error:
        if whole or not isinstance(error, EOFError):
            raise damaged(path, error) from None
    return content, False


def check_bzip2_end(tail: bytes, path: str) -> None:
    """Hadoop reads a cut bzip2 file without complaint, so look for the end mark, which is not byte-aligned."""
    bits = int.from_bytes(tail.rstrip(b"\0")[-16:] + b"\0" * 5, "big")
    if all(bits >> shift & (1 << 48) - 1 != 0x177245385090 for shift in range(32, 88)):
        raise damaged(path, "it has no end mark")


def detect_encoding(head: bytes, path: str) -> str:
    for mark, name in [
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ]:
        if head.startswith(mark):
            return name
    start = head[:2000]
    for name, high, low in [("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])]:
        if high.count(0) > 0.6 * len(high) and not low.count(0):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Western text has its accented letters one or two at a time; other code pages have whole words of them.
        if word := re.search(rb"[\x80-\xff]{4}", head):
            line = head[head.rfind(b"\n", 0, word.start()) + 1 :].splitlines()[0]
            if not head.decode("utf-8", "ignore").isascii() and is_utf8(line):
                return "utf-8"
            if b"\0" not in head:
                raise unknown_encoding(path, line) from None
        words = re.findall(rb"[\x80-\xff]+", head)
        return "utf-8" if 2 * sum(map(is_utf8, words)) > len(words) else "cp1252"
    return "utf-8"


def is_utf8(text: bytes) -> bool:
    return text.decode("utf-8", "ignore").encode() == text


def unknown_encoding(path: str, line: bytes) -> InputError:
    return InputError(
        f"{path} is neither all UTF-8 nor all Windows-1252, at {excerpt(line)}. "
        "Save it as UTF-8, or name its encoding with --encoding."
    )


def blocks(stream: IO[bytes], encoding: str, path: str) -> Iterator[bytes]:
    """The content in pieces, without a byte-order mark, and as UTF-8 unless it is Windows-1252."""
    decoder = None if encoding in ("utf-8", "cp1252") else codecs.getincrementaldecoder(encoding)()
    first = True
    while True:
        raw = stream.read(BLOCK)
        try:
            block = decoder.decode(raw, not raw).encode() if decoder else raw
        except UnicodeError as error:
            raise InputError(f"{path} is not {encoding} text ({error}). Name its encoding with --encoding.") from None
        if not raw:
            return
        yield block.removeprefix(codecs.BOM_UTF8) if first else block
        first = False

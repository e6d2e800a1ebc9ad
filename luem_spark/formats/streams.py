"""Text encodings: detects a file's encoding from its first bytes, and reads it in one that the parsers know.

UTF-8, UTF-16 and Windows-1252 are detected, and UTF-32 by its byte-order mark. Text that looks like another code page
is refused, because any bytes decode as Windows-1252 and the ids would be garbled without a word.
"""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from ..errors import InputError, excerpt
from .compression import BLOCK
from .dialect import BYTE_ENCODINGS

# UTF-32 comes first, as its mark starts with that of little-endian UTF-16.
_BYTE_ORDER_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_UTF16_SAMPLE_BYTES = 2000
_UTF16_ZERO_SHARE = 0.6  # Text is UTF-16 if more than this share of its high bytes are zero.
_NON_ASCII_RUN = re.compile(rb"[\x80-\xff]+")
# Western text has its accented letters one or two at a time. Code pages for other scripts have whole words of them.
_NON_ASCII_WORD = re.compile(rb"[\x80-\xff]{4}")


def detect_encoding(head: bytes, path: str) -> str:
    """Returns Python's name for the encoding of a file that starts with `head`."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even_bytes = head[0:_UTF16_SAMPLE_BYTES:2]
    odd_bytes = head[1:_UTF16_SAMPLE_BYTES:2]
    if _is_utf16(high_bytes=odd_bytes, low_bytes=even_bytes):
        return "utf-16-le"
    if _is_utf16(high_bytes=even_bytes, low_bytes=odd_bytes):
        return "utf-16-be"
    try:
        # An incremental decoder accepts a last character that is cut in two.
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _encoding_of_invalid_utf8(head, path)
    return "utf-8"


def _is_utf16(high_bytes: bytes, low_bytes: bytes) -> bool:
    """Whether this is UTF-16 without a mark. An edge list is mostly ASCII, for which the high byte is zero."""
    return high_bytes.count(0) > _UTF16_ZERO_SHARE * len(high_bytes) and 0 not in low_bytes


def _encoding_of_invalid_utf8(head: bytes, path: str) -> str:
    """Tells UTF-8 with a few bad bytes from Windows-1252, and refuses text that looks like another code page."""
    word = _NON_ASCII_WORD.search(head)
    if word:
        line_start = head.rfind(b"\n", 0, word.start()) + 1
        line = head[line_start:].splitlines()[0]
        has_utf8_letters = not head.decode("utf-8", "ignore").isascii()
        if has_utf8_letters and is_utf8(line):
            return "utf-8"
        if b"\0" not in head:  # A binary file is left to the caller, which has a better message for it.
            raise unknown_encoding(path, line) from None
    runs = _NON_ASCII_RUN.findall(head)
    valid_runs = sum(is_utf8(run) for run in runs)
    return "utf-8" if valid_runs > len(runs) / 2 else "cp1252"


def is_utf8(text: bytes) -> bool:
    return text.decode("utf-8", "ignore").encode() == text


def unknown_encoding(path: str, line: bytes) -> InputError:
    """Returns the error for a line that fits neither of the encodings that are told apart by content."""
    return InputError(
        f"{path} is neither all UTF-8 nor all Windows-1252, at {excerpt(line)}. "
        "Save it as UTF-8, or name its encoding with --encoding."
    )


def blocks(stream: IO[bytes], encoding: str, path: str, head: bytes = b"") -> Iterator[bytes]:
    """Yields the content in blocks, without a byte-order mark, and as UTF-8 unless it is Windows-1252.

    `head` is the start of the content, if that has been read from the stream already.
    """
    decoder = None if encoding in BYTE_ENCODINGS else codecs.getincrementaldecoder(encoding)()

    def transcode(raw: bytes, final: bool = False) -> bytes:
        if decoder is None:
            return raw
        try:
            return decoder.decode(raw, final).encode()
        except UnicodeError as error:
            raise InputError(f"{path} is not {encoding} text ({error}). Name its encoding with --encoding.") from None

    first_block = head or stream.read(BLOCK)
    if first_block:
        yield transcode(first_block).removeprefix(codecs.BOM_UTF8)
        for raw in iter(lambda: stream.read(BLOCK), b""):
            yield transcode(raw)
    transcode(b"", final=True)  # This fails if the file ends inside a character.

"""Cuts text into batches of lines, and has the edges in those parsed.

Lines come from `cut_lines` where a task opens the file itself, and otherwise from Spark's text reader. Both go to
`line_pieces`, so every engine reads a file alike.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from ...kernels import text
from ..chunks import PATH, Piece
from ..detect.sniff import line_too_long_error
from ..dialect import LONGEST_LINE, UNUSED, Dialect
from .edge_lists import edge_list_piece
from .json_lines import json_lines_piece
from .spans import Lines, quote_code

# Each batch looks up its distinct days one by one, so a log is read in larger batches, which have more rows for a day.
_LOG_BATCH_BYTES = 8 << 20


def cut_lines(
    blocks: Iterable[bytes], dialect: Dialect, opens_file: bool = True, longest: int = LONGEST_LINE
) -> Iterator[Lines]:
    """The lines in each block, without the empty ones. A line that a block leaves unfinished goes with the next."""
    separator = ord(dialect.separator)
    escape = quote_code(dialect.escape)
    # Quotes matter to where a line ends only if a quoted field may hold a line break.
    quote = quote_code(dialect.quote) if dialect.multiline else text.NO_QUOTE
    if dialect.columns.time != UNUSED:
        blocks = _joined(blocks, _LOG_BATCH_BYTES)
    unfinished = b""
    spans = np.empty((2, 0), np.int64)
    # One empty block marks the end, where a last line needs no line break.
    for block in itertools.chain(filter(None, blocks), [b""]):
        is_last = not block
        data = np.frombuffer(unfinished + block, np.uint8)
        if 2 * spans.shape[1] <= len(data):
            spans = np.empty((2, len(data) + 1), np.int64)  # Only the part that is written takes memory.
        count = text.split_lines(data, is_last, separator, quote, escape, longest, spans)
        starts, ends = spans[:, :count].copy()
        consumed = ends[-1] if count else 0
        unfinished = data[consumed:].tobytes().lstrip(b"\r\n")
        if len(unfinished) > 2 * longest:  # A file without line breaks must not fill the memory.
            raise line_too_long_error(PATH, unfinished)
        if count:
            yield Lines(data, starts, ends, opens_file)
            opens_file = False


def _joined(blocks: Iterable[bytes], size: int) -> Iterator[bytes]:
    held: list[bytes] = []
    for block in blocks:
        held.append(block)
        if sum(map(len, held)) >= size:
            yield b"".join(held)
            held = []
    yield b"".join(held)


def line_pieces(batches: Iterable[Lines], dialect: Dialect, path: str = "") -> Iterator[Piece]:
    """A piece for each batch. The `path` is needed only if a folder's name holds one of the columns."""
    parse = json_lines_piece if dialect.format == "jsonl" else edge_list_piece
    preamble = Preamble(dialect)
    for lines in batches:
        _check_lengths(lines)
        yield parse(preamble.strip(lines), dialect, path)


def _check_lengths(lines: Lines) -> None:
    lengths = lines.ends - lines.starts
    if len(lengths) and lengths.max() > LONGEST_LINE:
        raise line_too_long_error(PATH, lines.text(int(lengths.argmax())))


class Preamble:
    """Skips the lines that open each file and are no edges, such as a title and a header.

    They are matched by their text and not counted, because a file of a folder may lack some of them. It holds those
    that the current file may still have, as a preamble can run over more than one batch.
    """

    def __init__(self, dialect: Dialect) -> None:
        self._lines = [line.encode(dialect.byte_encoding, "replace") for line in dialect.preamble]
        self._comment_markers = dialect.comment
        self._expected: list[bytes] = []

    def strip(self, lines: Lines) -> Lines:
        """The batch without the part of the preamble that it starts with. Batches must come in their order."""
        if lines.opens_file:
            self._expected = self._lines
        skipped = 0
        while self._expected and skipped < len(lines.starts):
            line = lines.text(skipped)
            if line in self._expected:
                self._expected = self._expected[self._expected.index(line) + 1 :]
            elif not self._is_blank_or_comment(line):  # The edges have begun.
                self._expected = []
                break
            skipped += 1
        return lines._replace(starts=lines.starts[skipped:], ends=lines.ends[skipped:])

    def _is_blank_or_comment(self, line: bytes) -> bool:
        content = line.strip()
        return not content or chr(content[0]) in self._comment_markers

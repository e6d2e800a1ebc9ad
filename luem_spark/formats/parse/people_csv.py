"""A table of people in delimited text, as columns of text.

Unlike a list of ids, it must keep every row and every cell, as a cell in the wrong column would be a wrong value or
cost. The names of the columns that the user asked for show which line is the header, and which mark the separator.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from typing import IO, NamedTuple

import pyarrow as pa
from pyarrow import csv as arrow_csv

from ...errors import InputError, excerpt
from ...graph.ids import NodeIds
from .. import streams
from ..detect.names import plain
from ..detect.people import names_ids
from ..detect.sample import NUMBER
from .cells import PADDING
from .people_files import LONGEST_LINE, REMARK, decode_blocks, exceeded_limit

# The first of equally good ones wins. The comma comes late, as it may be a decimal mark.
_SEPARATORS = "\t\x01;|, "
# The start of a file, in which the header and the separator are looked for.
_HEAD_BYTES = 1 << 20
_HEAD_LINES = 60


class Heading(NamedTuple):
    """What stands above the first person of a table."""

    names: list[str]  # It is empty if there is no header.
    rows: int  # How many rows that is, with titles and remarks.


class DelimitedTable(NamedTuple):
    """A parsed file."""

    names: list[str]  # It is empty if there is no header.
    columns: list[pa.ChunkedArray]
    separator: str


def read_as_utf8(stream: IO[bytes], head: bytes, path: str) -> bytes:
    """All the text of a stream, from which `head` has been read already."""
    encoding = streams.detect_encoding(head, path)
    content = _read_within_limits(stream, head, encoding, path)
    if content.isascii() and b"\0" not in content[:_HEAD_BYTES]:
        return content
    not_text = InputError(f"{path} is not UTF-8 text. Save the table of people as CSV in UTF-8, or as Parquet.")
    try:
        text = decode_blocks(content, encoding, path)
    except (UnicodeError, InputError):
        raise not_text from None
    if "\0" in text[:_HEAD_BYTES]:
        raise not_text
    return text.encode()


def _read_within_limits(stream: IO[bytes], head: bytes, encoding: str, path: str) -> bytes:
    """It is read a block at a time, so that a small file which unpacks without end is refused early."""
    blocks = []
    size = 0
    bytes_without_break = 0
    for block in streams.blocks(stream, encoding, path, head):
        blocks.append(block)
        size += len(block)
        if b"\n" in block or b"\r" in block:
            bytes_without_break = 0
        else:
            bytes_without_break += len(block)
        limit = exceeded_limit(size, bytes_without_break)
        if limit:
            raise InputError(f"{path} has {limit} for a table of people in text. Give it as Parquet.")
    return b"".join(blocks)


def read_delimited(content: bytes, path: str, wanted: Sequence[str], ids: NodeIds) -> DelimitedTable:
    """Parses UTF-8 text. `wanted` are the names of the columns that the user asked for."""
    separator = _choose_separator(_head_lines(content), wanted)
    if separator == " ":
        content = _with_single_spaces(content)
    lines = _head_lines(content)
    try:
        rows, last_lines = _head_rows(lines, separator)
        heading = find_heading(rows, wanted, ids)
        lines_above = last_lines[heading.rows - 1] if heading.rows else 0
        body = content[len("".join(lines[:lines_above]).encode()) :]
        data_rows = [row for row in rows[heading.rows :] if row and not _is_remark(row)]
        width = len(heading.names) or max(map(len, data_rows), default=0)
        table = _parse_with_arrow(body, separator, width)
        if table is None:
            table = _parse_row_by_row(body, separator, width, path, lines_above)
    except csv.Error as error:
        raise InputError(f"{path} is not a table of people ({error}). Check its quotes, or save it again.") from None
    return DelimitedTable(heading.names, table.columns, separator)


def _head_lines(content: bytes) -> list[str]:
    """The first lines, with their line breaks."""
    lines = content[:_HEAD_BYTES].splitlines(keepends=True)[:_HEAD_LINES]
    return [line.decode("utf-8", "ignore") for line in lines]


def _head_rows(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows in these lines, and the number of the line on which each ends. A quoted cell may span several."""
    rows = []
    last_lines = []
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for row in reader:
        # In a header such as "# id worth", the comment marker is no column.
        has_lone_marker = separator == " " and row[:1] in (["#"], ["%"])
        rows.append(row[1:] if has_lone_marker else row)
        last_lines.append(reader.line_num)
    return rows, last_lines


def _with_single_spaces(content: bytes) -> bytes:
    """The text with each run of blanks as one space, and none at either end of a line."""
    if not re.search(rb"(?m)\t|  |^ | \r?$", content):
        return content
    content = re.sub(rb"[ \t]+", b" ", content)
    return re.sub(rb"(?m)^ | (?=\r?$)", b"", content)


def _is_remark(row: Sequence[str]) -> bool:
    return bool(REMARK.match(row[0]))


def _count_wanted_names(row: Sequence[str], wanted: Sequence[str]) -> int:
    """How many of the `wanted` names a row has. One of a single cell has none, as a table needs two columns."""
    if len(row) < 2:
        return 0
    shared = set(map(plain, row)) & set(map(plain, wanted))
    return len(shared - {""})


def _choose_separator(lines: list[str], wanted: Sequence[str]) -> str:
    """The one that brings out most of the `wanted` names, and among those the one that gives most rows one width."""

    def score(separator: str) -> tuple[int, float]:
        try:
            parsed = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0, 0
        rows = [row for row in parsed if row and not _is_remark(row)]
        wanted_names = max((_count_wanted_names(row, wanted) for row in rows), default=0)
        rows_by_width = Counter(len(row) for row in rows if len(row) > 1)
        regular_share = max(rows_by_width.values()) / len(rows) if rows_by_width else 0
        return wanted_names, regular_share

    return max(_SEPARATORS, key=score)


def find_heading(rows: Sequence[Sequence[str]], wanted: Sequence[str], ids: NodeIds) -> Heading:
    """Finds the header of a text file or a sheet: the row with most of the `wanted` names, if any row has one."""
    head = [[cell.strip(PADDING) for cell in row] for row in rows[:_HEAD_LINES]]
    table_width = max((len(row) for row in head if any(row) and not _is_remark(row)), default=0)
    wanted_names = [_count_wanted_names(row, wanted) for row in head]
    if not any(wanted_names):
        return _heading_by_looks(head, table_width, ids)
    # A title may have one of the names too, but it is seldom as wide as the table.
    best = max(range(len(head)), key=lambda index: (wanted_names[index], len(head[index]) >= table_width))
    first_name, *other_names = head[best]
    return Heading([first_name.lstrip("#% "), *other_names], best + 1)


def _heading_by_looks(rows: list[list[str]], table_width: int, ids: NodeIds) -> Heading:
    """Judges the first row that is no remark or title. It is a header if it has a name like user_id, or only words."""
    for index, row in enumerate(rows):
        is_node = ids.find(row) >= 0
        is_remark = any(row) and _is_remark(row) and not is_node[0]
        filled_cells = sum(1 for cell in row if cell)
        is_title_or_empty = filled_cells < min(2, table_width)
        if is_remark or is_title_or_empty:
            continue
        names_id_column = any(names_ids(cell) and not known for cell, known in zip(row, is_node, strict=True))
        is_all_words = not is_node.any() and not any(map(NUMBER.fullmatch, row))
        if names_id_column or is_all_words:
            return Heading(row, index + 1)
        return Heading([], index)
    return Heading([], 0)


def _parse_with_arrow(body: bytes, separator: str, width: int) -> pa.Table | None:
    """The fast way, for a body in which every row has `width` cells. None if Arrow cannot be trusted with it."""
    has_space_before_quote = separator != " " and f'{separator} "'.encode() in body
    if width == 0 or has_space_before_quote:  # Arrow would keep such quotes as part of the cell.
        return None
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names, block_size=LONGEST_LINE),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow accepts a quote that is never closed, and takes all later rows into that cell.
    has_unpaired_quote = body.count(b'"') % 2 == 1
    if has_unpaired_quote and len(table) < body.count(b"\n"):
        return None
    return table


def _parse_row_by_row(body: bytes, separator: str, width: int, path: str, lines_above: int) -> pa.Table:
    """The slow way, which passes over remarks and empty rows, fills up short rows, and names the line of a long one."""
    columns: list[list[str]] = [[] for _ in range(width)]
    reader = csv.reader(io.StringIO(body.decode(), newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    for row in reader:
        if not any(row) or (len(row) != width and _is_remark(row)):
            continue
        if any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"Line {lines_above + reader.line_num:,} of {path} has {len(row)} cells for {width} columns: "
                f'{excerpt(separator.join(row))}. Put a cell that holds the separator in quotes, as in "12,50".'
            )
        for column, cell in zip(columns, row + [""] * width, strict=False):
            column.append(cell)
    return pa.table([pa.array(column, pa.large_string()) for column in columns], list(map(str, range(width))))

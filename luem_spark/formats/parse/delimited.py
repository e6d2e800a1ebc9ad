"""A delimited table of people, as columns of text. Unlike a list of ids, it must keep every row and every cell."""

import csv
import io
import re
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
from ..dialect import BLANKS, SHEET_ERROR_FIRST

LARGEST_TABLE = 2 << 30
LONGEST_ROW = 16 << 20
SEPARATORS = "\t\x01;|, "  # the comma late, as it may be a decimal mark
HEAD_BYTES, HEAD_LINES = 1 << 20, 60
_REMARK = re.compile(rf'(?!{SHEET_ERROR_FIRST})[#%]|"?sep=')


class Heading(NamedTuple):
    names: list[str]  # empty if there are none
    rows: int  # that stand before the people


def find_heading(rows: Sequence[Sequence[str]], wanted: Sequence[str], ids: NodeIds) -> Heading:
    """The row that has most of the `wanted` names. Failing that, one of words that is as wide as those below."""
    rows = [[cell.strip(" \t" + BLANKS) for cell in row] for row in rows[:HEAD_LINES]]
    widest = max((len(row) for row in rows if any(row) and not _REMARK.match(row[0])), default=0)
    matches = [_matches(row, wanted) if len(row) > 1 else 0 for row in rows]
    if any(matches):
        at = max(range(len(rows)), key=lambda at: (matches[at], len(rows[at]) >= widest))
        return Heading([rows[at][0].lstrip("#% "), *rows[at][1:]], at + 1)
    for at, row in enumerate(rows):
        known = ids.find(row) >= 0
        if (any(row) and _REMARK.match(row[0]) and not known[0]) or sum(map(bool, row)) < min(2, widest):
            continue
        named = any(names_ids(cell) and not found for cell, found in zip(row, known, strict=True))
        words = not known.any() and not any(map(NUMBER.fullmatch, row))
        return Heading(row, at + 1) if named or words else Heading([], at)
    return Heading([], 0)


def _matches(row: Sequence[str], wanted: Sequence[str]) -> int:
    return len(set(map(plain, row)) & set(map(plain, wanted)) - {""})


def read_text(stream: IO[bytes], head: bytes, path: str) -> bytes:
    """As UTF-8. A piece at a time, so that a small file which unpacks without end is refused early."""
    pieces, size, unended, encoding = [], 0, 0, streams.detect_encoding(head, path)
    for block in streams.blocks(stream, encoding, path, head):
        pieces.append(block)
        size, unended = size + len(block), 0 if b"\n" in block or b"\r" in block else unended + len(block)
        if size > LARGEST_TABLE or unended > LONGEST_ROW:
            limit = "a line longer than the limit of 16 MB" if size <= LARGEST_TABLE else "more than the limit of 2 GB"
            raise InputError(f"{path} has {limit} for a table of people in text. Give it as Parquet.")
    content = b"".join(pieces)
    if content.isascii() and b"\0" not in content[:HEAD_BYTES]:
        return content
    try:
        text = content.decode(streams.detect_encoding(content, path) if encoding in ("utf-8", "cp1252") else "utf-8")
    except (UnicodeError, InputError):
        text = "\0"
    if "\0" in text[:HEAD_BYTES]:
        raise InputError(f"{path} is not UTF-8 text. Save the table of people as CSV in UTF-8, or as Parquet.")
    return text.encode()


def read_delimited(content: bytes, path: str, wanted: Sequence[str], ids: NodeIds) -> tuple[list[str], pa.Table, str]:
    """The names, if any, the rows, and the separator."""
    separator = _separator(_head_lines(content), wanted)
    if separator == " " and re.search(rb"(?m)\t|  |^ | \r?$", content):
        content = re.sub(rb"(?m)^ | (?=\r?$)", b"", re.sub(rb"[ \t]+", b" ", content))
    lines = _head_lines(content)
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        rows = [(row[1:] if row[:1] in (["#"], ["%"]) and separator == " " else row, reader.line_num) for row in reader]
        names, above = find_heading([row for row, _ in rows], wanted, ids)
        skipped = rows[above - 1][1] if above else 0
        body = content[len("".join(lines[:skipped]).encode()) :]
        width = len(names) or max((len(row) for row, _ in rows[above:] if row and not _REMARK.match(row[0])), default=0)
        if (table := _regular(body, separator, width)) is None:
            table = _irregular(body, separator, width, path, skipped)
    except csv.Error as error:
        raise InputError(f"{path} is not a table of people ({error}). Check its quotes, or save it again.") from None
    return names, table, separator


def _head_lines(content: bytes) -> list[str]:
    return [line.decode("utf-8", "ignore") for line in content[:HEAD_BYTES].splitlines(keepends=True)[:HEAD_LINES]]


def _separator(lines: list[str], wanted: Sequence[str]) -> str:
    def merit(mark: str) -> tuple[int, float]:
        try:
            rows = [row for row in csv.reader(lines, delimiter=mark, skipinitialspace=True) if row]
        except csv.Error:
            return 0, 0
        named = max((_matches(row, wanted) for row in rows if len(row) > 1 and not _REMARK.match(row[0])), default=0)
        widths = [len(row) for row in rows if not _REMARK.match(row[0])]
        return named, max((widths.count(width) / len(widths) for width in widths if width > 1), default=0)

    return max(SEPARATORS, key=merit)


def _regular(body: bytes, separator: str, width: int) -> pa.Table | None:
    """Quickly, if every row is as wide as the others."""
    if separator != " " and f'{separator} "'.encode() in body:  # Arrow would keep those quotes
        return None
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names, block_size=LONGEST_ROW),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    # A quote that is never closed would take all later rows into one cell.
    return table if width and (not body.count(b'"') % 2 or len(table) >= body.count(b"\n")) else None


def _irregular(body: bytes, separator: str, width: int, path: str, lines_above: int) -> pa.Table:
    columns: list[list[str]] = [[] for _ in range(width)]
    reader = csv.reader(io.StringIO(body.decode(), newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    for row in reader:
        if not any(row) or (len(row) != width and _REMARK.match(row[0])):
            continue
        if any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"Line {lines_above + reader.line_num:,} of {path} has {len(row)} cells for {width} columns: "
                f'{excerpt(separator.join(row))}. Put a cell that holds the separator in quotes, as in "12,50".'
            )
        for column, cell in zip(columns, row + [""] * width, strict=False):
            column.append(cell)
    return pa.table([pa.array(column, pa.large_string()) for column in columns], list(map(str, range(width))))

"""A list of users from files, which may be anything from one id a line to a table with many columns.

Such a list is often made by hand, so it has no dialect to detect. The graph's own ids guide the reading instead: a
line or a cell that names a node is an id, whatever else it looks like.
"""

import csv
import io
import itertools
from collections.abc import Callable, Sequence
from typing import IO, Any, NamedTuple

import pyarrow as pa

from ...errors import InputError
from ...graph.ids import NodeIds
from .. import streams
from ..compression import BLOCK, unpacked
from ..detect.people import names_ids
from ..detect.sample import NUMBER, SAMPLE_ROWS
from ..dialect import BLANKS
from ..files import Entry, Files
from ..inputs import opened, partition_value
from .cells import PADDING, python_values
from .columnar import ColumnarFile
from .frames import pad_names
from .people_files import (
    LARGEST_JSON,
    MAGIC_BYTES,
    REMARK,
    best_sheet,
    columnar_file,
    decode_blocks,
    exceeded_limit,
    find_people_files,
    json_columns,
    looks_like_json,
    names_a_node,
)

_SEPARATORS = "\t\x01;,|"  # They are tried in this order.
# The separator is chosen by the last lines, as the first may be a title.
_SEPARATOR_SAMPLE_LINES = 50
_HEADER_SEARCH_ROWS = 10


class ListTable(NamedTuple):
    """A table of which one column is a list of users. A column is fetched only when it is asked for."""

    names: list[str]  # There is one for each column, "" if it has none. An empty file has no columns.
    # Takes a column's position, and a limit on the rows or None for all. Returns the values, as Python objects.
    column: Callable[[int, int | None], Sequence[object]]
    notes: Sequence[str] = ()


def list_table_of_columns(names: list[str], columns: Sequence[Any]) -> ListTable:
    """From columns in memory: Arrow or NumPy arrays, pandas Series, or any iterables."""

    def values(index: int, limit: int | None) -> Sequence[object]:
        column = columns[index]
        if isinstance(column, (pa.Array, pa.ChunkedArray)):
            return python_values(column[:limit])
        if limit is None and hasattr(column, "tolist"):
            return list(column.tolist())
        return list(itertools.islice(column, limit))

    return ListTable(names, values)


def list_table_of_files(files: Files, path: str, ids: NodeIds) -> ListTable:
    """The rows of all files that the path names, in their own columns and then those of their folders' names."""
    entries, partition_keys, notes = find_people_files(files, path)
    tables = {entry: _read_file(files, entry, ids) for entry in entries}
    tables = {entry: table for entry, table in tables.items() if table.names}
    names = _common_names([table.names for table in tables.values()], path)
    stored_columns = len(names)

    def values(index: int, limit: int | None) -> Sequence[object]:
        if index >= stored_columns:  # A list needs each user only once, so one value for each file is enough.
            key = partition_keys[index - stored_columns]
            return [partition_value(entry.path, key) for entry in tables]
        all_values = (value for table in tables.values() for value in table.column(index, limit))
        return list(itertools.islice(all_values, limit))

    return ListTable([*names, *partition_keys] if names else [], values, notes)


def _common_names(names_by_file: list[list[str]], path: str) -> list[str]:
    """The names of the first file that has a header. The others must have the same, or as many columns and no header.

    Files of one column may call it what they like.
    """
    names = max(names_by_file, key=any, default=[])
    no_header = [""] * len(names)
    differ = any(other not in (names, no_header) for other in names_by_file)
    if differ and max(map(len, names_by_file)) > 1:
        raise InputError(f"The files of {path} have different columns, so they are not one list. Name one file.")
    return names


def _read_file(files: Files, entry: Entry, ids: NodeIds) -> ListTable:
    raw = opened(files, entry)
    magic = raw.read(MAGIC_BYTES)
    columnar = columnar_file(raw, magic, entry.path)
    if columnar:
        return _table_of_columnar(columnar)
    sheet = best_sheet(files, magic, entry.path, ids)
    if sheet is not None:
        return _table_of_cells(sheet, ids)

    with unpacked(raw, entry.path) as stream:
        head = stream.read(BLOCK)
        if looks_like_json(head):
            head += stream.read(LARGEST_JSON)
            parsed = json_columns(head, entry.path)
            if parsed is not None:
                return list_table_of_columns(parsed.names, parsed.columns)
        lines = _distinct_lines(stream, head, entry.path)
    return _table_of_cells(_split_lines(lines, entry.path, ids), ids)


def _table_of_columnar(file: ColumnarFile) -> ListTable:
    def values(index: int, limit: int | None) -> Sequence[object]:
        batches = file.head([file.schema.names[index]], limit)
        return [value for batch in batches for value in python_values(batch.column(0))]

    return ListTable(file.schema.names if file.rows else [], values)


def _distinct_lines(stream: IO[bytes], head: bytes, path: str) -> list[str]:
    """The lines that hold anything, trimmed. `head` has been read from the stream already.

    It is read a block at a time, so that a small file which unpacks without end is refused early.
    """
    encoding = streams.detect_encoding(head, path)
    distinct: dict[bytes, None] = {}  # This is a set that keeps its order.
    unfinished = b""
    size = 0
    for block in streams.blocks(stream, encoding, path, head):
        *finished, unfinished = (unfinished + block).replace(b"\r", b"\n").split(b"\n")
        distinct |= dict.fromkeys(finished)
        size += len(block)
        limit = exceeded_limit(size, len(unfinished))
        if limit:
            raise InputError(f"{path} has {limit} for a list of users. Give one id a line, or Parquet.")
    try:
        text = decode_blocks(b"\n".join([*distinct, unfinished]), encoding, path)
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8, with one id a line.") from None
    # A tab at the start of a line is kept, because it may set off an empty cell.
    return [line.strip(" " + BLANKS) for line in text.split("\n") if line.strip(",;" + PADDING)]


def _split_lines(lines: list[str], path: str, ids: NodeIds) -> list[list[str]]:
    """The cells of each line that is no remark. A line that is a known id as it stands is never split or dropped."""
    known_ids = set(itertools.compress(lines, ids.find(lines) >= 0))
    lines = [line for line in lines if line in known_ids or not REMARK.match(line)]

    last_lines = lines[-_SEPARATOR_SAMPLE_LINES:]
    sample = [line for line in last_lines if line not in known_ids]
    separator = _separator_of_majority(sample, len(last_lines))
    if separator is None and _are_numbers_set_off_by_blanks(sample):
        return [line.split() for line in lines]
    try:
        # Even without a separator, the CSV reader takes off the quotes round an id.
        return [[line] if line in known_ids else _csv_cells(line, separator or "\t") for line in lines]
    except csv.Error as error:
        raise InputError(f"{path} is not a list of ids ({error}). Give one id a line.") from None


def _separator_of_majority(sample: list[str], line_count: int) -> str | None:
    """The first separator that more than half of `line_count` lines have, of which only those in `sample` can."""
    for separator in _SEPARATORS:
        if sum(separator in line for line in sample) > line_count / 2:
            return separator
    return None


def _are_numbers_set_off_by_blanks(sample: list[str]) -> bool:
    """A blank separates only numbers, because a name may hold one. The first of several lines may be a header."""
    rows = [line.split() for line in sample[1:] or sample]
    return bool(rows) and all(len(words) > 1 and all(map(NUMBER.fullmatch, words)) for words in rows)


def _csv_cells(line: str, separator: str) -> list[str]:
    return next(csv.reader(io.StringIO(line), delimiter=separator))


def _table_of_cells(rows: list[list[str]], ids: NodeIds) -> ListTable:
    """From the rows of a text file or a sheet, which may start with a title and a header."""
    names, first_data_row = _find_header(rows, ids)
    rows = rows[first_data_row:]
    if len(rows) == 1 and not names:  # These are ids side by side, and not one row of a table.
        rows = [[cell] for cell in rows[0]]
    width = max(len(names), *map(len, rows[:SAMPLE_ROWS])) if rows else 0

    def values(index: int, limit: int | None) -> Sequence[object]:
        trimmed = (row[index].strip(PADDING) for row in rows[:limit] if index < len(row))
        cells = list(filter(None, trimmed))
        # seeds.csv puts an apostrophe before an id that a spreadsheet would change.
        is_node = ids.find(cells) >= 0
        return [cell if known else cell.removeprefix("'") for cell, known in zip(cells, is_node, strict=True)]

    return ListTable(pad_names(names, width), values)


def _find_header(rows: list[list[str]], ids: NodeIds) -> tuple[list[str], int]:
    """The names of the columns, and the position of the row after them. Without a header, no names and 0.

    A header stands above the first row that names a node. Of several candidates, the one with most cells is taken,
    because the others are titles.
    """
    names: list[str] = []
    first_data_row = 0
    for index, row in enumerate(rows[:_HEADER_SEARCH_ROWS]):
        cells = [cell.strip(PADDING) for cell in row]
        if names_a_node(cells, ids):
            break
        next_row = rows[index + 1] if index + 1 < len(rows) else []
        if _looks_like_header(row, next_row) and _filled_cells(row) > _filled_cells(names):
            names = cells
            first_data_row = index + 1
    return names, first_data_row


def _looks_like_header(row: list[str], next_row: list[str]) -> bool:
    """Whether a row is all words above a row with numbers, or has a name such as user_id. Its first may be empty."""
    is_all_words = len(row) > 1 and all(row[1:]) and not any(map(NUMBER.fullmatch, row))
    is_above_numbers = any(map(NUMBER.fullmatch, next_row))
    return (is_all_words and is_above_numbers) or any(map(names_ids, row))


def _filled_cells(row: list[str]) -> int:
    return sum(1 for cell in row if cell)

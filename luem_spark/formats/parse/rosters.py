"""Tables of users, from files and from columns in memory."""

import csv
import io
import itertools
import json
import re
from collections.abc import Callable, Sequence
from typing import IO, Any, NamedTuple

import pyarrow as pa

from ...checks import shallow
from ...errors import InputError
from ...graph.ids import NodeIds
from .. import streams
from ..compression import BLOCK, damaged, unpacked
from ..detect.names import plain
from ..detect.people import names_ids
from ..detect.sample import NUMBER, SAMPLE_ROWS
from ..dialect import BLANKS, SHEET_ERROR_FIRST
from ..files import Entry, Files
from ..inputs import find_inputs, opened, partition_keys, partition_value
from .cells import python_values
from .columnar import Columnar
from .sheets import is_workbook, read_sheets

LONGEST_LINE = 16 << 20  # ids may stand side by side
LARGEST_LIST = 2 << 30
_BLANKS = " \t" + BLANKS


class Table(NamedTuple):
    names: list[str]  # "" where there is none
    column: Callable[[int, int | None], Sequence[object]]  # its values, or only so many
    notes: Sequence[str] = ()


def of_columns(names: list[str], columns: Sequence[Any]) -> Table:
    def values(at: int, limit: int | None) -> Sequence[object]:
        column = columns[at]
        if isinstance(column, (pa.Array, pa.ChunkedArray)):
            return python_values(column[:limit])
        return list(itertools.islice(column.tolist() if limit is None and hasattr(column, "tolist") else column, limit))

    return Table(names, values)


def files_of(files: Files, path: str) -> tuple[list[Entry], tuple[str, ...], list[str]]:
    """With the columns that their folders add, and notes. A single file may be empty."""
    given = files.stat(path)
    entries, notes = ([given], []) if given and not given.folder else find_inputs(files, path)
    return entries, partition_keys(entries, path) if entries != [given] else (), notes


def of_files(files: Files, path: str, ids: NodeIds) -> Table:
    entries, keys, notes = files_of(files, path)
    tables = {entry: table for entry in entries if (table := _file(files, entry, ids)).names}
    names = max((table.names for table in tables.values()), key=any, default=[])
    headings = {tuple(table.names) for table in tables.values()} - {tuple(names), ("",) * len(names)}
    if headings and max(map(len, [names, *headings])) > 1:
        raise InputError(f"The files of {path} have different columns, so they are not one list. Name one file.")

    def values(at: int, limit: int | None) -> Sequence[object]:
        if at >= len(names):
            return [partition_value(entry.path, keys[at - len(names)]) for entry in tables]
        found = (value for table in tables.values() for value in table.column(at, limit))
        return list(itertools.islice(found, limit))

    return Table([*names, *keys] if names else [], values, notes)


def _file(files: Files, entry: Entry, ids: NodeIds) -> Table:
    raw = opened(files, entry)
    head = raw.read(4096)
    if file := columnar_file(raw, head, entry.path):

        def values(at: int, limit: int | None) -> Sequence[object]:
            batches = file.batches([file.schema.names[at]], range(file.parts), limit or 1 << 18)
            columns = (batch.column(0) for batch in itertools.islice(batches, limit and 1))
            return [value for column in columns for value in python_values(column[:limit])]

        return Table(file.schema.names if file.rows else [], values)
    if (cells := workbook_rows(files, head, entry.path, ids)) is not None:
        return _of_cells(cells, ids)
    with unpacked(raw, entry.path) as stream:
        head = stream.read(BLOCK)
        if looks_like_json(head) and (table := json_table(head := head + stream.read(LONGEST_LINE), entry.path)):
            return table
        return _of_cells(_cells(_distinct_lines(stream, head, entry.path), entry.path, ids), ids)


def columnar_file(raw: IO[bytes], head: bytes, path: str) -> Columnar | None:
    if head.startswith(b"PAR1") or (head.startswith(b"ORC") and b"\0" in head):
        return Columnar(raw, path, "parquet" if head.startswith(b"PAR1") else "orc")
    return None


def workbook_rows(
    files: Files, head: bytes, path: str, ids: NodeIds, wanted: Sequence[str] = ()
) -> list[list[str]] | None:
    """Of the sheet with most of the `wanted` names, or else the first that names somebody. None for other files."""
    if not head.startswith(b"PK") or not is_workbook(content := files.read(path)):
        return None
    try:
        sheets = read_sheets(content, path)
    except InputError:
        raise
    except Exception as error:  # the library raises many kinds for a broken file
        raise damaged(path, error) from None

    def merit(rows: list[list[str]]) -> tuple[int, bool]:
        cells = [cell for row in rows[:100] for cell in row]
        return len(set(map(plain, cells)) & set(map(plain, wanted))), bool((ids.find(cells) >= 0).any())

    return max(sheets, key=merit)


def looks_like_json(head: bytes) -> bool:
    return bool(re.match(rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[]{"0-9])', head))


def json_table(content: bytes, path: str) -> Table | None:
    """An array of ids or of objects, or an object a line. None if it is neither."""
    text = shallow(path, content.decode("utf-8-sig", "replace")).strip()
    try:
        records = (
            json.loads(text) if text[0] == "[" else [json.loads(line) for line in text.split("\n") if line.strip()]
        )
    except ValueError:
        records = None
    if len(content) >= LONGEST_LINE and (records or text[0] == "{" or text[1:].lstrip()[0] in '{"'):
        raise InputError(f"{path} is over the limit of 16 MB for users in JSON. Give them as CSV or Parquet.")
    if records and all(isinstance(record, dict) for record in records):
        keys = list(dict.fromkeys(key for record in records for key in record))
        return of_columns(keys, [[record.get(key) for record in records] for key in keys])
    return None if records is None else of_columns([""], [records])


def _distinct_lines(stream: IO[bytes], head: bytes, path: str) -> list[str]:
    """A piece at a time, so that a small file which unpacks without end is refused early."""
    lines: dict[bytes, None] = {}
    rest, size = b"", 0
    encoding = streams.detect_encoding(head, path)
    for block in streams.blocks(stream, encoding, path, head):
        *ended, rest = (rest + block).replace(b"\r", b"\n").split(b"\n")
        lines |= dict.fromkeys(ended)
        size += len(block)
        if len(rest) > LONGEST_LINE or size > LARGEST_LIST:
            limit = "a line longer than the limit of 16 MB" if size <= LARGEST_LIST else "more than the limit of 2 GB"
            raise InputError(f"{path} has {limit} for a list of users. Give one id a line, or Parquet.")
    content = b"\n".join([*lines, rest])
    try:
        text = content.decode(streams.detect_encoding(content, path) if encoding in ("utf-8", "cp1252") else "utf-8")
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8, with one id a line.") from None
    return [line.strip(" " + BLANKS) for line in text.split("\n") if line.strip(",;" + _BLANKS)]


def _cells(lines: list[str], path: str, ids: NodeIds) -> list[list[str]]:
    # A line that is a known id as it stands is one, whatever else it looks like.
    whole = set(itertools.compress(lines, ids.find(lines) >= 0))
    remark = re.compile(rf'(?!{SHEET_ERROR_FIRST})[#%]|"?sep=')
    lines = [line for line in lines if line in whole or not remark.match(line)]
    sample = [line for line in lines[-50:] if line not in whole]
    separator = next((mark for mark in "\t\x01;,|" if 2 * sum(mark in line for line in sample) > len(lines[-50:])), "")
    if (
        not separator
        and sample
        and all(len(words := line.split()) > 1 and all(map(NUMBER.fullmatch, words)) for line in sample[1:] or sample)
    ):
        return [line.split() for line in lines]
    try:
        return [
            [line] if line in whole else next(csv.reader(io.StringIO(line), delimiter=separator or "\t"))
            for line in lines
        ]
    except csv.Error as error:
        raise InputError(f"{path} is not a list of ids ({error}). Give one id a line.") from None


def _of_cells(rows: list[list[str]], ids: NodeIds) -> Table:
    names: list[str] = []
    start = 0
    for at, row in enumerate(rows[:10]):
        if (ids.find([cell.strip(_BLANKS) for cell in row]) >= 0).any():
            break
        words = len(row) > 1 and all(row[1:]) and not any(map(NUMBER.fullmatch, row))
        above_numbers = words and any(NUMBER.fullmatch(cell) for below in rows[at + 1 : at + 2] for cell in below)
        if (above_numbers or any(map(names_ids, row))) and sum(map(bool, row)) > sum(map(bool, names)):  # than a title
            names, start = [cell.strip(_BLANKS) for cell in row], at + 1
    rows = rows[start:]
    if len(rows) == 1 and not names:  # ids side by side, not a table
        rows = [[cell] for cell in rows[0]]
    width = max([len(names), *map(len, rows[:SAMPLE_ROWS])]) if rows else 0

    def values(at: int, limit: int | None) -> Sequence[object]:
        cells = list(filter(None, (row[at].strip(_BLANKS) for row in rows[:limit] if at < len(row))))
        # seeds.csv puts an apostrophe before ids that a spreadsheet would change.
        return [
            cell if known else cell.removeprefix("'") for cell, known in zip(cells, ids.find(cells) >= 0, strict=True)
        ]

    return Table([*names, *[""] * width][:width], values)

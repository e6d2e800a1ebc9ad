"""Opens a table of people or a list of users from files. Each file is recognised by its content, not by its name."""

import itertools
import json
import math
import re
from collections.abc import Sequence
from typing import IO, Any

import pyarrow as pa

from ....errors import InputError
from ...compression import MARK_BYTES, compression_of, damaged, unpacked
from ...detect.names import count_named
from ...detect.people_layout import Wanted, find_heading
from ...detect.sniff import HEAD_BYTES, columnar_format, decode_head, is_workbook
from ...files import Entry, Files
from ...inputs import find_inputs, opened, partition_keys, partition_value
from ...values.cells import MIXED, mixed_column
from ...values.ids import python_values
from ...values.json import is_nested, parse_json
from ..columnar import ColumnarFile
from ..frames import NamedColumns
from ..json_tables import json_table
from ..sheets import Sheet, notes_on_choice, read_sheets
from .tables import OpenedTable, table_in_memory
from .text import LONGEST_LINE, table_of_text

# A JSON document is parsed in one piece, so it has the limit of one line.
LARGEST_JSON = LONGEST_LINE

_MAGIC_BYTES = 4096  # The start of a file, by which Parquet, ORC and workbooks are told from text.
_SHEET_SAMPLE_ROWS = 100  # The rows of each sheet that are looked at to choose one.
# An object with a key, or an array of arrays, objects, strings or numbers.
_START_OF_JSON = re.compile(r'\s*(\{\s*"|\[\s*[][{"0-9])')


def table_of_files(files: Files, path: str, wanted: Wanted) -> OpenedTable:
    """From a file, a folder or a pattern. Unlike the file of a graph, a single file may be empty."""
    named = files.stat(path)
    if named and not named.folder:
        return _open_file(files, named, wanted)
    entries, notes = find_inputs(files, path)
    parts = {entry.path: _open_file(files, entry, wanted) for entry in entries}
    parts = {part_path: part for part_path, part in parts.items() if part.names}
    if not parts:
        return table_in_memory(NamedColumns([], []))._replace(notes=notes)
    keys = partition_keys(entries, path)
    union = _UnionOfFiles(parts, keys, path)
    decimal_commas = any(part.decimal_commas for part in parts.values())
    notes += [note for part in parts.values() for note in part.notes]
    return OpenedTable([*union.stored_names, *keys], union.columns, decimal_commas, notes)


class _UnionOfFiles:
    """The rows of several files as one table: the columns that they store, and then those of their folders' names.

    All files have the same columns. One with a header may have them in another order, and files of one column may call
    it what they like.
    """

    def __init__(self, parts: dict[str, OpenedTable], partition_keys: tuple[str, ...], path: str) -> None:
        """`parts` has the table of each file, by its path. `path` is what the user gave for them all."""
        self._parts = parts
        self._partition_keys = partition_keys
        # These are the names of the first file that has a header.
        all_names = [part.names for part in parts.values()]
        self.stored_names = next(filter(any, all_names), all_names[0])
        for part_path, part in parts.items():
            if not self._has_same_columns(part):
                raise InputError(f"{part_path} has other columns than the other files of {path}. Name one file.")

    def _has_same_columns(self, part: OpenedTable) -> bool:
        if self._goes_by_names(part):
            return sorted(part.names) == sorted(self.stored_names)
        return len(part.names) == len(self.stored_names)

    def _goes_by_names(self, part: OpenedTable) -> bool:
        return any(part.names) and len(part.names) > 1 and part.names != self.stored_names

    def columns(self, chosen: list[int], rows: int | None) -> list[pa.Array]:
        """As `OpenedTable.columns`. A limit on the rows is shared out among the files, so that each is seen."""
        rows_per_file = None if rows is None else math.ceil(rows / len(self._parts))
        by_file = [self._columns_of_file(path, chosen, rows_per_file) for path in self._parts]
        return [_concatenate(arrays) for arrays in zip(*by_file, strict=True)]

    def _columns_of_file(self, path: str, chosen: list[int], rows: int | None) -> list[pa.Array]:
        part = self._parts[path]
        width = len(self.stored_names)
        # Some stored column is always fetched, as its length is the number of rows.
        stored = [index for index in chosen if index < width] or [0]
        arrays = part.fetch([self._position_in(part, index) for index in stored], rows)
        by_position = dict(zip(stored, arrays, strict=True))
        for index, key in enumerate(self._partition_keys, width):
            value = pa.scalar(partition_value(path, key), pa.large_string())
            by_position[index] = pa.repeat(value, len(arrays[0]))
        return [by_position[index] for index in chosen]

    def _position_in(self, part: OpenedTable, index: int) -> int:
        return part.names.index(self.stored_names[index]) if self._goes_by_names(part) else index


def _concatenate(arrays: Sequence[pa.Array]) -> pa.Array:
    """One column from that of each file. If their types differ, it mixes them."""
    if len({array.type for array in arrays}) > 1:
        arrays = [array if array.type == MIXED else mixed_column(python_values(array)) for array in arrays]
    return pa.concat_arrays(arrays)


def _open_file(files: Files, entry: Entry, wanted: Wanted) -> OpenedTable:
    raw = opened(files, entry)
    magic = raw.read(_MAGIC_BYTES)
    if compression_of(magic[:MARK_BYTES], entry.path) == "zip" and is_workbook(raw, entry):
        return _of_workbook(files.read(entry.path), entry.path, wanted)
    if wanted.sheet is not None:
        raise InputError(f"{entry.path} is no Excel workbook, so it has no sheets. Leave out --people-sheet.")
    file_format = columnar_format(magic)
    if file_format:
        return _of_columnar(ColumnarFile(raw, entry.path, file_format))

    with unpacked(raw, entry.path) as stream:
        head = stream.read(HEAD_BYTES)
        text, encoding = decode_head(head, None, entry.path, "Save it as CSV in UTF-8, or as Parquet.")
        table = _of_json(stream, head, encoding, entry.path, wanted) if _START_OF_JSON.match(text) else None
    return table or table_of_text(files, entry, text, encoding, len(head) < HEAD_BYTES, wanted)


def _of_columnar(file: ColumnarFile) -> OpenedTable:
    def columns(chosen: list[int], rows: int | None) -> list[pa.ChunkedArray]:
        names = [file.schema.names[index] for index in chosen]
        return list(pa.Table.from_batches(file.head(names, rows)).columns)

    return OpenedTable(file.schema.names if file.rows else [], columns)


def _of_workbook(content: bytes, path: str, wanted: Wanted) -> OpenedTable:
    """Opens the first of the sheets that have most of the wanted columns, and that name a node."""
    try:
        sheets = read_sheets(content, path, wanted.sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds of exception for a broken file.
        raise damaged(path, error) from None

    scores = [_score(sheet, wanted) for sheet in sheets]
    fitting = [sheet for sheet, score in zip(sheets, scores, strict=True) if score == max(scores) and sheet.rows]
    if not fitting:
        return table_in_memory(NamedColumns([], []))
    sheet = fitting[0]
    remedy = "For another, save it as a file of its own." if wanted.is_list else "Name another with --people-sheet."

    heading = find_heading(sheet.head(_SHEET_SAMPLE_ROWS), wanted)
    rows = sheet.rows[heading.rows :]
    if wanted.is_list and len(rows) == 1 and not heading.names:  # These are ids side by side.
        rows = [[cell] for cell in rows[0]]
    return _of_rows(heading.names, rows)._replace(notes=notes_on_choice(sheet, fitting, path, remedy))


def _score(sheet: Sheet, wanted: Wanted) -> tuple[int, bool]:
    head = sheet.head(_SHEET_SAMPLE_ROWS)
    named_columns = max((count_named(row, wanted.names) for row in head), default=0)
    return named_columns, bool(wanted.are_nodes([cell for row in head for cell in row]).any())


def _of_rows(names: list[str], rows: list[list[Any]], row_labels: list[Any] | None = None) -> OpenedTable:
    # The header is transposed with the rows and then cut off, so that a column with only a name still exists.
    columns = [column[1:] for column in itertools.zip_longest(names, *rows)]
    return table_in_memory(NamedColumns(names, columns), row_labels)


def _of_json(stream: IO[bytes], head: bytes, encoding: str, path: str, wanted: Wanted) -> OpenedTable | None:
    """From a JSON document or JSON Lines. None if the text only starts like JSON. `head` has been read already."""
    content = head + stream.read(LARGEST_JSON)
    text = content.decode(encoding, "replace").removeprefix("\ufeff").strip()
    if len(content) >= LARGEST_JSON:
        if text[0] == "[" and text[1:].lstrip()[0].isdecimal() and "]" in text[:HEAD_BYTES]:
            return None  # This is a line for each id, such as [17].
        raise InputError(f"{path} is over the limit of 16 MB for users in JSON. Give them as CSV or Parquet.")
    try:
        root = parse_json(text, path)
    except json.JSONDecodeError:
        try:
            root = [parse_json(line, path) for line in text.split("\n") if line.strip()]
        except json.JSONDecodeError:
            return None

    if isinstance(root, list) and not any(map(is_nested, root)):
        return table_in_memory(NamedColumns([""], [root]))
    table = json_table(root, wanted.names) or json_table([root], wanted.names)  # JSON Lines may have a single line.
    return None if table is None else _of_rows(table.names, table.rows, table.labels)

"""The table of people: a row for each person, with columns such as a value, a cost or a segment.

It may come from files or from memory, and may have many columns. So opening it gives only their names, and the caller
then fetches the few that it uses.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from ...errors import InputError, excerpt
from ...graph.ids import NodeIds, id_text
from ..compression import BLOCK, unpacked
from ..files import Entry, Files
from ..inputs import opened, partition_value
from .cells import without_chunks, without_dictionary
from .columnar import ColumnarFile
from .frames import (
    NamedColumns,
    arrow_columns,
    first_rows,
    is_arrow_table,
    numbered_spark_frame,
    pandas_columns,
    record_columns,
    to_arrow,
)
from .objects import comes_from
from .people_csv import find_heading, read_as_utf8, read_delimited
from .people_files import MAGIC_BYTES, best_sheet, columnar_file, find_people_files, json_columns, looks_like_json
from .sheets import Sheet

# The types of Spark whose values are fetched as numbers.
_SPARK_NUMBER = re.compile(r"(tiny|small|big)?int$|double|decimal")


class OpenedTable(NamedTuple):
    """An open table of people, whose columns are fetched on demand."""

    names: list[str]  # There is one for each column, "" if it has none. An empty file has no columns.
    # Takes distinct positions, and a limit on the rows or None for all. Returns those columns, in any form.
    columns: Callable[[list[int], int | None], Sequence[Any]]
    commas: bool = False  # Whether it is separated by semicolons, as is usual where decimals have commas.
    notes: Sequence[str] = ()

    def fetch(self, chosen: list[int], rows: int | None = None) -> list[pa.Array]:
        """The columns at these positions as plain Arrow arrays, whole or only about `rows` of their rows."""
        distinct = list(dict.fromkeys(chosen))
        arrays = map(_plain_array, self.columns(distinct, rows))
        by_position = dict(zip(distinct, arrays, strict=True))
        return [by_position[index] for index in chosen]


def _plain_array(column: Any) -> pa.Array:
    """The column in Arrow, without chunks or a dictionary."""
    column = to_arrow(column)
    if str(column.type) in ("string", "string_view"):
        column = column.cast(pa.large_string())  # Joined, the chunks of a string column may pass 2 GB.
    return without_dictionary(without_chunks(column))


def _in_memory(table: NamedColumns, commas: bool = False) -> OpenedTable:
    def columns(chosen: list[int], rows: int | None) -> list[Any]:
        return [first_rows(table.columns[index], rows) for index in chosen]

    return OpenedTable(table.padded_names(), columns, commas)


def people_table_of_object(source: Any) -> OpenedTable:
    """From a Spark, pandas or Arrow table, a dict of columns, or a list of dicts."""
    if comes_from(source, "pyspark") and hasattr(source, "columns"):
        return OpenedTable(source.columns, partial(_collect_from_spark, source))
    if comes_from(source, "pandas") and hasattr(source, "iloc"):
        return _in_memory(_pandas_columns_with_index(source))
    if is_arrow_table(source):
        return _in_memory(arrow_columns(source))
    if isinstance(source, Mapping) and all(map(_is_column, source.values())):
        columns = [list(column) for column in source.values()]
        lengths = set(map(len, columns))
        if len(lengths) == 1:
            return _in_memory(NamedColumns(list(map(str, source)), columns))
    if isinstance(source, Sequence) and source and all(isinstance(row, Mapping) for row in source):
        return _in_memory(record_columns(source))
    raise InputError(
        f"The table of people must be a path, a DataFrame, or a dict of columns of one length, not {excerpt(source)}."
    )


def _is_column(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _pandas_columns_with_index(source: Any) -> NamedColumns:
    """The index is always among the columns, because even one that looks like row numbers may hold the ids."""
    frame = source if source.ndim == 2 else source.to_frame()
    table = pandas_columns(frame)
    has_index = len(table.columns) > frame.shape[1]
    if has_index:
        return table
    return NamedColumns([*table.padded_names(), "index"], [*table.columns, frame.index])


def _collect_from_spark(frame: Any, chosen: list[int], rows: int | None) -> list[Any]:
    """Brings these columns to the driver. Integers, doubles and decimals stay numbers, and all else becomes text."""
    numbered = numbered_spark_frame(frame, "table of people")
    is_number = [bool(_SPARK_NUMBER.match(data_type)) for _, data_type in frame.dtypes]
    columns = [numbered[index] if is_number[index] else numbered[index].cast("string") for index in chosen]
    selected = numbered.select(*columns)
    if rows is None and hasattr(type(selected), "toArrow"):  # Spark has it from version 4.
        return list(selected.toArrow().columns)
    collected = selected.collect() if rows is None else selected.take(rows)
    return [[row[index] for row in collected] for index in range(len(chosen))]


def people_table_of_files(files: Files, path: str, wanted: Sequence[str], ids: NodeIds) -> OpenedTable:
    """From a file, a folder or a pattern. `wanted` are the columns that the user named, by which a header is known."""
    entries, partition_keys, notes = find_people_files(files, path)
    parts = {entry.path: _open_file(files, entry, wanted, ids) for entry in entries}
    parts = {part_path: part for part_path, part in parts.items() if part.names}
    if not parts:
        return _in_memory(NamedColumns([], []))._replace(notes=notes)
    union = _UnionOfFiles(parts, partition_keys, path)
    commas = any(part.commas for part in parts.values())
    return OpenedTable([*union.stored_names, *partition_keys], union.columns, commas, notes)


class _UnionOfFiles:
    """The rows of several files as one table: the columns that they store, and then those of their folders' names.

    All files have the same columns. One with a header may have them in another order.
    """

    def __init__(self, parts: dict[str, OpenedTable], partition_keys: tuple[str, ...], path: str) -> None:
        """`parts` has the table of each file, by its path. `path` is what the user gave for them all."""
        self._parts = parts
        self._partition_keys = partition_keys
        # These are the names of the first file that has a header.
        self.stored_names = max((part.names for part in parts.values()), key=any)
        for part_path, part in parts.items():
            if not self._has_same_columns(part):
                raise InputError(f"{part_path} has other columns than the other files of {path}. Name one table.")

    def _has_same_columns(self, part: OpenedTable) -> bool:
        if any(part.names):
            return sorted(part.names) == sorted(self.stored_names)
        return len(part.names) == len(self.stored_names)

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
        is_reordered = any(part.names) and part.names != self.stored_names
        return part.names.index(self.stored_names[index]) if is_reordered else index


def _concatenate(arrays: Sequence[pa.Array]) -> pa.Array:
    """One column from that of each file. If their types differ, all are spelled as text."""
    if len({array.type for array in arrays}) > 1:
        arrays = [pa.array(map(id_text, array.to_pylist()), pa.large_string()) for array in arrays]
    return pa.concat_arrays(arrays)


def _open_file(files: Files, entry: Entry, wanted: Sequence[str], ids: NodeIds) -> OpenedTable:
    raw = opened(files, entry)
    magic = raw.read(MAGIC_BYTES)
    columnar = columnar_file(raw, magic, entry.path)
    if columnar:
        return _of_columnar(columnar)
    sheet = best_sheet(files, magic, entry.path, ids, wanted)
    if sheet is not None:
        return _of_sheet(sheet, wanted, ids)

    with unpacked(raw, entry.path) as stream:
        content = read_as_utf8(stream, stream.read(BLOCK), entry.path)
    if looks_like_json(content[:BLOCK]):
        parsed = json_columns(content, entry.path)
        if parsed is not None:
            return _in_memory(parsed)
    table = read_delimited(content, entry.path, wanted, ids)
    return _in_memory(NamedColumns(table.names, table.columns), commas=table.separator == ";")


def _of_columnar(file: ColumnarFile) -> OpenedTable:
    def columns(chosen: list[int], rows: int | None) -> list[pa.ChunkedArray]:
        names = [file.schema.names[index] for index in chosen]
        return list(pa.Table.from_batches(file.head(names, rows)).columns)

    return OpenedTable(file.schema.names if file.rows else [], columns)


def _of_sheet(sheet: Sheet, wanted: Sequence[str], ids: NodeIds) -> OpenedTable:
    heading = find_heading(sheet, wanted, ids)
    # The header is transposed with the rows and then cut off, so that a column with only a name still exists.
    transposed = itertools.zip_longest(heading.names, *sheet[heading.rows :])
    return _in_memory(NamedColumns(heading.names, [column[1:] for column in transposed]))

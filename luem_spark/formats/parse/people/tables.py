"""A table with a row for each person, opened so that only the columns in use are ever fetched."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from ...values.cells import contiguous
from ..frames import (
    NamedColumns,
    comes_from,
    first_rows,
    frame_columns,
    numbered_spark_frame,
    pandas_columns,
    record_columns,
    to_arrow,
)

# The types of Spark whose values are fetched as numbers.
_SPARK_NUMBER = re.compile(r"(tiny|small|big)?int$|double|decimal")


class OpenedTable(NamedTuple):
    """An open table, whose columns are fetched on demand."""

    names: list[str]  # There is one for each column, "" if it has none. An empty file has no columns.
    # Takes distinct positions, and a limit on the rows or None for all. Returns those columns, in any form.
    columns: Callable[[list[int], int | None], Sequence[Any]]
    decimal_commas: bool = False  # Whether those are likely, as in a file that is separated by semicolons.
    notes: Sequence[str] = ()
    # Whether the last column is a pandas index without a name. That is mostly row numbers, but may hold the ids.
    has_row_labels: bool = False

    def fetch(self, chosen: list[int], rows: int | None = None) -> list[pa.Array]:
        """The columns at these positions as contiguous Arrow arrays, whole or only about `rows` of their rows."""
        distinct = list(dict.fromkeys(chosen))
        arrays = [contiguous(to_arrow(column)) for column in self.columns(distinct, rows)]
        by_position = dict(zip(distinct, arrays, strict=True))
        return [by_position[index] for index in chosen]


def table_in_memory(table: NamedColumns, row_labels: Any = None) -> OpenedTable:
    """From columns of any library. The `row_labels` become a last column, called "index"."""
    if row_labels is not None:
        table = NamedColumns([*table.padded_names(), "index"], [*table.columns, row_labels])

    def columns(chosen: list[int], rows: int | None) -> list[Any]:
        return [first_rows(table.columns[index], rows) for index in chosen]

    return OpenedTable(table.padded_names(), columns, has_row_labels=row_labels is not None)


def table_of_frame(source: Any, purpose: str) -> OpenedTable | None:
    """From a table of Spark, pandas, Polars or Arrow. None for any other object. `purpose` is what it was given as."""
    if comes_from(source, "pyspark") and hasattr(source, "columns"):
        return OpenedTable(source.columns, partial(_collect_from_spark, source, purpose))
    if comes_from(source, "pandas") and hasattr(source, "iloc"):
        frame = source if source.ndim == 2 else source.to_frame("" if source.name is None else source.name)
        table = pandas_columns(frame)
        has_its_index = len(table.columns) > frame.shape[1]
        return table_in_memory(table, None if has_its_index else frame.index)
    columns = frame_columns(source)
    return None if columns is None else table_in_memory(columns)


def table_of_values(source: Any) -> OpenedTable | None:
    """From a dict of columns of one length, or a list of dicts. None for any other object."""
    if isinstance(source, Mapping) and all(map(_is_column, source.values())):
        columns = [list(column) for column in source.values()]
        if len(set(map(len, columns))) == 1:
            return table_in_memory(NamedColumns(list(map(str, source)), columns))
    if isinstance(source, Sequence) and source and all(isinstance(row, Mapping) for row in source):
        return table_in_memory(record_columns(source))
    return None


def _is_column(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _collect_from_spark(frame: Any, purpose: str, chosen: list[int], rows: int | None) -> list[Any]:
    """Brings these columns to the driver. Integers, doubles and decimals stay numbers, and all else becomes text.

    A float32 becomes a double by way of text, and so keeps its shortest spelling: 0.1, and not 0.10000000149.
    """
    numbered = numbered_spark_frame(frame, purpose)

    def column(index: int) -> Any:
        data_type = frame.dtypes[index][1]
        if _SPARK_NUMBER.match(data_type):
            return numbered[index]
        text = numbered[index].cast("string")
        return text.cast("double") if data_type == "float" else text

    selected = numbered.select(*map(column, chosen))
    if rows is None and hasattr(type(selected), "toArrow"):  # Spark has it from version 4.
        return list(selected.toArrow().columns)
    collected = selected.collect() if rows is None else selected.take(rows)
    return [[row[index] for row in collected] for index in range(len(chosen))]

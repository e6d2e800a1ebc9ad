"""The columns of a table that is in memory: a DataFrame of pandas or Polars, an Arrow table, or a list of dicts.

A column stays in the type that its library gave it until it is needed. So a column that nobody uses costs nothing, and
may hold values that Arrow has no type for.
"""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from ...errors import InputError
from ..detect.sample import SAMPLE_ROWS
from ..values.cells import mixed_column
from ..values.times import with_periods_as_times


class NamedColumns(NamedTuple):
    """Columns of one length, each a list, an array or a pandas Series."""

    names: list[str]  # It is empty if the columns have none.
    columns: Sequence[Any]

    def padded_names(self) -> list[str]:
        """One name for each column, with "" for a column that has none."""
        return pad_names(self.names, len(self.columns))


def comes_from(value: Any, package: str) -> bool:
    """Whether the value's class, or a base of it, is defined in this package, which need not be installed."""
    return any(base.__module__.split(".")[0] == package for base in type(value).__mro__)


def with_spark_for_pandas(source: Any) -> Any:
    """The Spark DataFrame behind a frame or a series of pandas on Spark, and any other object as it is.

    As for pandas itself, the levels of the index count as columns if they have names.
    """
    if not type(source).__module__.startswith("pyspark.pandas"):
        return source
    if hasattr(source, "names"):  # It is an index.
        return source.to_frame(index=False).to_spark()
    frame = source if source.ndim == 2 else source.to_frame()
    levels = [str(name) for name in frame.index.names if name is not None and name not in frame.columns]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It warns that an index is left out.
        return frame.to_spark(levels if len(levels) == frame.index.nlevels else None)


def pad_names(names: Sequence[str], width: int) -> list[str]:
    """Exactly `width` names, filled up with empty ones."""
    return [names[index] if index < len(names) else "" for index in range(width)]


def first_rows(column: Any, rows: int | None) -> Any:
    """The start of a column, or with None all of it. A pandas Series is cut by position and not by label."""
    return getattr(column, "iloc", column)[:rows]


def to_arrow(column: Any) -> pa.Array | pa.ChunkedArray:
    """The column in Arrow. Values that have no common type there, and tuples, make a MIXED column."""
    if isinstance(column, (pa.Array, pa.ChunkedArray)):
        array = column
    elif comes_from(column, "polars"):
        array = _polars_to_arrow(column)
    else:
        array = _python_to_arrow(column)
    return with_periods_as_times(array, pa.field("", array.type))


def _python_to_arrow(column: Any) -> pa.Array | pa.ChunkedArray:
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):  # The types are mixed, or an integer is beyond 64 bits.
        return mixed_column(column)
    # Among dates, Arrow takes an integer for a count since 1970.
    holds_objects = str(getattr(column, "dtype", "object")) == "object"
    if holds_objects and pa.types.is_temporal(array.type) and any(isinstance(value, int) for value in column):
        return mixed_column(column)
    # Arrow takes a tuple for a list. But a tuple can be a node, as in NetworkX's grids.
    if pa.types.is_nested(array.type) and any(isinstance(value, tuple) for value in first_rows(column, SAMPLE_ROWS)):
        return mixed_column(column)
    return array


def _polars_to_arrow(series: Any) -> pa.Array | pa.ChunkedArray:
    """Arrow has no integers of 128 bits and no Python objects, so those come by way of Python."""
    if re.search("Int128|Object", str(series.dtype)):
        return _python_to_arrow(series.to_list())
    return series.to_arrow()


def record_columns(records: Sequence[Mapping[Any, Any]]) -> NamedColumns:
    """A column for each key that any record has, with None where a record lacks it."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    columns = [[record.get(key) for record in records] for key in keys]
    return NamedColumns(list(map(str, keys)), columns)


def frame_columns(source: Any) -> NamedColumns | None:
    """From a Polars frame, or any table that offers Arrow's stream interface. None for any other object."""
    if comes_from(source, "polars") and hasattr(type(source), "columns"):
        frame = source.collect() if hasattr(source, "collect") else source
        return NamedColumns(frame.columns, frame.get_columns())
    # A single column may offer that interface too.
    is_one_column = comes_from(source, "polars") or comes_from(source, "pandas") or isinstance(source, pa.ChunkedArray)
    holds_rows = isinstance(source, pa.ChunkedArray) and pa.types.is_struct(source.type)
    if hasattr(source, "__arrow_c_stream__") and (holds_rows or not is_one_column):
        return _arrow_columns(source)
    return None


def _arrow_columns(source: Any) -> NamedColumns:
    # pa.table would export Arrow's own objects and import them again, and PyArrow 18.0 crashes exporting string views.
    if isinstance(source, pa.RecordBatchReader):
        source = source.read_all()
    try:
        table = source if isinstance(source, (pa.Table, pa.RecordBatch)) else pa.table(source)
        for column in table.columns:
            if str(column.type) == "string_view":  # Some releases can hold such a column, but do nothing with it.
                column[:1].cast(pa.large_string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(
            f"PyArrow {pa.__version__} cannot read this {type(source).__name__} ({error}). Text in string views "
            "takes PyArrow 18 or newer. Upgrade it, or give a pandas DataFrame."
        ) from None
    return NamedColumns(table.column_names, list(map(with_periods_as_times, table.columns, table.schema)))


def pandas_columns(frame: Any) -> NamedColumns:
    """The frame's columns, followed by its index if that holds data. So the columns keep their numbers."""
    names = list(map(_pandas_name, frame.columns))
    columns = [frame.iloc[:, index] for index in range(frame.shape[1])]
    levels = [level for level in _levels_with_data(frame.index) if level.name not in names]
    if not levels and _has_default_labels(frame, names):
        return NamedColumns([], columns)
    level_names = ["index" if level.name is None else str(level.name) for level in levels]
    return NamedColumns(names + level_names, columns + levels)


def _pandas_name(label: object) -> str:
    """A column with several levels of labels has a tuple of them."""
    if isinstance(label, tuple):
        return "_".join(filter(None, map(str, label)))
    return str(label)


def _has_default_labels(frame: Any, names: list[str]) -> bool:
    """Whether the columns are labelled 0, 1 and so on, as pandas does where they have no names."""
    counts_up = names == [str(index) for index in range(len(names))]
    return counts_up and not all(isinstance(label, str) for label in frame.columns)


def _levels_with_data(index: Any) -> list[Any]:
    """The levels of a pandas index. One of integers without a name is taken for row numbers, and gives none."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    if len(levels) > 1:
        return levels
    is_row_numbers = levels[0].name is None and levels[0].inferred_type == "integer"
    return [] if is_row_numbers or len(index) == 0 else levels


def numbered_spark_frame(frame: Any, purpose: str) -> Any:
    """A Spark DataFrame with its columns named column0, column1 and so on, because a name may hold a dot.

    Refuses a streaming one, which cannot be collected. `purpose` says what it was given as.
    """
    if frame.isStreaming:
        raise InputError(f"A {purpose} cannot be a streaming DataFrame. Read the same table with spark.read.")
    return frame.toDF(*(f"column{index}" for index in range(len(frame.columns))))

"""Lists of users: an audience, eligible seeds, or seeds to exclude, keep or score.

Whatever was given is first seen as a `ListTable`. If that has several columns, the list is the one whose values match
the ids of the graph.
"""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from ...errors import InputError, excerpt
from ...graph.ids import NodeIds
from ..detect.people import choose_id_column, names_ids
from ..detect.sample import SAMPLE_ROWS
from ..files import Files, PathLike
from .frames import arrow_columns, numbered_spark_frame, pandas_columns
from .list_files import ListTable, list_table_of_columns, list_table_of_files
from .objects import comes_from
from .people_files import names_a_node

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

UserList: TypeAlias = "PathLike | Iterable[object] | DataFrame"


class ListedUsers(NamedTuple):
    """A list of users as it was given. Some of them may not be in the graph."""

    values: list[object]  # They are distinct, and in their order.
    column: str | int | None  # If there were several columns, the name of the chosen one, or its number from 1.
    notes: Sequence[str]


def read_list(files: Files, source: Any, ids: NodeIds, title: str) -> ListedUsers:
    """The users in a file, a DataFrame or an iterable. `title` is what messages call the list, such as "exclude"."""
    table = _open(files, source, ids, title)
    if not table.names:
        return ListedUsers([], None, table.notes)

    index = 0
    column = None
    if len(table.names) > 1:
        heads = [table.column(position, SAMPLE_ROWS) for position in range(len(table.names))]
        index = choose_id_column(table.names, heads, ids, f"the {title} list", "Give only the column of ids")
        column = table.names[index] or index + 1
    try:
        values = list(dict.fromkeys(table.column(index, None)))
    except TypeError:  # Some value cannot be hashed.
        raise InputError(f"The {title} list holds lists or dicts. Give one id for each user.") from None
    return ListedUsers(values, column, table.notes)


def _open(files: Files, source: Any, ids: NodeIds, title: str) -> ListTable:
    if isinstance(source, (str, os.PathLike)):
        return list_table_of_files(files, os.fspath(source), ids)
    if comes_from(source, "pyspark"):
        return _from_spark(source)
    if comes_from(source, "pandas") and hasattr(source, "iloc"):
        return _from_pandas(source, ids, title)
    # A single column may offer Arrow's stream interface too, and is read as an iterable.
    if hasattr(source, "__arrow_c_stream__") and (hasattr(source, "columns") or hasattr(source, "schema")):
        names, columns = arrow_columns(source)
        return list_table_of_columns(names, columns)
    if isinstance(source, np.ndarray):
        return list_table_of_columns([""], [source.ravel()])
    if isinstance(source, Iterable):
        return list_table_of_columns([""], [source])
    raise InputError(f"A list of users must be a path, a list or a DataFrame, not {excerpt(source)}.")


def _from_spark(frame: Any) -> ListTable:
    numbered = numbered_spark_frame(frame, "list of users")
    # One job fetches the first rows of all columns, and only if there is a column to choose.
    head = numbered.limit(SAMPLE_ROWS).collect() if len(frame.columns) > 1 else []

    def values(index: int, limit: int | None) -> Sequence[object]:
        if limit:
            return [row[index] for row in head]
        return [row[0] for row in numbered.select(f"column{index}").collect()]

    return ListTable(frame.columns, values)


def _from_pandas(source: Any, ids: NodeIds, title: str) -> ListTable:
    """From a Series or a DataFrame. The users may also be in its index."""
    is_series = source.ndim == 1
    if is_series and source.dtype.kind == "b":
        raise InputError(f"The {title} list is a mask of true and false. Pass the ids that it selects.")
    frame = source
    if is_series:
        frame = source.to_frame("" if source.name is None else source.name)
    table = pandas_columns(frame)
    names = table.padded_names()

    # An index of integers without a name is usually what is left of row numbers, so `pandas_columns` leaves it out.
    # It is offered as a column only if no other could be the list.
    index_left_out = len(table.columns) == frame.shape[1]
    index_may_be_list = not is_series and index_left_out and type(frame.index).__name__ != "RangeIndex"
    if index_may_be_list and not _some_column_may_be_list(names, table.columns, ids):
        return list_table_of_columns([*names, "index"], [*table.columns, frame.index])
    return list_table_of_columns(names, table.columns)


def _some_column_may_be_list(names: list[str], columns: Sequence[Any], ids: NodeIds) -> bool:
    return any(
        names_a_node(list(column[:SAMPLE_ROWS]), ids) or names_ids(name)
        for name, column in zip(names, columns, strict=True)
    )

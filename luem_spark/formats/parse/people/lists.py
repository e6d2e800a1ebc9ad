"""Lists of users: an audience, eligible seeds, or seeds to exclude, keep or score.

A list that is a table with several columns is the column whose values match the ids of the graph.
"""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from ....errors import InputError, excerpt
from ....graph.ids import NodeIds
from ...detect.people import choose_id_column, names_ids
from ...detect.people_layout import Wanted
from ...detect.sample import SAMPLE_ROWS
from ...files import Files, PathLike
from ...values.cells import holds_text, may_hold_ids, plain_column
from ...values.ids import id_values, python_values
from ..frames import comes_from, with_spark_for_pandas
from .files import table_of_files
from .tables import OpenedTable, table_of_frame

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
    if isinstance(source, (str, os.PathLike)):
        return _users_in(table_of_files(files, os.fspath(source), Wanted(ids, is_list=True)), ids, title)
    if comes_from(source, "pandas") and getattr(source, "ndim", 0) == 1 and source.dtype.kind == "b":
        raise InputError(f"The {title} list is a mask of true and false. Pass the ids that it selects.")
    table = table_of_frame(with_spark_for_pandas(source), "list of users")
    if table is not None:
        return _users_in(table, ids, title)
    if isinstance(source, (pa.Array, pa.ChunkedArray)):
        source = python_values(source)
    elif isinstance(source, np.ndarray):
        source = source.ravel().tolist()
    if not isinstance(source, Iterable):
        raise InputError(f"A list of users must be a path, a list or a DataFrame, not {excerpt(source)}.")
    return ListedUsers(_distinct(source, title), None, ())


def _users_in(table: OpenedTable, ids: NodeIds, title: str) -> ListedUsers:
    if not table.names:
        return ListedUsers([], None, table.notes)
    names = table.names
    index = 0
    if len(names) > 1:
        heads = [_sample(column, ids) for column in table.fetch(list(range(len(names))), SAMPLE_ROWS)]
        if table.has_row_labels and not _row_labels_may_be_list(names, heads, ids):
            names = names[:-1]
            heads = heads[:-1]
        if len(names) > 1:
            index = choose_id_column(names, heads, ids, f"the {title} list", "Give only the column of ids")

    column = plain_column(table.fetch([index])[0])
    values = _distinct(id_values(column.unique() if holds_text(column.type) else column, ids), title)
    return ListedUsers(values, (names[index] or index + 1) if len(names) > 1 else None, table.notes)


def _sample(column: pa.Array, ids: NodeIds) -> list[object]:
    return id_values(column, ids) if may_hold_ids(column.type) else []


def _row_labels_may_be_list(names: list[str], heads: list[list[object]], ids: NodeIds) -> bool:
    """They are usually what is left of row numbers, so they count only if no real column can be the list."""
    *columns, labels = heads
    if list(map(str, labels)) == list(map(str, range(len(labels)))):
        return False
    return not any(names_ids(name) or (ids.find(cells) >= 0).any() for name, cells in zip(names, columns, strict=False))


def _distinct(values: Iterable[object], title: str) -> list[object]:
    try:
        return list(dict.fromkeys(values))
    except TypeError:  # Some value cannot be hashed.
        raise InputError(f"The {title} list holds lists or dicts. Give one id for each user.") from None

"""Lists of users: an audience, eligible seeds, seeds to exclude, keep or score."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from ...errors import InputError, excerpt
from ...graph.ids import NodeIds
from ..detect.people import choose_id_column, names_ids
from ..detect.sample import SAMPLE_ROWS
from ..files import Files, PathLike
from .objects import arrow_table, comes_from, numbered_frame, pandas_table
from .rosters import Table, of_columns, of_files

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

UserList: TypeAlias = "PathLike | Iterable[object] | DataFrame"


class Listed(NamedTuple):
    values: list[object]  # distinct, in their order
    column: str | int | None  # if there were several
    notes: Sequence[str]


def read_list(files: Files, given: Any, ids: NodeIds, title: str) -> Listed:
    if isinstance(given, (str, os.PathLike)):
        table = of_files(files, os.fspath(given), ids)
    elif comes_from(given, "pyspark"):
        table = _spark(given)
    elif comes_from(given, "pandas") and hasattr(given, "iloc"):
        table = _pandas(given, ids, title)
    elif hasattr(given, "__arrow_c_stream__") and (hasattr(given, "columns") or hasattr(given, "schema")):
        table = of_columns(*arrow_table(given)[1:3])
    elif isinstance(given, Iterable):
        table = of_columns([""], [given.ravel() if isinstance(given, np.ndarray) else given])
    else:
        raise InputError(f"A list of users must be a path, a list or a DataFrame, not {excerpt(given)}.")
    at, several = 0, len(table.names) > 1
    if several:
        heads = [table.column(at, SAMPLE_ROWS) for at in range(len(table.names))]
        at = choose_id_column(table.names, heads, ids, f"the {title} list", "Give only the column of ids")
    try:
        values = list(dict.fromkeys(table.column(at, None) if table.names else ()))
    except TypeError:
        raise InputError(f"The {title} list holds lists or dicts. Give one id for each user.") from None
    return Listed(values, (table.names[at] or at + 1) if several else None, table.notes)


def _spark(frame: Any) -> Table:
    numbered = numbered_frame(frame, "list of users")
    head = numbered.limit(SAMPLE_ROWS).collect() if len(frame.columns) > 1 else []

    def values(at: int, limit: int | None) -> Sequence[object]:
        return [row[at] for row in head] if limit else [row[0] for row in numbered.select(f"column{at}").collect()]

    return Table(frame.columns, values)


def _pandas(given: Any, ids: NodeIds, title: str) -> Table:
    if given.ndim == 1 and given.dtype.kind == "b":
        raise InputError(f"The {title} list is a mask of true and false. Pass the ids that it selects.")
    frame = given if given.ndim == 2 else given.to_frame("" if given.name is None else given.name)
    _, names, columns, _ = pandas_table(frame)
    names = names or [""] * len(columns)
    # Numbers without a name are usually what is left of row numbers, so they count only if nothing else does.
    unnamed = given.ndim == 2 and len(columns) == frame.shape[1] and type(frame.index).__name__ != "RangeIndex"
    if unnamed and not any(
        (ids.find(list(column[:SAMPLE_ROWS])) >= 0).any() or names_ids(name)
        for name, column in zip(names, columns, strict=True)
    ):
        return of_columns([*names, "index"], [*columns, frame.index])
    return of_columns(names, columns)

"""Lists of users: an audience, eligible seeds, seeds to exclude, keep or score."""

import csv
import io
import itertools
import os
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pyarrow as pa

from ...errors import InputError, excerpt
from ...graph.ids import NodeIds
from .. import streams
from ..detect.columns import is_noun, plain
from ..files import Files, PathLike, find_inputs
from .objects import comes_from

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

UserList: TypeAlias = "PathLike | Iterable[object] | DataFrame"
_ID_COLUMNS = ("node", "userid", "nodeid", "id", "user", "seed", "name")


def read_list(files: Files, given: Any, ids: NodeIds) -> list[object]:
    """The distinct ids in a file, a list or a DataFrame, in their order."""
    if isinstance(given, (str, os.PathLike)):
        entry = files.stat(os.fspath(given))
        entries = [entry] if entry and not entry.folder else find_inputs(files, os.fspath(given))
        values = [value for entry in entries for value in _file(files, entry.path, ids)]
    elif comes_from(given, "pyspark"):
        values = [row[0] for row in given.select(given[_id_column(given.columns)]).collect()]
    elif comes_from(given, "pandas") and given.ndim == 2:
        values = given.iloc[:, _id_column(list(map(str, given.columns)))].tolist()
    elif isinstance(given, Iterable):
        values = given.ravel().tolist() if isinstance(given, np.ndarray) else list(given)
    else:
        raise InputError(f"A list of users must be a path, a list or a DataFrame, not {excerpt(given)}.")
    return list(dict.fromkeys(values))


def _id_column(names: list[str]) -> int:
    words = [plain(name) for name in names]
    first_named = next((at for at, word in enumerate(words) if word not in ("", "unnamed0")), 0)
    return next((words.index(word) for word in _ID_COLUMNS if word in words), first_named)


def _file(files: Files, path: str, ids: NodeIds) -> list[object]:
    raw = files.read(path)
    if raw.startswith(b"PAR1"):
        from pyarrow import parquet

        try:
            table = parquet.read_table(pa.BufferReader(raw))
        except (pa.ArrowException, OSError) as error:
            raise streams.damaged(path, error) from None
        return list(table[_id_column(table.column_names)].to_pylist())
    with streams.unpacked(io.BytesIO(raw), streams.compression_of(raw), path) as stream:
        raw = stream.read()
    try:
        text = raw.decode(streams.detect_encoding(raw, path)).removeprefix("\ufeff")
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8, with one id a line.") from None
    lines = [line.strip(" ") for line in re.split(r"\r\n|\r|\n", text) if line.strip(" \t,;")]
    # A line that is a known id as it stands is one, whatever else it looks like.
    whole = set(itertools.compress(lines, ids.find(lines) >= 0))
    lines = [line for line in lines if line in whole or line[0] not in "#%"]
    sample = [line for line in lines[-50:] if line not in whole]
    separator = next((mark for mark in "\t;,|" if 2 * sum(mark in line for line in sample) > len(lines[-50:])), "\t")
    try:
        cells = [[line] if line in whole else next(csv.reader([line], delimiter=separator)) for line in lines]
    except csv.Error as error:
        raise InputError(f"{path} is not a list of ids ({error}). Give one id a line.") from None
    if len(cells) == 1:  # ids side by side, not a table
        cells = [[cell] for cell in cells[0]]
    column = 0
    for at, row in enumerate(cells[:10]):
        if (ids.find(row) >= 0).any():
            break
        if any(is_noun(cell) or plain(cell) in _ID_COLUMNS for cell in row):
            column, cells = _id_column(row), cells[at + 1 :]
            break
    values = [row[column].strip(" \t") for row in cells if column < len(row) and row[column].strip(" \t")]
    # seeds.csv puts an apostrophe before ids that a spreadsheet would change.
    found = ids.find(values) >= 0
    return [value if is_id else value.removeprefix("'") for value, is_id in zip(values, found, strict=True)]

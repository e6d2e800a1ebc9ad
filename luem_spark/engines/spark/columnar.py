"""Reading Parquet and ORC files with Spark's own readers.

Spark is always given a schema, so that it reads only the columns in use, and infers nothing. A column may also be in
the names of folders, as in `day=2024-06-01/` (Hive partitioning). Such a column is taken from each row's path.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from urllib.parse import unquote

import pyarrow as pa

from ...errors import InputError
from ...formats.chunks import Chunk, Piece
from ...formats.dialect import Dialect
from ...formats.files import Entry, Files
from ...formats.inputs import NO_VALUE, opened, partition_value
from ...formats.parse.columnar import ColumnarFile, stored_columns
from ...formats.parse.tables import column_piece
from ...formats.values.times import period_frequency
from ..protocol import Table
from .failures import FAILURES, cause_of
from .jobs import Jobs
from .reading import frame_table, load_files, parsed, quoted
from .shards import SparkShards
from .task_io import Batches

FOOTER_THREADS = 8
_MOST_DECIMAL_DIGITS = 38  # Spark has no wider decimal.
# Spark's types, by Arrow's names.
_INTEGER_TYPES = {"int8": "byte", "int16": "short", "int32": "int", "int64": "long"}
_OTHER_TYPES = {"float": "float", "double": "double", "string": "string", "binary": "binary", "date32[day]": "date"}

Types = tuple[str | None, ...]  # Spark's type for each column in use, or None where it has none.


def read_columnar(jobs: Jobs, files: Files, entries: list[Entry], dialect: Dialect) -> SparkShards[Chunk] | None:
    """Return the edges in files whose footers the driver can read, or None if Spark cannot read their columns."""
    names = stored_columns(dialect)
    files_by_types = _group_by_types(files, entries, dialect, names)
    folder_keys = filter(None, map(dialect.partition, dialect.columns))
    if not names or not all(map(_is_plain_key, folder_keys)) or not _can_unite(list(files_by_types)):
        return None
    columns = [f"{_column_sql(dialect, position)} AS column{position}" for position in dialect.columns.used]
    frames = []
    for types, group in files_by_types.items():
        schema = ", ".join(f"{quoted(name)} {spark_type}" for name, spark_type in zip(names, types, strict=True))
        frames.append(load_files(jobs.session, group, dialect.format, schema).selectExpr(*columns))
    united = reduce(lambda first, second: first.union(second), frames)
    return parsed(jobs, united, _parse_columns, dialect, entries[0].path)


def open_columnar(jobs: Jobs, entries: list[Entry], kind: str, folder_keys: tuple[str, ...], name: str) -> Table:
    """Open files whose footers the driver cannot fetch. They get the columns that Spark finds in the largest."""
    largest = max(entries, key=lambda entry: entry.size)
    try:
        with jobs.described("look at the input", name):
            stored = load_files(jobs.session, [largest], kind).dtypes
    except FAILURES as error:
        raise InputError(f"Spark cannot read {name} ({cause_of(error)}). Pass the edges as a DataFrame.") from None
    # Another file may hold wider integers than this one.
    schema = ", ".join(
        f"{quoted(column)} {'bigint' if spark_type.endswith('int') else spark_type}" for column, spark_type in stored
    )
    stored_names = {column for column, _ in stored}
    from_folders = [_folder_value_sql(key) for key in folder_keys if key not in stored_names and _is_plain_key(key)]
    return frame_table(jobs, load_files(jobs.session, entries, kind, schema).selectExpr("*", *from_folders), name)


def _group_by_types(files: Files, entries: list[Entry], dialect: Dialect, names: list[str]) -> dict[Types, list[Entry]]:
    """Read every footer, and group the files by the types of these columns. Files without rows are left out."""

    def types_in(entry: Entry) -> Types:
        file = ColumnarFile(opened(files, entry), entry.path, dialect.format)
        file.check(names)
        if not file.rows:
            return ()
        fields = map(file.schema.field, names)
        return tuple(None if period_frequency(field) else _spark_type(field.type) for field in fields)

    groups = defaultdict(list)
    with ThreadPoolExecutor(FOOTER_THREADS) as pool:
        for entry, types in zip(entries, pool.map(types_in, entries), strict=True):
            if types:
                groups[types].append(entry)
    return groups


def _can_unite(types_of_groups: list[Types]) -> bool:
    """Return whether each column has a type that Spark knows, and the same in all groups but for integers' widths."""
    for column_types in zip(*types_of_groups, strict=True):
        widened = {"long" if spark_type in _INTEGER_TYPES.values() else spark_type for spark_type in column_types}
        if len(widened) > 1 or None in widened:
            return False
    return True


def _spark_type(arrow_type: pa.DataType) -> str | None:
    """Return the type in which Spark reads such a column without loss, or None if there is none."""
    if pa.types.is_dictionary(arrow_type):
        arrow_type = arrow_type.value_type
    if pa.types.is_timestamp(arrow_type):
        return None if arrow_type.unit == "ns" else "timestamp"
    if pa.types.is_decimal(arrow_type):
        fits = arrow_type.precision <= _MOST_DECIMAL_DIGITS
        return f"decimal({arrow_type.precision}, {arrow_type.scale})" if fits else None
    return (_INTEGER_TYPES | _OTHER_TYPES).get(str(arrow_type).removeprefix("large_"))


def _is_plain_key(key: str) -> bool:
    """Return whether a folder's key can stand in SQL and in a regular expression without escaping."""
    return bool(re.fullmatch(r"[\w-]+", key, re.ASCII))


def _column_sql(dialect: Dialect, position: int) -> str:
    """For a column that is in the folders' names, this gives the whole folder name, which `_parse_columns` decodes."""
    key = dialect.partition(position)
    if key:
        return f"regexp_extract(_metadata.file_path, '^.*/({key}=[^/]*/)', 1)"
    return quoted(dialect.names[position])


def _folder_value_sql(key: str) -> str:
    value = f"regexp_extract(_metadata.file_path, '^.*/{key}=([^/]*)/', 1)"
    for _ in range(2):  # It was escaped as a folder's name, and once more as part of a URL.
        value = f"url_decode(replace({value}, '+', '%2B'))"  # Or url_decode would turn a plus into a space.
    return f"nullif({value}, '{NO_VALUE}') AS `{key}`"


# The functions below run in tasks.


def _parse_columns(batches: Batches, dialect: Dialect) -> Iterator[Piece]:
    keys = [dialect.partition(position) for position in dialect.columns.used]
    for batch in batches:
        columns = [
            _folder_values(column, key) if key else column for column, key in zip(batch.columns, keys, strict=True)
        ]
        yield column_piece(columns, dialect, points=False)


def _folder_values(folders: pa.Array, key: str) -> pa.Array:
    """Return the value in each folder name. Each distinct name is decoded once, first as part of a URL."""
    encoded = folders.dictionary_encode()
    values = [partition_value(unquote(folder), key) for folder in encoded.dictionary.to_pylist()]
    return pa.array(values, pa.string()).take(encoded.indices)

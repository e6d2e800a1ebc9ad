"""Edges from JSON Lines: one object a line.

Arrow parses a batch quickly if each key in use has one type throughout. Any other batch is parsed line by line in
Python, which also finds the line that is at fault.
"""

import io
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...checks import shallow
from ..chunks import PATH, BadLine, Piece
from ..dialect import Dialect
from ..inputs import partition_value
from ..values.json import parse_json
from .spans import Lines, line_array
from .tables import SOURCE, TARGET, TIME, column_piece, is_ids, value_piece

# A shorter line cannot be nested deeply enough to do harm, so its depth is not checked.
_LONG_LINE_BYTES = 1000

# The keys of the source, target, weight and time. None stands for one that no filter looks at.
Keys = list[str | None]


def json_lines_piece(lines: Lines, dialect: Dialect, path: str) -> Piece:
    """The edges of a batch of lines."""
    keys = [dialect.names[index] if index >= 0 else None for index in dialect.columns]
    partition_values = {key: partition_value(path, key) for key in map(dialect.partition, dialect.columns) if key}
    for line in np.flatnonzero(lines.ends - lines.starts > _LONG_LINE_BYTES).tolist():
        shallow(PATH, lines.text(line).decode("latin-1"))

    records = line_array(lines, dialect)
    table = _parse_with_arrow(records, keys) if dialect.byte_encoding == "utf-8" else None
    if table is None:
        return _parse_line_by_line(records, keys, partition_values, dialect)
    columns = [
        pa.repeat(partition_values[key], len(table)) if key in partition_values else table[key].combine_chunks()
        for key in table.column_names
    ]
    return column_piece(columns, dialect, points=True)


def _parse_with_arrow(records: pa.Array, keys: Keys) -> pa.Table | None:
    """A column for each key in use, or None if no schema fits all the records."""
    from pyarrow import json as arrow_json

    as_one_list = pa.LargeListArray.from_arrays([0, len(records)], records)
    content = pc.binary_join(as_one_list, pa.scalar(b"\n", records.type))[0].as_py()
    read_options = arrow_json.ReadOptions(use_threads=False)
    for schema in _likely_schemas(keys):
        parse_options = arrow_json.ParseOptions(explicit_schema=schema, unexpected_field_behavior="ignore")
        try:
            table = arrow_json.read_json(io.BytesIO(content), read_options, parse_options)
            table.validate(full=True)  # The reader does not check that strings are UTF-8.
        except pa.ArrowException:
            continue
        return table
    return None


def _likely_schemas(keys: Keys) -> Iterator[pa.Schema]:
    """Ids may be integers or strings, and times may be strings or numbers. Weights are numbers."""
    id_types = [pa.int64(), pa.string()]
    time_types = [pa.string(), pa.float64()] if keys[TIME] else [pa.string()]
    for id_type, time_type in itertools.product(id_types, time_types):
        types = (id_type, id_type, pa.float64(), time_type)
        yield pa.schema({key: data_type for key, data_type in zip(keys, types, strict=True) if key})


def _parse_line_by_line(records: pa.Array, keys: Keys, partition_values: dict[str, Any], dialect: Dialect) -> Piece:
    rows = []
    skipped = 0
    for line in filter(bytes.strip, records.to_pylist()):
        try:
            rows.append(_parse_line(line, dialect, keys, partition_values))
        except BadLine:
            if not dialect.options.skip_bad_lines:
                raise
            skipped += 1
    piece = value_piece(rows, dialect)
    piece.counts["skipped"] += skipped
    return piece


def _parse_line(line: bytes, dialect: Dialect, keys: Keys, partition_values: dict[str, Any]) -> list[Any]:
    """The source, target, weight and time of one record, each None if it is missing."""
    try:
        record = parse_json(line.decode(dialect.byte_encoding), PATH) | partition_values
    except (ValueError, TypeError):  # The union raises TypeError for any JSON value but an object.
        raise BadLine(line, "is not a JSON object") from None
    row = list(map(record.get, keys))
    for end in (row[SOURCE], row[TARGET]):
        if not is_ids(end, dialect):
            remedy = "Give each pair a line with two plain ids, or split a list of ids with --split-ids ','."
            raise BadLine(line, "has a list or an object in place of an id", remedy)
    return row

"""Finds one dialect for all the files of a graph, from a look at some of them.

A folder from Spark or Hive holds one edge list in many parts. A part may be empty, may lack the header, or may hold
only one value of a column, so the columns are chosen from the rows of several parts together.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from ...errors import InputError
from ..dialect import BYTE_ENCODINGS, Dialect, ReadOptions
from ..files import Entry, Files
from ..inputs import partition_keys, partition_value, spread
from .layout import NoEdges
from .line_columns import complete_dialect
from .sample import SAMPLE_ROWS, Sample
from .sniff import Sniffed, sniff


def common_dialect(files: Files, path: str, entries: list[Entry], options: ReadOptions) -> Dialect:
    """Returns the dialect of the files that `path` names, or raises an InputError if they are not one edge list.

    It has its columns if the files are lines of text. Other formats choose theirs when they are opened.
    """
    sampled_entries = spread(entries)
    parts = _sniff_parts(files, sampled_entries, options)
    # The others are compared with the first part that has a header, or else with the first of all.
    model_entry = max(parts, key=lambda entry: parts[entry].dialect.header is not None)
    dialect, model_sample = parts[model_entry]
    for entry, part in parts.items():
        if not _can_be_read_as(part.dialect, dialect):
            raise InputError(
                f"{model_entry.path} and {entry.path} differ in format, separator, header or encoding, so they are not "
                "parts of one edge list. Name one file, or a pattern that matches only the edges."
            )
    dialect = replace(dialect, partitions=partition_keys(entries, path))
    if model_sample is None:
        return dialect

    samples = {entry: part.sample for entry, part in parts.items() if part.sample is not None}
    dialect, sample = pooled(dialect, model_sample, samples, all_files=len(sampled_entries) == len(entries))
    return complete_dialect(dialect, sample, model_entry.path if len(entries) == 1 else path)


def _sniff_parts(files: Files, entries: list[Entry], options: ReadOptions) -> dict[Entry, Sniffed]:
    """Returns what was found in each file that has edges. Raises `NoEdges` only if none has any."""
    parts = {}
    errors = []
    for entry in entries:
        try:
            parts[entry] = sniff(files, entry, options)
        except NoEdges as error:
            errors.append(error)
    if not parts:
        raise errors[0]
    return parts


def _can_be_read_as(part: Dialect, model: Dialect) -> bool:
    if part.format != model.format or part.separator != model.separator:
        return False
    if part.header is not None and part.header != model.header:
        return False
    # A part that happens to be all ASCII is detected as UTF-8, even if the others are Windows-1252.
    both_extend_ascii = part.encoding in BYTE_ENCODINGS and model.encoding in BYTE_ENCODINGS
    return part.encoding == model.encoding or both_extend_ascii


def pooled(dialect: Dialect, first: Sample, samples: dict[Entry, Sample], all_files: bool) -> tuple[Dialect, Sample]:
    """Returns the dialect with its width and partitions, and one sample with an equal share of each file's rows.

    The columns are those of `first`, followed by those that partition folders add. `all_files` says that `samples`
    leaves out no file of the input.
    """
    names = list(first.names)
    if dialect.format == "jsonl":  # A key may be missing wherever its value is null.
        names = list(dict.fromkeys(name for sample in samples.values() for name in sample.names))
    width = max(len(names), first.width)
    keys = tuple(key for key in dialect.partitions if key not in names)
    rows_per_file = math.ceil(SAMPLE_ROWS / len(samples))

    rows: list[Sequence[str]] = []
    for entry, sample in samples.items():
        file_rows = sample.rows[:rows_per_file]
        # Parts of JSON Lines, Parquet or ORC may order their columns differently. Parts under one header line cannot.
        if sample.names and list(sample.names) != names and dialect.header is None:
            file_rows = _reordered(file_rows, sample.names, names)
        if keys:
            values = [partition_value(entry.path, key) for key in keys]
            file_rows = [_padded(row, width) + values for row in file_rows]
        rows += file_rows

    if keys:
        file_columns = names or [""] * width
        names = [*file_columns, *keys]
    whole = all_files and all(sample.whole and len(sample.rows) <= rows_per_file for sample in samples.values())
    return replace(dialect, width=width, partitions=keys), Sample(names, rows, width + len(keys), whole, first.unusable)


def _reordered(rows: Sequence[Sequence[str]], names: Sequence[str], wanted_names: list[str]) -> list[list[str]]:
    """Returns the rows with the wanted columns in their order. A column that they lack is empty."""
    columns = [names.index(name) if name in names else None for name in wanted_names]
    return [[row[column] if column is not None and column < len(row) else "" for column in columns] for row in rows]


def _padded(row: Sequence[str], width: int) -> list[str]:
    """Returns the row with exactly `width` cells."""
    return list(row[:width]) + [""] * (width - len(row))

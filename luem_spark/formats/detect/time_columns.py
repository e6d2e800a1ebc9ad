"""Finds how the time of a log in text is written: in how many fields, and in which format.

Where blanks are the separator, "2024-03-01 9:05 PM" is three fields. They must be read as one time, or every record
would be taken to be of midnight.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa

from ..dialect import UNUSED, Dialect
from ..values.days import ZONE_HOURS
from ..values.times import best_format, read_in_all_formats
from .sample import CLOCK, DATE, Sample

Rows = Sequence[Sequence[str]]

_NEARLY_ALL = 0.9
# The fields that may follow a clock, in their order.
_HALF_OF_DAY = re.compile(r"[AP]\.?M\.?", re.I)
_OFFSET = r"(GMT|UTC)?[-+](0\d|1[0-4])(:?\d\d)?"
_PLACE = r"(Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)/[\w/-]+"
_ZONE_NAME = "|".join([_OFFSET, _PLACE, *filter(None, ZONE_HOURS)])
_ZONE = re.compile(rf"{_ZONE_NAME}|[(\[]({_ZONE_NAME})[)\]]")


def with_time_fields(dialect: Dialect, sample: Sample) -> Dialect:
    """Returns the dialect with the number of fields that a time takes, and the format that the sample suggests."""
    column = dialect.columns.time
    if column == UNUSED:
        return dialect
    if not dialect.options.time_format:
        votes = read_in_all_formats(pa.array(sample.cells(column), pa.large_string())).votes
        dialect = replace(dialect, time_format=best_format(votes))

    # In a table with another separator, the next column may as well be the length of a call.
    if dialect.separator != " " or dialect.format == "jsonl" or column + 1 in dialect.columns:
        return dialect
    return replace(dialect, time_fields=1 + _clock_fields_after(column, sample.rows))


def with_names_for_clocks(names: list[str], rows: Rows) -> list[str]:
    """Returns the header of a file of blanks, with an empty name for each clock field that it has no name for."""
    missing = max(map(len, rows), default=0) - len(names)
    column = 0
    while missing > 0 and column < len(names):
        clock_fields = min(missing, _clock_fields_after(column, rows))
        names = [*names[: column + 1], *[""] * clock_fields, *names[column + 1 :]]
        missing -= clock_fields
        column += 1 + clock_fields
    return names


def _clock_fields_after(column: int, rows: Rows) -> int:
    """Returns how many of the next columns hold the clock, if this one holds dates without one."""
    is_bare_date = _holds(DATE, column, rows) and not any(":" in row[column] for row in rows if column < len(row))
    if not is_bare_date or not _holds(CLOCK, column + 1, rows):
        return 0
    fields = 1
    for pattern in _HALF_OF_DAY, _ZONE:
        if _holds(pattern, column + 1 + fields, rows):
            fields += 1
    return fields


def _holds(pattern: re.Pattern[str], column: int, rows: Rows) -> bool:
    return sum(bool(pattern.fullmatch(row[column])) for row in rows if column < len(row)) > _NEARLY_ALL * len(rows)

"""The first rows of any table as text, and the patterns by which the kind of a cell is recognised.

Every format is sampled into this one form, so that the same rules choose the columns of a CSV file, a workbook, a
Parquet file and a DataFrame.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...errors import excerpt
from ...graph.ids import id_text
from ..values.ids import spelled
from ..values.json import is_nested

SAMPLE_ROWS = 5000

# An integer as tools write it: 12, or 12.0 from a column of floats, or 1.2e+01 from NumPy and R.
INTEGER = re.compile(r"-?[0-9]+(\.0+)?|[0-9](\.[0-9]+)?[eE]\+[0-9]{2}")
# Any number, with a decimal point or a decimal comma.
NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
# A time of day, perhaps with an offset.
CLOCK = re.compile(r"\d\d?:\d\d(:[\d.,]+)?( ?[AP]M|Z|[-+][\d:]+)?", re.I)
# What has the shape of a date or a time. That is enough to tell it from an id, and `values.days` does the reading.
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAYS = [
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    r"\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d",
    r"\d{8}(?=T\d{4})",
    rf"([a-z]+,? )?(\d\d?[-/ ]{_MONTH}[-/ ]\d\d(\d\d)?|{_MONTH} +\d\d?,? (\d{{4}}|\d\d:\d\d))",
]
DATE = re.compile(rf"({'|'.join(_DAYS)})([T ,:].*)?|{CLOCK.pattern}", re.I)


class Sample(NamedTuple):
    """The first rows of a table, without its header. Columns are indexed from 0."""

    names: Sequence[str]  # It is empty if the table has no header.
    rows: Sequence[Sequence[str]]  # A missing value is "", and a row may end early.
    width: int  # The number of columns.
    whole: bool  # The table has no further rows.
    unusable: frozenset[int] = frozenset()  # The columns of a type that no id has.

    @staticmethod
    def of_values(names: Sequence[str], rows: Sequence[Sequence[object]], whole: bool) -> "Sample":
        """Returns the sample of rows that were parsed from JSON. A nested value counts as missing."""
        text_rows = [[_json_text(value) for value in row] for row in rows]
        width = max([len(names), *map(len, rows)])
        return Sample(names, text_rows, width, whole)

    @staticmethod
    def of_columns(names: Sequence[str], width: int, columns: Mapping[int, Any], whole: bool) -> "Sample":
        """Returns the sample of a typed table.

        `columns` has the first rows of each column that may hold ids, in Arrow and by its position. The table's other
        columns are left blank and marked as unusable.
        """
        height = max(map(len, columns.values()), default=0)
        cells = [spelled(columns[index]) if index in columns else [""] * height for index in range(width)]
        unusable = frozenset(range(width)) - set(columns)
        return Sample(names, list(zip(*cells, strict=True)), width, whole, unusable)

    def cells(self, column: int) -> list[str]:
        """Returns the column's cell in each row."""
        return [row[column] if column < len(row) else "" for row in self.rows]

    def example(self, column: int) -> str:
        """Returns the column's first value, quoted for a message."""
        first_value = next(filter(None, self.cells(column)), "")
        return excerpt(first_value, 30)

    def title(self, column: int) -> str:
        """Returns what a message calls the column: its name in quotes, or else its number from 1."""
        if column < len(self.names) and self.names[column]:
            return excerpt(self.names[column], 40)
        return str(column + 1)


def _json_text(value: object) -> str:
    if is_nested(value):
        return ""
    return id_text(value) or ""

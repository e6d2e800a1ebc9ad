"""The first rows of any table as text, and the patterns by which the kind of a cell is recognised.

Every format is sampled into this one form, so that the same rules choose the columns of a CSV file, a workbook, a
Parquet file and a DataFrame.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import excerpt
from ...graph.ids import id_text

SAMPLE_ROWS = 5000

# An integer as tools write it: 12, or 12.0 from a column of floats, or 1.2e+01 from NumPy and R.
INTEGER = re.compile(r"-?[0-9]+(\.0+)?|[0-9](\.[0-9]+)?[eE]\+[0-9]{2}")
# Any number, with a decimal point or a decimal comma.
NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
# A date with its year first or last, and perhaps a time after it; or a time of day alone.
DATE = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})([T ].*)?|\d\d?:\d\d(:[\d.]+)?")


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
    if isinstance(value, (list, dict)):
        return ""
    return id_text(value) or ""

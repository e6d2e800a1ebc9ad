"""CSV that is safe to open in a spreadsheet.

Ids come from the user's data. A spreadsheet would run one such as =1+1 as a formula, which is known as CSV injection,
and would silently change ones such as 007 or MARCH1.
"""

import csv
import io
import re
from collections.abc import Iterable

from ..records import NodeId

# A spreadsheet keeps only 15 digits of a number.
_SMALLEST_ROUNDED_INTEGER = 10**15

_FORMULA_OR_NUMBER = r"\s*[-=+@'\d.(＝＋－＠$€£#]"
_LEADING_BLANK = r"\s"
_TRUTH_VALUE = r"(true|false)$"
_DATE = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ .]?\d"
_START_OF_ALTERED_TEXT = re.compile("|".join([_FORMULA_OR_NUMBER, _LEADING_BLANK, _TRUTH_VALUE, _DATE]), re.IGNORECASE)


def spreadsheet_cell(node: NodeId) -> NodeId:
    """Return the id, with an apostrophe in front if a spreadsheet would otherwise run it or change it."""
    if isinstance(node, int):
        would_change = abs(node) >= _SMALLEST_ROUNDED_INTEGER
    else:
        would_change = _START_OF_ALTERED_TEXT.match(node) is not None
    return f"'{node}" if would_change else node


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(header)
    # All text is quoted, or a spreadsheet that splits at semicolons could find a formula in the middle of an id.
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue()


def csv_encoding(text: str) -> str:
    """Return the encoding to write `text` in. Excel reads anything but ASCII rightly only after a byte order mark."""
    return "utf-8" if text.isascii() else "utf-8-sig"

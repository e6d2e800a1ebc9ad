"""CSV that is safe to open in a spreadsheet.

Ids and names come from the user's data. A spreadsheet would run one such as =1+1 as a formula, which is known as CSV
injection, and would silently change ones such as 007 or MARCH1.
"""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from ..records import NodeId

# A spreadsheet keeps only 15 digits of a number.
_SMALLEST_ROUNDED_INTEGER = 10**15
_PLAIN_NUMBER = re.compile(r"0|[1-9][0-9]{0,9}")


def _start_of_altered_text(blank: str, digit: str) -> str:
    """Return the pattern of text that a spreadsheet would run or change, given those of a blank and of a digit."""
    formula_or_number = rf"[-=+@'.(＝＋－＠$€£#]|{digit}"
    truth_value = r"(true|false)\n?$"
    date = rf"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-/ .]?{digit}"
    return f"(?i)^({formula_or_number}|{blank}|{truth_value}|{date})"


_START_OF_ALTERED_TEXT = re.compile(_start_of_altered_text(r"\s", r"\d"))
# In Arrow's regular expressions, \s and \d know only ASCII.
_THE_SAME_FOR_ARROW = _start_of_altered_text(r"[\s\v\x1c-\x1f\x85\p{Z}]", r"\p{Nd}")


def spreadsheet_cell(node: NodeId) -> NodeId:
    """Return the id, with an apostrophe in front if a spreadsheet would otherwise run it or change it."""
    if isinstance(node, int):
        would_change = abs(node) >= _SMALLEST_ROUNDED_INTEGER
    else:
        would_change = _START_OF_ALTERED_TEXT.match(node) is not None
    return f"'{node}" if would_change else node


def spreadsheet_name(name: str) -> NodeId:
    """As `spreadsheet_cell`, but a name that is a plain number, as that of a department may be, stays as it is."""
    return name if _PLAIN_NUMBER.fullmatch(name) else spreadsheet_cell(name)


def spreadsheet_column(cells: pa.Array) -> pa.Array:
    """Return what `spreadsheet_cell` makes of each of these integers or texts."""
    if pa.types.is_integer(cells.type):
        limit = _SMALLEST_ROUNDED_INTEGER
        would_change = pc.or_(pc.greater_equal(cells, limit), pc.less_equal(cells, -limit))
    else:
        would_change = pc.match_substring_regex(cells, _THE_SAME_FOR_ARROW)
    if not pc.any(would_change).as_py():
        return cells
    texts = cells.cast(pa.large_string())
    return pc.if_else(would_change, pc.utf8_replace_slice(texts, 0, 0, "'"), texts)


def write_large_csv(path: Path, parts: Callable[[], Iterable[pa.Table]]) -> None:
    """Write tables of ids and names as one file, as `csv_text` and `csv_encoding` would. There must be a first one."""
    from pyarrow import csv as arrow_csv

    def is_ascii(cells: pa.ChunkedArray) -> bool:
        return pa.types.is_integer(cells.type) or pc.all(pc.string_is_ascii(cells)).as_py() is not False

    with path.open("wb") as file:
        if not all(is_ascii(cells) for part in parts() for cells in part.columns):
            file.write(codecs.BOM_UTF8)
        for number, part in enumerate(parts()):
            if number == 0:
                file.write(csv_text(part.column_names, []).encode())
            safe = pa.table([spreadsheet_column(cells.combine_chunks()) for cells in part.columns], part.column_names)
            arrow_csv.write_csv(safe, file, arrow_csv.WriteOptions(include_header=False))


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(header)
    # All text is quoted, or a spreadsheet that splits at semicolons could find a formula in the middle of an id.
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue()


def csv_encoding(text: str) -> str:
    """Return the encoding to write `text` in. Excel reads anything but ASCII rightly only after a byte order mark."""
    return "utf-8" if text.isascii() else "utf-8-sig"

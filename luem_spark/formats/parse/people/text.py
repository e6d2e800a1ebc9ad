"""A table of people or a list of users in delimited text. It is cut into lines and fields just as an edge list is.

Opening it takes only the start of the file. All of it is read when whole columns are fetched.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....errors import InputError
from ....kernels import text as kinds_of_line
from ... import streams
from ...chunks import BadLine, Retry, with_path
from ...compression import unpacked
from ...detect.delimiters import all_cells, first_records
from ...detect.people_layout import Wanted, is_remark, sniff_people
from ...dialect import Dialect, ReadOptions
from ...files import Entry, Files
from ...inputs import opened
from ...values.cells import matches
from ...values.several import split_ids
from ..fields import decoded, one_column
from ..frames import pad_names
from ..lines import Preamble, cut_lines
from ..spans import Lines, line_array
from .tables import OpenedTable

# Limits on text, after it is unpacked. A line may be this long because a list may have all its ids side by side.
LARGEST_TEXT = 2 << 30
LONGEST_LINE = 16 << 20

# In a table of people these are errors, as a cell in the wrong column would be a wrong value or cost.
_FAULT_MESSAGES = {
    kinds_of_line.EXTRA_FIELD: (
        "has more cells than the table has columns",
        'Put a cell that holds the separator in quotes, as in "12,50".',
    ),
    kinds_of_line.OPEN_QUOTE: ("opens a quote and does not close it", "Check its quotes, or save it again."),
    kinds_of_line.BAD_BYTE: ("holds a NUL byte", "Save it again, as CSV in UTF-8."),
}
# The kernel gives up on a line with such a quote. It is seldom, so the line is then split as those of a sample are.
_ODD_QUOTES = (kinds_of_line.STRAY_QUOTE, kinds_of_line.OPEN_QUOTE)


def table_of_text(files: Files, entry: Entry, head: str, encoding: str, whole: bool, wanted: Wanted) -> OpenedTable:
    """`head` is the start of the file, which with `whole` is all of it."""
    lines = first_records(head)
    if not whole and len(lines) > 1:
        lines.pop()  # The last line is cut off.
    layout = sniff_people(Dialect("edgelist", ReadOptions(), encoding=encoding), lines, wanted)
    file = _TextFile(files, entry, layout.dialect, wanted)
    if layout.side_by_side:
        return OpenedTable([""], lambda chosen, rows: [file.ids_side_by_side()])

    def columns(chosen: list[int], rows: int | None) -> list[pa.ChunkedArray] | list[list[str]]:
        if rows is None:
            return file.columns(chosen)
        return [[row[index] if index < len(row) else "" for row in layout.rows[:rows]] for index in chosen]

    dialect = layout.dialect
    return OpenedTable(pad_names(dialect.names, dialect.width), columns, decimal_commas=dialect.separator == ";")


class _TextFile:
    """Reads whole columns of one file."""

    def __init__(self, files: Files, entry: Entry, dialect: Dialect, wanted: Wanted) -> None:
        self._files = files
        self._entry = entry
        self._dialect = dialect
        self._wanted = wanted

    def columns(self, chosen: list[int]) -> list[pa.ChunkedArray]:
        try:
            batches = [self._cells(lines, chosen) for lines in self._lines()]
        except Retry as retry:  # The start of the file was ASCII, and did not show its encoding.
            self._dialect = replace(self._dialect, **retry.changes)  # type: ignore[arg-type]
            return self.columns(chosen)
        except BadLine as bad_line:
            raise bad_line.explain(self._entry.path) from None
        except InputError as error:
            raise with_path(error, self._entry.path) from None
        return [pa.chunked_array([batch[at] for batch in batches], pa.large_string()) for at in range(len(chosen))]

    def ids_side_by_side(self) -> pa.Array:
        dialect = self._dialect
        lines = [self._text_of(batch, line) for batch in self._lines() for line in range(len(batch.starts))]
        content = [line for line in lines if not is_remark(line, dialect, self._wanted)]
        return split_ids(pa.array(content, pa.large_string()), dialect.separator)

    def _lines(self) -> Iterator[Lines]:
        """Yields the lines below the heading, in batches."""
        path = self._entry.path
        preamble = Preamble(self._dialect)
        with unpacked(opened(self._files, self._entry), path) as stream:
            blocks = _within_limits(streams.blocks(stream, self._dialect.encoding, path), path)
            for lines in cut_lines(blocks, self._dialect, longest=LONGEST_LINE):
                yield preamble.strip(lines)

    def _cells(self, lines: Lines, chosen: list[int]) -> list[pa.Array]:
        """The chosen columns of the lines that are rows of the table."""
        dialect = self._dialect
        # Whether a line that starts with a marker is a remark depends on the graph's ids, which the kernel lacks.
        splits = [one_column(lines, replace(dialect, comment=""), column) for column in chosen]
        kinds = splits[0][0]
        is_row = (kinds != kinds_of_line.BLANK) & ~self._remarks(lines)
        self._check(lines, np.where(is_row, kinds, kinds_of_line.BLANK))

        rows = np.flatnonzero(is_row)
        columns = [decoded(fields.take(rows), dialect) for _, fields in splits]
        has_odd_quote = np.isin(kinds[rows], _ODD_QUOTES)
        if not has_odd_quote.any():
            return columns
        odd_rows = [all_cells(self._text_of(lines, line), dialect) for line in rows[has_odd_quote]]
        mended = [[row[index] if index < len(row) else "" for row in odd_rows] for index in chosen]
        return [
            pc.replace_with_mask(column, pa.array(has_odd_quote), pa.array(cells, column.type))
            for column, cells in zip(columns, mended, strict=True)
        ]

    def _remarks(self, lines: Lines) -> np.ndarray:
        """A mask of the lines that are comments."""
        mask = matches(line_array(lines, self._dialect), r"^ *[#%]")
        for line in np.flatnonzero(mask).tolist():
            mask[line] = is_remark(self._text_of(lines, line), self._dialect, self._wanted)
        return mask

    def _check(self, lines: Lines, kinds: np.ndarray) -> None:
        faulty = np.flatnonzero(np.isin(kinds, list(_FAULT_MESSAGES)))
        if len(faulty) and not self._wanted.is_list:
            raise BadLine(lines.text(faulty[0]), *_FAULT_MESSAGES[kinds[faulty[0]]])

    def _text_of(self, lines: Lines, line: int) -> str:
        return lines.text(line).decode(self._dialect.byte_encoding, "replace")


def _within_limits(blocks: Iterable[bytes], path: str) -> Iterator[bytes]:
    """Yields the same bytes, in blocks that hold a line break. A small file that unpacks without end is refused."""
    size = 0
    unbroken = b""
    for block in blocks:
        size += len(block)
        unbroken += block
        if size > LARGEST_TEXT:
            raise InputError(
                f"{path} has more than the limit of 2 GB for a table or a list in text. Give it as Parquet."
            )
        if b"\n" in block or b"\r" in block:
            yield unbroken
            unbroken = b""
        elif len(unbroken) > LONGEST_LINE:
            raise InputError(f"{path} has a line longer than the limit of 16 MB. Give each person a line.")
    yield unbroken

"""Finds the layout of a table of people or a list of users, in delimited text or in a sheet.

The separator and the quoting are found as for edges. The header is not, as there is better evidence for it here: the
names of the columns that the user asked for, and the graph's own ids. Whatever names a node is no header or remark.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...graph.ids import NodeIds
from ..dialect import HIVE_SEPARATOR, Dialect
from ..values.cells import PADDING, SHEET_ERROR_FIRST
from .delimiters import SEPARATOR_CANDIDATES, all_cells, hinted_separator, sniff_delimiters
from .names import MOST_NAMES, count_named
from .people import names_ids
from .sample import NUMBER

Rows = Sequence[Sequence[str]]

NO_SEPARATOR = "\x1f"  # No text holds this control character, so each line is one cell.

_HEADER_ROWS = 60  # The header is looked for in so many rows at the top.
_SNIFFED_CHARACTERS = 1 << 16  # A line may hold a whole list, and its start is enough to show the separator.
_SNIFFED_LINES = 200
_CLEARLY = 2  # One separator is clearly better than another if it finds more than so many times its nodes.
_REMARK = re.compile(rf"(?!{SHEET_ERROR_FIRST})[#%]")


class Wanted(NamedTuple):
    """What is known about a table before it is opened."""

    ids: NodeIds | None  # It is None while the graph has not been read.
    names: Sequence[str] = ()  # The columns that the user has asked for by name.
    is_list: bool = False  # A list needs only its ids, so it may have one column, and rows of any length.
    sheet: str | None = None

    def are_nodes(self, cells: Sequence[object]) -> np.ndarray:
        return np.zeros(len(cells), bool) if self.ids is None else self.ids.find(cells) >= 0


class Heading(NamedTuple):
    """What stands above the first person of a table."""

    names: list[str]  # It is empty if there is no header.
    rows: int  # How many rows that is, with titles and remarks.


class TextLayout(NamedTuple):
    """How to read a file of delimited text."""

    dialect: Dialect
    rows: Rows  # The first rows below the heading.
    side_by_side: bool = False  # The file is one line of ids.


def sniff_people(dialect: Dialect, lines: list[str], wanted: Wanted) -> TextLayout:
    """Returns the layout of a file that starts with these lines."""
    hint = hinted_separator(lines)
    hint_lines = lines[:1] if hint else []
    lines = [line for line in lines[len(hint_lines) :] if line.strip(PADDING)]
    dialect = _with_delimiters(dialect, lines, hint, wanted)

    rows = [all_cells(line[:_SNIFFED_CHARACTERS], dialect) for line in lines]
    heading = find_heading([_without_lone_marker(row, dialect) for row in rows], wanted)
    below = zip(lines[heading.rows :], rows[heading.rows :], strict=True)
    data = [row for line, row in below if any(row) and not is_remark(line, dialect, wanted)]
    width = max(map(len, data), default=0)
    if heading.names and not wanted.is_list:
        width = len(heading.names)  # A further cell is then an error, as it may be the cents of a price.
    dialect = replace(
        dialect,
        names=tuple(heading.names),
        width=max(width, len(heading.names)),
        preamble=(*hint_lines, *lines[: heading.rows]),
        multiline=True,
    )
    is_one_row = len(lines) == heading.rows + 1 or len(data) == 1
    return TextLayout(dialect, data, side_by_side=wanted.is_list and is_one_row and not heading.names and width > 1)


def is_remark(line: str, dialect: Dialect, wanted: Wanted) -> bool:
    """Whether a line is a comment. An id may start with a marker too, as a hashtag or an order's number does."""
    line = line.strip(PADDING)
    if not _REMARK.match(line):
        return False
    is_shaped_like_a_row = dialect.separator in line and dialect.separator != " " and not line[1:2].isspace()
    return not is_shaped_like_a_row and not wanted.are_nodes([line, *all_cells(line, dialect)[:1]]).any()


def _with_delimiters(dialect: Dialect, lines: list[str], hint: str | None, wanted: Wanted) -> Dialect:
    """Sniffs the lines as those of an edge list, unless another separator brings out more of what is wanted."""
    one_column = replace(dialect, separator=NO_SEPARATOR)
    lines = [line[:_SNIFFED_CHARACTERS] for line in lines[:_SNIFFED_LINES]]
    content = [line for line in lines if not _REMARK.match(line)] or lines
    if not content:
        return one_column
    sniffed = sniff_delimiters(content, dialect, hint, wanted.names) or one_column
    if hint:
        return sniffed

    # In a list, a blank may be part of a name.
    blanks_may_separate = not wanted.is_list or _are_numbers(content)
    if sniffed.separator == " " and not blanks_may_separate:
        sniffed = one_column
    separators = [HIVE_SEPARATOR, *(mark for mark in SEPARATOR_CANDIDATES if mark != " " or blanks_may_separate)]
    rivals = [replace(sniffed, separator=mark) for mark in separators if any(mark in line for line in lines)]
    best_finds = _finds(lines, sniffed, wanted)
    for rival in rivals:
        named_columns, rows_with_a_node = _finds(lines, rival, wanted)
        # A rival wins with more of the named columns, or with as many and far more nodes. Small numbers are ids by
        # chance, such as the cents of a price, so a few more of those mean nothing.
        if (named_columns, rows_with_a_node / _CLEARLY) > best_finds:
            sniffed = rival
            best_finds = (named_columns, rows_with_a_node)

    split_lines = [line.strip(PADDING) for line in lines if _is_split(line, sniffed)]
    return one_column if wanted.is_list and wanted.are_nodes(split_lines).any() else sniffed


def _finds(lines: list[str], dialect: Dialect, wanted: Wanted) -> tuple[int, int]:
    """Returns how many of the wanted columns a dialect brings out, and in how many rows it finds a node."""
    rows = [all_cells(line, dialect)[:MOST_NAMES] for line in lines]
    named_columns = max(count_named(row, wanted.names) if len(row) > 1 else 0 for row in rows)
    row_of_cell = np.repeat(np.arange(len(rows)), list(map(len, rows)))
    is_node = wanted.are_nodes([cell for row in rows for cell in row])
    return named_columns, len(set(row_of_cell[is_node].tolist()))


def _is_split(line: str, dialect: Dialect) -> bool:
    """Whether the dialect cuts a line in two, or takes marks or brackets off it."""
    return list(filter(None, all_cells(line, dialect))) != [line.strip(PADDING)]


def _are_numbers(lines: list[str]) -> bool:
    """Whether each line is several numbers. The first of several lines may be a header."""
    rows = [line.split() for line in lines[1:] or lines]
    return all(len(words) > 1 and all(map(NUMBER.fullmatch, words)) for words in rows)


def _without_lone_marker(row: list[str], dialect: Dialect) -> list[str]:
    """In a header such as "# id worth", the comment marker is no column."""
    return row[1:] if dialect.separator == " " and row[:1] in (["#"], ["%"]) else row


def find_heading(rows: Rows, wanted: Wanted) -> Heading:
    """Finds the header among the first rows: the one with most of the wanted names, or else one that looks like it."""
    rows = rows[:_HEADER_ROWS]
    table_width = max((_filled_cells(row) for row in rows if any(row) and not _REMARK.match(row[0])), default=0)
    # A title may be one of the names or have one, but it is seldom as wide as the table.
    names_by_row = [count_named(row, wanted.names) if _filled_cells(row) >= min(2, table_width) else 0 for row in rows]
    scores = [(named, len(row) >= table_width) for named, row in zip(names_by_row, rows, strict=True)]
    if any(names_by_row):
        best = scores.index(max(scores))
        first_name, *other_names = rows[best]
        return Heading([first_name.lstrip("#% "), *other_names], best + 1)
    return _heading_by_looks(rows, table_width, wanted)


def _heading_by_looks(rows: Rows, table_width: int, wanted: Wanted) -> Heading:
    """A header stands above the first row that names a node. Of several candidates, the narrower ones are titles."""
    heading = Heading([], 0)
    for index, row in enumerate(rows):
        if wanted.are_nodes(row).any():
            break
        next_row = rows[index + 1] if index + 1 < len(rows) else []
        only_titles_above = heading == Heading([], index)
        if _looks_like_header(row, next_row, wanted) and _filled_cells(row) > _filled_cells(heading.names):
            heading = Heading(list(row), index + 1)
        elif only_titles_above and _filled_cells(row) < min(2, table_width) and not wanted.is_list:
            heading = Heading([], index + 1)  # This is a title above a table that may have no header.
    return heading


def _looks_like_header(row: Sequence[str], next_row: Sequence[str], wanted: Wanted) -> bool:
    """Whether a row has a name such as user_id, or is all words where a header is likely. Its first may be empty."""
    is_all_words = _filled_cells(row[1:]) > 0 and not any(map(NUMBER.fullmatch, row))
    header_is_likely = bool(wanted.names) or any(map(NUMBER.fullmatch, next_row))
    return (is_all_words and header_is_likely) or any(map(names_ids, row))


def _filled_cells(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell)
